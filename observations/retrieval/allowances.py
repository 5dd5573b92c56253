"""Allowing for errors that no residual shows: winds, changes of attitude and of Cd, and small forces."""

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import uniform_filter1d

from ...models.arrays import Array, Mask
from ..densities import Observations, Status
from .settings import Retrieval

# Shares of the drag, new in each revolution. A headwind of 1 m/s adds 0.026%.
_POLAR_ERROR = 0.03
_EVERYWHERE_ERROR = 0.0015
_POLAR_EDGE_DEG = 50, 70
_WINDOW = 9  # arcs
_TIDES_M_S2 = 7e-10  # what ocean tides and radiation leave in the mean along track, new in each revolution
# Errors within a revolution, which cancel over the whole: lasting forces, such as sunlight on a shape and gravity's
# change since the model, and the share of the drag's detail that a reduced-dynamic orbit smooths away.
_PART_M_S2, _PART_SHARE = 1.2e-8, {0.5: 0.01, 0.25: 0.04}
_SPEED_M_S = 7600.0


def allow(rows: Observations, revolutions: Array, itrf_position_m: Array, retrieval: Retrieval) -> None:
    """Widens the sigmas of one satellite's `rows`, of so many `revolutions` each, and corrects their correlations."""
    density, sigma, to_density = rows.density_kg_m3, rows.sigma_kg_m3, 2 / (rows.ballistic_m2_kg * _SPEED_M_S**2)
    if retrieval.wind_error is None:
        own = np.hypot(usual_wind_error(itrf_position_m) * density, _TIDES_M_S2 * to_density) / np.sqrt(revolutions)
    else:
        own = retrieval.wind_error * np.abs(density) / np.sqrt(revolutions)
    part = np.hypot(_PART_SHARE.get(retrieval.fit_span, 0) * density, _PART_M_S2 * to_density)
    part *= (revolutions < 1) * (retrieval.wind_error != 0)
    covariance = rows.correlation[1:] * sigma[1:] * sigma[:-1] - part[1:] * part[:-1] / 2
    sigma[:] = np.sqrt(sigma**2 + own**2 + part**2)
    rows.correlation[1:] = covariance / (sigma[1:] * sigma[:-1])
    if retrieval.method == "auto" and retrieval.fit_span not in _PART_SHARE:
        density[:] = _smoothed(density, rows.status == Status.OK, own)


def usual_wind_error(itrf_position_m: Array) -> float:
    """The relative error of one revolution: 1% on a polar orbit, and 0.15% on one that stays below 50°.

    Winds that change within hours blow mostly under the aurora and over the polar caps.
    """
    latitude_deg = np.degrees(np.arctan2(np.abs(itrf_position_m[:, 2]), np.hypot(*itrf_position_m[:, :2].T)))
    return float(np.hypot(_EVERYWHERE_ERROR, _POLAR_ERROR * np.interp(latitude_deg, _POLAR_EDGE_DEG, [0, 1]).mean()))


def _smoothed(density_kg_m3: Array, sound: Mask, error_kg_m3: Array) -> Array:
    """Take from each sound arc the share of its departure from its neighbours that is likely to be error.

    This is a Wiener filter for `error_kg_m3` alone. The true density is a random walk whose steps are as large as
    the series shows nearby, so storms and noisy orbits pass through, and no arc changes by much more than that.
    """
    if len(density_kg_m3) < 3:
        return density_kg_m3
    paired = sound[1:] & sound[:-1]
    change = np.where(paired, np.diff(density_kg_m3), 0)
    wind = np.where(sound, error_kg_m3, 0) ** 2
    seen = uniform_filter1d(change**2, _WINDOW) / np.maximum(uniform_filter1d(paired * 1.0, _WINDOW), 1e-9)
    variance = np.where(paired & (seen > 0), np.maximum(seen, 1.5 * (wind[1:] + wind[:-1])), 1)
    weighted = solveh_banded([np.r_[0, -wind[1:-1]], variance], change)
    return density_kg_m3 + wind * np.diff(np.r_[0, weighted, 0])
