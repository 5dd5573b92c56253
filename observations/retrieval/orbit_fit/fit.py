"""A linearised fit of the orbit to every position, with a free drag scale for each revolution.

The unknown is the offset of the true orbit from the reported one, in the orbit's plane. It obeys Cowell's formula,
driven by drag less the track's residual acceleration, and each position measures it as zero, within the noise. A
smoother gives the generalised least-squares solution, its variance, and a test for a shock at every node.
"""

from dataclasses import dataclass

import numpy as np

from ....models.arrays import Array, Indices
from ....models.robust import median, robust_sigma
from ..noise.spectrum import DRAG_MEMORY_S, POTENTIAL_DEGREE, POTENTIAL_MEMORY_S, RADIAL_SHARE, Noise
from ..prepare.gaps import LONG_GAP_REVOLUTIONS, in_gap
from ..prepare.track import Track
from . import recursions as r

_SCALE_FREEDOM = 3.0  # how far the mean density may change between revolutions: wide, so that they stay independent
_UNSEEN_FREEDOM = 0.4  # and within a long gap, where only their mean is wanted
_RADIAL_BIAS_M = 0.3  # as from an antenna's offset
_SWING_SIZE = 0.2  # of a once-per-revolution error in the nominal shape, as from a misplaced daytime bulge
_SWING_MEMORY_S = 5 * 86_400.0
_BURST_FREEDOM = 3.0
_UNMODELLED_GRADIENT = 0.01  # the share of the gravity gradient that a point mass misses
_CHANCE_EXCESS = 0.2  # of the residuals over their sigma, in one revolution
_WHITE_FLOOR_M2 = 1e-8
_WHITE_SHARE = 1e-10  # of the variance of position: with less, rounding ruins the covariance, and it ends as NaN
_FORCE_FLOOR_M2_S3 = 1e-15


@dataclass(frozen=True)
class Freedoms:
    """What the fit may do at each node besides following the forces, as 1-sigma sizes."""

    burst_m: Array  # stray from the orbit in any way that keeps its energy
    jump_m: Array  # move that far, to another orbit of the same energy or to another radial error
    drift_m: Array  # change its radial error
    impulse_m_s: Array  # change speed
    level: Array  # the rough ratio of the density to the nominal one


@dataclass(frozen=True)
class Shocks:
    """For each node: the shock of one kind that would fit best, were there one."""

    size: Array
    sigma: Array

    @property
    def significance(self) -> Array:
        return np.abs(self.size) / self.sigma


@dataclass(frozen=True)
class Fit:
    density_kg_m3: Array  # for each arc
    sigma_kg_m3: Array
    correlation: Array  # with the arc before; the first arc takes that of the second
    scale: Array  # for each revolution, the part ones at the ends included: density over nominal density
    scale_sigma: Array
    impulse_m_s: Shocks
    slip_m: Shocks  # steps along track
    drift_m: Shocks  # steps in the radial error
    score: Array  # [node, kind]: of a unit shock of each kind that the recursions test for
    information: Array


@dataclass(frozen=True)
class Model:
    """What the recursions need."""

    table: Array
    decay: Array
    start: Array  # the first state's covariance, row after row


def fit_orbit(track: Track, noise: Noise, freedoms: Freedoms, turns: Indices, edges: Indices) -> Fit:
    """`turns` are the nodes at which revolutions begin, and `edges` those that bound arcs."""
    model = linear_model(track, noise, freedoms, turns)
    count = len(track)
    share = track.speed_cubed * track.nominal_density_kg_m3
    model.table[:, r.SHARE] = share / share.sum()
    model.table[edges, r.KEEP] = 0
    # A revolution's scale is read at its last node, and an arc's total at the node after its last.
    last = np.append(turns, count) - 1
    reads = np.union1d(last, edges)
    updates, forward = r.filtered(model.table, track.observed, model.decay, model.start, reads)
    score, information, backward = r.smoothed(model.table, track.observed, model.decay, updates, reads)
    forward, backward = (each.reshape(len(reads), -1, r.STATES) for each in (forward, backward))
    prior = forward[:, : r.STATES]
    link = forward[:, -1]
    mean = forward[:, -2] + np.vecdot(prior, backward[:, -1:])
    learnt = prior @ backward[:, :-1]
    spread = np.sqrt(np.abs(np.diagonal(prior, axis1=1, axis2=2) - np.vecdot(learnt, prior)))
    lagged = link[:, r.TOTAL] - np.vecdot(learnt[:, r.TOTAL], link)

    at_edges = np.searchsorted(reads, edges[1:])
    at_turns = np.searchsorted(reads, last)
    to_density = track.nominal_means_kg_m3(edges) / np.add.reduceat(share / share.sum(), edges)[:-1]
    correlation = lagged[at_edges[1:]] / (spread[at_edges[1:], r.TOTAL] * spread[at_edges[:-1], r.TOTAL])
    (impulse, excess), (slip, _), (drift, _) = (
        _shocks(score[:, kind], information[:, kind], unit, count * track.step_s / track.period_s)
        for kind, unit in [(r.OF_IMPULSE, 1 / track.step_s), (r.OF_SLIP, 1), (r.OF_DRIFT, 1)]
    )
    # The impulses that fit best are the residuals on the scale of an orbit. If they scatter by more than their
    # sigmas, the noise is understated where it matters, and by that factor.
    # On an eccentric orbit the drag acts at perigee alone, where the swing is part of the scale.
    mix = np.zeros((len(last), r.STATES))
    covariance = prior[at_turns] - learnt[at_turns] @ prior[at_turns]
    mix[:, r.SCALE], mix[:, r.SWING : r.SWING + 2] = 1, share @ model.table[:, r.PHASE : r.PHASE + 2] / share.sum()
    return Fit(
        density_kg_m3=mean[at_edges, r.TOTAL] * to_density,
        sigma_kg_m3=excess * spread[at_edges, r.TOTAL] * to_density,
        correlation=np.append(correlation[0] if len(correlation) else np.nan, correlation),
        scale=np.vecdot(mean[at_turns], mix),
        scale_sigma=excess * np.sqrt(np.abs(np.vecdot(covariance @ mix[0], mix))),
        impulse_m_s=impulse,
        slip_m=slip,
        drift_m=drift,
        score=score,
        information=information,
    )


def linear_model(track: Track, noise: Noise, freedoms: Freedoms, turns: Indices) -> Model:
    h = track.step_s
    level = freedoms.level
    memory_s = np.full(r.STATES, np.inf)
    memory_s[r.ERROR : r.POTENTIAL] = noise.memory_s.T.ravel()
    memory_s[[r.POTENTIAL, r.WIGGLE]] = POTENTIAL_MEMORY_S, DRAG_MEMORY_S
    memory_s[r.SWING : r.SWING + 2] = _SWING_MEMORY_S
    renewed = np.sqrt(-np.expm1(-2 * h / memory_s))

    rows = _motion(track)
    force_m2_s3 = noise.force_m2_s3 + _FORCE_FLOOR_M2_S3
    burst_m = _BURST_FREEDOM * freedoms.burst_m
    # The errors of the gravity field and the tides do work, but give it back: they are a potential.
    potential_j_kg = h / rows[r.GAIN].mean() * np.sqrt(force_m2_s3 * POTENTIAL_MEMORY_S / 2)
    floor_m2 = max(_WHITE_FLOOR_M2, _WHITE_SHARE * noise.position_m2.max())
    rows[r.WHITE : r.WHITE + 2] = noise.white_m2[:, None] * noise.loudness + floor_m2 + burst_m**2
    rows[r.LOUDNESS] = noise.loudness
    rows[r.NORMAL_KICK] = np.sqrt(RADIAL_SHARE * force_m2_s3 * h**3 + burst_m**2 + rows[r.PULL] * freedoms.jump_m**2)
    rows[r.FORWARD_KICK] = np.sqrt(
        (freedoms.impulse_m_s * h) ** 2 + (_UNMODELLED_GRADIENT * rows[r.PULL] * burst_m) ** 2
    )
    rows[r.SLIP], rows[r.JUMP] = np.sqrt(burst_m**2 + freedoms.jump_m**2), freedoms.jump_m
    rows[r.DRIFT_STEP] = np.maximum(freedoms.drift_m, freedoms.jump_m)
    rows[r.POTENTIAL_STEP] = potential_j_kg * renewed[r.POTENTIAL]
    rows[r.WIGGLE_STEP] = noise.drag_variation * renewed[r.WIGGLE] * level
    rows[r.SWING_STEP] = _SWING_SIZE * renewed[r.SWING] * level
    unseen = in_gap(track, LONG_GAP_REVOLUTIONS * track.period_s)[turns - 1]
    rows[r.SCALE_STEP, turns - 1] = np.where(unseen, _UNSEEN_FREEDOM, _SCALE_FREEDOM) * level[turns - 1]

    variance = np.zeros(r.STATES)
    variance[: r.ERROR] = 100 * (rows[r.WHITE : r.WHITE + 2, :3].max() + noise.position_m2.sum()) + 1e-2
    variance[r.POTENTIAL], variance[r.DRIFT] = potential_j_kg**2, _RADIAL_BIAS_M**2
    variance[r.SCALE] = (10 * _SCALE_FREEDOM * level[0]) ** 2
    variance[r.WIGGLE] = (noise.drag_variation * level[0]) ** 2
    variance[r.SWING : r.SWING + 2] = (_SWING_SIZE * level[0]) ** 2
    variance[r.SUN] = 1
    start = np.diag(variance)
    for axis in range(2):
        start[r.ERROR + axis : r.POTENTIAL : 2, r.ERROR + axis : r.POTENTIAL : 2] = noise.coloured_m2[axis]
    return Model(np.ascontiguousarray(rows.T), np.exp(-h / memory_s), start.ravel())


def _motion(track: Track) -> Array:
    """The table's transpose, with what the track alone decides."""
    h = track.step_s
    rows = np.zeros((r.COLUMNS, len(track)))
    speed, radius = (np.sqrt(np.vecdot(each, each)) for each in (track.local_velocity_m_s, track.itrf_position_m))
    vx, vy = track.local_velocity_m_s.T[:2] / speed
    cos = np.cos(track.turn_rad)
    sin = np.sin(track.turn_rad)
    phase = np.cumprod(cos + 1j * sin)
    release = np.expm1(-h / POTENTIAL_MEMORY_S) * h / speed
    sink = (POTENTIAL_DEGREE + 1) / radius * h**2
    pairs = {
        r.TURN: (cos, sin),
        r.HEADING: (vx, vy),
        r.RESIDUAL: track.local_residual_m_s2.T[:2] * h**2,
        r.DRAG: track.local_nominal_drag_m_s2.T[:2] * h**2,
        r.SUNLIGHT: track.local_sunlight_sigma_m_s2.T[:2] * h**2,
        r.RELEASE: (release * vx - sink * vy, release * vy + sink * vx),
        r.PHASE: (phase.real, phase.imag),
    }
    for row, pair in pairs.items():
        rows[row], rows[row + 1] = pair
    gravity = track.local_gravity_m_s2[:, 0]
    rows[r.PULL], rows[r.BEND], rows[r.GAIN], rows[r.KEEP] = -gravity / radius * h**2, gravity * h / speed, h / speed, 1
    return rows


def _shocks(score: Array, information: Array, unit: float, revolutions: float) -> tuple[Shocks, float]:
    """Their sigmas are widened by the factor, also returned, by which they scatter more than the model has it."""
    # At the two ends nothing can tell of a shock, and the information is rounding error.
    testable = information > 1e-4 * median(np.abs(information))
    score = score * testable
    root = np.sqrt(np.where(testable, information, 1e-30))
    excess = max(float(robust_sigma(score / root)) - _CHANCE_EXCESS / revolutions**0.5, 1.0)
    return Shocks(unit * score / root**2, unit * excess / root), excess
