"""One analysis: a batch of arc-mean densities, screened and taken into the state."""

from dataclasses import dataclass

import numpy as np

from ...models.arrays import Array, Indices, Mask
from ..filters.innovations import innovation_precision
from ..states.ballistic import BallisticState
from ..states.joint import Joint

_ITERATIONS = 4
_CLEAR_SIGNAL = 5.0  # sigmas above zero at which a density's own logarithm is the best first guess


@dataclass(frozen=True)
class Batch:
    """`model_variance` is that of the model's error in each arc's log density, apart from what the state holds."""

    satellite: Indices
    density_kg_m3: Array
    sigma_kg_m3: Array
    model_variance: Array

    def __getitem__(self, rows: Indices | Mask) -> "Batch":
        return Batch(self.satellite[rows], self.density_kg_m3[rows], self.sigma_kg_m3[rows], self.model_variance[rows])


def update(
    joint: Joint,
    ballistic: BallisticState,
    batch: Batch,
    predicted_kg_m3: Array,
    logarithmic: bool,
) -> tuple[Mask, Array]:
    """Which arcs were used, and each one's innovation in sigmas. `predicted_kg_m3` is [member, arc]."""
    offsets = ballistic.offsets(batch.satellite)
    if logarithmic:
        predicted = np.log(predicted_kg_m3) + offsets
    else:
        unit = predicted_kg_m3.mean(axis=0)
        predicted = predicted_kg_m3 / unit + offsets
        batch = Batch(batch.satellite, batch.density_kg_m3 / unit, batch.sigma_kg_m3 / unit, batch.model_variance)

    expected, spread = joint.filter.moments(predicted)
    used, innovation = np.ones(len(batch.satellite), dtype=bool), None
    while used.any():
        observed, variance = _linearised(batch[used], expected[used], spread[:, used], ballistic, logarithmic)
        satellite = batch.satellite[used]
        whitening = ballistic.whitening(satellite, variance)
        if innovation is None:
            total = (spread**2).sum(axis=0) + ballistic.shared_variance[satellite] + variance
            innovation = (observed - expected) / np.sqrt(total)
        weighted, diagonal = innovation_precision(spread[:, used], observed - expected[used], whitening)
        distance = np.abs(weighted) / np.sqrt(diagonal)
        if distance.max() > joint.filter.outlier_sigma:
            # One at a time, for a gross outlier makes its sound neighbours look wrong too.
            used[np.flatnonzero(used)[distance.argmax()]] = False
            continue
        fitted = joint.fit(predicted[:, used], observed, whitening)
        ballistic.condition(satellite, variance, observed - fitted)
        break
    assert innovation is not None
    return used, innovation


def _linearised(
    batch: Batch, expected: Array, spread: Array, ballistic: BallisticState, logarithmic: bool
) -> tuple[Array, Array]:
    """The observations, and their white variance, in the space of `expected`.

    The state acts almost linearly on log density, but the measurement error is Gaussian in density, which noise can
    make negative. Gauss-Newton steps linearise the exponential about the analysis, so that no arc is dropped for its
    sign or weighted by its own error.
    """
    density, sigma = batch.density_kg_m3, batch.sigma_kg_m3
    if not logarithmic:
        return density, sigma**2 + batch.model_variance
    clear = density > _CLEAR_SIGNAL * sigma
    about = np.log(density, out=expected.copy(), where=clear)
    for _ in range(_ITERATIONS):
        observed, variance = about + density * np.exp(-about) - 1, (sigma * np.exp(-about)) ** 2
        whitening = ballistic.whitening(batch.satellite, variance + batch.model_variance)
        fitted = observed - variance * innovation_precision(spread, observed - expected, whitening)[0]
        about += np.clip(fitted - about, -1, 1)
    return about + density * np.exp(-about) - 1, (sigma * np.exp(-about)) ** 2 + batch.model_variance
