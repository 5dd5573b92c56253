"""What an element set measures: a satellite's own sets, beside its measured density."""

from pathlib import Path

import numpy as np
import pandas as pd

from ....models.arrays import Array
from ....models.earth.time import DAY, MJD_ZERO
from ....observations import Status, as_observations
from ....observations.formats import read_densities, read_tles
from ....observations.tles.energies import SLOT_DAYS, Energies, Totals
from ....observations.tles.fleet import Fleet
from ..harness.datasets import data_path
from ..harness.findings import Table
from .fleets import FLEETS

_OWN_SETS = (2002, "26405", "champ"), (2024, "39452", "swarm_a"), (2024, "39451", "swarm_b")
_LAGS_HOURS = np.arange(-24, 37)
_BASELINE_DAYS = 1.0


def lag_table(data: Path) -> Table:
    rows = [row for own in _OWN_SETS for row in _lags(data, *own)]
    caption = "A satellite's own sets against its measured density. Errors of energy are in hours of drag."
    return Table("lags", caption, pd.DataFrame(rows), dict.fromkeys(["error_hours", "error_at_that_lag"], ".1f"))


def _lags(data: Path, year: int, number: str, satellite: str) -> list[dict]:
    file, measured, _ = FLEETS[year]
    arcs = as_observations(read_densities(data_path(data, measured[0])))
    arcs = arcs[(arcs.satellite == satellite) & (arcs.status == Status.OK)]
    arcs_mjd = (arcs.middle_utc - MJD_ZERO) / DAY
    slots_mjd = np.arange(arcs_mjd[0], arcs_mjd[-1], SLOT_DAYS)
    density = np.interp(slots_mjd + SLOT_DAYS / 2, arcs_mjd, arcs.density_kg_m3)
    drag = Totals(density[None] / density.mean(), slots_mjd[0])

    fleet = Fleet.of([sets for sets in read_tles(data_path(data, file)) if sets.satellite == number])
    fleet = fleet[(fleet.mjd > arcs_mjd[0]) & (fleet.mjd < arcs_mjd[-1])]
    energies = Energies(fleet, drag)
    lost = energies.lost_j_kg - energies.lost_j_kg[0]
    integral = np.cumsum(energies.lead + energies.span_days * (lost + lost[fleet.previous]) / 2)
    later = fleet.later(_BASELINE_DAYS)
    first = np.flatnonzero(fleet.mjd[later] >= fleet.mjd + _BASELINE_DAYS)

    def mean_rate(values: Array) -> Array:
        return (values[later[first]] - values[first]) / (fleet.mjd[later[first]] - fleet.mjd[first])

    times = [fleet.mjd - hours / 24 for hours in _LAGS_HOURS]
    misfits = {
        "mean motion": [_misfit_hours(drag.once(fleet.owner, mjd), lost) for mjd in times],
        "place": [_misfit_hours(mean_rate(drag.twice(fleet.owner, mjd)), mean_rate(integral)) for mjd in times],
    }
    labels = {"year": year, "satellite": satellite, "sets": len(fleet)}
    return [
        labels
        | {
            "from": name,
            "error_hours": float(np.interp(0, _LAGS_HOURS, misfit)),
            "best_lag_hours": int(_LAGS_HOURS[np.argmin(misfit)]),
            "error_at_that_lag": min(misfit),
        }
        for name, misfit in misfits.items()
    ]


def _misfit_hours(days_of_drag: Array, lost_j_kg: Array) -> float:
    line = np.polyfit(days_of_drag, lost_j_kg, 1)
    return float(24 * np.std(lost_j_kg - np.polyval(line, days_of_drag)) / line[0])
