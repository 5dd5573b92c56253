"""One analysis: a batch of arc-mean densities, screened and taken into the state."""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.sparse import csr_array

from ...models.arrays import Array, Indices, Mask
from ..filters.innovations import innovation_precision
from ..states.ballistic import ArcErrors, BallisticState
from ..states.joint import Joint

_ITERATIONS = 4
_CLEAR_SIGNAL = 5.0  # sigmas above zero at which a density's own logarithm is the best first guess
_SETTLED = 1e-3  # a Gauss-Newton step this small changes a log density by a millionth


@dataclass(frozen=True)
class Batch:
    """Arcs in order of satellite and then of time.

    The share `carried` of an arc's sigma is noise that was new in the arc before it. `model_variance` is that of the
    model's error in each arc's log density, apart from what the state holds.
    """

    satellite: Indices
    density_kg_m3: Array
    sigma_kg_m3: Array
    carried: Array
    model_variance: Array

    def __getitem__(self, rows: Indices | Mask) -> "Batch":
        return Batch(*(getattr(self, column.name)[rows] for column in fields(self)))

    @property
    def clear(self) -> Mask:
        return self.density_kg_m3 > _CLEAR_SIGNAL * self.sigma_kg_m3


@dataclass(frozen=True)
class Comparison:
    """The batch beside the belief, in a space where the state acts linearly. `predicted` is [member, arc]."""

    errors: ArcErrors
    observed: Array
    predicted: Array
    misfit: Array
    spread: Array
    whitening: csr_array
    own_variance: Array

    @property
    def innovation_sigmas(self) -> Array:
        return self.misfit / np.sqrt((self.spread**2).sum(axis=0) + self.own_variance)

    def evidence(self, directions: csr_array | None = None) -> tuple[Array, Array]:
        """The score and the information of an error in each arc, or along each column of `directions`."""
        return innovation_precision(self.spread, self.misfit, self.whitening, directions)


class Update:
    """`predicted_kg_m3` is [member, arc]."""

    def __init__(
        self, joint: Joint, ballistic: BallisticState, batch: Batch, predicted_kg_m3: Array, logarithmic: bool
    ) -> None:
        self._joint, self._ballistic, self._logarithmic = joint, ballistic, logarithmic
        unit = np.exp(np.log(predicted_kg_m3).mean(axis=0)) if logarithmic else predicted_kg_m3.mean(axis=0)
        ratio = predicted_kg_m3 / unit
        self._signal = (np.log(ratio) if logarithmic else ratio) + ballistic.offsets(batch.satellite)
        self.batch = replace(batch, density_kg_m3=batch.density_kg_m3 / unit, sigma_kg_m3=batch.sigma_kg_m3 / unit)

    def compare(self, used: Mask) -> Comparison:
        """The state acts almost linearly on log density, but the measurement error is Gaussian in density, which noise
        can make negative. Gauss-Newton steps linearise the exponential about the analysis, so that no arc is dropped
        for its sign or weighted by its own error.
        """
        density = self.batch.density_kg_m3
        if not self._logarithmic:
            return self._linearised(density, np.ones(len(used)), used)[0]
        about = np.log(density, out=self._joint.filter.moments(self._signal)[0].copy(), where=self.batch.clear)
        steps = 0
        while True:
            comparison, coupling = self._linearised(about + density * np.exp(-about) - 1, np.exp(-about), used)
            if steps == _ITERATIONS:
                return comparison
            weighted = comparison.evidence()[0]
            foreseen, spread = self._joint.filter.moments(comparison.predicted - self._signal)
            error = foreseen + (comparison.spread @ weighted) @ spread + coupling @ weighted
            step = np.clip(comparison.observed - error - about, -1, 1) * used
            if np.abs(step).max() < _SETTLED:
                return comparison
            about, steps = about + step, steps + 1

    def take(self, comparison: Comparison) -> Mask:
        """Updates the state with the arcs that are no outliers, and says which those were."""
        while True:
            weighted, diagonal = comparison.evidence()
            distance, used = np.abs(weighted) / np.sqrt(diagonal), comparison.errors.used
            if not distance.max() > self._joint.filter.outlier_sigma:
                break
            # One at a time, for a gross outlier makes its sound neighbours look wrong too.
            comparison = self.compare(used & (np.arange(len(used)) != distance.argmax()))
        observed, fitted = comparison.observed, comparison.predicted
        if used.any():
            fitted = self._joint.fit(fitted, observed, comparison.whitening)
        self._ballistic.condition(comparison.errors, observed - fitted)
        return used

    def _linearised(self, observed: Array, slope: Array, used: Mask) -> tuple[Comparison, csr_array]:
        batch, sigma = self.batch, self.batch.sigma_kg_m3 * slope
        own = sigma * np.sqrt(1 - batch.carried**2)
        errors = ArcErrors(batch.satellite, own, sigma * batch.carried, batch.model_variance, used)
        predicted = self._signal + self._ballistic.foreseen(errors)
        expected, spread = self._joint.filter.moments(predicted)
        whitening, coupling, variance = self._ballistic.covariances(errors)
        return Comparison(errors, observed, predicted, observed - expected, spread, whitening, variance), coupling
