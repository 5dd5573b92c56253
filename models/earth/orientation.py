"""Earth orientation parameters, from the IERS Bulletin A series that astropy-iers-data bundles."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import astropy_iers_data
import numpy as np

from ..arrays import Array, Times
from ..errors import warn
from .time import DAY, MJD_ZERO, iso, seconds, utc_to_tai

_ARCSECOND_RAD = np.pi / 648_000


@dataclass(frozen=True)
class Orientation:
    pole_x_rad: Array
    pole_y_rad: Array
    ut1_minus_tai_s: Array
    celestial_dx_rad: Array
    celestial_dy_rad: Array


def orientation(tai: Times) -> Orientation:
    days, columns = _table()
    if tai.size and (tai.min() < days[0] or tai.max() > days[-1]):
        warn(
            f"Earth orientation is known from {iso(days[0])[:10]} to {iso(days[-1])[:10]}; the nearest values are "
            "used outside that span. For recent dates, run: pip install --upgrade astropy-iers-data"
        )
    at, known = seconds(tai - days[0]), seconds(days - days[0])
    return Orientation(*(np.interp(at, known, column) for column in columns))


@cache
def _table() -> tuple[Times, list[Array]]:
    lines = [line for line in Path(astropy_iers_data.IERS_A_FILE).read_text().splitlines() if line[58:68].strip()]

    def column(first: int, last: int) -> Array:
        return np.array([float(line[first - 1 : last].strip() or 0) for line in lines])

    utc = MJD_ZERO + column(8, 15).astype(np.int64) * DAY
    tai = utc_to_tai(utc)
    return tai, [
        column(19, 27) * _ARCSECOND_RAD,
        column(38, 46) * _ARCSECOND_RAD,
        column(59, 68) - seconds(tai - utc),
        column(98, 106) * _ARCSECOND_RAD / 1000,
        column(117, 125) * _ARCSECOND_RAD / 1000,
    ]
