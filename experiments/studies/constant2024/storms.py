"""The storm study of Constant et al. (2024, §3), on any orbits."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ....assim.scores import rms
from ....models.earth.time import HOUR, iso, tai_to_utc
from ....models.errors import InputError, check_range, warn
from ....models.orbit import Ephemeris, Spacecraft
from ....models.weather import SpaceWeather, bundled_weather
from ....models.weather.storms import Storm, find_storms, kp_of
from ....observations.formats import MeasuredDensity, read_densities, read_orbits, read_satellites, read_space_weather
from ..harness.datasets import data_path
from ..harness.findings import Findings, Table
from ..harness.lab import Lab
from . import storm_figures
from .storm_samples import AFTER, BEFORE, MODELS, RETRIEVALS, add_models, orbit_means, sample_storm

_TITLE = "Density through geomagnetic storms"
_SCORES = "mape", "rmse_kg_m3", "bias", "r2"
_QUIET = 12 * HOUR  # at the start of a storm's window
# The paper's, from its §3.1 and §3.3.
_PAPER_INCREASE = {"edr": 1.0337, "JB2008": 0.8543, "DTM2000": 0.5273, "NRLMSISE-00": 0.1231}
_PAPER_R2 = {"NRLMSISE-00": "worst, down to 0.60", "DTM2000": "between", "JB2008": "best, up to 0.82"}
_FORMATS = (
    dict.fromkeys(["r2", "orbit_r2", "kp", "highest_kp"], ".2f")
    | dict.fromkeys([f"{name}_rise" for name in ("accelerometry", "measured", *MODELS)], ".2f")
    | dict.fromkeys(["mape_increase", "paper_mape_increase"], "+.0%")
    | {"bias": "+.1%", "rmse_kg_m3": ".2e"}
)


@dataclass
class Storms:
    orbits: Any = None  # a file, a folder, a glob, or a list of them; by default Swarm's of October 2024
    frame: str = "ITRF"  # of orbit CSV files
    satellites: str | None = None  # a table of each satellite's mass, area and drag coefficient
    measured: Any = None  # files of measured density, used only for scores
    space_weather: str | None = None  # a CelesTrak or GFZ file, in place of the bundled indices
    least_grade: int = 1  # of the storms to study, on NOAA's scale from 1 to 5

    def __post_init__(self) -> None:
        check_range("study.least_grade", self.least_grade, 1, 5)

    def run(self, lab: Lab) -> Findings:
        orbits, satellites, measured = self._inputs(lab)
        weather = read_space_weather(self.space_weather) if self.space_weather else bundled_weather()
        epochs = [tai_to_utc(each.tai) for each in orbits]
        ends = np.concatenate([utc[[0, -1]] for utc in epochs])
        weather.between(ends.min(), ends.max())  # refuses dates without indices, and warns of predicted ones
        storms = [
            storm
            for storm in find_storms(weather)
            if storm.grade >= self.least_grade and any(_flies_through(storm, utc) for utc in epochs)
        ]
        figures = {"kp": storm_figures.activity(weather, ends)}
        if not storms:
            return self._calm(orbits, weather, figures)
        parts = [
            table
            for storm in lab.progress(storms, "Retrieving densities")
            for table in sample_storm(storm, orbits, satellites, measured, lab)
        ]
        if not parts:
            raise InputError(
                f"the orbits meet the G{storms[0].grade} storm of {iso(storms[0].peak_utc)}, but give no sound arc in "
                "any storm. Give a low orbit that covers some hours of it; rhocast retrieve shows each arc's status."
            )
        samples = pd.concat(parts, ignore_index=True)
        missing = add_models(samples, weather)
        means = orbit_means(samples)
        tables = [_storm_table(storms, means), _model_table(samples, means, missing)]
        if np.isfinite(samples["measured"].to_numpy()).any():
            tables.append(_measured_table(samples, means, missing))
        elif measured:
            warn("no measured density lies along these orbits during a storm, so none is scored.")
        ranked = sorted(storms, key=lambda storm: -storm.kp)
        pairs = [
            (s.peak_utc, name) for s in ranked for name in sorted(set(means["satellite"][means["peak"] == s.peak_utc]))
        ]
        figures |= {"profiles": storm_figures.profiles(samples, pairs), "models": storm_figures.scatter(samples)}
        return Findings(
            _TITLE,
            "Each storm is studied from 24 hours before its highest Kp to 32 hours after, at points 30 s apart and in "
            "means over a revolution. At a point, auto and edr stand for their arc's mean. The paper's figures are of "
            "other satellites and storms, against an accelerometer, and its NRLMSISE-00 did not respond to storms."
            + (f" Left out, for the reason in the warnings: {' and '.join(missing)}." if missing else ""),
            tables,
            figures,
            {table.name: _records(table.rows) for table in tables} | {"missing_models": missing},
        )

    def _inputs(self, lab: Lab) -> tuple[list[Ephemeris], dict[str, Spacecraft], list[MeasuredDensity]]:
        orbits = self.orbits
        satellites = self.satellites
        measured = self.measured
        if orbits is None:
            folder = data_path(lab.data, "swarm-2024-10")
            orbits = folder / "orbits"
            satellites = satellites or folder / "satellites.csv"
            measured = measured or folder / "measured"
        return (
            read_orbits(orbits, self.frame),
            read_satellites(satellites) if satellites else {},
            read_densities(measured) if measured else [],
        )

    def _calm(self, orbits: list[Ephemeris], weather: SpaceWeather, figures: dict[str, Any]) -> Findings:
        rows = pd.DataFrame(
            {"satellite": name, "first": iso(utc[0]), "last": iso(utc[-1])}
            | {"highest_kp": kp_of(weather.ap_slots(utc)).max()}
            for name, utc in ((each.satellite, tai_to_utc(each.tai)) for each in orbits)
        )
        answer = f"These orbits meet no storm of grade G{self.least_grade} or above"
        return Findings(
            _TITLE,
            f"{answer}, so there is nothing to compare. G1 begins at Kp 4.67. rhocast retrieve gives their densities.",
            [Table("activity", answer, rows, _FORMATS)],
            figures,
            {"storms": [], "activity": _records(rows)},
        )


def _flies_through(storm: Storm, utc: np.ndarray) -> bool:
    first, last = np.searchsorted(utc, [max(storm.start_utc, storm.peak_utc - BEFORE), storm.peak_utc + AFTER])
    return bool(last > first)


def _storm_table(storms: list[Storm], means: pd.DataFrame) -> Table:
    rows = []
    for storm in storms:
        head = {"peak": iso(storm.peak_utc), "kp": storm.kp, "grade": f"G{storm.grade}"}
        groups = means[means["peak"] == storm.peak_utc].groupby("satellite")
        for satellite, own in groups:
            density = own[["accelerometry", "measured", *MODELS]]
            before = density[own["arc"] < storm.peak_utc - BEFORE + _QUIET].mean()
            rise = density[own["arc"] > storm.start_utc].max() / before
            rows.append(head | {"satellite": satellite, "orbits": len(own)} | rise.add_suffix("_rise").to_dict())
        if not len(groups):
            rows.append(head | {"orbits": 0})
    caption = "The storms. The rise is their highest orbit mean, over the mean of the window's first 12 hours."
    return Table("storms", caption, pd.DataFrame(rows).dropna(axis=1, how="all"), _FORMATS)


def _model_table(samples: pd.DataFrame, means: pd.DataFrame, missing: list[str]) -> Table:
    rows = []
    for retrieval, model in product(RETRIEVALS, (name for name in MODELS if name not in missing)):
        at_points, in_orbits = (_scores(table, model, retrieval) for table in (samples, means))
        rows.append(
            {"retrieval": retrieval, "model": model, "bias": at_points["bias"], "r2": at_points["r2"]}
            | {"orbit_mape": in_orbits["mape"], "orbit_r2": in_orbits["r2"]}
            | {"paper_r2": _PAPER_R2[model] if retrieval == "accelerometry" else None}
        )
    return Table("against_retrievals", "Each model against each retrieval", pd.DataFrame(rows), _FORMATS)


def _measured_table(samples: pd.DataFrame, means: pd.DataFrame, missing: list[str]) -> Table:
    rows = pd.DataFrame(
        {"estimate": name, **_scores(samples, name, "measured"), "orbit_mape": _scores(means, name, "measured")["mape"]}
        for name in (*RETRIEVALS, *MODELS)
        if name not in missing
    )
    rows["mape_increase"] = rows["mape"] / rows["mape"][0] - 1
    rows["paper_mape_increase"] = [_PAPER_INCREASE.get(name, np.nan) for name in rows["estimate"]]
    caption = "Against measured density. The increase in the mean absolute percentage error is over accelerometry's."
    return Table("against_measured", caption, rows, _FORMATS)


def _scores(table: pd.DataFrame, name: str, reference: str) -> dict[str, float]:
    """The mean over the satellites, so that their heights explain no variance. Overlapping windows count once."""
    rows = table.drop_duplicates(["satellite", "utc" if "utc" in table else "arc"]).dropna(subset=[name, reference])
    each = []
    for _, own in rows.groupby("satellite"):
        value, truth = own[[name, reference]].to_numpy().T
        r2 = np.corrcoef(value, truth)[0, 1] ** 2 if len(set(own["arc"])) > 2 else np.nan
        each.append([np.abs(value / truth - 1).mean(), rms(value - truth), value.mean() / truth.mean() - 1, r2])
    return dict(zip(_SCORES, np.ma.masked_invalid(each or [[np.nan] * 4]).mean(axis=0).filled(np.nan), strict=True))


def _records(rows: pd.DataFrame) -> list[dict]:
    return rows.astype(object).where(rows.notna(), None).to_dict("records")
