"""Allowing for errors that no residual shows: winds, changes of attitude and of Cd, and small forces."""

import numpy as np

from ....models.arrays import Array
from ...densities import Observations
from ..settings import Retrieval

# Shares of the drag, new in each revolution. A headwind of 1 m/s adds 0.026%.
_POLAR_ERROR = 0.03
_EVERYWHERE_ERROR = 0.0015
_POLAR_EDGE_DEG = 50, 70
_TIDES_M_S2 = 7e-10  # what ocean tides and radiation leave in the mean along track, new in each revolution
_ENDS_M_S2 = 2e-9  # the most that tides and errors of gravity give a revolution, through the energy at its two ends
# Errors within a revolution, which cancel over the whole: lasting forces, such as sunlight on a shape and gravity's
# change since the model, and the share of the drag's detail that a reduced-dynamic orbit smooths away.
_PART_M_S2 = 1.2e-8
_PART_SHARE = {0.5: 0.01, 0.25: 0.04}
_SPEED_M_S = 7600.0


def allow(rows: Observations, revolutions: Array, itrf_position_m: Array, retrieval: Retrieval) -> Array:
    """Widens the sigmas of one satellite's `rows`, of so many `revolutions` each, and corrects their correlations.

    Returns the part of each sigma that a perfect orbit would have too.
    """
    density = rows.density_kg_m3
    sigma = rows.sigma_kg_m3
    to_density = 2 / (rows.ballistic_m2_kg * _SPEED_M_S**2)
    if retrieval.wind_error is None:
        own = np.hypot(usual_wind_error(itrf_position_m) * density, _TIDES_M_S2 * to_density) / np.sqrt(revolutions)
    else:
        own = retrieval.wind_error * np.abs(density) / np.sqrt(revolutions)
    part = np.hypot(_PART_SHARE.get(retrieval.fit_span, 0) * density, _PART_M_S2 * to_density)
    part *= (revolutions < 1) * (retrieval.wind_error != 0)
    ends = np.minimum(sigma, _ENDS_M_S2 * to_density / revolutions) * (retrieval.wind_error is None)
    covariance = rows.correlation[1:] * sigma[1:] * sigma[:-1] - part[1:] * part[:-1] / 2
    sigma[:] = np.sqrt(sigma**2 + own**2 + part**2)
    rows.correlation[1:] = covariance / (sigma[1:] * sigma[:-1])
    return np.sqrt(own**2 + part**2 + ends**2)


def widen(rows: Observations, doubt_kg_m3: Array) -> None:
    """Adds an error that neither the neighbours nor the correlation tell of."""
    before = rows.unsmoothed().sigma_kg_m3
    after = np.hypot(before, doubt_kg_m3)
    rows.sigma_kg_m3[:] = np.hypot(rows.sigma_kg_m3, doubt_kg_m3)
    np.divide(after, rows.sigma_kg_m3, out=rows.unsmoothed_sigma_ratio, where=rows.unsmoothed_sigma_ratio > 0)
    rows.correlation[1:] *= before[1:] * before[:-1] / (after[1:] * after[:-1])


def usual_wind_error(itrf_position_m: Array) -> float:
    """The relative error of one revolution: 1% on a polar orbit, and 0.15% on one that stays below 50°.

    Winds that change within hours blow mostly under the aurora and over the polar caps.
    """
    latitude_deg = np.degrees(np.arctan2(np.abs(itrf_position_m[:, 2]), np.hypot(*itrf_position_m[:, :2].T)))
    return float(np.hypot(_EVERYWHERE_ERROR, _POLAR_ERROR * np.interp(latitude_deg, _POLAR_EDGE_DEG, [0, 1]).mean()))
