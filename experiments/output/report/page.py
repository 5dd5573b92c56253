"""What the report of a run shows. Its size has a bound, whatever the fleet and the span."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ....assim import Analysis
from ....assim.run.forecasts import IssuedForecast
from ....models.arrays import Array
from ...cli.multirun.pooling import pooled
from ..headline import global_mean
from .ahead import Ahead, forecasts_ahead
from .charts import Chart
from .fleet import REASONS, Satellite, fault_counts, fleet_of, in_span
from .maps import map_data
from .rendering import rendered
from .series import driver_charts, global_chart, index_charts, satellite_charts
from .thinned_grid import Excerpt, excerpt
from .track_record import lead_scores, outcome_charts
from .wording import kinds

_MOST_CHARTED = 24  # satellites


def report_html(
    analysis: Analysis,
    grid: xr.Dataset,
    measured_kg_m3: Array,
    summary: dict[str, Any],
    earlier: Sequence[IssuedForecast] = (),
) -> str:
    """`grid` may be a file opened lazily: only a bounded part of it is read. The `earlier` forecasts have outcomes."""
    field = analysis.field
    fleet = fleet_of(analysis)
    part = excerpt(analysis, grid)
    place = {name: index for index, name in enumerate(analysis.ballistics.satellite)}
    return rendered(
        "page.html.jinja",
        summary=summary,
        alt_km=part.alt_km,
        altitudes_km=part.maps["altitude"].values.tolist(),
        outlook=_profiles(part, analysis),
        skill=pooled(summary["withheld"]),
        fleet=fleet,
        faults=fault_counts(fleet),
        reasons=REASONS,
        ballistics=analysis.ballistics,
        place=place,
        map=map_data(part, field),
        global_charts=[global_chart(mean, field) for mean in (part.recent, part.whole) if mean is not None],
        orbit_charts=_orbit_charts(analysis, measured_kg_m3, fleet, place),
        driver_charts=driver_charts(field),
        source=summary["space_weather"],
        indices=field.outlook.described if summary["forecast_end"] else None,
        index_charts=index_charts(field),
        lead_scores=lead_scores(earlier),
        outcome_charts=outcome_charts(earlier),
    )


def _profiles(part: Excerpt, analysis: Analysis) -> list[dict[str, Any]]:
    """Now, and tomorrow if the field goes on: the global means at each altitude."""
    utc = np.array([each for each in (part.now_utc, part.tomorrow_utc) if each is not None])
    mean = global_mean(part.maps.sel(time=utc)).transpose("time", "altitude")
    density, sigma, background = (mean[name].values for name in ("density", "density_sigma", "background"))
    return [
        {
            "utc": utc[day],
            "hours": (utc[day] - utc[0]) / np.timedelta64(1, "h"),
            "kind": kind,
            "density": density[day],
            "sigma": sigma[day] / density[day],
            "ratio": density[day] / background[day],
        }
        for day, kind in enumerate(kinds(analysis.field, utc))
    ]


def _orbit_charts(
    analysis: Analysis, measured_kg_m3: Array, fleet: list[Satellite], place: dict[str, int]
) -> list[tuple[Satellite, Ahead, list[Chart]]]:
    """The withheld come first, but leave half the room to the others."""
    codes, names = pd.factorize(analysis.observations.satellite)
    spanned = in_span(analysis)
    in_field = np.unique(codes[spanned & np.isfinite(analysis.density_kg_m3)])
    code = dict(zip(names[in_field], in_field, strict=True))
    withheld, others = (
        [each for each in fleet if each.name in code and bool(each.withheld) == w] for w in (True, False)
    )
    shown = [*withheld[: max(_MOST_CHARTED // 2, _MOST_CHARTED - len(others))], *others][:_MOST_CHARTED]
    rows_of_each = [np.flatnonzero((codes == code[satellite.name]) & spanned) for satellite in shown]
    return [
        (satellite, ahead, satellite_charts(analysis, rows, measured_kg_m3, place.get(satellite.name), ahead))
        for satellite, rows, ahead in zip(shown, rows_of_each, forecasts_ahead(analysis, rows_of_each), strict=True)
    ]
