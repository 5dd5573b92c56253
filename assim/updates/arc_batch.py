"""One analysis: a batch of arc-mean densities, screened and taken into the state."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...models.arrays import Array, Indices, Mask
from ...models.robust import MAD_TO_SIGMA
from ..filters.innovations import Innovations, pull
from ..filters.interface import Whitening
from ..filters.roots import principal
from ..states.ballistic import ArcErrors, BallisticState
from ..states.joint import Joint

_ITERATIONS = 4
_CLEAR_SIGNAL = 5.0  # sigmas above zero at which a density's own logarithm is the best first guess
_SETTLED = 1e-3  # a Gauss-Newton step this small changes a log density by a millionth
_THINNEST = 30.0
_PATIENT_ROUNDS = 8  # of screening. After them the arcs dropped in a round double, so that rounds stay few.
_UNSEEN = 1e-3  # a direction with so small a share of the arcs' variance sways no test of them
_FINEST = 1e-4  # no relative error counts as smaller in finding those


@dataclass(frozen=True)
class Batch:
    """Arcs in order of satellite and then of time.

    The share `carried` of an arc's sigma is noise that was new in the arc before it. `model_variance` is that of the
    model's error in each arc's log density, apart from what the state holds and the `waves` of `ArcErrors`.
    """

    satellite: Indices
    density_kg_m3: Array
    sigma_kg_m3: Array
    carried: Array
    model_variance: Array
    waves: Array

    def __getitem__(self, rows: Indices | Mask) -> "Batch":
        return Batch(*(getattr(self, column.name)[rows] for column in fields(self)))

    @property
    def clear(self) -> Mask:
        return self.density_kg_m3 > _CLEAR_SIGNAL * self.sigma_kg_m3


@dataclass(frozen=True)
class Comparison:
    """The batch beside the belief, in a space where the state acts linearly. `spread` is a root of the prediction's."""

    errors: ArcErrors
    observed: Array
    misfit: Array
    spread: Array
    whitening: Whitening
    own_variance: Array

    @property
    def innovation_sigmas(self) -> Array:
        return self.misfit / np.sqrt((self.spread**2).sum(axis=0) + self.own_variance)

    @cached_property
    def innovations(self) -> Innovations:
        return Innovations(self.spread, self.misfit, self.whitening)


class BatchAnalysis:
    """`predicted_kg_m3` [member, arc] is overwritten."""

    def __init__(
        self, joint: Joint, ballistic: BallisticState, batch: Batch, predicted_kg_m3: Array, logarithmic: bool
    ) -> None:
        self._joint = joint
        self._ballistic = ballistic
        self._logarithmic = logarithmic
        self._signal = predicted_kg_m3
        unit = predicted_kg_m3.mean(axis=0)
        self._signal /= unit
        if logarithmic:
            np.log(self._signal, out=self._signal)
        self._signal += ballistic.offsets(batch.satellite)
        # The waves cancel in a revolution's drag, so they are a larger share of a thin arc than of a dense one.
        usual = np.bincount(batch.satellite, unit)[batch.satellite] / np.bincount(batch.satellite)[batch.satellite]
        waves = batch.waves * np.minimum(usual / unit, _THINNEST)[:, None]
        density = batch.density_kg_m3 / unit
        sigma = batch.sigma_kg_m3 / unit
        self.batch = replace(batch, density_kg_m3=density, sigma_kg_m3=sigma, waves=waves)
        self._summarise()
        self._first_guess = np.log(self.batch.density_kg_m3, out=self._means[0].copy(), where=self.batch.clear)
        self._about = self._first_guess

    def compare(self, used: Mask) -> Comparison:
        """The state acts almost linearly on log density, but the measurement error is Gaussian in density, which noise
        can make negative. Gauss-Newton steps linearise the exponential about the analysis, so that no arc is dropped
        for its sign or weighted by its own error.
        """
        density = self.batch.density_kg_m3
        if not self._logarithmic:
            return self._linearised(density, np.ones(len(used)), used)[0]
        about = self._about
        step = np.zeros(len(used))
        steps = 0
        while True:
            comparison, coupling = self._linearised(about + density * np.exp(-about) - 1, np.exp(-about), used)
            if steps == _ITERATIONS:
                break
            score = comparison.innovations.score
            foreseen = self._means[1] + (comparison.spread @ score) @ self._roots[1]
            error = comparison.errors.carried * foreseen + coupling @ score
            step = np.clip(comparison.observed - error - about, -1, 1) * used
            if np.abs(step).max() < _SETTLED:
                break
            about = about + step
            steps = steps + 1
        self._about = np.where(np.abs(step) < 1, about, self._first_guess)  # where the next comparison starts
        return comparison

    def take(self, comparison: Comparison, sharing: Indices, crowd: float) -> Mask:
        """Updates the state with the arcs that are no outliers, and says which those were.

        The model's variance in each arc was multiplied by `sharing`, as is right for what a crowded plane tells of the
        atmosphere. But an error that all in it share hides nothing of how their coefficients differ, so for
        those the factor stops at `crowd`.
        """
        rounds = 0
        while (outliers := self._outliers(comparison, 2 ** max(rounds - _PATIENT_ROUNDS, 0))).any():
            comparison = self.compare(comparison.errors.used & ~outliers)
            rounds = rounds + 1
        observed = comparison.observed
        errors = comparison.errors
        fitted = self._ballistic.foreseen(errors)
        crowding = np.maximum(sharing / crowd, 1)
        fitted += self._signal
        if errors.used.any():
            fitted = self._joint.fit(fitted, observed, comparison.whitening)
        white_variance = errors.white_variance / crowding
        waves = errors.waves / np.sqrt(crowding)[:, None]
        misfit = np.subtract(observed, fitted, out=fitted)
        self._ballistic.condition(replace(errors, white_variance=white_variance, waves=waves), misfit)
        return errors.used

    def _outliers(self, comparison: Comparison, at_least: int) -> Mask:
        """A gross outlier makes sound arcs look wrong too. So each satellite loses only its worst arc, and only if
        that is among the worst of all, or further off than the others' faults can have put it.
        """
        score, information, leverage = comparison.innovations.evidence()
        distance = np.abs(score) / np.sqrt(information)
        limit = self._joint.filter.outlier_sigma
        suspects = np.flatnonzero(distance > limit)
        outliers = np.zeros(len(score), dtype=bool)
        if len(suspects):
            suspects = suspects[np.argsort(-distance[suspects], kind="stable")]
            suspects = suspects[np.sort(np.unique(self.batch.satellite[suspects], return_index=True)[1])]
            usual = max(MAD_TO_SIGMA * np.median(distance[comparison.errors.used]), 1)
            outliers[suspects] = (distance > limit * usual + pull(distance, leverage))[suspects]
            outliers[suspects[:at_least]] = True
        return outliers

    def _summarise(self) -> None:
        """The moments of the signal, and of the noise that earlier arcs foretell, for a unit of `carried`.

        A large batch is compared many times, so their root keeps only the directions that its arcs can see.
        """
        batch = self.batch
        ones = np.ones(len(self.batch.satellite))
        noise = self._ballistic.foreseen(ArcErrors(batch.satellite, ones, ones, ones, ones > 0, batch.waves))
        mean, root = self._joint.filter.moments(np.hstack([self._signal, noise]))
        relative = batch.sigma_kg_m3 / np.maximum(batch.density_kg_m3, 1)
        root = principal(root, np.r_[(relative**2 + batch.model_variance + _FINEST**2) ** -0.5, batch.carried], _UNSEEN)
        # The sparse whitening multiplies fastest with the arcs along the slow axis.
        self._means = np.split(mean, 2)
        self._roots = [np.asfortranarray(half) for half in np.split(root, 2, axis=1)]

    def _linearised(self, observed: Array, slope: Array, used: Mask) -> tuple[Comparison, Array | csr_array]:
        batch = self.batch
        sigma = self.batch.sigma_kg_m3 * slope
        own = sigma * np.sqrt(1 - batch.carried**2)
        carried = sigma * batch.carried
        errors = ArcErrors(batch.satellite, own, carried, batch.model_variance, used, batch.waves)
        expected, spread = (signal + noise * carried for signal, noise in (self._means, self._roots))
        whitening, coupling, variance = self._ballistic.covariances(errors)
        return Comparison(errors, observed, observed - expected, spread, whitening, variance), coupling
