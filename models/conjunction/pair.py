"""Two uncertain orbits near their closest approach."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..earth.gravity import egm2008
from ..errors import InputError, warn
from .encounter import closest_approach, rtn_axes
from .kepler import jacobian, states_at, to_elements

ROUNDING = 1e-3  # how far below zero the digits of a message can put an eigenvalue of a correlation matrix
_ARITHMETIC = 1e-7


@dataclass(frozen=True)
class Conjunction:
    """GCRF `states` [2, 6] at `utc`, their joint `covariance` [12, 12] in m and m/s, and the sum of both radii."""

    utc: np.datetime64
    states: Array
    covariance: Array
    radius_m: float

    def relative_covariance_m2(self) -> Array:
        difference = np.kron([-1.0, 0, 1, 0], np.eye(3))
        return difference @ np.nan_to_num(self.covariance) @ difference.T

    def utc_after(self, offset_s: float) -> np.datetime64:
        return self.utc + np.timedelta64(round(offset_s * 1e9), "ns")

    def at_closest_approach(self) -> "Conjunction":
        """Moved there by two-body motion, which suits a few minutes."""
        offset_s = float(closest_approach(*self.states)[0])
        turn = _polar_axes(self.states)
        mean = to_elements(self.states @ turn.T)
        move = block_diagonal(turn.T @ jacobian(mean, offset_s) @ np.linalg.solve(jacobian(mean, 0), turn))
        covariance = np.where(np.isnan(self.covariance), np.nan, move @ np.nan_to_num(self.covariance) @ move.T)
        return Conjunction(self.utc_after(offset_s), states_at(mean, offset_s) @ turn, covariance, self.radius_m)


@dataclass(frozen=True)
class PairElements:
    """Both orbits' elements are `mean` [2, 6] plus `factor` [12, 12] times twelve standard normal numbers."""

    mean: Array
    factor: Array

    @classmethod
    def of(cls, conjunction: Conjunction) -> "PairElements":
        """The message of its error is only a cause, for the caller to complete."""
        # Along any other axes, the error along the track would hide what is wrong with the rest.
        states = conjunction.states
        to_rtn = block_diagonal(rtn_axes(conjunction.states).repeat(2, axis=0))
        covariance = to_rtn @ conjunction.covariance @ to_rtn.T
        if not np.isfinite(covariance).all():
            raise InputError("a covariance has no velocity terms")
        if (least := least_correlation_eigenvalue(covariance)) < -ROUNDING:
            raise InputError("a covariance is not positive definite once its velocity terms are included")
        if least < -_ARITHMETIC:
            warn("a covariance is not positive definite, by as little as rounding explains. The trials repair it.")
        gm = egm2008().gm_m3_s2
        if not np.all(np.sum(states[:, 3:] ** 2, axis=1) < 1.99 * gm / np.linalg.norm(states[:, :3], axis=1)):
            raise InputError("an orbit is not an ellipse")
        turn = _polar_axes(states)
        mean = to_elements(states @ turn.T)
        return cls(mean, block_diagonal(np.linalg.solve(jacobian(mean, 0), turn)) @ to_rtn.T @ _square_root(covariance))

    @property
    def period_s(self) -> float:
        """The shorter of the two."""
        return float(2 * np.pi / self.mean[:, 0].max())

    def at(self, normals: Array) -> Array:
        """Elements [..., 2, 6] for `normals` [..., 12]."""
        return (normals @ self.factor.T).reshape(*normals.shape[:-1], 2, 6) + self.mean

    def relative(self, normals: Array, elapsed_s: float) -> Array:
        states = states_at(self.at(normals), elapsed_s)
        return states[..., 1, :] - states[..., 0, :]

    def sensitivity(self, normals: Array, elapsed_s: float) -> Array:
        """Of the relative state to the normal numbers, [6, 12]."""
        first, second = jacobian(self.at(normals), elapsed_s)
        return np.hstack([-first, second]) @ self.factor


def block_diagonal(blocks: Array) -> Array:
    """Of square `blocks` [block, row, column], which may hold NaN."""
    count, size, _ = blocks.shape
    matrix = np.zeros((count, size, count, size))
    matrix[range(count), :, range(count)] = blocks
    return matrix.reshape(count * size, -1)


def linear_covariance(trials: Array, states: Array) -> Array:
    """The joint covariance of `trials` [object, trial, 6], with their curve about `states` straightened."""
    turn = _polar_axes(states)
    mean = to_elements(states @ turn.T)
    offsets = to_elements(trials @ turn.T) - mean[:, None]
    offsets[..., 5] = (offsets[..., 5] + np.pi) % (2 * np.pi) - np.pi
    return np.cov(np.hstack(list(offsets @ (turn.T @ jacobian(mean, 0)).mT)), rowvar=False)


def without_error(covariance: Array, error: Array) -> Array:
    """Less the outer product of `error` [6], or as much of it as leaves no variance negative."""
    sizes = (3, 6) if np.isfinite(covariance).all() else (3,)
    sigmas = [np.linalg.lstsq(_square_root(covariance[:size, :size]), error[:size])[0] for size in sizes]
    share = 1 / max(1.0, *(each @ each for each in sigmas)) if covariance.any() else 0.0
    return covariance - share * np.outer(error, error)


def least_correlation_eigenvalue(covariance: Array) -> float:
    """Negative unless `covariance`, of vectors of three terms, is positive semidefinite."""
    sigma = _sigma(covariance)
    return float(np.linalg.eigvalsh(covariance / np.outer(sigma, sigma))[0])


def _sigma(covariance: Array) -> Array:
    """With a floor, below which a variance is the noise of arithmetic."""
    variance = np.abs(np.diag(covariance)).reshape(-1, 3)
    return np.sqrt(variance + 1e-8 * variance.max(axis=1, keepdims=True) + 1e-60).ravel()


def _square_root(covariance: Array) -> Array:
    sigma = _sigma(covariance)
    values, vectors = np.linalg.eigh(covariance / np.outer(sigma, sigma))
    return sigma[:, None] * vectors * np.sqrt(np.maximum(values, 0))


def _polar_axes(states: Array) -> Array:
    """The rotation [6, 6] that puts the encounter over the pole, so that neither orbit's elements are singular."""
    return np.kron(np.eye(2), np.roll(rtn_axes(states[0]), -1, axis=0))
