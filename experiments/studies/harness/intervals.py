"""Statistics of independent trials, with 95% confidence intervals."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from ....models.arrays import Array


class Interval(NamedTuple):
    value: float
    low: float
    high: float

    def columns(self, name: str) -> dict[str, float]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


def mean_of(values: Array) -> Interval:
    """Student's interval."""
    return _jackknife(lambda means: means[0], values)


def rms_of(mean_squares: Array) -> Interval:
    return Interval(*map(float, np.exp(_jackknife(lambda means: np.log(means[0]) / 2, mean_squares))))


def rms_ratio(mean_squares: Array, others: Array) -> Interval:
    """For trials in pairs."""
    return Interval(
        *map(float, np.exp(_jackknife(lambda means: np.log(means[0] / means[1]) / 2, mean_squares, others)))
    )


def _jackknife(statistic: Callable[[Array], Array], *samples: Array) -> Interval:
    """For a function of the samples' means."""
    values = np.array(samples, dtype=float)
    count = len(samples[0])
    without_each = statistic((values.sum(axis=1, keepdims=True) - values) / (count - 1))
    half = float(stats.t.ppf(0.975, count - 1) * np.sqrt((count - 1) * np.var(without_each)))
    value = float(statistic(values.mean(axis=1)))
    return Interval(value, value - half, value + half)
