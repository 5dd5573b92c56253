"""An autoregression of F10.7, on the log of its excess over the quiet Sun's. Arrays have a row for each issue."""

import numpy as np

from ...arrays import Array

HISTORY_DAYS = 54  # two solar rotations
LEADS = 56  # days: the longest forecast, and the half of the 81-day mean that lies beyond it

_FLOOR_SFU = 55.0
_SMALLEST_EXCESS_SFU = 5.0
_NEAR_DAYS = 2


def level_of(flux_sfu: Array) -> Array:
    return np.log(np.maximum(flux_sfu - _FLOOR_SFU, _SMALLEST_EXCESS_SFU))


def flux_sfu_of(level: Array) -> Array:
    return _FLOOR_SFU + np.exp(level)


def continued(past_level: Array, weights: Array) -> Array:
    """[issue, lead], from [issue, day] with the oldest day first. Each day's forecast serves the next."""
    level = np.pad(past_level, [(0, 0), (0, LEADS)])
    for lead in range(LEADS):
        level[:, HISTORY_DAYS + lead] = level[:, lead : HISTORY_DAYS + lead] @ weights
    return level[:, HISTORY_DAYS:]


def bulletin_terms(issued_level: Array, expected_level: Array) -> Array:
    """[issue, lead, term]: how a bulletin differs from the autoregression, on the first days and on the rest."""
    difference = np.nan_to_num(issued_level - expected_level)
    near = np.arange(LEADS) < _NEAR_DAYS
    return np.stack([difference * near, difference * ~near], axis=-1)


def sigma_terms(expected_level: Array) -> Array:
    """[issue, lead, term]: the log of the error in sfu is linear in these."""
    return np.stack([np.ones_like(expected_level), expected_level], axis=-1)
