"""The ensemble Kalman filter: its settings, its noise, and the choice among the updates of `ensemble_updates`."""

from dataclasses import dataclass, replace

import numpy as np

from ...models.arrays import Array
from ...models.errors import check_choice, check_range
from .ensemble_updates import ensemble_gain, etkf, inflated_where_observed, stochastic_enkf
from .interface import Whitening, check_size
from .roots import solved

_USUAL_MEMBERS = 64
_MAX_MEMBERS = 2000
_MEMBERS_A_NOISE_TERM = 4


@dataclass(frozen=True)
class Enkf:
    """`update` is one of:

    - `square_root`: the deterministic, symmetric ensemble transform (Sakov and Oke 2008);
    - `perturbed`: each member sees its own noisy copy of the observations (Burgers et al. 1998);
    - `unperturbed`: as printed in Constant et al. (2025, §2.6.1). Its spread is too small.

    Unless set, there are 64 `members`, or four for each noise term in a step if that is more.
    """

    members: int | None = None  # 64, or more for a large state
    update: str = "square_root"  # or perturbed, or unperturbed
    inflation: float = 1.0  # of the spread after each update
    outlier_sigma: float = 5.0  # an observation further off than this is set aside

    def __post_init__(self) -> None:
        check_range("filter.members", _USUAL_MEMBERS if self.members is None else self.members, 8, _MAX_MEMBERS)
        check_choice("filter.update", self.update, ["square_root", "perturbed", "unperturbed"])
        check_range("filter.inflation", self.inflation, 1, 2)
        check_range("filter.outlier_sigma", self.outlier_sigma, 1, np.inf)

    def sized(self, states: int, noise_terms: int) -> "Enkf":
        enough = min(max(_USUAL_MEMBERS, _MEMBERS_A_NOISE_TERM * noise_terms), _MAX_MEMBERS)
        return replace(self, members=self.members or enough)

    def certain(self, mean: Array) -> Array:
        check_size(members := self.members or _USUAL_MEMBERS, len(mean), "filter.members")
        return np.tile(mean, (members, 1))

    def moments(self, members: Array) -> tuple[Array, Array]:
        mean = members.mean(axis=0)
        return mean, (members - mean) / np.sqrt(len(members) - 1)

    def redrawn(self, members: Array) -> Array:
        return members

    def equal_weights(self, members: Array) -> Array:
        return members

    def perturb(self, members: Array, noise_root: Array, rng: np.random.Generator) -> Array:
        return members + fresh_noise(members, len(noise_root), rng) @ noise_root

    def analyse(
        self,
        ensemble: Array,
        predicted: Array,
        observed: Array,
        whitening: Whitening,
        rng: np.random.Generator,
        *,
        limit_inflation: bool = True,
    ) -> Array:
        """The updated ensemble, inflated about its mean. `predicted` holds each member's observations.

        With `limit_inflation`, inflation gives back at most the spread that this update took. Without it, the spread
        of whatever the observations cannot see grows without bound.
        """
        gain = ensemble_gain(predicted, observed, whitening)
        if self.update == "square_root":
            updated = etkf(ensemble, gain)
        else:
            updated = stochastic_enkf(ensemble, gain, rng if self.update == "perturbed" else None)
        if self.inflation == 1:
            return updated
        if limit_inflation:
            return inflated_where_observed(updated, gain, self.inflation)
        return updated + (self.inflation - 1) * (updated - updated.mean(axis=0))


def fresh_noise(ensemble: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` columns of noise with mean 0, covariance I, and no chance correlation with `ensemble` (Pham 2001).

    Plain draws would tie new noise to old states by chance, and over hundreds of cycles wear away the spread of
    those, such as a common ballistic bias, that no observation can reduce. Where the members are too few to avoid
    every direction of the ensemble, its leading ones are avoided.
    """
    members = len(ensemble)
    if count >= members:
        draws = rng.standard_normal((members, count))
        return draws - draws.mean(axis=0)
    anomalies = ensemble - ensemble[0]  # so that a column with no spread is exactly zero
    anomalies -= anomalies.mean(axis=0)
    anomalies /= np.maximum(np.sqrt(np.einsum("ij,ij->j", anomalies, anomalies)), 1e-300)
    avoided = _leading(anomalies, max(members - 1 - 2 * count, 0))
    draws = rng.standard_normal((members, count))
    draws -= draws.mean(axis=0) + avoided @ (avoided.T @ draws)
    return solved(np.linalg.cholesky(draws.T @ draws / (members - 1), upper=True), draws.T, transposed=True).T


def _leading(anomalies: Array, most: int) -> Array:
    """The directions among the members in which they vary most, through the smaller of the two squares."""
    few = anomalies.shape[1] < len(anomalies)
    variance, axes = np.linalg.eigh(anomalies.T @ anomalies if few else anomalies @ anomalies.T)
    chosen = np.flatnonzero(variance > 1e-9)[::-1][:most]
    return anomalies @ axes[:, chosen] / np.sqrt(variance[chosen]) if few else axes[:, chosen]
