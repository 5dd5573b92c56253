"""Short stretches where a track departs from the known forces by far more than its usual noise."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import find_objects, label, maximum_filter1d, minimum_filter1d

from ...models.arrays import Array
from .gaps import in_gap
from .noise import robust_sigma
from .track import Track

_THRESHOLD_SIGMA = 6.0
_FLOOR_M = 3e-4  # the rounding of an SP3 file
_FADE_S = 45.0


@dataclass(frozen=True)
class Burst:
    """Nodes `first` to `last`, inclusive. A glitch, a step and a burn all begin as a burst."""

    first: int
    last: int
    is_step: bool


def find_bursts(track: Track, least_m: float = 0.0) -> tuple[list[Burst], Array]:
    """The bursts larger than `least_m`, and for each node their size in metres, fading away from them."""
    misfit_m = track.at_epochs(track.local_residual_m_s2) * track.interval_s**2
    within = minimum_filter1d(~in_gap(track), 4 * track.stride - 1)[:: track.stride]
    usual_m = misfit_m[within] if within.any() else misfit_m
    misfit_m -= np.median(usual_m, axis=0)
    noise_m = robust_sigma(usual_m)
    drag_m = track.at_epochs(track.local_nominal_drag_m_s2) * track.interval_s**2
    limit_m = np.maximum(_THRESHOLD_SIGMA * np.sqrt(noise_m**2 + drag_m**2 + _FLOOR_M**2), least_m)
    loud = (np.abs(misfit_m) / limit_m).max(axis=1) > 1
    loud &= within
    loud[[0, -1]] = False

    bursts = []
    for (group,) in find_objects(label(maximum_filter1d(loud, 5))[0]):  # type: ignore[index]
        first, last = (group.start + np.flatnonzero(loud[group])[[0, -1]]).tolist()
        bursts.append(Burst(first * track.stride, last * track.stride, _is_step(misfit_m[first : last + 1])))

    with np.errstate(divide="ignore"):
        log_size = np.log(np.linalg.norm(misfit_m, axis=1) * loud)
    fade = np.arange(len(loud)) * min(track.interval_s / _FADE_S, 1)
    after = np.maximum.accumulate(log_size + fade) - fade
    before = np.maximum.accumulate((log_size - fade)[::-1])[::-1] + fade
    epochs = np.arange(0, len(track), track.stride)
    return bursts, np.interp(np.arange(len(track)), epochs, np.exp(np.maximum(after, before)))


def _is_step(misfit_m: Array) -> bool:
    """A step is brief and leaves the position changed; a burn changes the velocity, and a glitch neither."""
    count = len(misfit_m)
    kick_m = np.linalg.norm(misfit_m.sum(axis=0))
    jump_m = np.linalg.norm((np.arange(count) - (count - 1) / 2) @ misfit_m)
    return bool(count <= 3 and jump_m > max(kick_m * count, 0.5 * np.abs(misfit_m).max()))
