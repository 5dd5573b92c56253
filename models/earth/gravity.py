"""The static gravity field, in Pines's Cartesian form, which has no singularity at the poles."""

from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from itertools import islice

import brahe
import numba
import numpy as np

from ..arrays import Array

_UNROLL = 4  # degrees handled in one sweep over the points
_BLOCK = 128  # points whose partial sums fit in the first-level cache

# Rows of one buffer at fixed offsets: the compiler can then prove that they do not overlap, and vectorises.
_ROWS = iter(range(0, 99 * _BLOCK, _BLOCK))
# The unit vector; R/r, that times z, and its square; and (R/r)^m.
_X, _Y, _Z, _RATIO, _RATIO_Z, _RATIO_2, _POWER = islice(_ROWS, 7)
# (x + iy)^m, and the power before it.
_REAL, _IMAGINARY, _REAL_BEFORE, _IMAGINARY_BEFORE = islice(_ROWS, 4)
# Of one order: two Legendre functions; the sums with C and S, the sums of those, and the sums for the derivative in z.
_LAST, _BEFORE, _C, _S, _CC, _SS, _DC, _DS = islice(_ROWS, 8)
# The totals, of which the gradient has three rows.
_POTENTIAL, _RADIAL, _GRADIENT, _, _, _END = islice(_ROWS, 6)


@dataclass(frozen=True)
class GravityField:
    """Fully normalised, tide-free coefficients, indexed [degree, order]."""

    name: str
    gm_m3_s2: float
    radius_m: float
    c: Array
    s: Array

    def __getstate__(self) -> dict[str, object]:
        """Workers get the field without its tables, which are large and quick to make."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def truncated(self, degree: int) -> "GravityField":
        if degree not in self._truncations:
            kept = slice(degree + 1)
            self._truncations[degree] = replace(self, c=self.c[kept, kept], s=self.s[kept, kept])
        return self._truncations[degree]

    @cached_property
    def _truncations(self) -> dict[int, "GravityField"]:
        """Kept for their tables."""
        return {}

    def evaluate(self, itrf_m: Array) -> tuple[Array, Array]:
        """The potential (J/kg, positive) and the acceleration (m/s²) at each row of positions."""
        return _evaluate(np.ascontiguousarray(itrf_m, dtype=float), self.gm_m3_s2, self.radius_m, *self._tables)

    @cached_property
    def _tables(self) -> tuple[float, Array, Array]:
        """The central term, the sectorial seeds, and for each [order, degree] a recursion factor and four weights.

        Each Legendre function is scaled so that its recursion has one factor, not two. The weights undo that.
        """
        size = len(self.c)
        terms = np.zeros((size, size + _UNROLL, 5))
        scale = np.ones((size, size))
        m, n = np.triu_indices(size, 2)
        scale[m, n] = np.sqrt((2 * n + 1) * (n + m - 1) * (n - m - 1) / ((2 * n - 3) * (n + m) * (n - m)))
        for parity in 0, 1:
            scale[:, parity::2] = np.cumprod(scale[:, parity::2], axis=1)
        terms[:, :size, 0], terms[:, :size, 1] = np.triu(self.c.T), np.triu(self.s.T)
        # The derivative of a column of Legendre functions is a multiple of the next order's column.
        m, n = np.triu_indices(size, 1)
        terms[m + 1, n, 2:4] = np.sqrt((n - m) * (n + m + 1) / np.where(m == 0, 2, 1))[:, None] * terms[m, n, :2]
        terms[m, n, 4] = np.sqrt((2 * n + 1) * (2 * n - 1) / ((n - m) * (n + m))) * scale[m, n - 1] / scale[m, n]
        terms[:, :size, :4] *= scale[..., None]
        terms[0, 0, 0] = 0
        order = np.arange(1, size)
        growth = np.sqrt((2 * order + 1) / np.where(order == 1, 1, 2 * order))
        return float(self.c[0, 0]), np.cumprod(np.r_[1.0, growth], dtype=float), terms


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
def _evaluate(
    position: Array, gm: float, radius: float, central: float, seeds: Array, terms: Array
) -> tuple[Array, Array]:
    potential = np.empty(len(position))
    acceleration = np.empty((len(position), 3))
    for first in range(0, len(position), _BLOCK):
        count = min(_BLOCK, len(position) - first)
        work = np.zeros(_END)
        for p in range(count):
            x = position[first + p, 0]
            y = position[first + p, 1]
            z = position[first + p, 2]
            distance = np.sqrt(x * x + y * y + z * z)
            work[_X + p], work[_Y + p], work[_Z + p] = x / distance, y / distance, z / distance
            work[_RATIO + p] = radius / distance
            work[_POWER + p] = 1.0
            work[_REAL + p] = 1.0
            work[_RATIO_Z + p], work[_RATIO_2 + p] = radius * z / distance**2, (radius / distance) ** 2
        for m in range(len(seeds)):
            _add_order(work, count, m, seeds, terms)
        for p in range(count):
            ratio = work[_RATIO + p] / radius
            inward = central + work[_RADIAL + p]
            for axis in range(3):
                inward += work[_X + axis * _BLOCK + p] * work[_GRADIENT + axis * _BLOCK + p]
            potential[first + p] = gm * ratio * (central + work[_POTENTIAL + p])
            for axis in range(3):
                at = axis * _BLOCK + p
                acceleration[first + p, axis] = gm * ratio**2 * (work[_GRADIENT + at] - inward * work[_X + at])
    return potential, acceleration


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def _add_order(work: Array, count: int, m: int, seeds: Array, terms: Array) -> None:
    """Sums over the degrees of order m, and adds those to the totals.

    The radial derivative weights each term by its degree. A running sum of the running sum does that by additions.
    """
    count = min(count, _BLOCK)
    seed = seeds[m]
    beyond = m + 2
    _, c0, s0, dc0, ds0 = _five(terms, m, m)
    for p in range(count):
        q = seed * work[_POWER + p]
        work[_LAST + p] = q
        work[_BEFORE + p] = 0.0
        work[_C + p], work[_S + p], work[_CC + p], work[_SS + p] = c0 * q, s0 * q, c0 * q, s0 * q
        work[_DC + p], work[_DS + p] = dc0 * q, ds0 * q

    for n in range(m + 1, len(seeds), _UNROLL):
        a0, c0, s0, dc0, ds0 = _five(terms, m, n)
        a1, c1, s1, dc1, ds1 = _five(terms, m, n + 1)
        a2, c2, s2, dc2, ds2 = _five(terms, m, n + 2)
        a3, c3, s3, dc3, ds3 = _five(terms, m, n + 3)
        beyond += _UNROLL
        for p in range(count):
            x = work[_RATIO_Z + p]
            y = work[_RATIO_2 + p]
            q0 = a0 * x * work[_LAST + p] - y * work[_BEFORE + p]
            q1 = a1 * x * q0 - y * work[_LAST + p]
            q2 = a2 * x * q1 - y * q0
            q3 = a3 * x * q2 - y * q1
            work[_C + p], work[_CC + p] = _running(work[_C + p], work[_CC + p], c0 * q0, c1 * q1, c2 * q2, c3 * q3)
            work[_S + p], work[_SS + p] = _running(work[_S + p], work[_SS + p], s0 * q0, s1 * q1, s2 * q2, s3 * q3)
            work[_DC + p] += dc0 * q0 + dc1 * q1 + dc2 * q2 + dc3 * q3
            work[_DS + p] += ds0 * q0 + ds1 * q1 + ds2 * q2 + ds3 * q3
            work[_LAST + p], work[_BEFORE + p] = q3, q2

    for p in range(count):
        c = work[_C + p]
        s = work[_S + p]
        real = work[_REAL + p]
        imaginary = work[_IMAGINARY + p]
        real_before = work[_REAL_BEFORE + p]
        imaginary_before = work[_IMAGINARY_BEFORE + p]
        work[_GRADIENT + p] += m * (c * real_before + s * imaginary_before)
        work[_GRADIENT + _BLOCK + p] += m * (s * real_before - c * imaginary_before)
        work[_GRADIENT + 2 * _BLOCK + p] += work[_DC + p] * real_before + work[_DS + p] * imaginary_before
        work[_RADIAL + p] += (beyond * c - work[_CC + p]) * real + (beyond * s - work[_SS + p]) * imaginary
        work[_POTENTIAL + p] += c * real + s * imaginary
        work[_REAL_BEFORE + p], work[_IMAGINARY_BEFORE + p] = real, imaginary
        work[_REAL + p] = work[_X + p] * real - work[_Y + p] * imaginary
        work[_IMAGINARY + p] = work[_X + p] * imaginary + work[_Y + p] * real
        work[_POWER + p] *= work[_RATIO + p]


@numba.njit(cache=True, fastmath=True, inline="always")
def _running(
    total: float, totals: float, first: float, second: float, third: float, last: float
) -> tuple[float, float]:
    one = total + first
    two = one + second
    three = two + third
    four = three + last
    return four, totals + one + two + three + four


@numba.njit(cache=True, inline="always")
def _five(terms: Array, m: int, n: int) -> tuple[float, ...]:
    return terms[m, n, 4], terms[m, n, 0], terms[m, n, 1], terms[m, n, 2], terms[m, n, 3]
