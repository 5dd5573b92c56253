"""Each satellite's ballistic coefficient, and the model's lasting error along its orbit.

Both are logarithms that add to that satellite's observations and to no others. Given the atmosphere, satellites are
therefore independent. So each member carries only the pair's mean given that member's atmosphere, and the
covariance about that mean is a 2×2 matrix a satellite, updated exactly. The cost is linear in the fleet, and the
ensemble has no chance correlations between satellites to invent.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from ...models.arrays import Array, Indices
from .joint import Joint


class BallisticState:
    def __init__(self, ballistic_sigma: Array, local_sigma: float) -> None:
        self._local_sigma = local_sigma
        self._means = np.zeros((1, len(ballistic_sigma), 2))
        self._covariance = np.zeros((len(ballistic_sigma), 2, 2))
        self._covariance[:, 0, 0], self._covariance[:, 1, 1] = ballistic_sigma**2, local_sigma**2

    @property
    def members(self) -> Array:
        return self._means.reshape(len(self._means), 2 * len(self._covariance))

    @members.setter
    def members(self, values: Array) -> None:
        self._means = values.reshape(len(values), len(self._covariance), 2)

    def coefficients(self, joint: Joint) -> tuple[Array, Array]:
        """The logarithm of each estimated coefficient over its prior value, and its sigma."""
        means = self._means[..., 0]
        return means.mean(axis=0), np.sqrt(joint.variance(means) + self._covariance[:, 0, 0])

    @property
    def shared_variance(self) -> Array:
        """Of the error that all arcs of a satellite share, given the atmosphere."""
        return self._covariance.sum(axis=(1, 2))

    def advance(self, kept: float) -> None:
        """The local error keeps the share `kept` of itself; the coefficient is constant."""
        decay = np.array([1.0, kept])
        self._means = self._means * decay
        self._covariance *= np.outer(decay, decay)
        self._covariance[:, 1, 1] += (1 - kept**2) * self._local_sigma**2

    def offsets(self, satellite: Indices) -> Array:
        """[member, observation]: what to add to each predicted log density."""
        return self._means.sum(axis=2)[:, satellite]

    def whitening(self, satellite: Indices, variance: Array) -> csr_array:
        """For errors that are white with `variance`, plus one that all arcs of a satellite share."""
        shared = self.shared_variance
        root = np.sqrt(1 + shared * self._by_satellite(satellite, 1 / variance).sum(axis=0))
        loading = self._by_satellite(satellite, variance**-0.5)
        shrink = loading @ diags_array(shared / (root * (1 + root))) @ loading.T
        return csr_array((eye_array(len(variance)) - shrink) @ diags_array(variance**-0.5))

    def condition(self, satellite: Indices, variance: Array, misfit: Array) -> None:
        """Take in what is left [member, observation] of the observations once the ensemble has been updated."""
        precision = self._by_satellite(satellite, 1 / variance)
        total, coupling = np.asarray(precision.sum(axis=0)), self._covariance.sum(axis=2)
        gain = coupling / (1 + coupling.sum(axis=1) * total)[:, None]
        self._means = self._means + (misfit @ precision)[..., None] * gain
        self._covariance -= total[:, None, None] * gain[:, :, None] * coupling[:, None, :]

    def _by_satellite(self, satellite: Indices, values: Array) -> csr_array:
        return csr_array((values, (np.arange(len(values)), satellite)), shape=(len(values), len(self._covariance)))
