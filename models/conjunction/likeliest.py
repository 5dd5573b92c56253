"""The likeliest way for two curved orbits to collide, and how far that is from a short, straight encounter."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .encounter import encounter_axes
from .foster import foster_pc
from .pair import PairElements

_MOST_STEPS = 100
_SETTLED = 1e-3  # in sigmas
_PASSAGE_SIGMAS = 5.0


@dataclass(frozen=True)
class Likeliest:
    """The encounter, made linear about the smallest errors of both orbits that bring them to one point.

    `pc` is Foster's there, and NaN if the search did not settle. `revolutions` is the time from the nominal closest
    approach to the far end of the passage through the covariance. `velocity_spread` is the sigma of the relative
    velocity of colliding orbits, over its size. `across` [2, 12] moves the miss in the encounter plane.
    """

    pc: float
    revolutions: float
    velocity_spread: float
    across: Array


def likeliest(pair: PairElements, radius_m: float) -> Likeliest:
    normals = np.zeros(12)
    elapsed_s = 0.0
    longest_step_s = pair.period_s / 32
    for _ in range(_MOST_STEPS):
        linear = _Linear(pair, normals, elapsed_s)
        step = -np.linalg.pinv(linear.across) @ linear.axes @ linear.miss_m - normals
        velocity = linear.velocity_m_s
        step_s = float(-velocity @ (linear.miss_m + linear.of_position @ (normals + step)) / (velocity @ velocity))
        if np.linalg.norm(step) < _SETTLED and abs(step_s) < 1e-6 * pair.period_s:
            return linear.described(radius_m, settled=True)
        share = longest_step_s / max(abs(step_s), longest_step_s)
        normals = normals + share * step
        elapsed_s = elapsed_s + share * step_s
        if not (abs(elapsed_s) < pair.period_s / 2 and np.isfinite(pair.sensitivity(normals, elapsed_s)).all()):
            break
    return _Linear(pair, np.zeros(12), 0.0).described(radius_m, settled=False)


class _Linear:
    def __init__(self, pair: PairElements, normals: Array, elapsed_s: float) -> None:
        state = pair.relative(normals, elapsed_s)
        self.of_position, self.of_velocity = np.split(pair.sensitivity(normals, elapsed_s), 2)
        self.miss_m = state[:3] - self.of_position @ normals
        self.velocity_m_s = state[3:]
        self.axes = encounter_axes(self.miss_m, self.velocity_m_s)
        self.across = self.axes @ self.of_position
        self.elapsed_s = elapsed_s
        self.period_s = pair.period_s

    def described(self, radius_m: float, settled: bool) -> Likeliest:
        speed = np.linalg.norm(self.velocity_m_s)
        free = np.eye(12) - np.linalg.pinv(self.across) @ self.across  # the errors that leave the miss as it is
        length_m = np.linalg.norm(self.velocity_m_s / speed @ self.of_position @ free)
        covariance_m2 = self.of_position @ self.of_position.T
        return Likeliest(
            foster_pc(self.miss_m, self.velocity_m_s, covariance_m2, radius_m) if settled else np.nan,
            float((abs(self.elapsed_s) + (_PASSAGE_SIGMAS * length_m + radius_m) / speed) / self.period_s),
            float(np.linalg.norm(self.of_velocity @ free) / speed),
            self.across,
        )
