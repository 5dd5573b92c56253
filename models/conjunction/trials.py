"""Monte Carlo propagation: all trials of all objects in one batch, each under the whole force model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Times
from ..atmosphere import Atmosphere
from ..earth.geodetic import EQUATORIAL_RADIUS_M
from ..earth.time import iso, seconds, utc_to_tai
from ..errors import InputError, check_range
from ..orbit import ForceModel, Spacecraft
from ..orbit.propagation import REENTRY_KM, ReentryError, Steps, gcrf_states, longest_step_s
from ..progress import Progress, silent
from .guides import GuidedDensity
from .sampling import DensitySampling, MeanDensity

_ROUNDING = 1e-6  # of a correlation, as text files leave it
_SMOOTH_DEGREE = 20  # up to which the gravity field allows steps twice as long
_MOST_STATES = 10**8  # trials times epochs times objects: 4.8 GB


@dataclass(frozen=True)
class UncertainOrbit:
    """A state in the GCRF, in m and m/s, with its covariance [6, 6]. Variances of zero are allowed.

    The logarithm of the spacecraft's Cd·A/m is normal, with its `ballistic_sigma`, and independent of the state.
    """

    gcrf_state: Array
    covariance: Array
    spacecraft: Spacecraft

    def __post_init__(self) -> None:
        if np.shape(self.gcrf_state) != (6,) or not np.isfinite(self.gcrf_state).all():
            raise InputError("the state is not six finite numbers. Give a position in m and a velocity in m/s.")
        if (radius_m := np.linalg.norm(self.gcrf_state[:3])) < 0.99 * EQUATORIAL_RADIUS_M:
            raise InputError(f"the state lies {radius_m:g} m from the Earth's centre. Give it in m and m/s, not in km.")
        check_range("ballistic_sigma", self.spacecraft.ballistic_sigma, 0, 10)
        _root(self.covariance)


def propagate_trials(
    objects: Sequence[UncertainOrbit],
    start_utc: np.datetime64,
    utc: Times,
    forces: ForceModel,
    density: DensitySampling,
    trials: int,
    rng: np.random.Generator,
    progress: Progress = silent,
) -> Array:
    """GCRF states [object, trial, epoch, 6] at `utc`, which all lie on one side of `start_utc`.

    Equal generators give equal initial states and ballistic coefficients, whatever the `density`.
    """
    check_range("trials", trials, 1, _MOST_STATES // max(len(objects) * np.size(utc), 1))
    normal = rng.standard_normal((len(objects), trials, 7))
    return _flown(objects, normal, start_utc, utc, forces, density, rng, progress)


def propagate_nominal(
    objects: Sequence[UncertainOrbit], start_utc: np.datetime64, utc: Times, forces: ForceModel, atmosphere: Atmosphere
) -> Array:
    """GCRF states [object, epoch, 6] with no error in anything, at `utc` all after or all before `start_utc`."""
    normal = np.zeros((len(objects), 1, 7))
    unused = np.random.default_rng(0)
    return _flown(objects, normal, start_utc, utc, forces, MeanDensity(atmosphere), unused, silent)[:, 0]


def _flown(
    objects: Sequence[UncertainOrbit],
    normal: Array,
    start_utc: np.datetime64,
    utc: Times,
    forces: ForceModel,
    density: DensitySampling,
    rng: np.random.Generator,
    progress: Progress,
) -> Array:
    """`normal` [object, trial, 7] holds the errors of the state and of the ballistic coefficient, in sigmas."""
    if not len(objects):
        raise InputError("there is no object to propagate. Give at least one.")
    start_utc = np.array([start_utc], "datetime64[ns]")[0]
    utc = np.atleast_1d(utc).astype("datetime64[ns]")
    start_tai, elapsed_s = _elapsed(start_utc, utc)
    order = np.argsort(np.abs(elapsed_s), kind="stable")
    trials = normal.shape[1]
    states = []
    ballistic = []
    for each, errors in zip(objects, normal, strict=True):
        states.append(each.gcrf_state + errors[:, :6] @ _root(each.covariance))
        ballistic.append(each.spacecraft.ballistic_m2_kg * np.exp(each.spacecraft.ballistic_sigma * errors[:, 6]))
    radiation = np.repeat([each.spacecraft.radiation_m2_kg for each in objects], trials)
    stretch = 2 if len(forces.gravity.c) - 1 <= _SMOOTH_DEGREE else 1
    steps = Steps(start_tai, elapsed_s[order], stretch * longest_step_s(np.array([o.gcrf_state for o in objects])))
    end_utc = utc[int(order[-1])]
    air = GuidedDensity(density.atmosphere, density.draw(trials, start_utc, end_utc, rng), len(objects), steps)
    try:
        flown = gcrf_states(np.vstack(states), np.concatenate(ballistic), radiation, steps, forces, air, progress)
    except ReentryError as error:
        raise InputError(
            f"{'a trial of ' * (trials > 1)}object {error.satellite // trials + 1} re-enters: it is below "
            f"{REENTRY_KM:g} km at {iso(error.utc)}. End earlier, or check its state, covariance, mass and area."
        ) from error
    if (np.diff(order) < 0).any():
        flown = flown[:, np.argsort(order)]
    return flown.reshape(len(objects), trials, len(utc), 6)


def _elapsed(start_utc: np.datetime64, utc: Times) -> tuple[np.datetime64, Array]:
    if not len(utc) or np.isnat(utc).any() or np.isnat(start_utc):
        raise InputError("a time is missing. Give a start and at least one epoch.")
    tai = utc_to_tai(np.concatenate([[start_utc], utc]))
    elapsed_s = seconds(tai[1:] - tai[0])
    if elapsed_s.min() < 0 < elapsed_s.max():
        raise InputError(f"the epochs lie on both sides of the start, {iso(start_utc)}. Make one call for each side.")
    return tai[0], elapsed_s


def _root(covariance: Array) -> Array:
    """S with SᵀS equal to the covariance. It is found from the correlations, which have no units."""
    covariance = np.asarray(covariance, dtype=float)
    if covariance.shape != (6, 6) or not np.isfinite(covariance).all():
        raise InputError("the covariance is not 6×6 finite numbers. Give that of position and velocity, in m and m/s.")
    sigma = np.sqrt(np.abs(np.diag(covariance)))
    scale = np.where(sigma > 0, sigma, 1)
    correlation = covariance / np.outer(scale, scale)
    if np.abs(correlation - correlation.T).max() > _ROUNDING:
        raise InputError("the covariance is not symmetric. Fill in both of its triangles.")
    variance, axes = np.linalg.eigh(correlation)
    if variance[0] < -_ROUNDING:
        raise InputError(
            f"the covariance is not positive definite: its correlations have an eigenvalue of {variance[0]:.3g}. "
            "Check its units and the order of its terms, or give it with more digits."
        )
    return (axes * np.sqrt(np.maximum(variance, 0))) @ axes.T * sigma
