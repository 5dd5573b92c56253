"""The square-root unscented Kalman filter (Gondelach and Linares 2020, Algorithm 1).

The algorithm takes the centre point, whose weight is negative, out of each factor by a Cholesky downdate, and the
update by more downdates, any of which can fail. Here the same covariances are written as sums of squares, so that QR
can always give their factors, and definiteness cannot be lost.
"""

from dataclasses import dataclass, replace

import numba
import numpy as np

from ...models.arrays import Array, Indices
from ...models.errors import InputError, check_range
from .interface import Whitening, check_sigma_points, check_size
from .roots import factor_with_unit, plain_ensemble, solved, triangular

_SPARE_RANK = 64
_MAX_RANK = 4000
_ROUNDING = 8 * np.finfo(float).eps
_STRAIGHT = 1e-8  # of a sigma: a curvature whose variance is lost in the rounding of the rest


@dataclass(frozen=True)
class Srukf:
    """The members are sigma points (eq. 14): the mean, then the mean plus and minus each scaled row of a root.

    `kappa` is 3 − L for L rows, unless set. With `rank` set, only that many leading states are exact, and the others
    keep the part of their spread that follows from those.
    """

    alpha: float = 1.0  # the reach of the sigma points
    beta: float = 2.0  # the centre's extra weight; 2 suits a Gaussian
    kappa: float | None = None  # 3 less the number of states
    rank: int | None = None  # enough for the atmosphere and the orbits, and 64 more
    outlier_sigma: float = 5.0  # an observation further off than this is set aside

    def __post_init__(self) -> None:
        check_sigma_points(self.alpha, self.beta, self.kappa)
        check_range("filter.rank", 1 if self.rank is None else self.rank, 1, _MAX_RANK)
        check_range("filter.outlier_sigma", self.outlier_sigma, 1, np.inf)

    def sized(self, states: int, noise_terms: int) -> "Srukf":
        if states > _MAX_RANK:
            raise InputError(
                f"filter=srukf would hold {states:,} states exactly, more than the limit of {_MAX_RANK:,}. "
                "Shorten cycle.lag_hours, use a model with fewer modes, or choose filter=enkf."
            )
        return replace(self, rank=max(self.rank or min(states + _SPARE_RANK, _MAX_RANK), states))

    def certain(self, mean: Array) -> Array:
        check_size(2 * min(self.rank or len(mean), len(mean)) + 1, len(mean), "filter.rank or cycle.lag_hours")
        return mean[None]

    def sigma_points(self, mean: Array, root: Array) -> Array:
        """Eq. 19, along the rows of the upper Cholesky factor of rootᵀroot."""
        return self._about(mean, triangular(root, self.rank))

    def moments(self, members: Array) -> tuple[Array, Array]:
        """Eqs. 16 and 17. About the centre point, the covariance is Σ Wᵢ dᵢdᵢᵀ + (β − α²) d̄d̄ᵀ.

        The root has a row for the difference of each pair of points, which is the linear part. The sum of a pair gets
        one only if it is more than rounding.
        """
        rows = len(members) // 2
        centre = members[0]
        linear = self._slopes(members)
        bent = _bent(members)
        if not len(bent):
            return centre, linear
        reach = self._reach(rows)
        curved = (members[1 + bent] + members[1 + rows + bent] - 2 * centre) / (2 * reach)
        shift = curved.sum(axis=0) / reach
        return centre + shift, np.vstack([linear, curved, np.sqrt(self.beta - self.alpha**2) * shift])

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
        """The members are sigma points, as every step of this filter leaves them.

        Half the difference of a pair of points is a row of the root S, and of the observations' linear part Y.
        """
        if len(members) == 1:
            return members
        expected, Y = self.moments(predicted)
        x, S = square_root_update(members[0], self._slopes(members), Y, observed - expected, whitening)
        return self._about(x, S)

    def redrawn(self, members: Array) -> Array:
        if not len(_bent(members)):
            return members
        mean, root = self.moments(members)
        return self._about(mean, root if len(root) < len(mean) else triangular(root))

    def equal_weights(self, members: Array) -> Array:
        return plain_ensemble(*self.moments(members))

    def _about(self, mean: Array, factor: Array) -> Array:
        rows = len(factor)
        points = np.empty((2 * len(factor) + 1, len(mean)))
        points[0], step = mean, np.multiply(factor, self._reach(rows), out=points[rows + 1 :])
        np.add(mean, step, out=points[1 : rows + 1])
        np.subtract(mean, step, out=step)
        return points

    def _slopes(self, members: Array) -> Array:
        rows = len(members) // 2
        slopes = members[1 : rows + 1] - members[rows + 1 :]
        slopes /= 2 * self._reach(rows)
        return slopes

    def _reach(self, rows: int) -> float:
        """√(L + λ)."""
        return self.alpha * np.sqrt(3.0 if self.kappa is None else max(rows + self.kappa, 1))


def square_root_update(x: Array, S: Array, Y: Array, innovation: Array, W: Whitening) -> tuple[Array, Array]:
    """Eqs. 25 to 32: the mean x and the root S after an update. S is overwritten.

    Y is a root of the predicted observations' covariance. Its first rows go with those of S. The rest are not linear
    in the state, and act as more noise. Whitened for both, I + Y Yᵀ = U Uᵀ, and the new root is U⁻¹ S.
    """
    # With the rows last to first, for U is upper triangular where a Cholesky factor would be lower.
    Yt = W @ Y[::-1].T
    d = W @ innovation
    nonlinear = len(Y) - len(S)
    if nonlinear:
        Yt, d = _whitened_again(Yt, d, nonlinear)
    U = factor_with_unit(Yt)[::-1, ::-1].T
    S = solved(U, S)
    weights = solved(U, (d @ Yt)[::-1, None])[:, 0]
    return x + weights @ S, S


def _whitened_again(Yt: Array, d: Array, nonlinear: int) -> tuple[Array, Array]:
    """The rest of Yt, and d, once the noise whose root is the first columns of Yt is whitened too."""
    both = np.column_stack([Yt, d])
    if len(both) > Yt.shape[1]:  # only so many combinations of the observations can matter
        both = triangular(both)
    both = solved(factor_with_unit(both[:, :nonlinear].T), both[:, nonlinear:], transposed=True)
    return both[:, :-1], both[:, -1]


@numba.njit(cache=True)
def _bent(members: Array) -> Indices:
    """The pairs of points whose middle is off the centre in some column, by more than rounding."""
    rows = len(members) // 2
    centre = members[0]
    rounding = _ROUNDING * np.abs(centre)
    bent = np.zeros(rows, dtype=np.bool_)
    for row in range(rows):
        for column in range(len(centre)):
            rounding[column] = max(rounding[column], _STRAIGHT * abs(members[1 + row, column] - centre[column]))
    for row in range(rows):
        for column in range(len(centre)):
            if abs(members[1 + row, column] + members[1 + rows + row, column] - 2 * centre[column]) > rounding[column]:
                bent[row] = True
                break
    return np.flatnonzero(bent)
