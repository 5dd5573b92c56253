"""Fit a track again and again, until no step or burn is left to pass for drag."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import label, maximum_filter1d, median_filter

from ...models.arrays import Array, Indices, Mask
from .bursts import Burst, find_bursts
from .gaps import in_gap
from .noise import Noise, estimate_noise
from .orbit_fit import Fit, Freedoms, fit_orbit
from .track import Track
from .tuning import first_noise, likelier

_FIRST_LEVEL = 3.0
_MAX_PASSES = 8
_TUNING_STEPS = 8
_SPECTRUM_SHARE, _SPECTRUM_REVOLUTIONS = 0.1, 4  # gaps that take more time, or come more often, leave no spectrum
_JOLT_SIGMA = 2.0
_IMPULSE_SIGMA = 6.0
_STEP_SIGMA = 4.0
_JUMP_SIGMA = 5.0
_STORM_SHARE = 0.2  # of a revolution's drag: an auroral surge can pass for a smaller impulse, which needs more proof
_LEAST_SHARE = 0.01  # a smaller one may be a gust
_BURN_HALF_WIDTH_S = 120.0
_NEIGHBOURS = 7  # revolutions
_MAX_RATIO = 3.0  # to the neighbours' median: a storm does not come and go within three revolutions
_RATIO_SIGMA = 5.0
_UNSEEN_SHARE = 0.7  # of the density: the widest sigma of an arc with a gap
_FELT_M = 1e-4
_STEP_M = 0.05
_HIDDEN_STEP_M = 0.5  # a smaller jump across a gap is most likely a glitch at the end of a run
_STEP_M_S = 1e-5


@dataclass(frozen=True)
class ScreenedFit:
    """The fit, and a mask over the nodes for each kind of fault that it allows for.

    An `energy_step` is a step that changes the orbit's energy. Whether the jump lasts, or fades with the edge
    errors of the two orbit fits that meet there, cannot be told from a change of drag.
    """

    fit: Fit
    noise: Noise
    freedoms: Freedoms
    step_doubt_kg_m3: Array  # for each arc
    step: Mask
    energy_step: Mask
    glitch: Mask
    manoeuvre: Mask
    disturbed: Mask  # near enough to a burst to feel it
    unseen: Mask  # for each arc: the positions say little of its density


def screened_fit(track: Track, turns: Indices, edges: Indices) -> ScreenedFit:
    gap = label(in_gap(track))[0]  # type: ignore[index]
    bursts, burst_m, noise, mix = _bursts_and_noise(track, gap)
    revolution = np.searchsorted(turns, np.arange(len(track)), side="right")
    step, glitch, freed = np.zeros((3, len(track)), dtype=bool)
    for burst in bursts:
        (step if burst.is_step else glitch)[burst.first : burst.last + 1] = True
    step[track.joins - 1] = step[track.joins] = True
    freedoms = _first_freedoms(track, noise, burst_m, step)
    near_step = maximum_filter1d(step, 2 * round(_BURN_HALF_WIDTH_S / track.step_s) + 1) > 0
    nominal_m_s = np.abs(track.local_nominal_drag_m_s2[:, 1]).mean() * track.period_s

    fit = fit_orbit(track, noise, freedoms, turns, edges)
    for number in range(_MAX_PASSES):
        for _ in range(1 if mix is None else _TUNING_STEPS // (2 if number else 1)):
            if mix is not None and fit.evidence:
                noise, mix = likelier(noise, mix, fit.evidence, track.step_s, turns)
            freedoms = replace(freedoms, level=_level(fit)[revolution])
            fit = fit_orbit(track, noise, freedoms, turns, edges)
        found_m_s = _impulses_m_s(track, fit, bursts, near_step, freedoms.level * nominal_m_s)
        jump_m = _hidden_jumps_m(track, fit, gap)
        freedoms = replace(freedoms, jump_m=np.maximum(freedoms.jump_m, jump_m))
        if (hidden := jump_m > _HIDDEN_STEP_M).any():
            step, near_step = step | hidden, near_step | hidden
            found_m_s = hidden * jump_m * 2 * np.pi / track.period_s
        if not found_m_s.any():
            found_m_s = _unlike_neighbours(fit)[revolution] * nominal_m_s * ~freed
        else:
            found_m_s = _through_gaps(found_m_s, gap)
        if not found_m_s.any():
            if jump_m.any():
                fit = fit_orbit(track, noise, freedoms, turns, edges)
            break
        freed |= found_m_s > 0
        freedoms = replace(freedoms, impulse_m_s=np.maximum(freedoms.impulse_m_s, found_m_s))
    doubt_kg_m3 = _step_doubt_kg_m3(track, fit, step, edges)
    faults = step, freed & step, glitch & ~freed, freed & ~near_step, burst_m > _FELT_M
    return ScreenedFit(fit, noise, freedoms, doubt_kg_m3, *faults, _unseen(track, fit, freedoms.level, edges))


def _unseen(track: Track, fit: Fit, level: Array, edges: Indices) -> Mask:
    """Where the sigma comes from the freedom that the fit was given, and not from the data."""
    rough_kg_m3 = np.add.reduceat(level * track.nominal_density_kg_m3, edges)[:-1] / np.diff(edges)
    empty = np.add.reduceat(track.observed * 1, edges)[:-1] == 0
    return empty | (fit.sigma_kg_m3 > _UNSEEN_SHARE * rough_kg_m3)


def _bursts_and_noise(track: Track, gap: Indices) -> tuple[list[Burst], Array, Noise, Array | None]:
    """The last is the mix of a noise that the fit has yet to tune.

    A jolt within the orbit's own error, as when a navigation satellite sets, is part of the noise.
    """
    revolutions = len(track) * track.step_s / track.period_s
    if np.mean(gap > 0) > _SPECTRUM_SHARE or gap.max() > revolutions / _SPECTRUM_REVOLUTIONS:
        noise, mix = first_noise(track)
        return *find_bursts(track), noise, mix
    (jolts, jolt_m), unseen_m = find_bursts(track), np.where(gap, np.inf, 0)
    noise = estimate_noise(track, jolt_m + unseen_m)
    bursts, burst_m = find_bursts(track, _JOLT_SIGMA * np.sqrt(noise.position_m2.min()))
    return bursts, burst_m, noise if bursts == jolts else estimate_noise(track, burst_m + unseen_m), None


def _hidden_jumps_m(track: Track, fit: Fit, gap: Indices) -> Array:
    """The freedom to give in each gap where a step in position is significant, and fits better than an impulse."""
    found = np.zeros(len(track))
    if fit.evidence is None:
        return found
    score, information = fit.evidence.jump
    information = np.maximum(information, 1e-6 * np.median(np.abs(information)))
    each = np.abs(score) / np.sqrt(information) * (gap > 0)[:, None]
    significance, impulse = each.max(axis=1), np.abs(fit.impulse_m_s) / fit.impulse_sigma_m_s
    best = maximum_filter1d(np.maximum(significance, impulse), 4 * round(track.period_s / track.step_s) + 1)
    for peak in np.flatnonzero((significance > _JUMP_SIGMA) & (significance == best)):
        found[gap == gap[peak]] = np.abs(score / information)[peak, each[peak].argmax()]
    return found


def _through_gaps(freedom: Array, gap: Indices) -> Array:
    """What happened somewhere in a gap may have happened anywhere in it."""
    most = np.zeros(gap.max() + 1)
    np.maximum.at(most, gap, freedom)
    return np.where(gap, most[gap], freedom)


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
