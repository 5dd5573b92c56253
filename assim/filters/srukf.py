"""The square-root unscented Kalman filter (Gondelach and Linares 2020, Algorithm 1).

The algorithm takes the centre point, whose weight is negative, out of each factor by a Cholesky downdate, and the
update by more downdates, any of which can fail. Here the same covariances are written as sums of squares, so that QR
can always give their factors, and definiteness cannot be lost.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from ...models.arrays import Array
from ...models.errors import check_range
from .interface import Whitening

_GEQRT, _TPQRT, _POTRF, _POCON = get_lapack_funcs(["geqrt", "tpqrt", "potrf", "pocon"], dtype=float)
(_TRSM,) = get_blas_funcs(["trsm"], dtype=float)
_QR_BLOCK = 8
_LEAST_EIGENVALUE = 1e-5  # of a correlation matrix whose weakest direction keeps ten digits through Cholesky
_SPARE_RANK = 64
_PLAIN_MEMBERS = 64


@dataclass(frozen=True)
class Srukf:
    """The members are sigma points (eq. 14): the mean, then the mean plus and minus each scaled row of a root.

    `kappa` is 3 − L for L rows, unless set. With `rank` set, only that many leading states are exact, and the others
    keep the part of their spread that follows from those.
    """

    alpha: float = 1.0
    beta: float = 2.0
    kappa: float | None = None
    rank: int | None = None
    outlier_sigma: float = 5.0

    def __post_init__(self) -> None:
        check_range("filter.alpha", self.alpha, 1e-2, 1)
        check_range("filter.beta", self.beta, self.alpha**2, 10)
        check_range("filter.kappa", self.kappa or 0, 0, 1000)
        check_range("filter.rank", 1 if self.rank is None else self.rank, 1, 10_000)
        check_range("filter.outlier_sigma", self.outlier_sigma, 1, np.inf)

    def sized(self, states: int, noise_terms: int) -> "Srukf":
        return replace(self, rank=max(self.rank or states + _SPARE_RANK, states))

    def certain(self, mean: Array) -> Array:
        return mean[None]

    def sigma_points(self, mean: Array, root: Array) -> Array:
        """Eq. 19, along the rows of the upper Cholesky factor of rootᵀroot."""
        return self._about(mean, _triangular(root)[: self.rank])

    def moments(self, members: Array) -> tuple[Array, Array]:
        """Eqs. 16 and 17. About the centre point, the covariance is Σ Wᵢ dᵢdᵢᵀ + (β − α²) d̄d̄ᵀ."""
        weight = 0.5 / self._reach(len(members) // 2) ** 2
        root = members - members[0]
        shift = weight * root.sum(axis=0)
        root *= np.sqrt(weight)
        root[0] = np.sqrt(self.beta - self.alpha**2) * shift
        return members[0] + shift, root

    def perturb(self, members: Array, noise_root: Array, rng: np.random.Generator | None = None) -> Array:
        """Eqs. 21 to 23. The points are drawn again, or the update would not see the noise."""
        mean, root = self.moments(members)
        return self.sigma_points(mean, np.vstack([root, noise_root]))

    def analyse(
        self,
        members: Array,
        predicted: Array,
        observed: Array,
        whitening: Whitening,
        rng: np.random.Generator | None = None,
    ) -> Array:
        """Eqs. 25 to 32. The members are sigma points, as every step of this filter leaves them.

        Half the difference of a pair of points is a row of the root S, and of the observations' linear part Y. What is
        not linear in them acts as more noise. Whitened for both, I + YYᵀ = UUᵀ, and the new root is U⁻¹S.
        """
        rows, (expected, spread) = len(members) // 2, self.moments(predicted)
        if not rows:
            return members
        seen, innovation = whitening @ spread.T, whitening @ (observed - expected)
        if len(seen) > len(spread):  # only so many combinations of the observations can matter
            packed = _triangular(np.column_stack([seen, innovation]))
            seen, innovation = packed[:, :-1], packed[:, -1]
        plus, minus = seen[:, 1 : rows + 1].T, seen[:, rows + 1 :].T
        noise = _factor_with_unit(np.vstack([seen[:, 0], (plus + minus) / np.sqrt(2)]))
        whitened = _solved(noise, np.vstack([(plus - minus) / np.sqrt(2), innovation]).T, transposed=True)
        upper = _factor_with_unit(whitened[:, rows - 1 :: -1])[::-1, ::-1].T
        root = (members[1 : rows + 1] - members[rows + 1 :]) / (2 * self._reach(rows))
        solved = _solved(upper, np.column_stack([whitened[:, -1] @ whitened[:, :-1], root]))
        return self._about(members[0] + solved[:, 0] @ solved[:, 1:], solved[:, 1:])

    def redrawn(self, members: Array) -> Array:
        mean, root = self.moments(members)
        return self._about(mean, _triangular(root))

    def equal_weights(self, members: Array) -> Array:
        mean, root = self.moments(members)
        factor, count = _triangular(root), max(_PLAIN_MEMBERS, len(mean) + 1)
        # Cosines are orthogonal and of zero mean, and put no member far out.
        waves = np.cos(np.pi * np.outer(np.arange(count) + 0.5, np.arange(1, len(factor) + 1)) / count)
        return mean + np.sqrt(2 * (count - 1) / count) * waves @ factor

    def _about(self, mean: Array, factor: Array) -> Array:
        rows = len(factor)
        points, step = np.empty((2 * rows + 1, len(mean))), factor * self._reach(rows)
        points[0] = mean
        np.add(mean, step, out=points[1 : rows + 1])
        np.subtract(mean, step, out=points[rows + 1 :])
        return points

    def _reach(self, rows: int) -> float:
        """√(L + λ)."""
        return self.alpha * np.sqrt(3.0 if self.kappa is None else max(rows + self.kappa, 1))


def _triangular(root: Array) -> Array:
    rows = min(root.shape)
    if rows == root.shape[1] and (factor := _safe_cholesky(root.T @ root)) is not None:
        return factor
    return np.triu(_GEQRT(min(_QR_BLOCK, rows), root)[0][:rows])


def _factor_with_unit(root: Array) -> Array:
    """The upper triangular root of I + rootᵀroot."""
    size = root.shape[1]
    if (factor := _safe_cholesky(np.eye(size) + root.T @ root)) is not None:
        return factor
    return _TPQRT(0, min(_QR_BLOCK, size), np.eye(size, order="F"), root, overwrite_a=True)[0]


def _safe_cholesky(square: Array) -> Array | None:
    """Several times as fast as QR, but it squares the condition number. None where that would cost accuracy."""
    factor, failed = _POTRF(square.T)
    if failed or _POCON(factor / np.sqrt(square.diagonal()), 1.0)[0] < _LEAST_EIGENVALUE:
        return None
    return factor


def _solved(upper: Array, right: Array, transposed: bool = False) -> Array:
    # From the right, which is the faster way through the library.
    return _TRSM(1.0, upper, right.T, side=1, trans_a=int(not transposed), overwrite_b=True).T
