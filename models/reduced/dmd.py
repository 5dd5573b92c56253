"""Dynamic mode decomposition with control (Gondelach and Linares 2020, eq. 12)."""

from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Array, Indices, Times
from ..earth.time import HOUR
from ..errors import InputError

_LONGEST_MEMORY_H = 2400.0
_PULLS = np.r_[1e-12, np.logspace(-8, 4, 25)]
_PLAIN_DECAY = 0.9
_DOUBLINGS = 12  # of the hours ahead at which growth is checked


def hourly_pairs(times_utc: Times) -> Indices:
    """The rows that have another an hour later."""
    return np.flatnonzero(np.diff(times_utc) == HOUR)


def fit_linear_system(
    before: Array,
    inputs: Array,
    after: Array,
    complete: Callable[[Array], Array] = lambda rows: rows,
    most_growth: float = np.inf,
) -> tuple[Array, Array]:
    """A and B of `after` ≈ `before` @ A.T + `inputs` @ B.T, by least squares, such that the system is stable.

    `after` may hold only the first states. `complete` then adds the known rows of A to the fitted ones.
    If the best fit is unstable, has no form in continuous time, or lets a state grow more than `most_growth` times
    before it decays, a ridge penalty pulls it towards a plain decay, no harder than it must.
    """
    for rows, control in _fits(before, inputs, after):
        if _is_sound(transition := complete(rows), most_growth):
            return transition, control
    raise InputError("no stable model fits these fields. Train on a longer period, or with fewer modes.")


def _fits(before: Array, inputs: Array, after: Array) -> Iterator[tuple[Array, Array]]:
    """With an ever harder pull."""
    from sklearn.linear_model import ridge_regression  # slow to load, and only training needs it

    states = before.shape[1]
    plain = _PLAIN_DECAY * np.eye(after.shape[1], before.shape[1])
    # The triangular root poses the same problem in far fewer rows.
    root = np.linalg.qr(np.hstack([before, inputs, after - before @ plain.T]), mode="r")
    known, change = np.hsplit(root, [states + inputs.shape[1]])
    size = np.mean(before**2) or 1.0
    # In a short period the inputs are nearly collinear. This penalty is a prior that none moves the state by much
    # more than its own size.
    best = np.linalg.lstsq(known, change, rcond=np.finfo(float).eps * max(len(before), known.shape[1]))[0]
    misfit = np.sum((change - known @ best) ** 2) / after.size
    input_penalty = np.full(inputs.shape[1], max(misfit / size, 1e-12))
    for pull in _PULLS:
        # Ridge regression has one penalty for all columns, so each is scaled to feel its own.
        scale = np.sqrt(np.r_[np.full(states, pull * size * len(before)), input_penalty])
        weights = np.asarray(ridge_regression(known / scale, change, 1.0, solver="svd")).reshape(-1, len(scale)) / scale
        yield plain + weights[:, :states], weights[:, states:]


def _is_sound(transition: Array, most_growth: float) -> bool:
    """A motion that flips its sign each hour, or vanishes in one, has no real logarithm."""
    roots = np.linalg.eigvals(transition)
    flips = (np.abs(np.angle(roots)) > 0.95 * np.pi) | (np.abs(roots) < 1e-3)
    if flips.any() or np.abs(roots).max() > np.exp(-1 / _LONGEST_MEMORY_H):
        return False
    return all(np.linalg.norm(np.linalg.matrix_power(transition, 2**k), 2) <= most_growth for k in range(_DOUBLINGS))


def mean_square(rows: Array) -> Array:
    """The covariance about zero."""
    return rows.T @ rows / len(rows)
