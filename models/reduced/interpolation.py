"""Values between the nodes of a grid in local time, latitude and height."""

from dataclasses import dataclass
from typing import Self

import numba
import numpy as np
from scipy.interpolate import CubicSpline

from ..arrays import Array
from ..earth.geodetic import GeodeticPoints
from .grid import Grid, local_time_h

LEVELLING_KM = 200.0
_FADED_KM = 80.0
_SHORTEST_FADE_KM = 20.0


def faded_km(bottom_km: float) -> float:
    """The height below which nothing is left of a grid that starts at `bottom_km`."""
    return min(_FADED_KM, bottom_km - _SHORTEST_FADE_KM)


@dataclass(frozen=True)
class Interpolant:
    """Linear across the globe and a cubic spline in height.

    With no jump in slope, values level off over `LEVELLING_KM` above the grid and fade to zero below it. `table`
    is [local time, lat, alt, value or slope, column], on axes that reach round the clock, to the poles and to both
    of those ends.
    """

    axes: Grid
    table: Array

    @classmethod
    def through(cls, grid: Grid, values: Array) -> Self:
        """`values` is [local time, lat, alt, column]."""
        table = np.stack([values, CubicSpline(grid.alt_km, values, axis=2)(grid.alt_km, 1)], axis=3)
        below = np.zeros_like(table[:, :, :1])
        above = np.zeros_like(table[:, :, :1])
        above[:, :, 0, 0] = table[:, :, -1, 0] + table[:, :, -1, 1] * LEVELLING_KM / 2
        table = np.concatenate([below, table, above], axis=2)

        inner = np.abs(grid.lat_deg) < 90
        south, north = (np.repeat(table[:, [ring]].mean(axis=0, keepdims=True), len(table), 0) for ring in (0, -1))
        table = np.concatenate([south, table[:, inner], north], axis=1)
        axes = Grid(
            np.r_[grid.local_time_h, grid.local_time_h[0] + 24.0],
            np.r_[-90.0, grid.lat_deg[inner], 90.0],
            np.r_[faded_km(grid.alt_km[0]), grid.alt_km, grid.alt_km[-1] + LEVELLING_KM],
        )
        return cls(axes, np.ascontiguousarray(np.concatenate([table, table[:1]])))

    def __call__(self, points: GeodeticPoints) -> Array:
        """[point, column]."""
        hour, lat, alt = (np.array(x, dtype=float) for x in (local_time_h(points), points.lat_deg, points.alt_km))
        result = np.zeros((len(points), self.table.shape[-1]))
        _interpolate(self.table, self.axes.local_time_h, self.axes.lat_deg, self.axes.alt_km, hour, lat, alt, result)
        return result


@numba.njit(cache=True, error_model="numpy", fastmath={"contract"})
def _interpolate(
    table: Array, hours: Array, lats: Array, alts: Array, hour: Array, lat: Array, alt: Array, result: Array
) -> None:
    flat = table.ravel()
    width = np.uint64(result.shape[1])
    i = j = k = 0
    for p in range(len(result)):
        i, x = _cell(hours, hour[p] - 24 * np.floor((hour[p] - hours[0]) / 24), i)
        j, y = _cell(lats, lat[p], j)
        k, s = _cell(alts, alt[p], k)
        step = alts[k + 1] - alts[k]
        upper = s * s * (3 - 2 * s)
        lower_slope = step * s * (1 - s) ** 2
        upper_slope = step * s * s * (s - 1)
        for a in range(2):
            for b in range(2):
                weight = (x if a else 1 - x) * (y if b else 1 - y)
                # Unsigned offsets into the flat table spare numba its checks for negative indices.
                at = np.uint64(((i + a) * len(lats) + j + b) * len(alts) + k) * (width + width)
                for c in range(width):
                    result[p, c] += weight * (
                        (1 - upper) * flat[at + c]
                        + lower_slope * flat[at + width + c]
                        + upper * flat[at + width + width + c]
                        + upper_slope * flat[at + width + width + width + c]
                    )


@numba.njit(cache=True, error_model="numpy", inline="always")
def _cell(axis: Array, value: float, guess: int) -> tuple[int, float]:
    """The cell that holds a value, or the nearest, and how far along it. Along an orbit the last cell is close."""
    while guess > 0 and value < axis[guess]:
        guess -= 1
    while guess < len(axis) - 2 and value > axis[guess + 1]:
        guess += 1
    along = (value - axis[guess]) / (axis[guess + 1] - axis[guess])
    return guess, 0.0 if along < 0 else 1.0 if along > 1 else along
