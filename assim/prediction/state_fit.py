"""A satellite's state at its last position, by least squares over the hours before. A burn shortens those."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.polynomial import polynomial
from scipy.interpolate import make_interp_spline
from scipy.ndimage import median_filter

from ...models.arrays import Array, Mask, Times
from ...models.atmosphere import Atmosphere
from ...models.earth import egm2008
from ...models.earth.time import seconds
from ...models.orbit import ForceModel
from ...models.orbit.batch import member_paths

WINDOWS_S = 3 * 3600.0, 5400.0, 2700.0, 1200.0, 600.0
FEWEST_POSITIONS = 9

_NUDGES = np.array([1.0, 1.0, 1.0, 1e-3, 1e-3, 1e-3, 0.2])  # m, m/s, and the prior sigma of the share of Cd·A/m
_SPACING_S = 60.0  # closer positions share their errors
_MOST_STEPS = 8
_SETTLED_M = 100.0  # the error left by a step of this size is under a centimetre
_PIECE_S = 1200.0
_FORCE_ERROR_M = 0.5  # what the force model may miss in three hours
_BURN_RATIO = 10.0
_INDEPENDENT_RESIDUALS = 12  # in a window: errors of orbits and of forces last for a good part of a revolution
_LEAST_AXIS_SIGMA_M = 0.03
_LEAST_RMS_M = 0.01
_SPLINE_DEGREE = 7


@dataclass(frozen=True)
class StateFit:
    """`rms_m` is that of the residuals, and `noise_m` of those of a typical twenty minutes, fitted by themselves."""

    gcrf_state: Array
    axis_sigma_m: float
    rms_m: float
    noise_m: float
    after_burn: bool = False


@dataclass(frozen=True)
class Flyer:
    """A cannonball in an atmosphere."""

    ballistic_m2_kg: float
    radiation_m2_kg: float
    forces: ForceModel
    atmosphere: Atmosphere

    def paths(
        self, gcrf_state: Array, drag_share: Array, start_tai: np.datetime64, span_s: float
    ) -> tuple[Array, Array]:
        """As `member_paths`, with each member's Cd·A/m as a share of the cannonball's."""
        ballistic = drag_share * self.ballistic_m2_kg
        return member_paths(
            gcrf_state, ballistic, self.radiation_m2_kg, start_tai, span_s, self.forces, self.atmosphere
        )


def fitted_state(tai: Times, gcrf_m: Array, flyer: Flyer) -> StateFit | None:
    """At the last of the epochs, or None if no orbit passes through the positions."""
    age_s = seconds(tai[-1] - tai)
    noise_m = np.inf
    fit = None
    for window_s in WINDOWS_S:
        rows = _thinned(age_s, window_s)
        if rows.sum() < FEWEST_POSITIONS:
            break
        shorter = _least_squares(tai[rows], gcrf_m[rows], flyer)
        if shorter is None:
            continue
        fit = replace(shorter, after_burn=window_s < WINDOWS_S[0])
        noise_m = min(noise_m, fit.noise_m)
        if fit.rms_m < _FORCE_ERROR_M + _BURN_RATIO * noise_m:
            break
    return fit


def _thinned(age_s: Array, window_s: float) -> Mask:
    """The newest position of each minute, unless that leaves too few."""
    inside = age_s <= window_s
    spacing_s = min(_SPACING_S, age_s[inside].max() / (2 * FEWEST_POSITIONS)) or 1.0
    return inside & (np.diff(age_s // spacing_s, append=-1) != 0)


def _least_squares(tai: Times, gcrf_m: Array, flyer: Flyer) -> StateFit | None:
    spans = tai[FEWEST_POSITIONS - 1 :] - tai[: len(tai) - FEWEST_POSITIONS + 1]
    first = int(np.argmax(spans <= 1.5 * spans.min()))  # a polynomial cannot bridge a gap
    elapsed_s = seconds(tai[first:] - tai[first])
    gcrf_m = gcrf_m[first:]
    terms = polynomial.polyfit(elapsed_s[:FEWEST_POSITIONS], gcrf_m[:FEWEST_POSITIONS], FEWEST_POSITIONS - 2)
    unknowns = np.r_[terms[:2].ravel(), 1.0]
    for _ in range(_MOST_STEPS):
        members = unknowns + np.vstack([np.zeros(7), np.diag(_NUDGES)])
        steps_s, paths = flyer.paths(members[:, :6], members[:, 6], tai[first], elapsed_s[-1])
        if steps_s[-1] < elapsed_s[-1] - 1e-3:
            return None
        flown = make_interp_spline(steps_s, paths, k=min(_SPLINE_DEGREE, len(steps_s) - 1))(elapsed_s)
        slopes = (flown[:, 1:, :3] - flown[:, :1, :3]).mT
        misfit = gcrf_m - flown[:, 0, :3]
        step, covariance, residual = _step(slopes, misfit, (1 - unknowns[6]) / _NUDGES[6])
        unknowns = unknowns + step * _NUDGES
        unknowns[6] = max(unknowns[6], 0)
        if np.abs(slopes @ step).max() < _SETTLED_M:
            axis_m = _axis_m(paths[-1])
            axis_slopes = axis_m[1:] - axis_m[0]
            return StateFit(
                gcrf_state=paths[-1, 0] + step @ (paths[-1, 1:] - paths[-1, 0]),
                axis_sigma_m=float(np.sqrt(axis_slopes @ covariance @ axis_slopes + _LEAST_AXIS_SIGMA_M**2)),
                rms_m=_rms_m(residual),
                noise_m=_noise_m(elapsed_s, slopes, residual),
            )
    return None


def _step(slopes: Array, misfit: Array, drag_misfit: float) -> tuple[Array, Array, Array]:
    """In nudges, with its covariance; and the residuals, in which lone bad positions have their neighbours' value."""
    design = slopes.reshape(-1, 7)
    residual = misfit - slopes @ np.linalg.lstsq(design, misfit.ravel())[0]
    spikes = residual - median_filter(residual, (5, 1), mode="mirror")
    size = np.linalg.norm(spikes, axis=1, keepdims=True)
    misfit = misfit - spikes * (size > _FORCE_ERROR_M + _BURN_RATIO * np.median(size))
    residual = misfit - slopes @ np.linalg.lstsq(design, misfit.ravel())[0]

    sigma_m = _rms_m(residual) * np.sqrt(max(len(design) / _INDEPENDENT_RESIDUALS, 1))
    inverse = np.linalg.pinv(np.vstack([design / sigma_m, np.eye(7)[6]]))
    step = inverse @ np.r_[misfit.ravel() / sigma_m, drag_misfit]
    return step, inverse @ inverse.T, misfit - slopes @ step


def _noise_m(elapsed_s: Array, slopes: Array, residual: Array) -> float:
    pieces = max(min(int(elapsed_s[-1] / _PIECE_S), len(elapsed_s) // FEWEST_POSITIONS), 1)
    left = []
    for first, stop in pairwise(np.linspace(0, len(elapsed_s), pieces + 1).astype(int)):
        design = slopes[first:stop, :, :6].reshape(-1, 6)
        values = residual[first:stop].ravel()
        left.append(_rms_m(values - design @ np.linalg.lstsq(design, values)[0]))
    return float(np.median(left))


def _rms_m(residual: Array) -> float:
    return max(float(np.sqrt(np.mean(residual**2))), _LEAST_RMS_M)


def _axis_m(states: Array) -> Array:
    speed_squared = np.vecdot(states[:, 3:], states[:, 3:])
    return 1 / (2 / np.linalg.norm(states[:, :3], axis=1) - speed_squared / egm2008().gm_m3_s2)
