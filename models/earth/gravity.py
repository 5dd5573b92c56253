"""The static gravity field, in Pines's Cartesian form, which has no singularity at the poles."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import brahe
import numba
import numpy as np

from ..arrays import Array

_UNROLL = 4  # degrees handled in one sweep over the points
_BLOCK = 128  # points whose partial sums fit in the first-level cache


@dataclass(frozen=True)
class GravityField:
    """Fully normalised, tide-free coefficients, indexed [degree, order]."""

    name: str
    gm_m3_s2: float
    radius_m: float
    c: Array
    s: Array

    def truncated(self, degree: int) -> "GravityField":
        return replace(self, c=self.c[: degree + 1, : degree + 1], s=self.s[: degree + 1, : degree + 1])

    def evaluate(self, itrf_m: Array) -> tuple[Array, Array]:
        """The potential (J/kg, positive) and the acceleration (m/s²) at each row of positions."""
        return _evaluate(np.ascontiguousarray(itrf_m, dtype=float), self.gm_m3_s2, self.radius_m, *self._tables)

    @cached_property
    def _tables(self) -> tuple[Array, Array]:
        """The sectorial seeds, and for each [order, degree] two recursion factors and six weights."""
        size = len(self.c)
        terms = np.zeros((size, size + _UNROLL, 8))
        m, n = np.triu_indices(size)
        terms[m, n, 2], terms[m, n, 3] = self.c[n, m], self.s[n, m]
        terms[m, n, 4:6] = (n + 1)[:, None] * terms[m, n, 2:4]
        # The derivative of a column of Legendre functions is a multiple of the next order's column.
        m, n = np.triu_indices(size, 1)
        terms[m + 1, n, 6:8] = np.sqrt((n - m) * (n + m + 1) / np.where(m == 0, 2, 1))[:, None] * terms[m, n, 2:4]
        terms[m, n, 0] = np.sqrt((2 * n + 1) * (2 * n - 1) / ((n - m) * (n + m)))
        terms[m, n, 1] = np.sqrt((2 * n + 1) * (n + m - 1) * (n - m - 1) / (abs(2 * n - 3) * (n + m) * (n - m)))
        order = np.arange(1, size)
        growth = np.sqrt((2 * order + 1) / np.where(order == 1, 1, 2 * order))
        return np.cumprod(np.r_[1.0, growth], dtype=float), terms


def brahe_egm2008() -> brahe.GravityModel:
    return brahe.GravityModel.from_model_type(brahe.GravityModelType.EGM2008_120)  # type: ignore[arg-type]


@cache
def egm2008() -> GravityField:
    """EGM2008 to degree and order 120, as bundled with brahe."""
    model = brahe_egm2008()
    coefficients = np.zeros((model.n_max + 1, model.n_max + 1, 2))
    n, m = np.tril_indices(model.n_max + 1)
    coefficients[n, m] = [model.get(*term) for term in zip(n.tolist(), m.tolist(), strict=True)]
    return GravityField("EGM2008", model.gm, model.radius, coefficients[..., 0], coefficients[..., 1])


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def _evaluate(position: Array, gm: float, radius: float, seeds: Array, terms: Array) -> tuple[Array, Array]:
    potential, acceleration = np.empty(len(position)), np.empty((len(position), 3))
    for first in range(0, len(position), _BLOCK):
        last = min(first + _BLOCK, len(position))
        _block(position[first:last], gm, radius, seeds, terms, potential[first:last], acceleration[first:last])
    return potential, acceleration


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def _block(
    position: Array, gm: float, radius: float, seeds: Array, terms: Array, potential: Array, acceleration: Array
) -> None:
    count = len(position)
    # Rows of one buffer at fixed offsets: the compiler can then prove that they do not overlap, and vectorises.
    column = np.zeros(10 * _BLOCK)
    # For each point: the unit vector, R/r, (R/r)^m, and the real and imaginary parts of (x + iy)^m / r^m.
    unit, ratio, power = np.empty((count, 3)), np.empty(count), np.ones(count)
    real, imaginary = np.ones(count), np.zeros(count)
    real_before, imaginary_before = np.zeros(count), np.zeros(count)
    totals = np.zeros((count, 5))
    for p in range(count):
        distance = np.sqrt(position[p, 0] ** 2 + position[p, 1] ** 2 + position[p, 2] ** 2)
        for axis in range(3):
            unit[p, axis] = position[p, axis] / distance
        ratio[p] = radius / distance
        column[8 * _BLOCK + p], column[9 * _BLOCK + p] = ratio[p] * unit[p, 2], ratio[p] ** 2

    for m in range(len(seeds)):
        for p in range(count):
            column[6 * _BLOCK + p], column[7 * _BLOCK + p] = seeds[m] * power[p], 0.0
            for k in range(6):
                column[k * _BLOCK + p] = terms[m, m, 2 + k] * seeds[m] * power[p]
        for n in range(m + 1, len(seeds), _UNROLL):
            _advance_column(column, count, terms[m, n : n + _UNROLL])
        for p in range(count):
            c, s = column[p], column[_BLOCK + p]
            totals[p, 0] += m * (c * real_before[p] + s * imaginary_before[p])
            totals[p, 1] += m * (s * real_before[p] - c * imaginary_before[p])
            totals[p, 2] += column[4 * _BLOCK + p] * real_before[p] + column[5 * _BLOCK + p] * imaginary_before[p]
            totals[p, 3] += column[2 * _BLOCK + p] * real[p] + column[3 * _BLOCK + p] * imaginary[p]
            totals[p, 4] += c * real[p] + s * imaginary[p]
            real_before[p], imaginary_before[p] = real[p], imaginary[p]
            real[p] = unit[p, 0] * real_before[p] - unit[p, 1] * imaginary_before[p]
            imaginary[p] = unit[p, 0] * imaginary_before[p] + unit[p, 1] * real_before[p]
            power[p] *= ratio[p]

    for p in range(count):
        inward = totals[p, 3] + unit[p, 0] * totals[p, 0] + unit[p, 1] * totals[p, 1] + unit[p, 2] * totals[p, 2]
        potential[p] = gm * ratio[p] / radius * totals[p, 4]
        for axis in range(3):
            acceleration[p, axis] = gm * (ratio[p] / radius) ** 2 * (totals[p, axis] - inward * unit[p, axis])


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def _advance_column(column: Array, count: int, terms: Array) -> None:
    """Take the Legendre recursion four degrees further, and add those degrees to the six weighted sums."""
    a0, b0, c0, s0, rc0, rs0, dc0, ds0 = _eight(terms[0])
    a1, b1, c1, s1, rc1, rs1, dc1, ds1 = _eight(terms[1])
    a2, b2, c2, s2, rc2, rs2, dc2, ds2 = _eight(terms[2])
    a3, b3, c3, s3, rc3, rs3, dc3, ds3 = _eight(terms[3])
    for p in range(min(count, _BLOCK)):
        last, before = column[6 * _BLOCK + p], column[7 * _BLOCK + p]
        x, y = column[8 * _BLOCK + p], column[9 * _BLOCK + p]
        q0 = a0 * x * last - b0 * y * before
        q1 = a1 * x * q0 - b1 * y * last
        q2 = a2 * x * q1 - b2 * y * q0
        q3 = a3 * x * q2 - b3 * y * q1
        column[p] += c0 * q0 + c1 * q1 + c2 * q2 + c3 * q3
        column[_BLOCK + p] += s0 * q0 + s1 * q1 + s2 * q2 + s3 * q3
        column[2 * _BLOCK + p] += rc0 * q0 + rc1 * q1 + rc2 * q2 + rc3 * q3
        column[3 * _BLOCK + p] += rs0 * q0 + rs1 * q1 + rs2 * q2 + rs3 * q3
        column[4 * _BLOCK + p] += dc0 * q0 + dc1 * q1 + dc2 * q2 + dc3 * q3
        column[5 * _BLOCK + p] += ds0 * q0 + ds1 * q1 + ds2 * q2 + ds3 * q3
        column[6 * _BLOCK + p], column[7 * _BLOCK + p] = q3, q2


@numba.njit(cache=True, inline="always")
def _eight(row: Array) -> tuple[float, ...]:
    return row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7]
