"""A state and a ballistic coefficient, fitted by least squares to the positions before an instant."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import polynomial

from ....models.arrays import Array, Times
from ....models.atmosphere import Atmosphere
from ....models.conjunction.trials import UncertainOrbit, propagate_nominal
from ....models.earth.time import SECOND
from ....models.orbit import ForceModel, Spacecraft

_NUDGES = np.array([1.0, 1.0, 1.0, 1e-3, 1e-3, 1e-3, 0.1])  # m, m/s, and a share of the ballistic coefficient
_GUESSED_FROM = 9  # positions


def guessed(utc: Times, gcrf_m: Array, at_utc: np.datetime64, spacecraft: Spacecraft) -> UncertainOrbit:
    """From a polynomial through the last few positions."""
    terms = polynomial.polyfit((utc[-_GUESSED_FROM:] - at_utc) / SECOND, gcrf_m[-_GUESSED_FROM:], _GUESSED_FROM - 2)
    return UncertainOrbit(terms[:2].ravel(), np.zeros((6, 6)), spacecraft)


def refitted(
    orbit: UncertainOrbit, at_utc: np.datetime64, utc: Times, gcrf_m: Array, forces: ForceModel, atmosphere: Atmosphere
) -> UncertainOrbit:
    """One Gauss-Newton step from `orbit`. The covariance takes the residuals for white noise."""
    nudged = [_moved(orbit, step) for step in np.diag(_NUDGES)]
    plain, *others = propagate_nominal([orbit, *nudged], at_utc, utc, forces, atmosphere)[..., :3].reshape(8, -1)
    slopes = np.transpose(others - plain)
    misfit = gcrf_m.ravel() - plain
    inverse = np.linalg.pinv(slopes)
    step = inverse @ misfit
    root = _NUDGES[:6, None] * inverse[:6]
    return replace(_moved(orbit, step * _NUDGES), covariance=np.var(misfit - slopes @ step) * root @ root.T)


def _moved(orbit: UncertainOrbit, step: Array) -> UncertainOrbit:
    spacecraft = replace(orbit.spacecraft, drag_coefficient=orbit.spacecraft.drag_coefficient * (1 + step[6]))
    return replace(orbit, gcrf_state=orbit.gcrf_state + step[:6], spacecraft=spacecraft)
