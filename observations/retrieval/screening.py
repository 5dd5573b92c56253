"""Fit a track again and again, until no step or burn is left to pass for drag."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ...models.arrays import Array, Indices, Mask
from .bursts import Burst, find_bursts
from .noise import Noise, estimate_noise
from .orbit_fit import Fit, Freedoms, fit_orbit
from .track import Track

_FIRST_LEVEL = 3.0
_MAX_PASSES = 8
_JOLT_SIGMA = 2.0
_IMPULSE_SIGMA = 6.0
_STEP_SIGMA = 4.0
_STORM_SHARE = 0.2  # of a revolution's drag: an auroral surge can pass for a smaller impulse, which needs more proof
_LEAST_SHARE = 0.01  # a smaller one may be a gust
_BURN_HALF_WIDTH_S = 120.0
_NEIGHBOURS = 7  # revolutions
_MAX_RATIO = 3.0  # to the neighbours' median: a storm does not come and go within three revolutions
_RATIO_SIGMA = 5.0
_FELT_M = 1e-4
_STEP_M = 0.05
_STEP_M_S = 1e-5


@dataclass(frozen=True)
class ScreenedFit:
    """The fit, and a mask over the nodes for each kind of fault that it allows for.

    An `energy_step` is a step that changes the orbit's energy. Whether the jump lasts, or fades with the edge
    errors of the two orbit fits that meet there, cannot be told from a change of drag.
    """

    fit: Fit
    step_doubt_kg_m3: Array  # for each arc
    step: Mask
    energy_step: Mask
    glitch: Mask
    manoeuvre: Mask
    disturbed: Mask  # near enough to a burst to feel it


def screened_fit(track: Track, turns: Indices, edges: Indices) -> ScreenedFit:
    bursts, burst_m, noise = _bursts_and_noise(track)
    revolution = np.searchsorted(turns, np.arange(len(track)), side="right")
    step, glitch, freed = np.zeros((3, len(track)), dtype=bool)
    for burst in bursts:
        (step if burst.is_step else glitch)[burst.first : burst.last + 1] = True
    step[track.joins - 1] = step[track.joins] = True
    freedoms = _first_freedoms(track, noise, burst_m, step)
    near_step = maximum_filter1d(step, 2 * round(_BURN_HALF_WIDTH_S / track.step_s) + 1) > 0
    nominal_m_s = np.abs(track.local_nominal_drag_m_s2[:, 1]).mean() * track.period_s

    fit = fit_orbit(track, noise, freedoms, turns, edges)
    for _ in range(_MAX_PASSES):
        freedoms = replace(freedoms, level=_level(fit)[revolution])
        fit = fit_orbit(track, noise, freedoms, turns, edges)
        found_m_s = _impulses_m_s(track, fit, bursts, near_step, freedoms.level * nominal_m_s)
        if not found_m_s.any():
            found_m_s = _unlike_neighbours(fit)[revolution] * nominal_m_s * ~freed
        if not found_m_s.any():
            break
        freed |= found_m_s > 0
        freedoms = replace(freedoms, impulse_m_s=np.maximum(freedoms.impulse_m_s, found_m_s))
    doubt_kg_m3 = _step_doubt_kg_m3(track, fit, step, edges)
    return ScreenedFit(fit, doubt_kg_m3, step, freed & step, glitch & ~freed, freed & ~near_step, burst_m > _FELT_M)


def _bursts_and_noise(track: Track) -> tuple[list[Burst], Array, Noise]:
    """A jolt within the orbit's own error, as when a navigation satellite sets, is part of the noise."""
    jolts, jolt_m = find_bursts(track)
    noise = estimate_noise(track, jolt_m)
    bursts, burst_m = find_bursts(track, _JOLT_SIGMA * np.sqrt(noise.position_m2.min()))
    return bursts, burst_m, noise if bursts == jolts else estimate_noise(track, burst_m)


def _first_freedoms(track: Track, noise: Noise, burst_m: Array, step: Mask) -> Freedoms:
    """Two fits of one orbit differ by about their own errors in position, but far less in energy."""
    error_m = np.sqrt(noise.position_m2.sum())
    return Freedoms(
        burst_m=burst_m,
        jump_m=np.where(step, np.maximum(max(_STEP_M, error_m), 3 * burst_m), 0.0),
        impulse_m_s=step * max(_STEP_M_S, error_m * 2 * np.pi / track.period_s),
        level=np.full(len(track), _FIRST_LEVEL),
    )


def _step_doubt_kg_m3(track: Track, fit: Fit, step: Mask, edges: Indices) -> Array:
    """What each arc's density would change by, if its step held the jump in energy that fits best."""
    drag_m_s = np.abs(track.local_nominal_drag_m_s2[:, 1]) * track.step_s / track.nominal_density_kg_m3
    jump_m_s = np.maximum.reduceat(np.abs(fit.impulse_m_s) * step, edges)
    return (jump_m_s / np.add.reduceat(drag_m_s, edges))[:-1]


def _level(fit: Fit) -> Array:
    return median_filter(np.hypot(fit.scale, fit.scale_sigma), 5, mode="mirror")


def _impulses_m_s(track: Track, fit: Fit, bursts: list[Burst], near_step: Mask, drag_m_s: Array) -> Array:
    """The freedom to give around the most significant impulse of each neighbourhood."""
    size = np.abs(fit.impulse_m_s)
    significance = size / fit.impulse_sigma_m_s
    limit = np.where(size > _STORM_SHARE * drag_m_s, _IMPULSE_SIGMA, 2 * _IMPULSE_SIGMA)
    significance *= (significance > np.where(near_step, _STEP_SIGMA, limit)) & (size > _LEAST_SHARE * drag_m_s)
    reach, half_width = round(track.period_s / track.step_s), round(_BURN_HALF_WIDTH_S / track.step_s)
    found = np.zeros(len(track))
    for peak in np.flatnonzero((significance > 0) & (significance == maximum_filter1d(significance, 2 * reach + 1))):
        near = [burst for burst in bursts if burst.first - half_width <= peak <= burst.last + half_width]
        first, last = min([peak, *(b.first for b in near)]), max([peak, *(b.last for b in near)])
        nodes = slice(max(first - half_width, 0), last + half_width + 1)
        found[nodes] = 3 * size[peak] * (near_step[nodes] | ~near_step[peak])
    return found


def _unlike_neighbours(fit: Fit) -> Array:
    """The scale of each revolution whose drag no atmosphere explains, else zero: a long burn, or a tumble."""
    usual = median_filter(fit.scale, _NEIGHBOURS, mode="mirror")
    margin = _RATIO_SIGMA * fit.scale_sigma
    unlike = (fit.scale > np.maximum(_MAX_RATIO * usual, usual + margin)) | (fit.scale < -margin)
    return unlike * np.abs(fit.scale)
