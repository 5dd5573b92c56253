"""Compiled flight under the forces that differ between neighbours: central gravity, J2 and drag.

States are in the GCRF. Every other force comes from a table.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from ...arrays import Array
from ...earth.frames import ROTATION_RATE_RAD_S
from ...earth.geodetic import EQUATORIAL_RADIUS_M
from ...earth.gravity import GravityField
from ..propagation import REENTRY_KM

Vector = tuple[float, float, float]

_FLATTENING = 1 / 298.257223563
_REENTRY_M = 1000 * REENTRY_KM
_LARGEST_EXPONENT = 20.0
_ARITHMETIC = {"contract", "arcp", "reassoc"}  # all else would lose the NaN that marks a re-entry
_BLOCK = 64  # members flown together
_NOW, _THEN, _TRIAL, _DRAG = (6 * _BLOCK * part for part in range(4))  # where each part of the work buffer starts
# The classical Runge-Kutta method: each stage's half step, its weight, and how far the next stage looks ahead.
_STAGES = (0, 1 / 6, 0.5), (1, 1 / 3, 0.5), (1, 1 / 3, 1.0), (2, 1 / 6, 0.0)


class Spheroid(NamedTuple):
    gm_m3_s2: float
    j2_m2: float  # J2 times the square of the field's radius
    pole: Vector

    @classmethod
    def of(cls, gravity: GravityField, pole: Array) -> "Spheroid":
        j2 = -math.sqrt(5) * float(gravity.c[2, 0]) if len(gravity.c) > 2 else 0.0
        x, y, z = pole.tolist()
        return cls(float(gravity.gm_m3_s2), j2 * gravity.radius_m**2, (x, y, z))


@numba.njit(cache=True, fastmath=_ARITHMETIC, error_model="numpy")
def fly(
    offset: Array, base: Array, table: Array, drag_1_m: Array, earth: Spheroid, step_s: float, stride: int
) -> Array:
    """Offsets from a base path at every `stride` steps, [kept step, member, 6], from `offset`; NaN after a re-entry.

    `base`, `table` and `drag_1_m` have a row for every half step. `base` holds states. A row of `table` starts with
    an acceleration to add to each offset's, a height (m) and the inverse scale height there. `drag_1_m`
    [row, member] is density times Cd·A/m at that height.
    """
    steps = len(base) // 2
    path = np.empty((steps // stride + 1, len(offset), 6))
    # Rows of one buffer at fixed offsets: the compiler can then prove that they do not overlap, and vectorises.
    work = np.empty(_DRAG + _BLOCK)
    for first in range(0, len(offset), _BLOCK):
        count = min(len(offset) - first, _BLOCK)
        for m in range(count):
            for axis in range(6):
                work[_THEN + axis * _BLOCK + m] = path[0, first + m, axis] = offset[first + m, axis]
        for step in range(steps):
            for m in range(count):
                for axis in range(6):
                    at = axis * _BLOCK + m
                    work[_NOW + at] = work[_TRIAL + at] = work[_THEN + at]
            for half, weight, ahead in _STAGES:
                row = 2 * step + half
                for m in range(count):
                    work[_DRAG + m] = drag_1_m[row, first + m]
                _stage(work, count, base, table, row, earth, step_s * weight, step_s * ahead)
            if (step + 1) % stride == 0:
                for m in range(count):
                    for axis in range(6):
                        path[(step + 1) // stride, first + m, axis] = work[_THEN + axis * _BLOCK + m]
    return path


@numba.njit(cache=True, fastmath=_ARITHMETIC, error_model="numpy")
def acceleration_m_s2(state: Array, table: Array, earth: Spheroid) -> Array:
    """What `fly` computes for itself, one row a state. The sixth column of `table` is the drag, in 1/m."""
    result = np.empty((len(state), 3))
    for p in range(len(state)):
        position = (state[p, 0], state[p, 1], state[p, 2])
        velocity = (state[p, 3], state[p, 4], state[p, 5])
        pull = _acceleration(position, velocity, table[p, 3], table[p, 4], table[p, 5], earth)
        result[p, 0], result[p, 1], result[p, 2] = pull
    return result


@numba.njit(cache=True, fastmath=_ARITHMETIC, error_model="numpy")
def height_m(state: Array, earth: Spheroid) -> Array:
    """The height that `fly` compares with its table's: up to 50 m off the geodetic one, but alike for neighbours."""
    result = np.empty(len(state))
    for p in range(len(state)):
        result[p] = _place((state[p, 0], state[p, 1], state[p, 2]), earth.pole)[2]
    return result


@numba.njit(cache=True, inline="always")
def _stage(
    work: Array, count: int, base: Array, table: Array, row: int, earth: Spheroid, weight_s: float, ahead_s: float
) -> None:
    x, y, z, u, v, w = base[row, 0], base[row, 1], base[row, 2], base[row, 3], base[row, 4], base[row, 5]
    forcing = (table[row, 0], table[row, 1], table[row, 2])
    layer_m = table[row, 3]
    decay_1_m = table[row, 4]
    for m in range(min(count, _BLOCK)):
        at = _TRIAL + m
        position = x + work[at], y + work[at + _BLOCK], z + work[at + 2 * _BLOCK]
        rate = work[at + 3 * _BLOCK], work[at + 4 * _BLOCK], work[at + 5 * _BLOCK]
        velocity = u + rate[0], v + rate[1], w + rate[2]
        pull = _acceleration(position, velocity, layer_m, decay_1_m, work[_DRAG + m], earth)
        slopes = rate[0], rate[1], rate[2], pull[0] + forcing[0], pull[1] + forcing[1], pull[2] + forcing[2]
        for axis in range(6):
            at = axis * _BLOCK + m
            work[_THEN + at] += weight_s * slopes[axis]
            work[_TRIAL + at] = work[_NOW + at] + ahead_s * slopes[axis]


@numba.njit(cache=True, inline="always")
def _exp(x: float) -> float:
    """Within 1e-8 for |x| < 1, and bounded far beyond. Unlike the library's, it vectorises."""
    y = min(max(x, -_LARGEST_EXPONENT), _LARGEST_EXPONENT) / 32
    return (1 + y + y**2 * (1 / 2 + y / 6 + y**2 / 24)) ** 32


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
    central = earth.gm_m3_s2 * inverse**2
    oblate = 1.5 * earth.j2_m2 * inverse**2
    inward = central * (1 + oblate * (1 - 5 * sine**2)) * inverse
    southward = 2 * central * oblate * sine
    u = v[0] - ROTATION_RATE_RAD_S * (pole[1] * r[2] - pole[2] * r[1])
    w = v[1] - ROTATION_RATE_RAD_S * (pole[2] * r[0] - pole[0] * r[2])
    z = v[2] - ROTATION_RATE_RAD_S * (pole[0] * r[1] - pole[1] * r[0])
    thickening = _exp((layer_m - height) * decay_1_m)
    braking = 0.5 * drag_1_m * thickening * np.sqrt(u**2 + w**2 + z**2) if height > _REENTRY_M else np.nan
    return (
        -inward * r[0] - southward * pole[0] - braking * u,
        -inward * r[1] - southward * pole[1] - braking * w,
        -inward * r[2] - southward * pole[2] - braking * z,
    )
