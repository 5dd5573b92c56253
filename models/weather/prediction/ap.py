"""The terms from which the root of ap is forecast. Density follows that root more nearly than ap itself.

Arrays have a row for each issue and a column for each lead, in slots of three hours. Terms go on a third axis.
"""

import numpy as np
from scipy.signal import lfilter

from ...arrays import Array, Indices, Times
from ...earth.time import HOUR
from ..series import DST, Series
from ..table import SLOT_HOURS

LEADS = 88
LIVE_LEADS = 4  # Dst and the solar wind tell nothing more of later slots
HISTORY_SLOTS = 8 * 81

_DETAILED_DAYS = 3.1  # how far the forecasters look ahead in detail
_ROTATION = 8 * 27
_RECENT_WINDOWS = (-1, 0), (-2, -1), (-4, -2), (-8, -4), (-24, -8), (-_ROTATION, 0)
# Fast streams of solar wind come round again with the Sun: so many rotations ago, and so many slots to either side.
_RECURRING_WINDOWS = (1, 3), (1, 12), (2, 10)
_USUAL_ROOT = 3.0
_DST_SCALE_NT = 30.0
_NEAR_LEADS = 3.0
_DENSITY_MEMORY_HOURS = 12.0


def history_terms(root: Array, issues: Indices, leads: Indices) -> tuple[Array, Array]:
    """The mean of the 81 days before each of the slots `issues`, and the departures from it of shorter means."""
    sums = np.r_[0, np.cumsum(root)]
    now = issues[:, None]

    def mean(first: int | Indices, stop: int | Indices) -> Array:
        return (sums[now + stop] - sums[now + first]) / (stop - first)

    means = [mean(first, stop) for first, stop in _RECENT_WINDOWS]
    for rotations, reach in _RECURRING_WINDOWS:
        then = leads - rotations * _ROTATION
        means.append(mean(then - reach, then + reach + 1))
    usual = mean(-HISTORY_SLOTS, 0)
    return usual, _stacked(*means) - usual[..., None]


def live_terms(name: str, series: Series, issued_utc: Times, last_root: Array, expected: Array) -> Array:
    """From Dst or the merging field in the hour before the issue, or else the hour before that. NaN with neither."""
    ended_utc = issued_utc - series.step
    latest = series.at(ended_utc)
    latest = np.where(np.isnan(latest), series.at(ended_utc - HOUR), latest)
    activity = np.arcsinh(latest / _DST_SCALE_NT) if name == DST else np.sqrt(np.maximum(latest, 0))
    return _stacked(1.0, activity[:, None], last_root[:, None], expected[:, :LIVE_LEADS])


def bulletin_terms(slot_root: Array, day_root: Array, age_days: Array, expected: Array) -> Array:
    """How a bulletin's slot, and the mean of its day, differ from what is `expected` without it.

    `age_days` is the time from the bulletin's issue to the slot, and NaN where there is no bulletin.
    """
    difference = day_root - expected
    detailed = _stacked(1.0, expected - _USUAL_ROOT, difference, difference * age_days, slot_root - day_root)
    detailed = np.where((age_days <= _DETAILED_DAYS)[..., None], detailed, 0)
    near = np.exp(-np.arange(expected.shape[1]) / _NEAR_LEADS)[:, None]
    distant = np.where(age_days > _DETAILED_DAYS, difference, 0)
    return np.concatenate([detailed, detailed * near, distant[..., None]], axis=-1)


def sigma_terms(expected: Array) -> Array:
    """The log of the error of `felt` is linear in these."""
    activity = np.log((felt(expected) + 1) / (_USUAL_ROOT + 1))
    return _stacked(1.0, activity, np.maximum(activity, 0))


def felt(root: Array) -> Array:
    """The mean from the issue to each lead, weighted towards the last half day, as density feels it."""
    fading = [1, -np.exp(-SLOT_HOURS / _DENSITY_MEMORY_HOURS)]
    return np.asarray(lfilter([1], fading, root)) / np.asarray(lfilter([1], fading, np.ones(root.shape[-1])))


def _stacked(*terms: Array | float) -> Array:
    return np.stack(np.broadcast_arrays(*terms), axis=-1)
