"""Geomagnetic storms in a table of indices, graded on NOAA's scale."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .table import SLOT, SpaceWeather

# The ap of each third of Kp, from 0 to 9.
AP_STEPS = (
    0,
    2,
    3,
    4,
    5,
    6,
    7,
    9,
    12,
    15,
    18,
    22,
    27,
    32,
    39,
    48,
    56,
    67,
    80,
    94,
    111,
    132,
    154,
    179,
    207,
    236,
    300,
    400,
)
_GRADE_AP = 39, 67, 111, 179, 400  # Kp 5−, 6−, 7−, 8− and 9
_CALM_SLOTS = 4  # between two storms


@dataclass(frozen=True)
class Storm:
    """`peak_utc` is the middle of the first three hours with the highest Kp."""

    start_utc: np.datetime64
    peak_utc: np.datetime64
    kp: float
    grade: int


def kp_of(ap: Array) -> Array:
    return np.interp(ap, AP_STEPS, np.arange(len(AP_STEPS)) / 3)


def ap_of(kp: Array) -> Array:
    """Thirds may be rounded, as 4.7 or 4.67."""
    thirds = 3 * kp
    thirds = np.where(np.abs(thirds - thirds.round()) < 0.11, thirds.round(), thirds)
    return np.interp(thirds, np.arange(len(AP_STEPS)), AP_STEPS)


def find_storms(weather: SpaceWeather) -> list[Storm]:
    """A storm begins at Kp 5−, and is over after twelve hours below that."""
    ap = weather.ap.ravel()
    first_utc = weather.days[0].astype("datetime64[ns]")
    slots = np.flatnonzero(ap >= _GRADE_AP[0])
    storms = []
    for run in np.split(slots, np.flatnonzero(np.diff(slots) > _CALM_SLOTS) + 1) if len(slots) else []:
        peak = run[ap[run].argmax()]
        peak_utc = first_utc + peak * SLOT + SLOT // 2
        storms.append(
            Storm(first_utc + run[0] * SLOT, peak_utc, float(kp_of(ap[peak])), int(sum(ap[peak] >= _GRADE_AP)))
        )
    return storms
