"""Time scales.

An instant is a `datetime64[ns]` label in the scale that its name states. Orbits are kept in TAI, which has
no leap seconds; everything that users see is in UTC.
"""

from functools import cache
from pathlib import Path

import astropy_iers_data
import numpy as np

from ..arrays import Array, Times
from ..errors import InputError

SECOND = np.timedelta64(1_000_000_000, "ns")
HOUR = np.timedelta64(3_600_000_000_000, "ns")
DAY = np.timedelta64(86_400_000_000_000, "ns")
MJD_ZERO = np.datetime64("1858-11-17", "ns")
TT_MINUS_TAI_S = 32.184

_TAI_MINUS_SCALE_S = {
    "TAI": 0.0,
    "TT": -TT_MINUS_TAI_S,
    "GPS": 19.0,
    "GAL": 19.0,
    "QZS": 19.0,
    "IRN": 19.0,
    "BDT": 33.0,
}


def seconds(duration: np.ndarray | np.timedelta64) -> Array:
    return np.asarray(duration / SECOND, dtype=float)


def duration(seconds: Array | float) -> np.ndarray:
    return np.round(np.asarray(seconds) * 1e9).astype("timedelta64[ns]")


def iso(time: np.datetime64) -> str:
    """A UTC instant to the second, for messages."""
    return f"{np.datetime_as_string(time, unit='s')}Z"


def utc_to_tai(utc: Times) -> Times:
    starts, offsets = _leap_seconds()
    return utc + offsets[np.maximum(np.searchsorted(starts, utc, side="right") - 1, 0)]


def elapsed_s(start_utc: np.datetime64, end_utc: np.datetime64) -> float:
    """Leap seconds included."""
    return seconds(np.diff(utc_to_tai(np.array([start_utc, end_utc])))).item()


def tai_to_utc(tai: Times) -> Times:
    """An instant inside a leap second gets the label of the second that follows it."""
    starts, offsets = _leap_seconds()
    return tai - offsets[np.maximum(np.searchsorted(starts + offsets, tai, side="right") - 1, 0)]


def to_tai(labels: Times, scale: str) -> Times:
    if scale == "UTC":
        return utc_to_tai(labels)
    if scale not in _TAI_MINUS_SCALE_S:
        known = ", ".join(["UTC", *_TAI_MINUS_SCALE_S])
        raise InputError(f"the time system {scale!r} is not supported. Export the file in one of {known}.")
    return labels + duration(_TAI_MINUS_SCALE_S[scale])


def julian_date(labels: Times, offset_s: Array | float = 0.0) -> tuple[Array, Array]:
    """The two-part Julian date that ERFA takes, `offset_s` after each label."""
    days, rest = np.divmod(labels - MJD_ZERO, DAY)
    return days + 2_400_000.5, (seconds(rest) + offset_s) / 86_400


@cache
def _leap_seconds() -> tuple[Times, np.ndarray]:
    """The UTC instants at which TAI − UTC changed, and its value from each on."""
    rows = np.loadtxt(Path(astropy_iers_data.IERS_LEAP_SECOND_FILE))
    return MJD_ZERO + rows[:, 0].astype(np.int64) * DAY, duration(rows[:, 4])
