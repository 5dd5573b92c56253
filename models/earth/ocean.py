"""Ocean tides, as changes of the gravity field (IERS Conventions 2010, §6.3)."""

from dataclasses import dataclass
from functools import cached_property

import erfa
import numba
import numpy as np

from ..arrays import Array, Indices, Times
from .orientation import orientation
from .time import TT_MINUS_TAI_S, julian_date

_POINTS_A_CALL = 512  # whose coefficients stay in the cache


@dataclass(frozen=True, eq=False)
class OceanTides:
    """`doodson` [wave, 6] multiplies the six Doodson arguments into each wave's phase.

    `prograde` and `retrograde` [wave, degree, order] hold C⁺ − iS⁺ and C⁻ + iS⁻ of eq. 6.15, fully normalised.
    """

    name: str
    doodson: Indices
    prograde: np.ndarray
    retrograde: np.ndarray

    def acceleration_m_s2(self, itrf_m: Array, tai: Times, gm_m3_s2: float, radius_m: float) -> Array:
        phase = _doodson_arguments_rad(tai) @ self.doodson.T
        waves = np.hstack([np.cos(phase), np.sin(phase)])
        result = np.empty((len(tai), 3))
        for first in range(0, len(tai), _POINTS_A_CALL):
            rows = slice(first, first + _POINTS_A_CALL)
            result[rows] = _pull(itrf_m[rows] / radius_m, (waves[rows] @ self._amplitudes).view(complex), self._factors)
        return gm_m3_s2 / radius_m**2 * result

    @cached_property
    def _amplitudes(self) -> Array:
        """Rows for each wave's cosine and then its sine; columns for C and −S of each degree and order in turn."""
        n, m = np.tril_indices(self.prograde.shape[1])
        plus = self.prograde[:, n, m]
        minus = self.retrograde[:, n, m]
        both = np.vstack([plus + minus, 1j * (plus - minus)])
        return np.ascontiguousarray(np.where(m == 0, both.real, both)).view(float)

    @cached_property
    def _factors(self) -> Array:
        """For each degree and order: two of the recursion, and three that turn the next degree into a gradient."""
        n, m = np.tril_indices(self.prograde.shape[1] + 1)
        spread = np.maximum((n - m) * (n + m), 1)
        down = (2 * n + 1) / (2 * n + 3)
        sectorial = (2 * n + 1) / np.maximum(2 * n, 1) * np.where(n == 1, 2, 1)
        squares = [
            np.where(m == n, sectorial, (4 * n**2 - 1) / spread),
            (m < n) * (2 * n + 1) * (n + m - 1) * (n - m - 1) / (np.abs(2 * n - 3) * spread),
            down * (n + m + 1) * (n + m + 2) / np.where(m == 0, 2, 4),
            (m > 0) * down * (n - m + 1) * (n - m + 2) / np.where(m == 1, 2, 4),
            down * (n + m + 1) * (n - m + 1),
        ]
        return np.sqrt(np.column_stack(squares))


def _doodson_arguments_rad(tai: Times) -> Array:
    """Lunar time, and the mean longitudes of the Moon, the Sun, the Moon's perigee, minus its node, and perihelion."""
    days, fraction = julian_date(tai, TT_MINUS_TAI_S)
    t = (days - erfa.DJ00 + fraction) / erfa.DJC
    sidereal = erfa.gmst06(*julian_date(tai, orientation(tai).ut1_minus_tai_s), days, fraction)
    node = erfa.faom03(t)
    moon = erfa.faf03(t) + node
    sun = moon - erfa.fad03(t)
    return np.column_stack([sidereal + np.pi - moon, moon, sun, moon - erfa.fal03(t), -node, sun - erfa.falp03(t)])


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def _pull(position: Array, coefficients: np.ndarray, factors: Array) -> Array:
    """Cunningham's recursion, normalised, in a field that differs from point to point. GM and the radius are 1."""
    result = np.empty((len(position), 3))
    harmonics = np.zeros(len(factors), np.complex128)
    for p in range(len(position)):
        x, y, z = position[p, 0], position[p, 1], position[p, 2]
        inverse = 1 / (x * x + y * y + z * z)
        harmonics[0] = np.sqrt(inverse)
        level = 0j
        vertical = 0.0
        n, row = 0, 0  # the place of degree n, order 0
        while row < coefficients.shape[1]:
            above = row + n + 1
            for m in range(n + 1):
                a = factors[above + m, 0] * z * inverse
                b = factors[above + m, 1] * inverse
                harmonics[above + m] = a * harmonics[row + m] - b * harmonics[row - n + m]
            harmonics[above + n + 1] = factors[above + n + 1, 0] * inverse * complex(x, y) * harmonics[row + n]
            for m in range(n + 1):
                k = coefficients[p, row + m]
                at = above + m
                level += factors[row + m, 3] * (k * harmonics[at - 1]).conjugate()
                level -= factors[row + m, 2] * (k * harmonics[at + 1])
                vertical -= factors[row + m, 4] * (k * harmonics[at]).real
            n = n + 1
            row = above
        result[p, 0], result[p, 1], result[p, 2] = level.real, level.imag, vertical
    return result
