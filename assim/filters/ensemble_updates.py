"""The updates of the ensemble Kalman filter, in the symbols of Sakov and Oke (2008), but with a row for each member.

    E   [N, state]        the ensemble, and X = E − mean(E) its anomalies
    Eo  [N, observation]  what each member predicts
    y   [observation]     what was observed, whose errors have the covariance R
    W                     their whitening: W R Wᵀ = I

All the algebra is in the space of the N members, so the cost is linear in the numbers of states and of observations.
"""

from typing import NamedTuple

import numpy as np

from ...models.arrays import Array
from .interface import Whitening
from .roots import spectrum

_SAFE_SQUARE = 1e8  # beyond this an eigenvalue of 1 would keep too few digits beside the largest


class Gain(NamedTuple):
    """I + S Sᵀ = V diag(lam) Vᵀ, without some directions in which lam is 1. The mean moves by (V c)ᵀ X."""

    V: Array
    lam: Array
    c: Array


def ensemble_gain(Eo: Array, y: Array, W: Whitening) -> Gain:
    """With S = (Eo − mean(Eo)) Wᵀ / √(N − 1), the mean's weights are (I + S Sᵀ)⁻¹ S d."""
    N = len(Eo)
    expected = Eo.mean(axis=0)
    S = (W @ (Eo - expected).T).T / np.sqrt(N - 1)
    d = W @ (y - expected) / np.sqrt(N - 1)
    V, lam = _eigenvectors(S)
    return Gain(V, lam, V.T @ (S @ d) / lam)


def etkf(E: Array, gain: Gain) -> Array:
    """The symmetric square-root update: the anomalies become T X, with T = (I + S Sᵀ)^(−1/2)."""
    V, lam, c = gain
    X = E - E.mean(axis=0)
    shrinking = V * (lam**-0.5 - 1)  # T = I + shrinking Vᵀ
    return E + np.linalg.multi_dot([c + shrinking, V.T, X])


def stochastic_enkf(E: Array, gain: Gain, rng: np.random.Generator | None) -> Array:
    """Each member takes the Kalman gain times its own innovation, which makes the anomalies (I + S Sᵀ)⁻¹ X.

    With `rng` each member sees its own noisy copy of y (Burgers et al. 1998). That noise reaches the members only
    along V, where it is independent too, so it is drawn there.
    """
    V, lam, c = gain
    N = len(E)
    X = E - E.mean(axis=0)
    weights = c + V * (1 / lam - 1)
    if rng is not None:
        D = rng.standard_normal(V.shape) * np.sqrt(np.maximum(lam - 1, 0))
        weights += (D - D.mean(axis=0)) / (lam * np.sqrt(N - 1))
    return E + np.linalg.multi_dot([weights, V.T, X])


def inflated_where_observed(E: Array, gain: Gain, inflation: float) -> Array:
    """Along each direction of V the anomalies grow by `inflation`, but by no more than the update shrank them."""
    V, lam, _ = gain
    X = E - E.mean(axis=0)
    return E + (V * (np.minimum(inflation, np.sqrt(lam)) - 1)) @ (V.T @ X)


def _eigenvectors(S: Array) -> tuple[Array, Array]:
    """V and lam. The thin SVD is cheaper with few observations, and safer where S is ill conditioned."""
    members, observations = S.shape
    if observations >= members:
        square = S @ S.T
        if np.trace(square) < _SAFE_SQUARE:
            eigenvalues, V = spectrum(square)
            return V, 1 + eigenvalues
    V, singular, _ = np.linalg.svd(S, full_matrices=False)
    return V, 1 + singular**2
