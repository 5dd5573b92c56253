"""What the report shows, and in which order."""

from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import xarray as xr

from ...assim import Analysis
from ...models.arrays import Array
from ...models.earth.geodetic import EQUATORIAL_RADIUS_M
from ...models.earth.time import iso
from ...observations import Status
from ..plotting import data_url
from ..studies.findings import Findings
from .figures import density_maps, drivers_figure, global_mean_figure, satellite_figure

_MAX_FIGURES = 40  # satellites, the withheld ones first; the tables list them all


def report_html(analysis: Analysis, grid: xr.Dataset, measured_kg_m3: Array, summary: dict[str, Any]) -> str:
    observations, ballistics = analysis.observations, analysis.ballistics
    used = observations[observations.status == Status.OK]
    height_km = np.nanmedian(np.linalg.norm(used.middle_state[:, :3], axis=1) - EQUATORIAL_RADIUS_M) / 1000
    layer = grid.sel(altitude=height_km, method="nearest")
    densest = layer.isel(time=int(layer["density"].mean(["latitude", "longitude"]).values.argmax()))

    place = {name: index for index, name in enumerate(ballistics.satellite)}
    shown = np.unique(observations.satellite[np.isfinite(analysis.density_kg_m3)])
    figures = {
        name: satellite_figure(
            analysis, np.flatnonzero(observations.satellite == name), measured_kg_m3, place.get(name)
        )
        for name in sorted(shown, key=lambda name: name in place)[:_MAX_FIGURES]
    }
    return _rendered(
        "page.html.jinja",
        summary=summary,
        used_arcs=len(used),
        ballistics=ballistics,
        place=place,
        map_time=iso(densest["time"].values.flat[0]),
        map_km=float(densest["altitude"]),
        maps=density_maps(densest),
        figures=figures,
        figures_left_out=len(shown) - len(figures),
        drivers=drivers_figure(analysis.field),
        global_mean=global_mean_figure(layer, analysis.field),
    )


def study_html(findings: Findings, warnings: list[str]) -> str:
    figures = {name: data_url(figure) for name, figure in findings.figures.items()}
    return _rendered("study.html.jinja", findings=findings, figures=figures, warnings=warnings)


def _rendered(template: str, **values: Any) -> str:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["percent"] = lambda value, style=".1%": "–" if value is None else format(value, style)
    return environment.get_template(template).render(**values)
