"""Hourly values of one driver from one file, and the series that several files make."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....models.arrays import Array, Times
from ....models.earth.time import HOUR
from ....models.weather import Series
from ....models.weather.series import DST, MERGING_FIELD, merging_field_mv_m
from ..parsing.text import Rows

# Each is well beyond the greatest storm on record.
_RANGES = {DST: (-2000, 300), MERGING_FIELD: (0, 300), "speed": (100, 4000), "By": (-300, 300), "Bz": (-300, 300)}


@dataclass(frozen=True)
class Hourly:
    """`hours` are the starts of distinct hours, in order. An `archived` value takes the place of a live one."""

    name: str
    hours: Times
    values: Array
    archived: bool


def hourly_means(name: str, utc: Times, values: Array, rows: Rows, archived: bool) -> Hourly:
    """NaN marks a missing value."""
    known = np.isfinite(within_range(name, values, rows))
    hours, which = np.unique(utc[known].astype("datetime64[h]"), return_inverse=True)
    return Hourly(name, hours, np.bincount(which, values[known]) / np.bincount(which), archived)


def checked_merging_field(speed_km_s: Array, by_nt: Array, bz_nt: Array, rows: Rows) -> Array:
    return merging_field_mv_m(
        within_range("speed", speed_km_s, rows), within_range("By", by_nt, rows), within_range("Bz", bz_nt, rows)
    )


def within_range(name: str, values: Array, rows: Rows) -> Array:
    low, high = _RANGES[name]
    if (outside := (values < low) | (values > high)).any():
        row = outside.argmax()
        message = f"{name} is {values[row]:g}, outside {low} to {high}. Correct it, or download the file again."
        raise rows.fault(row, message)
    return values


def joined(parts: Sequence[Hourly]) -> Series:
    """Parts of one driver, none of them empty. Where two of a kind overlap, the one that ends later stands."""
    first = min(part.hours[0] for part in parts)
    last = max(part.hours[-1] for part in parts)
    values = np.full((last - first) // HOUR + 1, np.nan)
    for part in sorted(parts, key=lambda part: (part.archived, part.hours[-1])):
        values[(part.hours - first) // HOUR] = part.values
    return Series(first.astype("datetime64[ns]"), HOUR, values)
