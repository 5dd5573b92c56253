"""Dynamic mode decomposition with control (Gondelach and Linares 2020, eq. 12)."""

from collections.abc import Callable, Iterator

import numpy as np
from sklearn.linear_model import ridge_regression

from ..arrays import Array, Indices, Times
from ..errors import InputError
from .grid import HOUR

_LONGEST_MEMORY_H = 2400.0
_INPUT_PULL = 1e-9
_PULLS = np.r_[1e-12, np.logspace(-8, 4, 25)]
_PLAIN_DECAY = 0.9


def hourly_pairs(times_utc: Times) -> Indices:
    """The rows that have another an hour later."""
    return np.flatnonzero(np.diff(times_utc) == HOUR)


def fit_linear_system(
    before: Array, inputs: Array, after: Array, complete: Callable[[Array], Array] = lambda rows: rows
) -> tuple[Array, Array]:
    """A and B of `after` ≈ `before` @ A.T + `inputs` @ B.T, by least squares, such that the system is stable.

    `after` may hold only the first states. `complete` then adds the known rows of A to the fitted ones.
    If the best fit is unstable, or has no form in continuous time, a ridge penalty pulls it towards a plain decay,
    no harder than it must.
    """
    for rows, control in _fits(before, inputs, after):
        if _is_sound(transition := complete(rows)):
            return transition, control
    raise InputError("no stable model fits these fields. Train on a longer period, or with fewer modes.")


def _fits(before: Array, inputs: Array, after: Array) -> Iterator[tuple[Array, Array]]:
    states, plain = before.shape[1], _PLAIN_DECAY * np.eye(after.shape[1], before.shape[1])
    size = np.sqrt(np.mean(before**2, axis=0))
    size = np.maximum(size, 1e-6 * size.max() or 1.0)
    for pull in _PULLS:
        # One penalty serves all columns, so each is scaled to feel its own.
        scale = np.r_[size * np.sqrt(pull), np.full(inputs.shape[1], np.sqrt(_INPUT_PULL))]
        weights = ridge_regression(
            np.hstack([before, inputs]) / scale, after - before @ plain.T, len(before), solver="svd"
        )
        weights = np.reshape(weights, (after.shape[1], -1)) / scale  # type: ignore[arg-type]
        yield plain + weights[:, :states], weights[:, states:]


def _is_sound(transition: Array) -> bool:
    """Every motion decays, and none flips its sign each hour, which has no real logarithm."""
    roots = np.linalg.eigvals(transition)
    flips = (np.abs(np.angle(roots)) > 0.95 * np.pi) | (np.abs(roots) < 1e-3)
    return bool(np.abs(roots).max() < np.exp(-1 / _LONGEST_MEMORY_H) and not flips.any())


def mean_square(rows: Array) -> Array:
    """The covariance about zero."""
    return rows.T @ rows / len(rows)
