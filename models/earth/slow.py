"""Cheap evaluation of quantities that change over days: nutation, and the places of the Sun and the Moon."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, Times
from .time import MJD_ZERO

_SPACING = np.timedelta64(6, "h").astype("timedelta64[ns]")


def interpolated(function: Callable[[Times], Array], tai: Times) -> Array:
    """`function(tai)`, one row an instant, by cubic interpolation between fixed six-hourly nodes."""
    cell, rest = np.divmod(tai - MJD_ZERO, _SPACING)
    nodes = np.unique(np.unique(cell)[:, None] + np.arange(-1, 3))
    values = function(MJD_ZERO + nodes * _SPACING)
    at = np.searchsorted(nodes, cell)
    x = (rest / _SPACING)[:, None]
    return (
        -x * (x - 1) * (x - 2) / 6 * values[at - 1]
        + (x + 1) * (x - 1) * (x - 2) / 2 * values[at]
        - (x + 1) * x * (x - 2) / 2 * values[at + 1]
        + (x + 1) * x * (x - 1) / 6 * values[at + 2]
    )
