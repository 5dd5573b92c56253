"""What can be said of an ephemeris from its epochs and positions alone: runs, spikes and states."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.polynomial import polyvander
from scipy.ndimage import maximum_filter1d, median_filter

from ....models.arrays import Array, Indices, Mask, Times
from ....models.earth.time import seconds
from ....models.orbit.ephemeris import Ephemeris

MAX_INTERVAL_S = 300.0  # beyond this, interpolation misses the orbit by tens of metres
BRIDGED_S = 120.0
_MIN_INTERVAL_S = 1.0
_MIN_RUN = 2  # epochs
_MIN_CURVE = 12  # epochs, for a run to be checked or interpolated on its own
_SPIKE_FLOOR_M = 0.5  # smaller ones do not disturb the forces, and are left to the fit


def runs(tai: Times, least: int = _MIN_RUN) -> list[slice]:
    """The stretches of `least` or more epochs between gaps. A hole of two minutes or less is no gap."""
    if len(tai) < least:
        return []
    interval_s = seconds(np.diff(tai))
    if interval_s.max() <= BRIDGED_S:
        return [slice(0, len(tai))]
    usual_s = np.minimum(median_filter(interval_s, 9, mode="mirror"), MAX_INTERVAL_S)
    edges = np.r_[0, np.flatnonzero(interval_s > np.maximum(BRIDGED_S, 1.5 * usual_s)) + 1, len(tai)]
    return [slice(edges[k], edges[k + 1]) for k in np.flatnonzero(np.diff(edges) >= least)]


def grid_interval_s(time_s: Array) -> float:
    """Between epochs: the usual one, or that within brief runs, whose holes may be half of all intervals."""
    short_s, usual_s = np.sort(np.diff(time_s))[(len(time_s) - 1) * np.array([1, 2]) // 4]
    return max(float(short_s if short_s < 0.6 * usual_s else usual_s), _MIN_INTERVAL_S)


def select(ephemeris: Ephemeris, rows: Indices | Mask | slice) -> Ephemeris:
    velocity = None if ephemeris.velocity_m_s is None else ephemeris.velocity_m_s[rows]
    return replace(ephemeris, tai=ephemeris.tai[rows], position_m=ephemeris.position_m[rows], velocity_m_s=velocity)


def without_spikes(ephemeris: Ephemeris) -> Ephemeris:
    """Drop single positions that lie far off the curve through their neighbours."""
    keep = np.ones(len(ephemeris.tai), dtype=bool)
    for run in runs(ephemeris.tai, _MIN_CURVE):
        time_s = seconds(ephemeris.tai[run] - ephemeris.tai[run.start])
        position_m = ephemeris.position_m[run]
        rough = _roughness_m(time_s, position_m)
        if rough.max() < _SPIKE_FLOOR_M:
            continue
        limit = max(6 * float(np.median(rough)), _SPIKE_FLOOR_M)
        for peak in np.flatnonzero((rough > limit) & (rough == maximum_filter1d(rough, 5))):
            near = np.arange(max(peak - 4, 0), min(peak + 11, len(time_s)))
            suspects = np.arange(peak, peak + 7)
            left = [_roughness_m(time_s[near[near != k]], position_m[near[near != k]]).max() for k in suspects]
            # No single position explains a step or a burn.
            keep[run.start + suspects[np.argmin(left)]] = min(left) > 0.7 * limit
    return select(ephemeris, keep)


def states_at(ephemeris: Ephemeris, tai: Times) -> Array:
    """ITRF states [instant, 6] from a polynomial through ten minutes of positions; NaN in a gap."""
    states = np.full((len(tai), 6), np.nan)
    for run in runs(ephemeris.tai, _MIN_CURVE):
        epochs = ephemeris.tai[run]
        position_m = ephemeris.position_m[run]
        if not (inside := (tai >= epochs[0]) & (tai <= epochs[-1])).any():
            continue
        count = int(np.clip(600 / np.median(seconds(np.diff(epochs))), 10, min(len(epochs), 600)))
        first = np.clip(np.searchsorted(epochs, tai[inside]) - count // 2, 0, len(epochs) - count)
        rows = first[:, None] + np.arange(count)
        offset_s = seconds(epochs[rows] - tai[inside, None])
        scale_s = np.abs(offset_s).max(axis=1, keepdims=True)
        terms = np.linalg.pinv(polyvander(offset_s / scale_s, 7)) @ position_m[rows]
        states[inside] = np.hstack([terms[:, 0], terms[:, 1] / scale_s])
    return states


def _roughness_m(time_s: Array, position_m: Array) -> Array:
    """The sixth divided difference of each seven epochs, scaled so that white noise keeps its size."""
    even = np.ptp(np.diff(time_s)) < 1e-6
    times = sliding_window_view(time_s[:7] if even else time_s, 7).T
    weights = np.array([1 / np.prod(times[k] - np.delete(times, k, axis=0), axis=0) for k in range(7)])
    weights /= np.linalg.norm(weights, axis=0)
    rough_m = sum(weights[k] * position_m.T[:, k : len(time_s) - 6 + k] for k in range(7))
    return np.sqrt(np.square(rough_m).sum(axis=0))
