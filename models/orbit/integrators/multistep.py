"""Second-order equations of motion by a fixed-step Adams-Cowell method, at one force evaluation a step."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial import polynomial

from ...arrays import Array
from ...progress import Progress

ORDER = 8  # accelerations that a step's polynomial goes through
_STARTING_SWEEPS = 6

Acceleration = Callable[[int, Array, Array], Array]


def integrate(
    acceleration: Acceleration, state: Array, step_s: float, steps: int, at_steps: Array, progress: Progress
) -> Array:
    """States [body, output, 6] after each of the ascending, fractional `at_steps`, from `state` [body, 6].

    `acceleration(step, position, velocity)` is asked at whole steps up to `steps`, which is `ORDER` - 1 or more.
    """
    # The rows of `memory` are position, velocity and the accelerations. A table turns them into a step's polynomial.
    tables = [_table(before, step_s) for before in range(ORDER)]
    whole_steps = [table.sum(axis=1) for table in tables]
    memory = np.empty((2 + ORDER, 3 * len(state)))
    first = np.array([state[:, :3].ravel(), state[:, 3:].ravel()])

    def evaluated(step: int, motion: Array) -> Array:
        return acceleration(step, motion[0].reshape(-1, 3), motion[1].reshape(-1, 3)).ravel()

    memory[:2], memory[2:] = first, evaluated(0, first)
    for _ in range(_STARTING_SWEEPS):
        found = []
        for step in range(ORDER - 1):
            memory[:2] = whole_steps[step] @ memory
            found.append(evaluated(step + 1, memory[:2]))
        memory[:2], memory[3:] = first, found

    states = np.empty((len(state), len(at_steps), 6))
    done = 0
    due = np.r_[np.searchsorted(at_steps, np.arange(1, steps), side="right"), len(at_steps)]
    for step in progress(range(steps), "Propagating"):
        if step >= ORDER - 1:
            newest = evaluated(step + 1, whole_steps[-1] @ memory)
            memory[2:-1], memory[-1] = memory[3:], newest
        before = min(step, ORDER - 2)
        if done < due[step]:
            powers = (at_steps[done : due[step], None] - step) ** np.arange(ORDER + 2)
            motion = (powers @ tables[before] @ memory).reshape(2, len(powers), -1, 3)
            states[:, done : due[step]] = motion.transpose(2, 1, 0, 3).reshape(len(state), -1, 6)
            done = due[step]
        memory[:2] = whole_steps[before] @ memory
    return states


@lru_cache(maxsize=64)
def _table(before: int, step_s: float) -> Array:
    """[position or velocity, power of the step's fraction, row of memory], with `before` accelerations in the past."""
    nodes = np.arange(ORDER) - before
    table = np.zeros((2, ORDER + 2, 2 + ORDER))
    table[0, 0, 0], table[0, 1, 1], table[1, 0, 1] = 1, step_s, 1
    for index, node in enumerate(nodes):
        others = np.delete(nodes, index)
        lagrange = polynomial.polyfromroots(others) / np.prod(node - others)
        table[0, :, 2 + index] = polynomial.polyint(lagrange, 2) * step_s**2
        table[1, :-1, 2 + index] = polynomial.polyint(lagrange) * step_s
    return table
