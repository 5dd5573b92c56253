"""The little of a grid that the report reads, however long the run and however fine the grid."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ....assim import Analysis
from ....models.arrays import Indices, Times
from ....models.earth.time import DAY
from ..headline import focus, global_mean, thinned

_MOST_ALTITUDES = 15
_MAP_TIMES = 32, 24  # at most, up to now and after it
_CHART_TIMES = 200, 72
_RECENT = 16 * DAY


@dataclass(frozen=True)
class Excerpt:
    """`maps` has all four dimensions, and its times include `now_utc` and `tomorrow_utc`.

    `recent` holds global means at `alt_km`, and `whole` the same for a run that starts long before.
    """

    now_utc: np.datetime64
    tomorrow_utc: np.datetime64 | None
    alt_km: float
    maps: xr.Dataset
    recent: xr.Dataset
    whole: xr.Dataset | None


def excerpt(analysis: Analysis, grid: xr.Dataset) -> Excerpt:
    utc = grid["time"].values
    globe = thinned(grid)
    (now, tomorrow, level) = focus(analysis, grid)
    step = math.ceil(grid.sizes["altitude"] / _MOST_ALTITUDES)

    def means(first: int) -> xr.Dataset:
        return global_mean(globe.isel(time=_spread(utc, first, now, _CHART_TIMES), altitude=level).compute())

    recent = int(np.searchsorted(utc, utc[now] - _RECENT))
    times = np.union1d(_spread(utc, 0, now, _MAP_TIMES), [tomorrow])
    return Excerpt(
        now_utc=utc[now],
        tomorrow_utc=utc[tomorrow] if tomorrow > now else None,
        alt_km=float(grid["altitude"][level]),
        maps=globe.isel(time=times, altitude=slice(level % step, None, step)).compute(),
        recent=means(recent),
        whole=means(0) if recent else None,
    )


def _spread(utc: Times, first: int, now: int, most: tuple[int, int]) -> Indices:
    """Even steps back and on from `now`, and the last time."""
    back = math.ceil((now + 1 - first) / most[0])
    on = max(math.ceil((len(utc) - 1 - now) / most[1]), 1)
    return np.unique(np.r_[np.arange(now, first - 1, -back), np.arange(now, len(utc), on), len(utc) - 1])
