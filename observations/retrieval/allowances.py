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
_ENDS_M_S2 = 2e-9  # the most that tides and errors of gravity give a revolution, through the energy at its two ends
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
    smoothed = retrieval.method == "auto" and retrieval.fit_span not in _PART_SHARE
    ends = np.minimum(sigma, _ENDS_M_S2 * to_density / revolutions) * (smoothed and retrieval.wind_error is None)
    # What smoothing leaves of the error of the ends is no longer shared.
    covariance = rows.correlation[1:] * sigma[1:] * sigma[:-1] + (ends[1:] * ends[:-1] - part[1:] * part[:-1]) / 2
    sigma[:] = np.sqrt(sigma**2 + own**2 + part**2)
    rows.correlation[1:] = covariance / (sigma[1:] * sigma[:-1])
    if smoothed:
        density[:] = _smoothed(density, rows.status == Status.OK, own, ends)


def usual_wind_error(itrf_position_m: Array) -> float:
    """The relative error of one revolution: 1% on a polar orbit, and 0.15% on one that stays below 50°.

    Winds that change within hours blow mostly under the aurora and over the polar caps.
    """
    latitude_deg = np.degrees(np.arctan2(np.abs(itrf_position_m[:, 2]), np.hypot(*itrf_position_m[:, :2].T)))
    return float(np.hypot(_EVERYWHERE_ERROR, _POLAR_ERROR * np.interp(latitude_deg, _POLAR_EDGE_DEG, [0, 1]).mean()))


def _smoothed(density_kg_m3: Array, sound: Mask, own_kg_m3: Array, ends_kg_m3: Array) -> Array:
    """Take from each sound arc the share of its departure from its neighbours that is likely to be error.

    This is a Wiener filter for two errors alone: each arc's `own`, and that of its `ends`, which it shares with its
    neighbours. The true density is a random walk whose steps are as large as the series shows nearby, so storms and
    noisy orbits pass through, and no arc changes by much more than those errors.
    """
    if len(density_kg_m3) < 4:
        return density_kg_m3
    paired = sound[1:] & sound[:-1]
    own, ends = np.where(sound, [own_kg_m3, ends_kg_m3], 0)
    shared = -ends[1:] * ends[:-1] / 2
    each, change = own**2 + ends**2, np.where(paired, np.diff(density_kg_m3), 0)
    seen = uniform_filter1d(change**2, _WINDOW) / np.maximum(uniform_filter1d(paired * 1.0, _WINDOW), 1e-9)
    bands = np.zeros((3, len(change)))  # of the changes' covariance
    bands[0] = np.where(paired & (seen > 0), np.maximum(seen, 1.5 * (each[1:] + each[:-1] - 2 * shared)), 1)
    bands[1, :-1] = (shared[1:] + shared[:-1] - each[1:-1]) * paired[1:] * paired[:-1]
    bands[2, :-2] = -shared[1:-1] * paired[2:] * paired[:-2]
    pull = np.pad(np.diff(np.pad(solveh_banded(bands, change, lower=True), 1)), 1)
    return density_kg_m3 + each * pull[1:-1] + np.append(0, shared) * pull[:-2] + np.append(shared, 0) * pull[2:]
