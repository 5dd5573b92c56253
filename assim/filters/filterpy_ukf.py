"""The textbook unscented Kalman filter, on filterpy's sigma points and unscented transform.

It holds the full covariance, and is a reference for `Srukf`: easy to check, and slow beyond a few satellites.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...models.arrays import Array
from ...models.errors import InputError, check_range
from .interface import Whitening, check_sigma_points
from .roots import plain_ensemble

_MAX_STATES = 1500


@dataclass(frozen=True)
class FilterpyUkf:
    """The members are Van der Merwe's 2n + 1 scaled sigma points. `kappa` is 3 − n, unless set."""

    alpha: float = 1.0  # the reach of the sigma points
    beta: float = 2.0  # the centre's extra weight; 2 suits a Gaussian
    kappa: float | None = None  # 3 less the number of states
    outlier_sigma: float = 5.0  # an observation further off than this is set aside

    def __post_init__(self) -> None:
        check_sigma_points(self.alpha, self.beta, self.kappa)
        check_range("filter.outlier_sigma", self.outlier_sigma, 1, np.inf)

    def sized(self, states: int, noise_terms: int) -> "FilterpyUkf":
        _check_states(states)
        return self

    def certain(self, mean: Array) -> Array:
        _check_states(len(mean))
        return self._sigma_points(mean, np.zeros((len(mean), len(mean))))

    def moments(self, members: Array) -> tuple[Array, Array]:
        x, P = self._transformed(members)
        return x, _root(P)

    def perturb(self, members: Array, noise_root: Array, rng: np.random.Generator | None = None) -> Array:
        x, P = self._transformed(members)
        Q = noise_root.T @ noise_root
        return self._sigma_points(x, P + Q)

    def analyse(
        self,
        members: Array,
        predicted: Array,
        observed: Array,
        whitening: Whitening,
        rng: np.random.Generator | None = None,
    ) -> Array:
        """The observations are whitened first, so that R = I."""
        n = members.shape[1]
        z = whitening @ observed
        Z = (whitening @ predicted.T).T
        mean, covariance = self._transformed(np.hstack([members, Z]))
        x, z_expected = mean[:n], mean[n:]
        P = covariance[:n, :n]
        Pxz = covariance[:n, n:]
        Pz = covariance[n:, n:] + np.eye(len(z))
        K = np.linalg.solve(Pz, Pxz.T).T
        return self._sigma_points(x + K @ (z - z_expected), P - K @ Pz @ K.T)

    def redrawn(self, members: Array) -> Array:
        return self._sigma_points(*self._transformed(members))

    def equal_weights(self, members: Array) -> Array:
        return plain_ensemble(*self.moments(members))

    def _transformed(self, members: Array) -> tuple[Array, Array]:
        """The mean and the covariance. About the centre point, so that a column with no spread has exactly none."""
        from filterpy.kalman import unscented_transform  # it loads matplotlib

        points = self._points(len(members) // 2)
        shift, covariance = unscented_transform(members - members[0], points.Wm, points.Wc)
        return members[0] + shift, covariance

    def _sigma_points(self, x: Array, P: Array) -> Array:
        return self._points(len(x)).sigma_points(x, P)

    def _points(self, n: int) -> Any:
        from filterpy.kalman import MerweScaledSigmaPoints

        kappa = 3 - n if self.kappa is None else self.kappa
        return MerweScaledSigmaPoints(n, self.alpha, self.beta, kappa, sqrt_method=_root)


def _root(P: Array) -> Array:
    """The upper triangular root, which Cholesky cannot give if a state is known exactly.

    States differ widely in size, so this works on their correlations.
    """
    sigma = np.sqrt(np.maximum(P.diagonal(), 0))
    scale = np.where(sigma > 0, sigma, 1)
    variance, axes = np.linalg.eigh(P / np.outer(scale, scale))
    _, upper = np.linalg.qr((axes * np.sqrt(np.maximum(variance, 0))).T)
    return upper * sigma


def _check_states(states: int) -> None:
    if states > _MAX_STATES:
        raise InputError(
            f"filter=filterpy would hold {states:,} states, over its limit of {_MAX_STATES:,}. Choose filter=srukf."
        )
