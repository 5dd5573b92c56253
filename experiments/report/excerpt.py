"""The little of a grid that the report reads, however long the run and however fine the grid."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...models.arrays import Indices, Times
from ...models.earth.time import DAY

_VARIABLES = ["density", "density_sigma", "background"]
_MOST = {"altitude": 15, "latitude": 19, "longitude": 24}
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


def excerpt(grid: xr.Dataset, now_utc: np.datetime64, alt_km: float) -> Excerpt:
    """Now is the grid's last time up to `now_utc`. Tomorrow is its nearest to a day later, or its end."""
    utc, level = grid["time"].values, int(np.abs(grid["altitude"].values - alt_km).argmin())
    now = max(int(np.searchsorted(utc, now_utc, side="right")) - 1, 0)
    tomorrow = min(max(int(np.abs(utc - (now_utc + DAY)).argmin()), now + 1), len(utc) - 1)
    step = {name: math.ceil(grid.sizes[name] / most) for name, most in _MOST.items()}
    globe = grid[_VARIABLES].isel({name: slice(None, None, step[name]) for name in ("latitude", "longitude")})

    def means(first: int) -> xr.Dataset:
        return global_mean(globe.isel(time=_spread(utc, first, now, _CHART_TIMES), altitude=level).compute())

    recent = min(int(np.searchsorted(utc, now_utc - _RECENT)), now)
    times = np.union1d(_spread(utc, 0, now, _MAP_TIMES), [tomorrow])
    return Excerpt(
        now_utc=utc[now],
        tomorrow_utc=utc[tomorrow] if tomorrow > now else None,
        alt_km=float(grid["altitude"][level]),
        maps=globe.isel(time=times, altitude=slice(level % step["altitude"], None, step["altitude"])).compute(),
        recent=means(recent),
        whole=means(0) if recent else None,
    )


def global_mean(values: xr.Dataset) -> xr.Dataset:
    """Weighted by area. The mean of the sigmas is the error of a typical place."""
    area = np.cos(np.radians(values["latitude"].values)).clip(1e-9)
    area = xr.DataArray(area / area.sum(), dims="latitude")
    return (values.astype(float).mean("longitude", skipna=False) * area).sum("latitude", skipna=False)


def _spread(utc: Times, first: int, now: int, most: tuple[int, int]) -> Indices:
    """Even steps back and on from `now`, and the last time."""
    back, on = math.ceil((now + 1 - first) / most[0]), max(math.ceil((len(utc) - 1 - now) / most[1]), 1)
    return np.unique(np.r_[np.arange(now, first - 1, -back), np.arange(now, len(utc), on), len(utc) - 1])
