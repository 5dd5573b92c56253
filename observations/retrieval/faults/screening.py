"""Fit a track again and again, until no step or burn is left to pass for drag."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ....models.arrays import Array, Indices, Mask
from ..noise.likelihood import first_noise, likelier
from ..noise.spectrum import Noise, estimate_noise
from ..orbit_fit import recursions
from ..orbit_fit.fit import Fit, Freedoms, fit_orbit
from ..prepare.gaps import in_gap, is_broken
from ..prepare.track import Track
from .bursts import Burst, burst_sizes_m, find_bursts, roughness

_FIRST_LEVEL = 3.0
_LEVEL_SLACK = 0.4  # the level only sizes the freedoms, so a fit with it this far off stands
_MAX_PASSES = 8
_TUNING_STEPS = 8
_SPECTRUM_REVOLUTIONS = 4  # gaps that come more often leave no spectrum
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
_BESIDE_BURN = 0.5  # of both limits: burns come in pairs and series, so the next revolution needs less proof
_UNSEEN_SHARE = 0.7  # of the density: the widest sigma of an arc with a gap
_FELT_M = 1e-4
_STEP_M = 0.05
_LEAST_JUMP_M = 0.02
_HIDDEN_STEP_M = 1.0  # a smaller jump that makes no burst is most likely a glitch
_UNSEEN_STEP_M = 30.0  # where a day or a file ends in a gap, and a step might pass for drag
WILD_STEP_M = 2000.0  # beyond this a step is no error of a fit, and the forces are those of another place
_STEP_M_S = 1e-5
_DAY_S = 86_400.0
_GIVEN_BACK_S = _DAY_S / 10  # an impulse that would cover its step's freedom sooner is a burn


@dataclass(frozen=True)
class ScreenedFit:
    """The fit, and a mask over the nodes for each kind of fault that it allows for.

    An `energy_step` is a step that changes the orbit's energy. Whether the jump lasts, or fades with the edge
    errors of the two orbit fits that meet there, cannot be told from a change of drag.
    """

    fit: Fit
    noise: Noise
    freedoms: Freedoms
    bursts: list[Burst]
    step_doubt_kg_m3: Array  # for each arc
    step: Mask
    energy_step: Mask
    glitch: Mask
    manoeuvre: Mask
    disturbed: Mask  # near enough to a burst to feel it
    unseen: Mask  # for each arc: the positions say little of its density


def screened_fit(track: Track, turns: Indices, edges: Indices) -> ScreenedFit:
    missing = in_gap(track)
    gap = np.where(missing, np.cumsum(np.diff(missing, prepend=False) & missing), 0)  # numbered from one
    jolt_m, noise, mix = _jolts_and_noise(track, gap)
    bursts = find_bursts(track, jolt_m)
    revolution = np.searchsorted(turns, np.arange(len(track)), side="right")
    step, glitch, freed = np.zeros((3, len(track)), dtype=bool)
    for burst in bursts:
        (step if burst.is_step else glitch)[burst.first : burst.last + 1] = True
    step[track.joins - 1] = step[track.joins] = True
    step = _through_gaps(step, gap)
    freedoms = _first_freedoms(track, noise, burst_sizes_m(track, jolt_m), step, gap)
    nominal_m_s = np.abs(track.local_nominal_drag_m_s2[:, 1]).mean() * track.period_s

    fit = fit_orbit(track, noise, freedoms, turns, edges)
    for left in range(_MAX_PASSES, 0, -1):
        settled = left == _MAX_PASSES and np.abs(np.log(_level(fit)[revolution] / freedoms.level)).max() < _LEVEL_SLACK
        for _ in range(not settled if mix is None else _TUNING_STEPS // (1 if left == _MAX_PASSES else 4)):
            if mix is not None:
                noise, mix = likelier(track, noise, mix, fit, freedoms.level, turns)
            freedoms = replace(freedoms, level=_level(fit)[revolution])
            fit = fit_orbit(track, noise, freedoms, turns, edges)
        jump_m, drift_m = _hidden_jumps_m(track, fit, gap, np.maximum(freedoms.jump_m, _least_jump_m(noise)))
        if jump_m.any() and left > _MAX_PASSES // 2:
            step |= jump_m > _HIDDEN_STEP_M
            jump_m = np.maximum(freedoms.jump_m, jump_m)
            drift_m = np.maximum(freedoms.drift_m, drift_m)
            freedoms = replace(freedoms, jump_m=jump_m, drift_m=drift_m)
            continue
        found_m_s = _through_gaps(_impulses_m_s(track, fit, bursts, step, freedoms.level * nominal_m_s), gap)
        if not found_m_s.any():
            found_m_s = _unlike_neighbours(fit, revolution[freed])[revolution] * nominal_m_s * ~freed
        if not found_m_s.any():
            break
        freed |= found_m_s > 0
        freedoms = replace(freedoms, impulse_m_s=np.maximum(freedoms.impulse_m_s, found_m_s))
    doubt_kg_m3 = _doubt_kg_m3(track, fit, freedoms, step, freed, edges)
    wild = freedoms.burst_m > WILD_STEP_M
    faults = (
        step,
        (freed & step) | (wild & (step | glitch)),
        glitch & ~freed,
        freed & ~_near(track, step),
        freedoms.burst_m > _FELT_M,
    )
    return ScreenedFit(fit, noise, freedoms, bursts, doubt_kg_m3, *faults, _unseen(track, fit, freedoms.level, edges))


def _near(track: Track, nodes: np.ndarray, reach_s: float = _BURN_HALF_WIDTH_S) -> np.ndarray:
    return maximum_filter1d(nodes, 2 * round(reach_s / track.step_s) + 1)


def _unseen(track: Track, fit: Fit, level: Array, edges: Indices) -> Mask:
    """Where the sigma comes from the freedom that the fit was given, and not from the data."""
    rough_kg_m3 = np.add.reduceat(level * track.nominal_density_kg_m3, edges)[:-1] / np.diff(edges)
    empty = np.add.reduceat(track.observed * 1, edges)[:-1] == 0
    return empty | (fit.sigma_kg_m3 > _UNSEEN_SHARE * rough_kg_m3)


def _jolts_and_noise(track: Track, gap: Indices) -> tuple[Array, Noise, Array | None]:
    """The last is the mix of a noise that the fit has yet to tune.

    A jolt within the orbit's own error, as when a navigation satellite sets, is part of the noise.
    """
    rough = roughness(track)
    revolutions = len(track) * track.step_s / track.period_s
    if is_broken(track) or gap.max() > revolutions / _SPECTRUM_REVOLUTIONS or rough.loudness is not None:
        return rough.jolt_m, *first_noise(rough)
    jolt_m = rough.jolt_m
    unseen_m = np.where(gap, np.inf, 0)
    noise = estimate_noise(track, burst_sizes_m(track, jolt_m) + unseen_m)
    size_m = np.abs(jolt_m).max(axis=1)
    if (slight := (size_m > 0) & (size_m < _JOLT_SIGMA * np.sqrt(noise.position_m2.min()))).any():
        jolt_m[slight] = 0
        noise = estimate_noise(track, burst_sizes_m(track, jolt_m) + unseen_m)
    return jolt_m, noise, None


def _least_jump_m(noise: Noise) -> Array:
    return np.maximum(_LEAST_JUMP_M, _JOLT_SIGMA * np.sqrt(noise.coloured_m2.sum(axis=(1, 2)).min() * noise.loudness))


def _hidden_jumps_m(track: Track, fit: Fit, gap: Indices, least_m: Array) -> tuple[Array, Array]:
    """The freedom to jump where noise or a gap hides a step in position, which fits better than an impulse would.

    A radial error may instead have changed gradually, so there is the freedom to drift as well.
    """
    jump_m, drift_m = np.zeros((2, len(track)))
    sizes_m = np.abs([fit.slip_m.size, fit.drift_m.size])
    each = np.array([fit.slip_m.significance, fit.drift_m.significance]) * (sizes_m > least_m)
    significance = each.max(axis=0)
    if significance.max() > _JUMP_SIGMA:
        best = _near(track, np.maximum(significance, fit.impulse_m_s.significance), track.period_s)
        for peak in np.flatnonzero((significance > _JUMP_SIGMA) & (significance == best)):
            radial = each[:, peak].argmax()
            jump_m[peak] = sizes_m[radial, peak]
            drift_m[peak] = radial * jump_m[peak] * np.sqrt(track.step_s / track.period_s)
    return _through_gaps(_near(track, jump_m, track.interval_s), gap), _near(track, drift_m, track.period_s)


def _through_gaps(freedom: np.ndarray, gap: Indices) -> np.ndarray:
    """What happened somewhere in a gap may have happened anywhere in it."""
    if not gap.any():
        return freedom
    most = np.zeros(gap.max() + 1, dtype=freedom.dtype)
    np.maximum.at(most, gap[gap > 0], freedom[gap > 0])
    return np.where(gap, most[gap], freedom)


def _first_freedoms(track: Track, noise: Noise, burst_m: Array, step: Mask, gap: Indices) -> Freedoms:
    """Two fits of one orbit differ by about their own errors in position, but far less in energy."""
    error_m = np.sqrt(noise.position_m2.sum())
    seam = np.zeros(len(track), dtype=bool)
    seam[track.midnights] = seam[track.joins] = True
    unseen_m = _UNSEEN_STEP_M * _through_gaps(seam & (gap > 0), gap) / np.sqrt(np.bincount(gap)[gap])
    return Freedoms(
        burst_m=burst_m,
        jump_m=np.where(step, np.maximum(max(_STEP_M, error_m), 3 * burst_m), 0.0) + unseen_m,
        drift_m=np.zeros(len(track)),
        impulse_m_s=(step & (gap == 0)) * max(_STEP_M_S, error_m * 2 * np.pi / track.period_s),
        level=_first_level(track),
    )


def _first_level(track: Track) -> Array:
    """From the residual along track, which on a sound orbit saves a fit."""
    along = np.array([track.local_residual_m_s2[:, 1], track.local_nominal_drag_m_s2[:, 1]])
    means = np.abs(np.divide(*track.turn_means(along)))
    if not (len(means) and means.all()):
        return np.full(len(track), _FIRST_LEVEL)
    middles = np.arange(1, len(means) + 1) * track.period_s / track.step_s
    return np.interp(np.arange(len(track)), middles, median_filter(means, 5, mode="mirror"))


def _doubt_kg_m3(track: Track, fit: Fit, freedoms: Freedoms, step: Mask, freed: Mask, edges: Indices) -> Array:
    """For each arc, the density that three things may add which cannot be told from drag.

    One is the jump in energy that fits its step best. A step may also give back what an error along track, growing
    faster and faster, took during the day. And such an error looks like a radial drift, all but a quarter of it.
    """
    jump_m_s = np.abs(fit.impulse_m_s.size) * step
    clear = (fit.impulse_m_s.significance > 1) | freed
    given_back_m_s = jump_m_s * (jump_m_s * _GIVEN_BACK_S < freedoms.jump_m) * clear
    daily_m_s = np.zeros(len(track))
    for node in np.flatnonzero((given_back_m_s > 0) & (given_back_m_s == _near(track, given_back_m_s, track.period_s))):
        apart_s = np.abs(np.arange(len(track)) - node) * track.step_s
        rate = np.maximum(1 / _DAY_S, 1 / (2 * apart_s + track.period_s)) * (apart_s < _DAY_S)
        daily_m_s = np.maximum(daily_m_s, given_back_m_s[node] * rate * track.step_s)
    drift_m_s = freedoms.drift_m**2 * fit.score[:, recursions.OF_DRIFT] * np.pi / track.period_s
    daily, drift = np.add.reduceat([daily_m_s, drift_m_s], edges, axis=1)[:, :-1]
    return np.sqrt(np.maximum.reduceat(jump_m_s, edges)[:-1] ** 2 + daily**2 + drift**2) / track.slowing_m4_kg_s(edges)


def _level(fit: Fit) -> Array:
    return median_filter(np.hypot(fit.scale, fit.scale_sigma), 5, mode="mirror")


def _impulses_m_s(track: Track, fit: Fit, bursts: list[Burst], step: Mask, drag_m_s: Array) -> Array:
    """The freedom to give around the most significant impulse of each neighbourhood."""
    size = np.abs(fit.impulse_m_s.size)
    significance = fit.impulse_m_s.significance
    near_step = _near(track, step)
    limit = np.where(size > _STORM_SHARE * drag_m_s, _IMPULSE_SIGMA, 2 * _IMPULSE_SIGMA)
    significance *= (significance > np.where(near_step, _STEP_SIGMA, limit)) & (size > _LEAST_SHARE * drag_m_s)
    found = np.zeros(len(track))
    half_width = round(_BURN_HALF_WIDTH_S / track.step_s)
    for peak in np.flatnonzero((significance > 0) & (significance == _near(track, significance, track.period_s))):
        near = [burst for burst in bursts if burst.first - half_width <= peak <= burst.last + half_width]
        first = min([peak, *(b.first for b in near)])
        last = max([peak, *(b.last for b in near)])
        nodes = slice(max(first - half_width, 0), last + half_width + 1)
        found[nodes] = 3 * size[peak] * (near_step[nodes] | ~near_step[peak])
    return found


def _unlike_neighbours(fit: Fit, burnt: Indices) -> Array:
    """The scale of each revolution whose drag no atmosphere explains, else zero: a long burn, or a tumble."""
    usual = median_filter(fit.scale, _NEIGHBOURS, mode="mirror")
    proof = np.where(np.isin(np.arange(len(usual)), [burnt - 1, burnt + 1]), _BESIDE_BURN, 1)
    margin = proof * _RATIO_SIGMA * fit.scale_sigma
    unlike = (fit.scale > np.maximum(proof * _MAX_RATIO * usual, usual + margin)) | (fit.scale < -margin)
    return unlike * np.abs(fit.scale)
