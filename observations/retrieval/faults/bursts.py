"""Short stretches where a track departs from the known forces by far more than its usual noise."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, minimum_filter1d

from ....models.arrays import Array
from ....models.robust import MAD_TO_SIGMA, median
from ..prepare.gaps import in_gap, is_broken
from ..prepare.track import Track

_THRESHOLD_SIGMA = 6.0
_FLOOR_M = 3e-4  # the rounding of an SP3 file
_LEAST_EPOCHS = 12
_LEAST_WINDOW = 100  # epochs, over which the noise is judged
_STEADY_RATIO, _STEADY_M = 4.0, 3e-3  # a variance that changes less, or stays below this sigma, is steady
_FADE_S = 45.0
_JOINED_EPOCHS = 5  # loud epochs this near each other are one burst
_CORE_SHARE = 0.1  # of a burst's peak: what is smaller may be a glitch beside a step
_STEP_EPOCHS = 3


@dataclass(frozen=True)
class Burst:
    """Nodes `first` to `last`, inclusive. A glitch, a step and a burn all begin as a burst."""

    first: int
    last: int
    peak: int
    size_m: float
    is_step: bool


@dataclass(frozen=True)
class Roughness:
    """What the second differences of position show."""

    jolt_m: Array  # [epoch, axis]: those that stand out from the noise, and zero for the others
    sigma_m: Array  # [axis]: of the others, where the noise is loudest
    loudness: Array | None  # for each node, the variance as a share of that. None if the noise is steady.


def roughness(track: Track) -> Roughness:
    misfit_m = track.at_epochs(track.local_residual_m_s2) * track.interval_s**2
    missing = track.bridged if is_broken(track) else in_gap(track)
    within = minimum_filter1d(~missing, 4 * track.stride - 1)[:: track.stride]
    within &= within.sum() >= _LEAST_EPOCHS  # or else the interpolated ones must give a rough size
    epochs = np.flatnonzero(within if within.any() else ~track.bridged[:: track.stride])
    misfit_m -= median(misfit_m[epochs])
    drag_m = track.at_epochs(track.local_nominal_drag_m_s2) * track.interval_s**2
    size = min(max(round(track.period_s / track.interval_s), _LEAST_WINDOW), len(epochs))
    local_m2 = median_filter(np.vecdot(misfit_m, misfit_m)[epochs], size, mode="mirror") + _STEADY_M**2
    steady = not within.any() or local_m2.max() < _STEADY_RATIO * local_m2.min()
    share = np.interp(np.arange(len(misfit_m)), epochs, np.ones(len(epochs)) if steady else local_m2 / local_m2.max())
    sigma_m = MAD_TO_SIGMA * np.sqrt(median(misfit_m[epochs] ** 2 / share[epochs, None]))
    limit_m2 = _THRESHOLD_SIGMA**2 * (np.outer(share, sigma_m**2) + drag_m**2 + _FLOOR_M**2)
    loud = (misfit_m**2 > limit_m2).any(axis=1) & within
    loud[[0, -1]] = False
    loudness = None if steady else np.repeat(share, track.stride)[: len(track)]
    return Roughness(misfit_m * loud[:, None], sigma_m, loudness)


def burst_sizes_m(track: Track, jolt_m: Array) -> Array:
    """For each node, fading away from the jolts."""
    with np.errstate(divide="ignore"):
        log_size = np.log(np.vecdot(jolt_m, jolt_m)) / 2
    fade = np.arange(len(jolt_m)) * min(track.interval_s / _FADE_S, 1)
    after = np.maximum.accumulate(log_size + fade) - fade
    before = np.maximum.accumulate((log_size - fade)[::-1])[::-1] + fade
    return np.interp(np.arange(len(track)), np.arange(0, len(track), track.stride), np.exp(np.maximum(after, before)))


def find_bursts(track: Track, jolt_m: Array) -> list[Burst]:
    size_m = np.sqrt(np.vecdot(jolt_m, jolt_m))
    loud = np.flatnonzero(size_m)
    bursts = []
    for epochs in np.split(loud, np.flatnonzero(np.diff(loud) > _JOINED_EPOCHS) + 1) if len(loud) else []:
        peak = int(epochs[size_m[epochs].argmax()])
        core = epochs[size_m[epochs] > _CORE_SHARE * size_m[peak]]
        is_step = core[-1] - core[0] < _STEP_EPOCHS and _is_step(jolt_m[core[0] : core[-1] + 1])
        first, last = (core if is_step else epochs)[[0, -1]]
        bursts.append(Burst(first * track.stride, last * track.stride, peak * track.stride, size_m[peak], is_step))
    return bursts


def _is_step(jolt_m: Array) -> bool:
    """A step leaves the position changed; a burn changes the velocity, and a glitch neither."""
    count = len(jolt_m)
    kick_m, jump_m = np.linalg.norm([np.ones(count), np.arange(count) - (count - 1) / 2] @ jolt_m, axis=1)
    return bool(jump_m > max(kick_m * count, 0.5 * np.abs(jolt_m).max()))
