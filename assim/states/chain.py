"""An estimate's errors through time, as a Gaussian Markov chain."""

from dataclasses import dataclass

import numpy as np

from ...models.arrays import Array
from ...models.atmosphere.corrected import factor_shapes

_LOWEST_ORBIT_KM = 200.0
_SINGULAR = 1e-12  # of the largest variance


@dataclass(frozen=True)
class Chain:
    """`covariance` [knot, variable, variable], and `lagged`, that of each knot's variables with the last knot's.

    `level` [knot, variable] turns them into the error of the orbit mean that is best known. The first `observed` knots
    have observations.
    """

    covariance: Array
    lagged: Array
    level: Array
    observed: int

    def lasting(self) -> Array:
        """[knot, variable]: the covariance with an error of unit variance that never changes.

        Observations tie the level to the ballistic coefficients again and again, so the error of those stays in it,
        where a chain would let it drift away. It is taken to be the least that the level shares between two knots.
        """
        pairs = min(max(self.observed - 1, 1), len(self.lagged))
        shared = np.einsum("ki,kij,kj->k", self.level[1:], self.lagged, self.level[:-1])[:pairs]
        with_level = np.vecdot(self.covariance, self.level[:, None])
        variance = np.vecdot(with_level, self.level)
        floor = max(min(shared.min(initial=np.inf), variance[: pairs + 1].min()), 0)
        lasting = with_level * np.divide(np.sqrt(floor), variance, np.zeros_like(variance), where=variance > 0)[:, None]
        for knot in range(pairs, len(self.lagged)):  # a forecast forgets it as it does any other error
            lasting[knot + 1] = self.lagged[knot] @ power(self.covariance[knot], -1) @ lasting[knot]
        return lasting

    def drawn(self, first: int, last: int, trials: int, rng: np.random.Generator) -> Array:
        """[knot, trial, variable], from the knot `first` to `last`."""
        lasting = self.lasting()[first : last + 1]
        rest = self.covariance[first : last + 1] - lasting[:, :, None] * lasting[:, None]
        links = correlation(rest[1:], self.lagged[first:last] - lasting[1:, :, None] * lasting[:-1, None], rest[:-1])
        left, kept, right = np.linalg.svd(links)
        kept = np.minimum(kept, 1)[:, None]
        carried = (left * kept) @ right
        fresh = left * np.sqrt(1 - kept**2)
        errors = rng.standard_normal((len(rest), trials, rest.shape[-1]))
        for knot in range(len(links)):
            errors[knot + 1] = errors[knot] @ carried[knot].T + errors[knot + 1] @ fresh[knot].T
        return errors @ power(rest, 0.5) + rng.standard_normal((trials, 1)) * lasting[:, None]


def best_known(variance: Array, alt_km: Array) -> int:
    """The flat index of the least variance of log density, given that errors are smaller low down to begin with."""
    growth = factor_shapes(alt_km)[0]
    return int(np.where(alt_km >= _LOWEST_ORBIT_KM, variance / np.maximum(growth, _SINGULAR) ** 2, np.inf).argmin())


def correlation(covariance: Array, cross: Array, other: Array) -> Array:
    """The `cross` covariance of two sets of variables, once each is whitened by its own symmetric root."""
    return power(covariance, -0.5) @ cross @ power(other, -0.5)


def least(covariance: Array, other: Array) -> Array:
    """The smaller of two covariances in each direction.

    Two errors of one quantity share that much, if one has gained noise or the other observations.
    """
    total = covariance + other
    white = power(total, -0.5)
    share, axes = np.linalg.eigh(white @ covariance @ white)
    root = power(total, 0.5) @ axes
    return (root * np.minimum(share, 1 - share)[..., None, :]) @ root.mT


def power(covariance: Array, exponent: float) -> Array:
    """Symmetric, and zero in the directions that have no variance."""
    variance, axes = np.linalg.eigh(covariance)
    real = variance > _SINGULAR * variance[..., -1:].clip(0)
    return (axes * (np.where(real, variance, 1) ** exponent * real)[..., None, :]) @ axes.mT
