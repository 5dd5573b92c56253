"""The whole catalogue's forecast of the decay of withheld objects, beside that of their own B*."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sgp4.api import WGS72, Satrec

from ....assim import Forecast, assimilate
from ....models import InputWarning
from ....models.arrays import Array
from ....models.atmosphere import Atmosphere
from ....models.earth.time import DAY, MJD_ZERO
from ....models.weather.table import SLOT
from ....observations import Status
from ....observations.formats import read_tles
from ....observations.tles.energies import Energies, Totals
from ....observations.tles.fleet import Fleet
from ....observations.tles.revolutions import grid, round_orbits
from ....observations.tles.survey import survey
from ..harness.datasets import data_path
from ..harness.findings import Table
from ..harness.lab import Lab

CATALOGUE = "tle/catalogue-2026-04.tle.gz"

_ISSUES = "2026-04-05", "2026-04-07"
_ONE_IN = 5
_LEADS_DAYS = 1, 2, 3
_FIT_DAYS = 3.0
_FORECASTS = "rhocast", "background", "own_b_star"


def decay_table(lab: Lab) -> Table:
    results = lab.map(_errors, [(lab.data, issue) for issue in _ISSUES], "Forecasting the catalogue's decay")
    rows = []
    for issue, result in zip(_ISSUES, results, strict=True):
        for days, errors in pd.DataFrame(result.arrays()).groupby("days"):
            medians = {name: float(np.median(np.abs(errors[name]))) for name in _FORECASTS}
            rows.append({"issued": issue, "days": days, "objects": len(errors)} | medians)
    return Table("decay", "The median error of the energy that withheld objects lose", pd.DataFrame(rows))


def _errors(task: tuple[Path, str]) -> dict[str, Array]:
    data, issue = task
    issued_utc = np.datetime64(issue, "ns")
    objects = read_tles(data_path(data, CATALOGUE))
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # of objects that re-enter
        kept = [sets for index, sets in enumerate(objects) if index % _ONE_IN]
        field = assimilate(tles=kept, end_utc=issued_utc, forecast=Forecast(96, "persistence")).field
        assert field.background is not None
        # Hindsight says only which objects coast throughout.
        fleet = Fleet.of(objects[::_ONE_IN])
        limits_utc = field.start_utc, field.start_utc, field.end_utc
        seen = survey(fleet, {}, field.background, limits_utc, np.ones(len(fleet.names), dtype=bool))
    spoilt = np.isin(seen.rows.status, [Status.MANOEUVRE, Status.DEPARTURE, Status.GAP])
    fleet = fleet[(seen.rows.status == Status.OK) & (fleet.total(spoilt) == 0)]

    issued_mjd = (issued_utc - MJD_ZERO) / DAY
    first = fleet.around(issued_mjd - _FIT_DAYS)[1]
    last = fleet.around(issued_mjd)[0]
    known = (fleet.mjd[last] > issued_mjd - 1) & (fleet.mjd[last] <= issued_mjd)
    known &= fleet.mjd[last] > fleet.mjd[first] + 1
    utc = field.start_utc + SLOT // 2 + np.arange(field.span.slots) * SLOT
    past = fleet[fleet.mjd <= issued_mjd]
    drags = {"rhocast": _drag(past, utc, field), "background": _drag(past, utc, field.background)}

    tables = []
    for days in _LEADS_DAYS:
        later = fleet.around(issued_mjd + days)[0]
        scored = known & (fleet.mjd[later] > issued_mjd + days - 0.5)
        rows = first[scored], last[scored], later[scored]
        errors = {name: _error(Energies(fleet, drag), *rows) for name, drag in drags.items()}
        tables.append(pd.DataFrame(errors | {"own_b_star": _b_star_error(fleet, *rows[1:]), "days": days}))
    return {str(name): column.to_numpy() for name, column in pd.concat(tables).items()}


def _drag(fleet: Fleet, utc: np.ndarray, atmosphere: Atmosphere) -> Totals:
    """After its last set, an object keeps its height."""
    power = round_orbits(fleet, utc, atmosphere.density_kg_m3(grid(utc))[None]).power
    return Totals(power, (utc[0] - SLOT // 2 - MJD_ZERO) / DAY)


def _error(energies: Energies, first: np.ndarray, last: np.ndarray, later: np.ndarray) -> Array:
    """With the coefficient that fits from `first` to `last`."""
    lost = energies.lost_j_kg
    predicted = energies.predicted
    coefficient = (lost[last] - lost[first]) / (predicted[last] - predicted[first])
    return coefficient * (predicted[later] - predicted[last]) / (lost[later] - lost[last]) - 1


def _b_star_error(fleet: Fleet, last: np.ndarray, later: np.ndarray) -> Array:
    shrunk = []
    for elements, days in zip(fleet.sets.sgp4_elements(last), fleet.mjd[later] - fleet.mjd[last], strict=True):
        record = Satrec()
        record.sgp4init(WGS72, "i", 0, *elements)
        record.sgp4_tsince(1440 * days)
        shrunk.append(record.a / record.am - 1)
    axis_m = fleet.sets.semi_major_axis_m
    return np.array(shrunk) / (axis_m[last] / axis_m[later] - 1) - 1
