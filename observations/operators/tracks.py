"""Where an arc's satellite was, from its state halfway through."""

import numpy as np

from ...models.arrays import Array, Indices
from ...models.earth.frames import ROTATION_RATE_RAD_S
from ...models.earth.gravity import egm2008
from ...models.orbit.integrators.multistep import ORDER, integrate
from ...models.progress import silent

_DEGREE = 8  # over a few orbits the height is then right within tens of metres
_STEP_S, _LONG_STEP_S, _LONG_S = 120.0, 60.0, 8000.0  # over many revolutions the longer step is unstable
_SPIN = np.cross([0, 0, ROTATION_RATE_RAD_S], np.eye(3))  # a vector times this is ω × it
_MOST_ECCENTRIC = 0.8


def orbit_shapes(itrf_state: Array) -> tuple[Array, Array, Array]:
    """The osculating semi-major axis (m), eccentricity and period (s). An open orbit is given a closed one's."""
    position = itrf_state[:, :3]
    gm = egm2008().gm_m3_s2
    velocity = itrf_state[:, 3:] + position @ _SPIN
    radius = np.linalg.norm(position, axis=1)
    speed_squared = np.vecdot(velocity, velocity)
    apse = (speed_squared - gm / radius)[:, None] * position - np.vecdot(position, velocity)[:, None] * velocity
    axis_m = radius / np.maximum(2 - radius * speed_squared / gm, 1 - _MOST_ECCENTRIC)
    return axis_m, np.minimum(np.linalg.norm(apse, axis=1) / gm, _MOST_ECCENTRIC), 2 * np.pi * np.sqrt(axis_m**3 / gm)


def states_along(itrf_state: Array, row: Indices, offset_s: Array) -> Array:
    """ITRF states `offset_s` from those of `row`, under gravity alone. No row's track depends on the others."""
    states = np.empty((len(row), 6))
    reach_s = np.full(len(itrf_state), _LONG_S / 4)
    np.maximum.at(reach_s, row, np.abs(offset_s))
    octave = np.ceil(np.log2(reach_s / _LONG_S))[row]  # so that a long arc does not make all the others fly as far
    for length in np.unique(octave):
        for sign, side in (-1, offset_s < 0), (1, offset_s >= 0):
            if len(nodes := np.flatnonzero(side & (octave == length))):
                step_s = sign * (_LONG_STEP_S if length > 0 else _STEP_S)
                (rows, own) = np.unique_inverse(row[nodes])
                step = (place := offset_s[nodes] / step_s).astype(int)
                flown = _flown(itrf_state[rows], step_s, step.max() + 1)
                states[nodes] = _between(flown[own, step], flown[own, step + 1], step_s, place - step)
    return states


def _flown(itrf_state: Array, step_s: float, steps: int) -> Array:
    gravity = egm2008().truncated(_DEGREE)

    def acceleration(_: int, position: Array, velocity: Array) -> Array:
        return gravity.evaluate(position)[1] - (2 * velocity + position @ _SPIN) @ _SPIN

    return integrate(acceleration, itrf_state, step_s, max(steps, ORDER - 1), np.arange(steps + 1.0), silent)


def _between(before: Array, after: Array, step_s: float, share: Array) -> Array:
    """The cubic through two states."""
    x = share[:, None]
    start = step_s * before[:, 3:]
    chord = after[:, :3] - before[:, :3]
    cubic = start + step_s * after[:, 3:] - 2 * chord
    square = chord - start - cubic
    position = before[:, :3] + x * (start + x * (square + x * cubic))
    return np.hstack([position, (start + x * (2 * square + 3 * x * cubic)) / step_s])
