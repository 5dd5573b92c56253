"""Roots of covariances. A root of P is any matrix S with SᵀS = P."""

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from ...models.arrays import Array

_GEQRT, _GEMQRT, _TPQRT = get_lapack_funcs(["geqrt", "gemqrt", "tpqrt"], dtype=float)
_POTRF, _POCON, _PSTRF = get_lapack_funcs(["potrf", "pocon", "pstrf"], dtype=float)
(_TRSM,) = get_blas_funcs(["trsm"], dtype=float)
_QR_BLOCK = 8
_PLAIN_MEMBERS = 64
_LOW_RANK, _SMALL = 0.7, 50
_LEAST_EIGENVALUE = 1e-5  # of a correlation matrix whose weakest direction keeps ten digits through Cholesky


def triangular(root: Array, most: int | None = None) -> Array:
    """The upper triangular root, or its first `most` rows."""
    rows, columns = root.shape
    if rows < columns:
        turn, leading = np.linalg.qr(root[:, :rows])
        factor = turn[:, :most].T @ root
        factor[:, :rows] = leading[:most]
        return factor
    if (factor := _safe_cholesky(root.T @ root)) is not None:
        return factor[:most]
    return np.triu(_GEQRT(min(_QR_BLOCK, columns), root)[0][:columns])[:most]


def plain_ensemble(mean: Array, root: Array) -> Array:
    """Equally weighted members with those moments. Their number depends only on that of the columns."""
    factor = triangular(root)
    count = max(_PLAIN_MEMBERS, len(mean) + 1)
    # Cosines are orthogonal and of zero mean, and put no member far out.
    waves = np.cos(np.pi * np.outer(np.arange(count) + 0.5, np.arange(1, len(factor) + 1)) / count)
    return mean + np.sqrt(2 * (count - 1) / count) * waves @ factor


def factor_with_unit(root: Array) -> Array:
    """The upper triangular root of I + rootᵀroot."""
    size = root.shape[1]
    if (factor := _safe_cholesky(np.eye(size) + root.T @ root)) is not None:
        return factor
    return _TPQRT(0, min(_QR_BLOCK, size), np.eye(size, order="F"), root, overwrite_a=True)[0]


def principal(root: Array, weights: Array, least: float) -> Array:
    """A root without the directions whose variance is under `least`, once the columns are scaled by `weights`."""
    if len(root) >= root.shape[1]:
        return triangular(root)
    scaled = root * weights
    variance, axes = spectrum(scaled @ scaled.T)
    return axes[:, variance >= min(least, variance[-1])].T @ root


def spectrum(covariance: Array) -> tuple[Array, Array]:
    """Rising eigenvalues, and their vectors. Where many are zero, it is much quicker to leave those out."""
    factor, pivots, rank, _ = _PSTRF(covariance)
    if not 0 < rank < _LOW_RANK * len(covariance) or len(covariance) < _SMALL:
        return np.linalg.eigh(covariance)
    packed, reflectors, _ = _GEQRT(min(_QR_BLOCK, rank), np.triu(factor[:rank]).T[np.argsort(pivots)])
    within = np.triu(packed[:rank])
    axes = np.zeros_like(packed)
    variance, axes[:rank] = np.linalg.eigh(within @ within.T)
    return variance, _GEMQRT(packed, reflectors, axes)[0]


def solved(upper: Array, right: Array, transposed: bool = False) -> Array:
    """`right` is overwritten."""
    # From the right, which is the faster way through the library.
    return _TRSM(1.0, upper, right.T, side=1, trans_a=int(not transposed), overwrite_b=True).T


def _safe_cholesky(square: Array) -> Array | None:
    """Several times as fast as QR, but it squares the condition number. None where that would cost accuracy."""
    factor, failed = _POTRF(square.T)
    if failed or _POCON(factor / np.sqrt(square.diagonal()), 1.0)[0] < _LEAST_EIGENVALUE:
        return None
    return factor
