"""Statistics that a few wild values do not move."""

import numpy as np

from .arrays import Array

MAD_TO_SIGMA = 1.4826  # a normal distribution's sigma over its median absolute deviation


def robust_sigma(values: Array) -> Array:
    """Along the first axis, from the median absolute deviation."""
    return MAD_TO_SIGMA * median(np.abs(values - median(values)))


def median(values: Array) -> Array:
    """Along the first axis. For the sizes of an orbit fit, numpy's takes three times as long."""
    ordered = np.sort(values.T).T
    return (ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2
