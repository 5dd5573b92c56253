"""How far observations lie from what a belief expects of them."""

from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve
from scipy.sparse import csr_array

from ...models.arrays import Array
from .interface import Whitening
from .roots import factor_with_unit, solved


class Innovations:
    """The innovations d, whose covariance is S. `spread` is a root of the prediction's."""

    def __init__(self, spread: Array, innovation: Array, whitening: Whitening) -> None:
        self._whitening = whitening
        self._seen = whitening @ spread.T
        self._whitened = whitening @ innovation
        self._factor = factor_with_unit(self._seen)

    @cached_property
    def score(self) -> Array:
        """S⁻¹d."""
        shift = cho_solve((self._factor, False), self._whitened @ self._seen, check_finite=False)
        return self._whitening.T @ (self._whitened - self._seen @ shift)

    def evidence(self, directions: csr_array | None = None) -> tuple[Array, Array, Array]:
        """The score, the information and the leverage of a shift in each observation, or along each column of D.

        The first two are DᵀS⁻¹d and the diagonal of DᵀS⁻¹D. The score over the root of the information says by how
        many sigmas the observation differs from what the belief and all the others expect of it. A real change, seen
        by many, therefore makes no outliers. Where the errors of two are independent, their tests correlate by no more
        than the product of their leverages.
        """
        shifts = self._whitening if directions is None else self._whitening @ directions
        explained = (solved(self._factor, (shifts.T @ self._seen).T, transposed=True) ** 2).sum(axis=0)
        information = np.maximum((shifts * shifts).sum(axis=0) - explained, 1e-12)
        score = self.score if directions is None else directions.T @ self.score
        return score, information, np.sqrt(explained / information)


def pull(distance: Array, leverage: Array) -> Array:
    """For each test, the most sigmas that a fault in any one other can have added to its `distance`."""
    return leverage * (leverage * distance).max()
