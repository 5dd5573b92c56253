"""Earth orientation parameters, from the IERS Bulletin A series: the user's edition, or astropy-iers-data's."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields
from functools import cache, cached_property
from pathlib import Path

import astropy_iers_data
import numpy as np

from ..arrays import Array, Indices, Times
from ..errors import warn
from .time import DAY, MJD_ZERO, iso, seconds, tai_to_utc, utc_to_tai

FILE_NAME = "finals2000A.all"
ARCSECOND_RAD = np.pi / 648_000
REFRESH = (
    "Run `rhocast indices`, which fetches a fresh table beside the indices, or: pip install --upgrade astropy-iers-data"
)

_UNDERSTATED = 3.0  # the prediction of March 2024 for October missed by three of its own sigmas
_BEYOND_SIGMA_RAD = 0.2 * ARCSECOND_RAD  # the radius of the pole's wobble
_RECENT_DAYS = 1500  # editions of the last years agree on earlier rows


@dataclass(frozen=True)
class Orientation:
    pole_x_rad: Array
    pole_y_rad: Array
    ut1_minus_tai_s: Array
    celestial_dx_rad: Array
    celestial_dy_rad: Array


@dataclass(frozen=True)
class OrientationTable:
    """One row a day. `values` [5, day] are those of `Orientation`. `pole_sigma_rad` is zero on a measured day."""

    tai: Times
    values: Array
    pole_sigma_rad: Array

    @staticmethod
    def from_lines(lines: Sequence[str]) -> "OrientationTable":
        """From rows in the fixed columns of finals2000A. Raises ValueError for any other."""

        def column(first: int, last: int) -> Array:
            return np.array([float(line[first - 1 : last].strip() or 0) for line in lines])

        utc = MJD_ZERO + column(8, 15).astype(np.int64) * DAY
        tai = utc_to_tai(utc)
        values = [
            column(19, 27) * ARCSECOND_RAD,
            column(38, 46) * ARCSECOND_RAD,
            column(59, 68) - seconds(tai - utc),
            column(98, 106) * ARCSECOND_RAD / 1000,
            column(117, 125) * ARCSECOND_RAD / 1000,
        ]
        predicted = np.array([line[16] == "P" for line in lines])
        stated_rad = np.maximum(column(28, 36), column(47, 55)) * ARCSECOND_RAD
        return OrientationTable(tai, np.array(values), predicted * _UNDERSTATED * stated_rad)

    @property
    def measured_until_utc(self) -> np.datetime64:
        return tai_to_utc(self.tai)[int(np.flatnonzero(self.pole_sigma_rad == 0).max(initial=0))]

    def __getitem__(self, days: Indices | slice) -> "OrientationTable":
        return OrientationTable(self.tai[days], self.values[:, days], self.pole_sigma_rad[days])

    def recent(self) -> "OrientationTable":
        """All that another process needs, to complete it from its own bundled table."""
        return self[-_RECENT_DAYS:]

    def after(self, other: "OrientationTable") -> "OrientationTable":
        """With the other's rows for earlier days."""
        earlier = other[: int(np.searchsorted(other.tai, self.tai[0]))]
        pairs = ([getattr(earlier, each.name), getattr(self, each.name)] for each in fields(self))
        return OrientationTable(*(np.concatenate(pair, axis=-1) for pair in pairs))

    def at(self, tai: Times) -> Orientation:
        time_s = seconds(tai - self.tai[0])
        return Orientation(*(np.interp(time_s, self._days_s, row) for row in self.values))

    def pole_sigma_at_rad(self, tai: Times) -> Array:
        return np.interp(seconds(tai - self.tai[0]), self._days_s, self.pole_sigma_rad, right=_BEYOND_SIGMA_RAD)

    @cached_property
    def _days_s(self) -> Array:
        return seconds(self.tai - self.tai[0])


_chosen: ContextVar[OrientationTable | None] = ContextVar("orientation", default=None)


@contextmanager
def using_orientation(table: OrientationTable | None) -> Iterator[None]:
    """Within the block, every frame of this thread follows `table`. None changes nothing."""
    token = _chosen.set(table.after(bundled_orientation()) if table else _chosen.get())
    try:
        yield
    finally:
        _chosen.reset(token)


def orientation_table() -> OrientationTable:
    """The one in use."""
    return _chosen.get() or bundled_orientation()


def orientation(tai: Times) -> Orientation:
    table = orientation_table()
    if tai.size and (tai.min() < table.tai[0] or tai.max() > table.tai[-1]):
        warn(
            f"Earth orientation is known from {iso(table.tai[0])[:10]} to {iso(table.tai[-1])[:10]}; the nearest "
            f"values are used outside that span. {REFRESH}"
        )
    return table.at(tai)


def bundled_file() -> Path:
    return Path(astropy_iers_data.IERS_A_FILE)


def has_values(line: str) -> bool:
    """The table ends in rows that hold only a date."""
    return bool(line[58:68].strip())


@cache
def bundled_orientation() -> OrientationTable:
    return OrientationTable.from_lines(list(filter(has_values, bundled_file().read_text().splitlines())))
