"""Whether two sets of one object differ by no more than drag and noise."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...models.arrays import Array, Indices, Mask
from ...models.robust import MAD_TO_SIGMA
from .decay import Decay
from .sets import GM_M3_S2

SIGMAS = 4.0
# The least and the most that real drag can be, as multiples of the expected loss, if the background lacks a storm.
LEAST_DRAG, MOST_DRAG = 0.3, 5.0

_LEAST_BALLISTIC_M2_KG = 1e-3  # a solid metal sphere
_KNOWN_WITHIN = 5.0
_LEAST_NOISE_M = 0.5
_NOISE_DAYS = 0.1  # a set is fitted to days of tracking, and its energy is off by some hours of drag
_DRAG_SIGMA = 0.25
_SHAPE_M, _PHASE_M = 1500.0, 5000.0
_USUAL_MISSES = 6.0  # a poorly tracked object may miss by this many times its median
_ENOUGH_SETS = 5


@dataclass(frozen=True)
class Agreement:
    """What is normal for an object, at each of its sets.

    `expected_j_kg` is the running total of the background's loss, scaled to the object's own in the days around.
    `noise_j_kg` is the scatter of the sets in quiet times, and `sigma_j_kg` adds their errors in following drag.
    """

    decay: Decay
    expected_j_kg: Array
    noise_j_kg: Array
    sigma_j_kg: Array

    def __getitem__(self, rows: Indices | Mask) -> "Agreement":
        return Agreement(self.decay[rows], self.expected_j_kg[rows], self.noise_j_kg[rows], self.sigma_j_kg[rows])

    def surprise(self, first: Indices, last: Indices) -> Array:
        """The loss beyond the expected one, in sigmas."""
        lost, expected, sigma = self._losses(first, last)
        return (lost - expected) / np.hypot(sigma, _DRAG_SIGMA * expected)

    def thrust(self, first: Indices, last: Indices) -> Array:
        """The energy gained (positive) or lost (negative) beyond all that drag can explain, in sigmas."""
        lost, expected, sigma = self._losses(first, last)
        return (np.clip(lost, LEAST_DRAG * expected, MOST_DRAG * expected) - lost) / sigma

    def displaced(self, first: Indices, last: Indices) -> Mask:
        return np.greater(*self.misses_m(first, last)).sum(axis=0) > 0

    def misses_m(self, first: Indices, last: Indices) -> tuple[Array, Array]:
        """How far the later set, run back to the earlier, misses its place, plane and ellipse; and how far it may."""
        sets = self.decay.sets
        days = self.decay.days[last] - self.decay.days[first]
        axis_m = sets.semi_major_axis_m[first]
        utc = sets.epoch_utc[first]
        difference = _geometry(sets.teme_states(last, utc)) - _geometry(sets.teme_states(first, utc))
        misses = axis_m * np.nan_to_num(np.linalg.norm(difference, axis=2), nan=2.0)
        lost, expected, sigma = self._losses(first, last)
        axis_error_m = (np.abs(lost) + MOST_DRAG * expected + SIGMAS * sigma) * 2 * axis_m**2 / GM_M3_S2
        drift_m = 3 * np.pi * axis_error_m * days * sets.mean_motion_rev_day[first] / 2
        # Osculating elements swing by a few thousandths of any shift along the track.
        shape_m = _SHAPE_M * (1 + days) + axis_error_m + 0.003 * misses[0]
        limits = np.array([_PHASE_M * (1 + days) + drift_m, shape_m, shape_m])
        usual = np.median(misses / limits, axis=1, keepdims=True) if len(days) >= _ENOUGH_SETS else 0
        return misses, limits * np.clip(_USUAL_MISSES * usual, 1, _USUAL_MISSES)

    def _losses(self, first: Indices, last: Indices) -> tuple[Array, Array, Array]:
        return (
            self.decay.lost_j_kg[last] - self.decay.lost_j_kg[first],
            self.expected_j_kg[last] - self.expected_j_kg[first],
            np.hypot(self.sigma_j_kg[first], self.sigma_j_kg[last]),
        )


def agreement(decay: Decay, ballistic_m2_kg: float | None) -> Agreement:
    scale = _scale_m2_kg(decay, ballistic_m2_kg)
    expected = np.r_[0, np.cumsum(np.diff(decay.predicted) * (scale[1:] + scale[:-1]) / 2)]
    before = np.maximum(decay.days - 0.5, 0)
    after = np.minimum(decay.days + 0.5, decay.days[-1])
    daily = np.diff(np.interp([before, after], decay.days, expected), axis=0)[0] / (after - before)
    # Sets lag and overshoot by about as much as a storm adds to a day's loss.
    storm = np.maximum(_around(daily, decay.days, 1.0).max() - _around(daily, decay.days, 4.0).median(), 0)
    noise = _noise_j_kg(decay)
    return Agreement(decay, expected, noise, np.linalg.norm([noise, _NOISE_DAYS * daily, storm / 2], axis=0))


def _scale_m2_kg(decay: Decay, ballistic_m2_kg: float | None) -> Array:
    """The Cd·A/m that fits the days around each set. Most thrust offsets drag, so the faster decays set its range."""
    first = np.arange(len(decay) - 1)
    last = np.minimum(np.searchsorted(decay.days, decay.days[first] + 1), len(decay) - 1)
    daily = decay.ballistic_m2_kg(first, last)
    daily = np.r_[daily, daily[-1]]
    free = np.maximum(_around(daily, decay.days, 45.0).quantile(0.75).to_numpy(), _LEAST_BALLISTIC_M2_KG)
    if ballistic_m2_kg is not None:
        free = np.clip(free, ballistic_m2_kg / _KNOWN_WITHIN, ballistic_m2_kg * _KNOWN_WITHIN)
    return np.clip(_around(daily, decay.days, 4.0).median().to_numpy(), free / 2, free * 2)


def _noise_j_kg(decay: Decay) -> Array:
    """From each set's distance to the line between its neighbours."""
    least = _LEAST_NOISE_M * decay.lost_j_kg / decay.sets.semi_major_axis_m
    if len(decay) < _ENOUGH_SETS:
        return least
    lost = np.diff(decay.lost_j_kg)
    step = np.diff(decay.predicted)
    share = step[:-1] / (step[:-1] + step[1:])
    misfit = (lost[:-1] - share * (lost[:-1] + lost[1:])) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    typical = _around(np.pad(np.abs(misfit), 1, constant_values=np.nan), decay.days, 15.0).median()
    return np.fmax(MAD_TO_SIGMA * typical.to_numpy(), least)


def _around(values: Array, days: Array, reach_days: float) -> "pd.api.typing.Rolling":
    series = pd.Series(values, pd.to_timedelta(days, unit="D"))
    return series.rolling(pd.Timedelta(days=2 * reach_days), center=True)  # pyright: ignore


def _geometry(states: Array) -> Array:
    """The unit vectors to the object and along its orbit's pole, and the eccentricity vector."""
    position, velocity = states[:, :3], states[:, 3:]
    momentum = np.cross(position, velocity)
    place, pole = (vector / np.linalg.norm(vector, axis=1, keepdims=True) for vector in (position, momentum))
    return np.array([place, pole, np.cross(velocity, momentum) / GM_M3_S2 - place])
