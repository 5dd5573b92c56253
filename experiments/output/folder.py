"""The files of a run folder."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
import yaml

from ...assim import Analysis, DensityField, save_field
from ...assim.run.forecasts import ForecastRecord
from ...models.arrays import Array
from ...models.errors import InputError
from ...observations.formats import write_observations
from ...observations.formats.parsing.table import write_table
from .headline import outlook
from .report import report_html

FORMAT_VERSION = 1  # of ballistic.csv, config.yaml and a study's files
GRID_FILE = "density.nc"

_INPUT_KEYS = "orbits", "observations", "tles", "densities", "satellites", "scenario", "space_weather"


def grid_attributes(settings: dict, field: DensityField) -> dict[str, str]:
    inputs = {key: settings[key] for key in _INPUT_KEYS} | {"space_weather": field.span.weather.source}
    return {
        "source": f"rhocast {version('rhocast')}",
        "history": "rhocast assimilate",
        "inputs": json.dumps(inputs),
        "settings": _yaml(settings),
    }


def write_run(
    folder: Path,
    analysis: Analysis,
    measured_kg_m3: Array,
    summary: dict[str, Any],
    settings: dict,
    forecasts: ForecastRecord,
) -> dict[str, Any]:
    """All but the grid, which is there already. Returns the summary, with the outlook that the grid gives."""
    save_field(analysis.field, folder)
    comparisons = {
        "background_kg_m3": analysis.background_kg_m3,
        "analysis_kg_m3": analysis.density_kg_m3,
        "analysis_sigma_kg_m3": analysis.sigma_kg_m3,
        "innovation_sigmas": analysis.innovation_sigmas,
    }
    write_observations(
        analysis.observations, folder / "observations.csv", comparisons | measured_column(measured_kg_m3)
    )
    write_table(_ballistic_table(analysis), folder / "ballistic.csv")
    with xr.open_dataset(folder / GRID_FILE, engine="netcdf4", cache=False) as grid:
        summary = summary | {"outlook": outlook(analysis, grid)}
        earlier = forecasts.update(analysis.field, summary["outlook"]["alt_km"])
        write_texts(folder, settings, summary, report_html(analysis, grid, measured_kg_m3, summary, earlier))
    return summary


@contextmanager
def full_disk_explained(out: Path) -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:  # which is all that the NetCDF library says of a full disk
        if not str(error).startswith("NetCDF"):
            raise
        raise InputError(f"{out}: a file cannot be written ({error}). Make room, and run the command again.") from error


def write_config(folder: Path, settings: dict) -> None:
    (folder / "config.yaml").write_text(f"# format_version: {FORMAT_VERSION}\n{_yaml(settings)}", encoding="utf-8")


def _yaml(settings: dict) -> str:
    return yaml.safe_dump(settings, sort_keys=False, allow_unicode=True)


def write_texts(folder: Path, settings: dict, summary: dict[str, Any], report: str) -> None:
    write_config(folder, settings)
    texts = {
        "summary.json": json.dumps(summary, indent=2, allow_nan=False) + "\n",
        "report.html": report,
    }
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")


def measured_column(measured_kg_m3: Array) -> dict[str, Array]:
    return {"measured_kg_m3": measured_kg_m3} if np.isfinite(measured_kg_m3).any() else {}


def _ballistic_table(analysis: Analysis) -> pd.DataFrame:
    ballistics = analysis.ballistics
    return pd.DataFrame(
        {
            "satellite": ballistics.satellite,
            "ballistic_m2_kg": ballistics.estimate_m2_kg[-1],
            "ballistic_sigma": ballistics.sigma[-1],
            "prior_m2_kg": ballistics.prior_m2_kg,
            "prior_sigma": ballistics.prior_sigma,
            "departed": ballistics.departed_utc,
            "format_version": FORMAT_VERSION,
        }
    )
