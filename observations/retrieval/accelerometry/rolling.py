"""Accelerometry's rolling mean, which passes over holes. It knows no physics."""

from dataclasses import dataclass

import numba
import numpy as np
from scipy.ndimage import distance_transform_edt

from ....models.arrays import Array, Mask

_UNKNOWN = 1e8  # a variance, in units of that of one total


@dataclass(frozen=True)
class RollingMean:
    """The mean rate at which a running total grows, per `unit`, in each step from one node to the next.

    The weights are those of a smoothing spline through the total. A plain mean takes in the whole noise of the total
    at each end of its window, and of each hole. The total is known only at `sound` nodes, and may jump in `broken`
    steps. `loudness` is the variance of its noise over the usual one: the window widens with it.
    """

    unit: Array
    sound: Mask
    broken: Mask
    loudness: Array | float = 1.0

    def of(self, totals: Array, width: float) -> Array:
        """[step, column] from [node, column]. It keeps the waves that a plain mean over `width` steps keeps."""
        reach = width / np.sqrt(12)
        size = self.unit.mean()
        inside = np.asarray(distance_transform_edt(np.pad(self.sound, 1)))[1:-1]
        weight = -np.expm1(-inside / reach)
        weight /= np.median(weight[self.sound]) * self.loudness
        unit = np.r_[self.unit / size, 0]
        jump = np.r_[self.broken * _UNKNOWN, 0]
        return _rates(np.ascontiguousarray(totals), unit, weight, jump, reach**-4)[:-1] / size


def response(width: Array | float, frequency_rad: Array) -> Array:
    """The share of a wave that the mean keeps, far from holes."""
    return 1 / (1 + (frequency_rad * width) ** 4 / 144)


@numba.njit(cache=True, error_model="numpy")
def _rates(totals: Array, unit: Array, weight: Array, jump: Array, change: float) -> Array:
    """The spline's slope, as a Kalman smoother of the total and a rate that changes at random (Wahba 1978)."""
    count, columns = totals.shape
    total = totals[0].copy()
    rate = np.zeros(columns)
    work = np.empty((count, columns))
    gains = np.empty((count, 2))
    p00 = _UNKNOWN
    p01 = 0.0
    p11 = _UNKNOWN**0.5
    for k in range(count):
        precision = weight[k] / (1 + weight[k] * p00)
        step = unit[k]
        gains[k, 0], gains[k, 1] = g0, g1 = p00 * precision, p01 * precision
        for column in range(columns):
            surprise = totals[k, column] - total[column]
            work[k, column] = surprise * precision
            rate[column] += g1 * surprise
            total[column] += g0 * surprise + step * rate[column]
        p00, p01, p11 = p00 - g0 * p00, p01 - g0 * p01, p11 - g1 * p01
        p00 = p00 + 2 * step * p01 + step**2 * p11 + jump[k]
        p01 = p01 + step * p11
        p11 = p11 + change

    on_total = np.zeros(columns)
    on_rate = np.zeros(columns)
    for k in range(count - 1, -1, -1):
        g0, g1, step = gains[k, 0], gains[k, 1], unit[k]
        for column in range(columns):
            rate[column] -= change * on_rate[column]
            on_rate[column] += step * on_total[column]
            on_total[column] += work[k, column] - g0 * on_total[column] - g1 * on_rate[column]
            work[k, column] = rate[column]
    return work
