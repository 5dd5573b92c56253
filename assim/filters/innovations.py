"""How far observations lie from what a belief expects of them."""

import numpy as np
from scipy.sparse import csr_array

from ...models.arrays import Array
from .interface import Whitening


def innovation_precision(
    spread: Array, innovation: Array, whitening: Whitening, directions: csr_array | None = None
) -> tuple[Array, Array]:
    """S⁻¹d and the diagonal of S⁻¹, for the innovation d and its covariance S. `spread` is a root of the prediction's.

    S⁻¹d over the root of that diagonal says by how many sigmas each observation differs from what the belief
    and all the other observations expect of it. A real change, seen by many, therefore makes no outliers.
    With `directions` D they are DᵀS⁻¹d and the diagonal of DᵀS⁻¹D, which test a shift along each of its columns.
    """
    _, singular, right = whitened_svd(spread, whitening)
    shrink, whitened = right.T * (singular / np.sqrt(1 + singular**2)), whitening @ innovation
    seen = whitening if directions is None else whitening @ directions
    explained = seen.T @ shrink
    weighted = seen.T @ whitened - explained @ (whitened @ shrink)
    return weighted, np.maximum((seen * seen).sum(axis=0) - (explained**2).sum(axis=1), 1e-12)


def whitened_svd(spread: Array, whitening: Whitening) -> tuple[Array, Array, Array]:
    return np.linalg.svd((whitening @ spread.T).T, full_matrices=False)
