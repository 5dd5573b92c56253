"""The density now and tomorrow, at the fleet's height, from a run's grid."""

import math
from typing import Any

import numpy as np
import xarray as xr

from ...assim import Analysis
from ...assim.field.density import KINDS
from ...models.arrays import Array
from ...models.earth.frames import ROTATION_RATE_RAD_S
from ...models.earth.geodetic import EQUATORIAL_RADIUS_M
from ...models.earth.time import DAY, iso
from ...models.orbit.elements import to_equinoctial
from ...observations import Status

_KEYS = {"density": "density_kg_m3", "density_sigma": "sigma_kg_m3", "background": "background_kg_m3"}
_MOST_NODES = {"latitude": 19, "longitude": 24}
_USUAL_KM = 400.0
_ABOVE_PERIGEE_M = 30e3  # half a scale height


def outlook(analysis: Analysis, grid: xr.Dataset) -> dict[str, Any]:
    """Global means, as plain values. `tomorrow` is None if the field ends now."""
    now, tomorrow, level = focus(analysis, grid)

    def at(time: int) -> dict[str, Any]:
        mean = global_mean(thinned(grid).isel(time=time, altitude=level))
        utc = grid["time"].values[[time]]
        values = {key: float(mean[name]) for name, key in _KEYS.items()}
        return {"time": iso(utc[0]), "kind": KINDS[analysis.field.kind(utc)[0]], **values}

    alt_km = float(grid["altitude"][level])
    return {"alt_km": alt_km, "now": at(now), "tomorrow": at(tomorrow) if tomorrow > now else None}


def focus(analysis: Analysis, grid: xr.Dataset) -> tuple[int, int, int]:
    """Places on the grid's axes: the last time up to the issue, the nearest to a day later, and the fleet's height."""
    field = analysis.field
    arcs = analysis.observations
    utc = grid["time"].values
    now_utc = field.span.observed_until_utc if field.issued_utc is None else field.issued_utc
    now = max(int(np.searchsorted(utc, now_utc, side="right")) - 1, 0)
    tomorrow = min(max(int(np.abs(utc - (now_utc + DAY)).argmin()), now + 1), len(utc) - 1)
    alt_km = _drag_height_km(arcs.middle_state[arcs.status == Status.OK.value])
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


def _drag_height_km(itrf_states: Array) -> float:
    """The median over the arcs. On an eccentric orbit, drag acts a little above the perigee."""
    states = itrf_states[np.isfinite(itrf_states).all(axis=1)]
    if not len(states):
        return _USUAL_KM
    states[:, 3:] += np.cross([0, 0, ROTATION_RATE_RAD_S], states[:, :3])
    p, f, g = to_equinoctial(states).T[:3]
    radius_m = np.fmin(np.linalg.norm(states[:, :3], axis=1), p / (1 + np.hypot(f, g)) + _ABOVE_PERIGEE_M)
    return float(np.median(radius_m) - EQUATORIAL_RADIUS_M) / 1000
