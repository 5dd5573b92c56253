"""What the cycle asks of a filter.

A filter holds its belief as members, one row each: an ensemble, or sigma points. The caller moves them through its
dynamics and its observation operator, all in one call. A root of a covariance P is any matrix S with SᵀS = P.
Observation errors come as a whitening matrix W, dense or sparse, with W R Wᵀ = I.
"""

from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from ...models.arrays import Array
from ...models.errors import InputError, check_range

Whitening = Array | csr_array

MAX_NUMBERS = 250_000_000  # in the members: 2 GB, of which a step needs a dozen times as much


def check_size(members: int, states: int, key: str) -> None:
    if members * states > MAX_NUMBERS:
        raise InputError(
            f"{members:,} members of {states:,} states, three for each satellite, are more than the limit of "
            f"{MAX_NUMBERS:,} numbers. Lower {key}, or assimilate fewer satellites."
        )


def check_sigma_points(alpha: float, beta: float, kappa: float | None) -> None:
    check_range("filter.alpha", alpha, 1e-2, 1)
    check_range("filter.beta", beta, alpha**2, 10)
    check_range("filter.kappa", kappa or 0, 0, 1000)


class Filter(Protocol):
    @property
    def outlier_sigma(self) -> float: ...

    def sized(self, states: int, noise_terms: int) -> "Filter":
        """With every open size set, for so many leading states that must be exact, and noise terms in a step."""
        ...

    def certain(self, mean: Array) -> Array:
        """The members of a belief that has no spread."""
        ...

    def moments(self, members: Array) -> tuple[Array, Array]:
        """The mean, and a root of the covariance, of the members or of any function of them."""
        ...

    def perturb(self, members: Array, noise_root: Array, rng: np.random.Generator) -> Array:
        """The members once independent noise is added."""
        ...

    def analyse(
        self, members: Array, predicted: Array, observed: Array, whitening: Whitening, rng: np.random.Generator, /
    ) -> Array:
        """The members after an update. `predicted` holds each member's observations."""
        ...

    def redrawn(self, members: Array) -> Array:
        """Members that `analyse` can take, with the moments of these, which may be nonlinear functions of others."""
        ...

    def equal_weights(self, members: Array) -> Array:
        """A plain ensemble with the same moments, whose size depends only on the number of columns."""
        ...
