"""The ensemble Kalman filter. An ensemble has one row a member.

Observation errors come as a whitening matrix W, dense or sparse, with W R Wᵀ = I. All the algebra is in the space
of the members, so the cost grows linearly with the numbers of states and of observations.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ...models.arrays import Array
from ...models.errors import check_choice, check_range

Whitening = Array | csr_array


@dataclass(frozen=True)
class Enkf:
    """`update` is one of:

    - `square_root`: the deterministic, symmetric ensemble transform (Sakov and Oke 2008);
    - `perturbed`: each member sees its own noisy copy of the observations (Burgers et al. 1998);
    - `unperturbed`: as printed in Constant et al. (2025, §2.6.1). Its spread is too small.
    """

    members: int = 64
    update: str = "square_root"
    inflation: float = 1.0
    outlier_sigma: float = 5.0

    def __post_init__(self) -> None:
        check_range("filter.members", self.members, 8, 2000)
        check_choice("filter.update", self.update, ["square_root", "perturbed", "unperturbed"])
        check_range("filter.inflation", self.inflation, 1, 2)
        check_range("filter.outlier_sigma", self.outlier_sigma, 1, np.inf)

    def analyse(
        self,
        ensemble: Array,
        predicted: Array,
        observed: Array,
        whitening: Whitening,
        rng: np.random.Generator,
        *,
        limit_inflation: bool = False,
    ) -> Array:
        """The updated ensemble, inflated about its mean. `predicted` holds each member's observations.

        With `limit_inflation`, inflation gives back at most the spread that this update took. Without it, the spread
        of whatever the observations cannot see grows without bound.
        """
        count = len(ensemble)
        anomalies = ensemble - ensemble.mean(axis=0)
        left, singular, right = _whitened_svd(predicted, whitening)
        gain = (right.T * (singular / (1 + singular**2))) @ left.T / np.sqrt(count - 1)
        misfit = (whitening @ (observed - predicted).T).T
        if self.update == "square_root":
            weights = misfit.mean(axis=0) @ gain + (left * (1 / np.sqrt(1 + singular**2) - 1)) @ left.T
        elif self.update == "perturbed":
            noise = rng.standard_normal(misfit.shape)
            weights = (misfit + noise - noise.mean(axis=0)) @ gain
        else:
            weights = misfit @ gain
        updated = ensemble + weights @ anomalies
        spread = updated - updated.mean(axis=0)
        if limit_inflation:
            return updated + (left * (np.minimum(self.inflation, np.sqrt(1 + singular**2)) - 1)) @ (left.T @ spread)
        return updated + (self.inflation - 1) * spread


def innovation_precision(predicted: Array, observed: Array, whitening: Whitening) -> tuple[Array, Array]:
    """S⁻¹d and the diagonal of S⁻¹, for the innovation d and its covariance S.

    S⁻¹d over the root of that diagonal says by how many sigmas each observation differs from what the ensemble
    and all the other observations expect of it. A real change, seen by many, therefore makes no outliers.
    """
    _, singular, right = _whitened_svd(predicted, whitening)
    explained = whitening.T @ (right.T * (singular / np.sqrt(1 + singular**2)))
    innovation = observed - predicted.mean(axis=0)
    weighted = whitening.T @ (whitening @ innovation) - explained @ (innovation @ explained)
    return weighted, np.maximum((whitening * whitening).sum(axis=0) - (explained**2).sum(axis=1), 1e-12)


def fresh_noise(ensemble: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` columns of noise with mean 0, covariance I, and no chance correlation with `ensemble` (Pham 2001).

    Plain draws would tie new noise to old states by chance, and over hundreds of cycles wear away the spread of
    those, such as a common ballistic bias, that no observation can reduce. Where the members are too few to avoid
    every direction of the ensemble, its leading ones are avoided.
    """
    members = len(ensemble)
    anomalies = ensemble - ensemble.mean(axis=0)
    scaled = anomalies / np.maximum(np.linalg.norm(anomalies, axis=0), 1e-300)
    variance, directions = np.linalg.eigh(scaled @ scaled.T)
    avoided = directions[:, variance > 1e-9][:, ::-1][:, : max(members - 1 - 2 * count, 0)]
    draws = rng.standard_normal((members, count))
    draws -= draws.mean(axis=0) + avoided @ (avoided.T @ draws)
    left, _, right = np.linalg.svd(draws, full_matrices=False)
    return np.sqrt(members - 1) * left @ right


def _whitened_svd(predicted: Array, whitening: Whitening) -> tuple[Array, Array, Array]:
    anomalies = (predicted - predicted.mean(axis=0)) / np.sqrt(len(predicted) - 1)
    return np.linalg.svd((whitening @ anomalies.T).T, full_matrices=False)
