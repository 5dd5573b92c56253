"""How often the truth falls inside the intervals that a mean and a sigma promise."""

from dataclasses import dataclass

import numpy as np
from scipy.special import erfinv

from ...arrays import Array

_LEVELS = np.append(np.arange(5, 100, 5), 99) / 100


@dataclass(frozen=True)
class Calibration:
    """`observed` is the share of values inside each central normal interval of probability `expected`."""

    expected: Array
    observed: Array

    @property
    def worst_error(self) -> float:
        return float(np.abs(self.observed - self.expected).max())


def calibration_curve(truth: Array, mean: Array, sigma: Array) -> Calibration:
    sigmas = np.sort(np.abs(truth - mean) / sigma)
    return Calibration(_LEVELS, np.searchsorted(sigmas, np.sqrt(2) * erfinv(_LEVELS)) / len(sigmas))
