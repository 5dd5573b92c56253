"""A further driver of the atmosphere, such as Dst, beside F10.7 and ap."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Array, Times
from ..earth.time import HOUR

DST = "dst_nt"
MERGING_FIELD = "merging_field_mv_m"


def merging_field_mv_m(speed_km_s: Array, by_nt: Array, bz_nt: Array) -> Array:
    """The solar wind's merging electric field, v·B_T·sin²(θ/2) (Kan and Lee 1979), from its field in the GSM frame."""
    return 1e-3 * speed_km_s * (np.hypot(by_nt, bz_nt) - bz_nt) / 2


@dataclass(frozen=True)
class Series:
    """Each of the `values` holds for one `step`, the first from `start_utc` on. NaN marks a gap.

    In a forecast the last known value fades to `usual` in about `memory_hours`, and with an infinite memory it is
    held. With no `usual` value the forecast is a gap.
    """

    start_utc: np.datetime64
    step: np.timedelta64
    values: Array
    usual: float = np.nan
    memory_hours: float = np.inf

    @property
    def utc(self) -> Times:
        """The start of each step."""
        return (self.start_utc + np.arange(len(self.values)) * self.step).astype("datetime64[ns]")

    def at(self, utc: Times) -> Array:
        """NaN outside the series."""
        row = (utc - self.start_utc) // self.step
        inside = (row >= 0) & (row < len(self.values))
        values = np.full(row.shape, np.nan)
        values[inside] = self.values[row[inside]]
        return values

    def between(self, start_utc: np.datetime64, end_utc: np.datetime64) -> Self:
        """The steps that reach in between the two times."""
        first = max(int((start_utc - self.start_utc) // self.step), 0)
        stop = max(int(-((self.start_utc - end_utc) // self.step)), first)
        return replace(self, start_utc=self.start_utc + first * self.step, values=self.values[first:stop].copy())

    def known_at(self, issued_utc: np.datetime64, end_utc: np.datetime64) -> Self:
        """The steps that were over by `issued_utc`, and then the forecast up to `end_utc`."""
        ended = max(int((issued_utc - self.start_utc) // self.step), 0)
        count = max(int(-((self.start_utc - end_utc) // self.step)), ended)
        known = self.values[:ended]
        values = np.r_[known, np.full(count - len(known), np.nan)]
        if np.isfinite(known).any():
            last = np.flatnonzero(np.isfinite(known))[-1]
            age_hours = (np.arange(ended, count) - last) * (self.step / HOUR)
            values[ended:] = self.usual + (known[last] - self.usual) * np.exp(-age_hours / self.memory_hours)
        return replace(self, values=values)
