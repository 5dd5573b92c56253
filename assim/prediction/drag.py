"""The Cd·A/m with which the field gives a satellite's drag in each revolution, past and to come.

It is a constant, plus a wander that holds the field's passing errors and the satellite's changes of attitude, plus the
error of the forecast. All three are Gaussian, so what the past revolutions showed fixes the rest by one linear update.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import solve_triangular

from ...models.arrays import Array
from ...models.earth.time import SECOND
from ..field.density import DensityField
from ..timeline import storm_factor
from .revolutions import Orbit, Track

USUAL_BALLISTIC_M2_KG = 0.01
OFFSETS = 2  # unknowns before those of the revolutions: the semi-major axis, and the place along the track

_WANDERS = np.array([0.02, 0.04, 0.08, 0.16])  # relative sigmas in quiet times, among which the data chooses
_WANDER_ODDS = np.array([2.0, 4.0, 2.0, 1.0])
_WANDER_MEMORY_S = 24 * 3600.0
_OWN_SHARE = 0.15  # of the wander's sigma, which is new in each revolution
_FORECAST_MEMORY_S = 48 * 3600.0
_FREE = 30.0  # a relative sigma that leaves the constant to the data
_CLEAR_SIGMAS = 3.0


class Prior(NamedTuple):
    """Cd·A/m, and its relative sigma."""

    ballistic_m2_kg: float
    sigma: float


@dataclass(frozen=True)
class Evidence:
    """`values` = `design` @ the unknowns + noise, whose covariance is one of `noises` [choice, row, row].

    `design` may leave out the columns of the revolutions to come. `offset_sigma_m` is the prior of the `OFFSETS`.
    """

    design: Array
    values: Array
    noises: Array
    offset_sigma_m: Array

    def first(self, rows: int) -> "Evidence":
        return Evidence(self.design[:rows], self.values[:rows], self.noises[:, :rows, :rows], self.offset_sigma_m)


@dataclass(frozen=True)
class Belief:
    """Of the `OFFSETS` and of each revolution's Cd·A/m. The constant is the part of that which lasts."""

    mean: Array
    covariance: Array
    constant_m2_kg: float
    constant_sigma_m2_kg: float

    @property
    def is_clear(self) -> bool:
        return self.constant_m2_kg > _CLEAR_SIGMAS * self.constant_sigma_m2_kg

    @property
    def ballistic_m2_kg(self) -> Array:
        """Of each revolution. Drag never pushes."""
        return np.maximum(self.mean[OFFSETS:], 0.1 * abs(self.constant_m2_kg))


@dataclass(frozen=True)
class DragModel:
    """Relative covariances between revolutions: of a wander of one, and of the forecast's error.

    `field_sigma` is the field's whole relative error in those to come, and `observed_sigma` that at its last
    observation. The first `past` revolutions lie before the epoch.
    """

    past: int
    wander: Array
    forecast: Array
    field_sigma: Array
    observed_sigma: float

    @classmethod
    def along(cls, orbit: Orbit, track: Track, edges_s: Array, field: DensityField) -> Self:
        middle_s = (edges_s[1:] + edges_s[:-1]) / 2
        utc = np.clip(orbit.utc(middle_s), field.start_utc, field.end_utc - SECOND)
        apart_s = np.abs(middle_s[:, None] - middle_s)
        unrest = storm_factor(field.span.weather.drivers(utc))
        correlation = np.exp(-apart_s / _WANDER_MEMORY_S) + _OWN_SHARE**2 * np.eye(len(utc))

        observed_utc = field.span.observed_until_utc - SECOND
        needed_utc = np.maximum(utc, min(observed_utc, orbit.utc(np.zeros(1))[0]))
        sigma = orbit.relative_sigma(track, np.r_[observed_utc, needed_utc], field)
        # What the band gains after the last observation is a new error, of which the past shows nothing.
        gained = np.maximum.accumulate(np.maximum(sigma[1:] ** 2 - sigma[0] ** 2, 0) * (utc > observed_utc))
        forecast = np.sqrt(np.outer(gained, gained)) * np.exp(-apart_s / _FORECAST_MEMORY_S)
        past = int((middle_s < 0).sum())
        return cls(past, np.outer(unrest, unrest) * correlation, forecast, sigma[1:], float(sigma[0]))

    def free_fit(self, evidence: Evidence, guess_m2_kg: float) -> Belief:
        """With no prior on the constant. Errors are shares of it, so the fit is made again once it is known."""
        belief = self._updated(evidence, Prior(guess_m2_kg, _FREE))
        return self._updated(evidence, Prior(belief.constant_m2_kg, _FREE)) if belief.is_clear else belief

    def guided_fit(self, evidence: Evidence, prior: Prior) -> Belief:
        """For evidence too weak to fix the constant. The field's own level is then in doubt as well."""
        return self._updated(evidence, Prior(prior.ballistic_m2_kg, float(np.hypot(prior.sigma, self.observed_sigma))))

    def surprises(self, evidence: Evidence, guess_m2_kg: float) -> Array:
        """How many sigmas each value lies from what those before it suggest, under the widest wander and noise."""
        design = self._whole_design(evidence)
        covariance = self._prior_covariance(evidence, Prior(guess_m2_kg, _FREE), _WANDERS[-1])
        root = np.linalg.cholesky(design @ covariance @ design.T + evidence.noises[-1])
        return solve_triangular(root, evidence.values, lower=True)

    def _updated(self, evidence: Evidence, prior: Prior) -> Belief:
        """The wander and the noise are means of their choices, weighted by how well each explains the values."""
        design = self._whole_design(evidence)
        constant = np.r_[np.zeros(OFFSETS), np.ones(len(self.wander))]
        misfit = evidence.values - design @ constant * prior.ballistic_m2_kg
        shown = np.array([design @ self._prior_covariance(evidence, prior, each) @ design.T for each in _WANDERS])
        spreads = shown[:, None] + evidence.noises
        squares = np.linalg.solve(spreads, misfit[:, None])[..., 0] @ misfit
        log_odds = np.log(_WANDER_ODDS)[:, None] - (squares + np.linalg.slogdet(spreads)[1]) / 2
        weight = np.exp(log_odds - log_odds.max())
        weight /= weight.sum()
        wander = np.exp(weight.sum(axis=1) @ np.log(_WANDERS))
        noise = np.tensordot(weight.sum(axis=0), evidence.noises, 1)

        covariance = self._prior_covariance(evidence, prior, wander)
        spread = design @ covariance @ design.T + noise
        gain = np.linalg.solve(spread, design @ covariance).T
        kept = np.eye(len(covariance)) - gain @ design
        variance = (prior.sigma * prior.ballistic_m2_kg) ** 2
        seen = variance * design @ constant
        constant_gain = np.linalg.solve(spread, seen)
        return Belief(
            mean=prior.ballistic_m2_kg * constant + gain @ misfit,
            covariance=kept @ covariance @ kept.T + gain @ noise @ gain.T,  # Joseph's form, which stays positive
            constant_m2_kg=float(prior.ballistic_m2_kg + constant_gain @ misfit),
            constant_sigma_m2_kg=float(np.sqrt(max(variance - constant_gain @ seen, 0))),
        )

    def _whole_design(self, evidence: Evidence) -> Array:
        missing = OFFSETS + len(self.wander) - evidence.design.shape[1]
        return np.pad(evidence.design, [(0, 0), (0, missing)])

    def _prior_covariance(self, evidence: Evidence, prior: Prior, wander: float) -> Array:
        relative = prior.sigma**2 + wander**2 * self.wander + self.forecast
        covariance = np.diag(np.r_[evidence.offset_sigma_m**2, np.zeros(len(relative))])
        covariance[OFFSETS:, OFFSETS:] = prior.ballistic_m2_kg**2 * relative
        return covariance
