"""Compiled flight under the forces that differ between neighbours: central gravity, J2 and drag.

States are in the GCRF. Every other force comes from a table.
"""

from typing import NamedTuple

import numba
import numpy as np

from ..arrays import Array
from ..earth.frames import ROTATION_RATE_RAD_S
from ..earth.geodetic import EQUATORIAL_RADIUS_M
from .propagation import REENTRY_KM

Vector = tuple[float, float, float]

_FLATTENING = 1 / 298.257223563
_REENTRY_M = 1000 * REENTRY_KM
_LARGEST_EXPONENT = 20.0
_ARITHMETIC = {"contract", "arcp", "reassoc"}  # all else would lose the NaN that marks a re-entry
# The classical Runge-Kutta method: each stage's half step, its weight, and how far the next stage looks ahead.
_STAGES = (0, 1 / 6, 0.5), (1, 1 / 3, 0.5), (1, 1 / 3, 1.0), (2, 1 / 6, 0.0)


class Spheroid(NamedTuple):
    gm_m3_s2: float
    j2_m2: float  # J2 times the square of the field's radius
    pole: Vector


@numba.njit(cache=True, fastmath=_ARITHMETIC, error_model="numpy")
def fly(
    offset: Array, base: Array, forcing_m_s2: Array, layer: Array, drag_1_m: Array, earth: Spheroid, step_s: float
) -> Array:
    """Offsets [step, member, 6] from a base path, starting at `offset` [member, 6]; NaN after a re-entry.

    The tables have a row for every half step. `base` holds states, `forcing_m_s2` is added to each offset's
    acceleration, `layer` holds a height (m) and the inverse scale height there, and `drag_1_m` [row, member] is
    density times Cd·A/m at that height.
    """
    steps, members = len(base) // 2, len(offset)
    path = np.empty((steps + 1, members, 6))
    trial = np.empty((members, 6))
    for m in range(members):
        for axis in range(6):
            path[0, m, axis] = offset[m, axis]
    for step in range(steps):
        now, then = path[step], path[step + 1]
        for m in range(members):
            for axis in range(6):
                trial[m, axis] = then[m, axis] = now[m, axis]
        for half, weight, ahead in _STAGES:
            row = 2 * step + half
            for m in range(members):
                position = base[row, 0] + trial[m, 0], base[row, 1] + trial[m, 1], base[row, 2] + trial[m, 2]
                velocity = base[row, 3] + trial[m, 3], base[row, 4] + trial[m, 4], base[row, 5] + trial[m, 5]
                pull = _acceleration(position, velocity, layer[row, 0], layer[row, 1], drag_1_m[row, m], earth)
                for axis in range(3):
                    rate, acceleration = trial[m, 3 + axis], pull[axis] + forcing_m_s2[row, axis]
                    then[m, axis] += step_s * weight * rate
                    then[m, 3 + axis] += step_s * weight * acceleration
                    trial[m, axis] = now[m, axis] + step_s * ahead * rate
                    trial[m, 3 + axis] = now[m, 3 + axis] + step_s * ahead * acceleration
    return path


@numba.njit(cache=True, fastmath=_ARITHMETIC, error_model="numpy")
def acceleration_m_s2(state: Array, layer: Array, drag_1_m: Array, earth: Spheroid) -> Array:
    """What `fly` computes for itself, one row a state."""
    result = np.empty((len(state), 3))
    for p in range(len(state)):
        position, velocity = (state[p, 0], state[p, 1], state[p, 2]), (state[p, 3], state[p, 4], state[p, 5])
        pull = _acceleration(position, velocity, layer[p, 0], layer[p, 1], drag_1_m[p], earth)
        result[p, 0], result[p, 1], result[p, 2] = pull
    return result


@numba.njit(cache=True, fastmath=_ARITHMETIC, error_model="numpy")
def height_m(state: Array, earth: Spheroid) -> Array:
    """The height that `fly` compares with a layer's: up to 50 m off the geodetic one, but alike for neighbours."""
    result = np.empty(len(state))
    for p in range(len(state)):
        result[p] = _place((state[p, 0], state[p, 1], state[p, 2]), earth.pole)[2]
    return result


@numba.njit(cache=True, inline="always")
def _place(r: Vector, pole: Vector) -> Vector:
    """The inverse distance, the sine of the latitude, and the height."""
    distance = np.sqrt(r[0] ** 2 + r[1] ** 2 + r[2] ** 2)
    inverse = 1 / distance
    sine = (r[0] * pole[0] + r[1] * pole[1] + r[2] * pole[2]) * inverse
    return inverse, sine, distance - EQUATORIAL_RADIUS_M * (1 - _FLATTENING * sine**2)


@numba.njit(cache=True, inline="always")
def _acceleration(r: Vector, v: Vector, layer_m: float, decay_1_m: float, drag_1_m: float, earth: Spheroid) -> Vector:
    pole = earth.pole
    inverse, sine, height = _place(r, pole)
    central, oblate = earth.gm_m3_s2 * inverse**2, 1.5 * earth.j2_m2 * inverse**2
    inward, southward = central * (1 + oblate * (1 - 5 * sine**2)) * inverse, 2 * central * oblate * sine
    u = v[0] - ROTATION_RATE_RAD_S * (pole[1] * r[2] - pole[2] * r[1])
    w = v[1] - ROTATION_RATE_RAD_S * (pole[2] * r[0] - pole[0] * r[2])
    z = v[2] - ROTATION_RATE_RAD_S * (pole[0] * r[1] - pole[1] * r[0])
    thickening = np.exp(min((layer_m - height) * decay_1_m, _LARGEST_EXPONENT))
    braking = 0.5 * drag_1_m * thickening * np.sqrt(u**2 + w**2 + z**2) if height > _REENTRY_M else np.nan
    return (
        -inward * r[0] - southward * pole[0] - braking * u,
        -inward * r[1] - southward * pole[1] - braking * w,
        -inward * r[2] - southward * pole[2] - braking * z,
    )
