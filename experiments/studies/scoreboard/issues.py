"""When forecasts are issued, which orbits verify them, and which indices they may use."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ....assim import Forecast
from ....models.arrays import Indices, Times
from ....models.earth.time import HOUR
from ....models.weather import SpaceWeather, bundled_weather
from ....observations.formats.drivers import read_drivers
from ..harness.datasets import data_path
from .records import Record

LEAD_HOURS = 6, 24, 72
ISSUE_HOURS = 6  # issues fall on multiples of this
NEAR = np.timedelta64(90, "m")  # of a lead: the orbits that verify it

_LEAST_HISTORY = 12 * HOUR
_HISTORY = 72 * HOUR
_FEWEST_ORBITS = 6
_STALE = 3 * HOUR
# The files of further drivers that each choice reads, and the forecast's `indices`.
_INDICES = {
    "observed": ((), "observed"),
    "solar_wind": (("drivers/omni2", "drivers/dst_2000-2010.wdc.gz"), "observed"),
    "issued": (("drivers/swpc",), "auto"),
    "none": ((), "auto"),
    "persistence": ((), "persistence"),
}
INDICES = tuple(_INDICES)


@dataclass(frozen=True)
class Issue:
    """Rows of a record: those `known` at `utc`, and the `targets`, each with its lead."""

    utc: np.datetime64
    known: Indices
    targets: Indices
    lead_hours: Indices


def issues_of(record: Record, every_hours: int) -> list[Issue]:
    """Each has at least half a day of orbits that ended before it, and at most three days."""
    issues = []
    for utc in issue_times(record.utc[0] + _LEAST_HISTORY, record.utc[-1], every_hours):
        known = np.flatnonzero((record.utc > utc - _HISTORY) & (record.end_utc <= utc))
        lead, targets = np.nonzero(np.abs(record.utc - (utc + np.array(LEAD_HOURS)[:, None] * HOUR)) <= NEAR)
        if len(known) >= _FEWEST_ORBITS and record.end_utc[known[-1]] > utc - _STALE and len(targets):
            issues.append(Issue(utc, known, targets, np.array(LEAD_HOURS)[lead]))
    return issues


def issue_times(earliest_utc: np.datetime64, end_utc: np.datetime64, every_hours: int) -> Times:
    hour = earliest_utc.astype("datetime64[h]") + 1
    first = hour + -hour.astype(int) % ISSUE_HOURS
    return np.arange(first.astype("datetime64[ns]"), end_utc, every_hours * HOUR)


def forecast_for(indices: str, lead_hours: int) -> Forecast:
    """It reaches the end of the last orbit that verifies that lead."""
    return Forecast(lead_hours + 3, _INDICES[indices][1])


@cache
def weather_for(indices: str, data: Path) -> SpaceWeather:
    files = [data_path(data, name) for name in _INDICES[indices][0]]
    return read_drivers(files) if files else bundled_weather()
