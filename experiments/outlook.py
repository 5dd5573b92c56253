"""The density now and tomorrow, at the fleet's height, from a run's grid."""

import math
from typing import Any

import numpy as np
import xarray as xr

from ..assim import Analysis
from ..assim.field import KINDS
from ..models.earth.geodetic import EQUATORIAL_RADIUS_M
from ..models.earth.time import DAY, iso
from ..observations import Status

_KEYS = {"density": "density_kg_m3", "density_sigma": "sigma_kg_m3", "background": "background_kg_m3"}
_MOST_NODES = {"latitude": 19, "longitude": 24}
_USUAL_KM = 400.0


def outlook(analysis: Analysis, grid: xr.Dataset) -> dict[str, Any]:
    """Global means, as plain values. `tomorrow` is None if the field ends now."""
    now, tomorrow, level = focus(analysis, grid)

    def at(time: int) -> dict[str, Any]:
        mean, utc = global_mean(thinned(grid).isel(time=time, altitude=level)), grid["time"].values[[time]]
        values = {key: float(mean[name]) for name, key in _KEYS.items()}
        return {"time": iso(utc[0]), "kind": KINDS[analysis.field.kind(utc)[0]], **values}

    alt_km = float(grid["altitude"][level])
    return {"alt_km": alt_km, "now": at(now), "tomorrow": at(tomorrow) if tomorrow > now else None}


def focus(analysis: Analysis, grid: xr.Dataset) -> tuple[int, int, int]:
    """Places on the grid's axes: the last time up to the issue, the nearest to a day later, and the fleet's height."""
    field, arcs, utc = analysis.field, analysis.observations, grid["time"].values
    now_utc = field.span.observed_until_utc if field.issued_utc is None else field.issued_utc
    now = max(int(np.searchsorted(utc, now_utc, side="right")) - 1, 0)
    tomorrow = min(max(int(np.abs(utc - (now_utc + DAY)).argmin()), now + 1), len(utc) - 1)
    radius_m = np.linalg.norm(arcs.middle_state[arcs.status == Status.OK.value, :3], axis=1)
    radius_m = radius_m[np.isfinite(radius_m)]
    alt_km = (np.median(radius_m) - EQUATORIAL_RADIUS_M) / 1000 if len(radius_m) else _USUAL_KM
    return now, tomorrow, int(np.abs(grid["altitude"].values - alt_km).argmin())


def thinned(grid: xr.Dataset) -> xr.Dataset:
    """With no more places than the default grid has. Nothing is read yet."""
    steps = {name: slice(None, None, math.ceil(grid.sizes[name] / most)) for name, most in _MOST_NODES.items()}
    return grid[list(_KEYS)].isel(steps)


def global_mean(values: xr.Dataset) -> xr.Dataset:
    """Weighted by area. The mean of the sigmas is the error of a typical place."""
    area = np.cos(np.radians(values["latitude"].values)).clip(1e-9)
    area = xr.DataArray(area / area.sum(), dims="latitude")
    return (values.astype(float).mean("longitude", skipna=False) * area).sum("latitude", skipna=False)
