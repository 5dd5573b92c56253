"""A linearised fit of the orbit to every position, with a free drag scale for each revolution.

The unknown is the offset of the true orbit from the reported one, in the orbit's plane. It obeys Cowell's formula,
driven by drag less the track's residual acceleration, and each position measures it as zero, within the noise. A
Kalman filter and the backward pass of de Jong and Penzer (1998) give the generalised least-squares solution, its
variance, and a test for an impulse at every node.
"""

from dataclasses import dataclass

import numba
import numpy as np
from numba.extending import register_jitable

from ...models.arrays import Array, Indices, Mask
from .gaps import LONG_GAP_REVOLUTIONS, in_gap
from .noise import DRAG_MEMORY_S, POTENTIAL_DEGREE, POTENTIAL_MEMORY_S, RADIAL_SHARE, Noise, robust_sigma
from .track import Track

# The state. The offset and its change in a step are in metres; _ERROR starts the coloured position errors.
_X, _Y, _DX, _DY, _ERROR, _POTENTIAL, _LIFT, _SCALE, _WIGGLE, _TOTAL = 0, 1, 2, 3, 4, 8, 9, 10, 11, 12
_SWING, _STATES = 13, 15  # a cosine and a sine
# The columns of the table that describes each node.
_COS, _SIN, _PULL, _VX, _VY, _SPEED, _RX, _RY, _DRAG_X, _DRAG_Y, _SHARE, _KEEP = range(12)
_NORMAL_KICK, _FORWARD_KICK, _SLIP, _JUMP, _SCALE_JUMP, _WIGGLE_STEP, _BEND, _SINK = range(12, 20)
_SWING_COS, _SWING_SIN, _SWING_STEP, _WHITE_X, _WHITE_Y = range(20, 25)

_SCALE_FREEDOM = 3.0  # how far the mean density may change between revolutions: wide, so that they stay independent
_UNSEEN_FREEDOM = 0.4  # and within a long gap, where only their mean is wanted
_LIFT_M_S2 = 1e-6  # a steady radial error, such as an antenna offset of 0.3 m gives
_SWING_SIZE = 0.2  # of a once-per-revolution error in the nominal shape, as from a misplaced daytime bulge
_SWING_MEMORY_S = 5 * 86_400.0
_BURST_FREEDOM = 3.0
_UNMODELLED_GRADIENT = 0.01  # the share of the gravity gradient that a point mass misses
_WHITE_FLOOR_M2 = 1e-8
_FORCE_FLOOR_M2_S3 = 1e-15

_Size = float | Array  # at one node, or at all


@dataclass(frozen=True)
class Freedoms:
    """What the fit may do at each node besides following the forces, as 1-sigma sizes."""

    burst_m: Array  # stray from the orbit in any way that keeps its energy
    jump_m: Array  # move that far, to another orbit of the same energy
    impulse_m_s: Array  # change speed
    level: Array  # the rough ratio of the density to the nominal one


@dataclass(frozen=True)
class Evidence:
    """The score and the information of a shock at each node, for tuning the noise and for finding steps in gaps."""

    coloured_score: Array  # [node, axis, process]
    coloured_information: Array  # [node, axis, process, process]
    # [squared score or information, node, source], at the sources' present sizes: the white noise of each axis, the
    # unmodelled forces, and the drag's variation
    others: Array
    jump: Array  # [score or information, node, axis], of a step in position that keeps the Earth-fixed speed


@dataclass(frozen=True)
class Fit:
    density_kg_m3: Array  # for each arc
    sigma_kg_m3: Array
    correlation: Array  # with the arc before; the first arc takes that of the second
    scale: Array  # for each revolution, the part ones at the ends included: density over nominal density
    scale_sigma: Array
    impulse_m_s: Array  # for each node: the change of speed that would fit best, were there one
    impulse_sigma_m_s: Array
    evidence: Evidence | None  # for a track with gaps


def fit_orbit(track: Track, noise: Noise, freedoms: Freedoms, turns: Indices, edges: Indices) -> Fit:
    """`turns` are the nodes at which revolutions begin, and `edges` those that bound arcs."""
    h, count = track.step_s, len(track)
    speed = np.linalg.norm(track.local_velocity_m_s, axis=1)
    radius = np.linalg.norm(track.itrf_position_m, axis=1)
    pull = -track.local_gravity_m_s2[:, 0] / radius * h**2
    force_m2_s3 = noise.force_m2_s3 + _FORCE_FLOOR_M2_S3
    burst_m = _BURST_FREEDOM * freedoms.burst_m
    weight = track.speed_cubed
    share = weight * track.nominal_density_kg_m3
    marks = np.unique(np.r_[turns, edges, count - 1])
    gapped = bool(in_gap(track).any())

    table = np.empty((count, _WHITE_Y + 1))
    table[:, _COS], table[:, _SIN], table[:, _PULL] = np.cos(track.turn_rad), np.sin(track.turn_rad), pull
    table[:, _VX : _VY + 1], table[:, _SPEED] = track.local_velocity_m_s[:, :2] / speed[:, None], speed
    table[:, _BEND] = track.local_gravity_m_s2[:, 0] * h / speed
    table[:, _SINK] = (POTENTIAL_DEGREE + 1) / radius * h**2
    table[:, _RX : _RY + 1] = track.local_residual_m_s2[:, :2] * h**2
    table[:, _DRAG_X : _DRAG_Y + 1] = track.local_nominal_drag_m_s2[:, :2] * h**2
    table[:, _SHARE], table[:, _KEEP] = share / share.sum(), ~np.isin(np.arange(count), edges)
    table[:, _NORMAL_KICK] = np.sqrt(RADIAL_SHARE * force_m2_s3 * h**3 + burst_m**2 + pull * freedoms.jump_m**2)
    table[:, _FORWARD_KICK] = np.hypot(freedoms.impulse_m_s * h, _UNMODELLED_GRADIENT * pull * burst_m)
    table[:, _SLIP], table[:, _JUMP] = burst_m, freedoms.jump_m
    unseen = gapped and in_gap(track, LONG_GAP_REVOLUTIONS * track.period_s)
    freedom = np.where(unseen, _UNSEEN_FREEDOM, _SCALE_FREEDOM)
    table[:, _SCALE_JUMP] = freedom * freedoms.level * np.isin(np.arange(count) + 1, turns)
    table[:, _WIGGLE_STEP] = noise.drag_variation * freedoms.level * np.sqrt(-np.expm1(-2 * h / DRAG_MEMORY_S))
    angle = np.cumsum(track.turn_rad)
    table[:, _SWING_COS], table[:, _SWING_SIN] = np.cos(angle), np.sin(angle)
    table[:, _SWING_STEP] = _SWING_SIZE * freedoms.level * np.sqrt(-np.expm1(-2 * h / _SWING_MEMORY_S))
    table[:, _WHITE_X : _WHITE_Y + 1] = noise.white_m2 + _WHITE_FLOOR_M2 + burst_m[:, None] ** 2

    # The errors of the gravity field and the tides do work, but give it back: they are a potential.
    potential_j2_kg2 = speed.mean() ** 2 * force_m2_s3 * POTENTIAL_MEMORY_S / 2
    start_m2 = 100 * (table[:3, _WHITE_X:].max() + noise.position_m2.sum()) + 1e-2
    variance = np.r_[
        [start_m2] * 4,
        [0.0] * 4,
        potential_j2_kg2,
        (_LIFT_M_S2 * h**2) ** 2,
        (10 * _SCALE_FREEDOM * freedoms.level[0]) ** 2,
        (noise.drag_variation * freedoms.level[0]) ** 2,
        0.0,
        [(_SWING_SIZE * freedoms.level[0]) ** 2] * 2,
    ]
    memory_s = np.full(_STATES, np.inf)
    memory_s[_ERROR:_POTENTIAL] = noise.memory_s.T.ravel()
    memory_s[[_POTENTIAL, _WIGGLE]] = POTENTIAL_MEMORY_S, DRAG_MEMORY_S
    memory_s[_SWING:] = _SWING_MEMORY_S
    decay, prior = np.exp(-h / memory_s), np.diag(variance)
    for axis in range(2):
        prior[_ERROR + axis : _POTENTIAL : 2, _ERROR + axis : _POTENTIAL : 2] = noise.coloured_m2[axis]

    # A revolution's scale is read at its last node, and an arc's total at the node after its last.
    reads = np.unique(np.r_[np.maximum(marks - 1, 0), marks])
    shocks = np.zeros((count * gapped, _TOTAL + 1, _TOTAL + 1))
    mean, spread, lagged, score, information = _smooth(table, track.observed, h, decay, prior, reads, shocks)
    at_edges, at_turns = np.searchsorted(reads, edges[1:]), np.searchsorted(reads, np.r_[turns, count] - 1)
    to_density = share.sum() / np.diff(np.r_[0, np.cumsum(weight)][edges])
    # At the two ends nothing can tell of an impulse, and the information is rounding error.
    testable = information > 1e-4 * np.median(np.abs(information))
    score, information = score * testable, np.where(testable, information, 1e-30)
    # The impulses that fit best are the residuals on the scale of an orbit. If they scatter by more than their
    # sigmas, the noise is understated where it matters, and by that factor.
    excess = max(float(robust_sigma(score / np.sqrt(information))), 1.0)
    correlation = lagged[at_edges[1:]] / (spread[at_edges[1:], _TOTAL] * spread[at_edges[:-1], _TOTAL])
    spread *= excess
    return Fit(
        density_kg_m3=mean[at_edges, _TOTAL] * to_density,
        sigma_kg_m3=spread[at_edges, _TOTAL] * to_density,
        correlation=np.r_[correlation[0] if len(correlation) else np.nan, correlation],
        scale=mean[at_turns, _SCALE],
        scale_sigma=spread[at_turns, _SCALE],
        impulse_m_s=score / information / h,
        impulse_sigma_m_s=excess / np.sqrt(information) / h,
        evidence=_evidence(shocks, table.T, noise, h, potential_j2_kg2) if gapped else None,
    )


def _evidence(shocks: Array, nodes: Array, noise: Noise, step_s: float, potential_j2_kg2: float) -> Evidence:
    score, information = shocks[:, _TOTAL, :_TOTAL], shocks[:, :_TOTAL, :_TOTAL]
    vx, vy, zero = nodes[_VX], nodes[_VY], np.zeros(len(score))
    normal_m = np.sqrt(RADIAL_SHARE * noise.force_m2_s3 * step_s**3)
    potential = np.sqrt(-potential_j2_kg2 * np.expm1(-2 * step_s / POTENTIAL_MEMORY_S))
    gained = potential * step_s / nodes[_SPEED]
    directions = np.zeros((5, _TOTAL, len(score)))
    _kick(nodes, normal_m * vy, -normal_m * vx, directions[0])
    _kick(nodes, gained * vx, gained * vy, directions[1])
    directions[1, _POTENTIAL], directions[2, _WIGGLE] = potential, nodes[_WIGGLE_STEP]
    _move(nodes, 1.0, 0.0, zero, zero, directions[3])
    _move(nodes, vx, vy, nodes[_BEND], -nodes[_PULL] / 2, directions[4])
    directions = np.ascontiguousarray(directions.transpose(2, 0, 1))
    along = np.array([np.vecdot(directions, score[:, None]), np.vecdot(directions @ information, directions)])
    squared = np.array([along[0] ** 2, along[1]])
    white = np.array([shocks[:, :2, _TOTAL] ** 2, shocks[:, 2:4, _TOTAL]]) * noise.white_m2
    error = _ERROR + np.arange(4).reshape(2, 2).T
    return Evidence(
        coloured_score=score[:, error],
        coloured_information=information[:, error[:, :, None], error[:, None]],
        others=np.dstack([white, squared[..., 0] + squared[..., 1], squared[..., 2]]),
        jump=along[..., 3:],
    )


@numba.njit(cache=True, error_model="numpy", fastmath={"contract", "reassoc"})
def _smooth(
    table: Array, observed: Mask, step_s: float, decay: Array, start: Array, reads: Indices, kept: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """At `reads`: smoothed means, sigmas, and the covariance of the total with that of the arc before.

    And at every node, the score and information of a forward kick. If `kept` has rows, each gets the information of
    a shock to the states before the total, their scores below it, and those of the node's two positions beside it.
    """
    count = len(table)
    transition, work = np.diag(decay), np.empty((_STATES, _STATES))
    shocks = start * (1 - np.outer(decay, decay))
    loading = np.diag(np.sqrt(np.diag(shocks)))
    state, covariance = np.zeros(_STATES), start.copy()
    gains, surprises, precisions = np.zeros((count, 2, _STATES)), np.zeros((count, 2)), np.zeros((count, 2))
    means, covariances = np.empty((len(reads), _STATES)), np.empty((len(reads), _STATES, _STATES))
    vector, kick = np.empty(_STATES), np.zeros(_STATES)
    link, links = np.zeros(_STATES), np.empty((len(reads), _STATES))  # the state's covariance with the last total

    read = 0
    for k in range(count):
        if read < len(reads) and reads[read] == k:
            means[read], covariances[read], links[read] = state, covariance, link
            read += 1
        if not table[k, _KEEP]:
            link[:] = covariance[_TOTAL]
        for axis in range(2 if observed[k] else 0):
            for i in range(_STATES):
                vector[i] = _seen(covariance[i], axis)
            precisions[k, axis] = 1 / (_seen(vector, axis) + table[k, _WHITE_X + axis])
            surprises[k, axis], linked = -_seen(state, axis), _seen(link, axis)
            for i in range(_STATES):
                gains[k, axis, i] = vector[i] * precisions[k, axis]
                state[i] += gains[k, axis, i] * surprises[k, axis]
                link[i] -= gains[k, axis, i] * linked
                for j in range(_STATES):
                    covariance[i, j] -= gains[k, axis, i] * vector[j]
        _fill_transition(table[k], step_s, decay, transition)
        _fill_loading(table[k], step_s, loading)
        _carry(transition, state, vector)
        _carry(transition, link, vector)
        _kick(table[k], -table[k, _RX], -table[k, _RY], kick)
        for i in range(4):
            state[i] += kick[i]
        _sandwich(transition, covariance, work)
        for i in range(_STATES):
            for j in range(i + 1):
                shock = shocks[i, j] if _ERROR <= j <= i < _POTENTIAL else _shock(loading, i, j)
                covariance[i, j] = covariance[j, i] = (covariance[i, j] + covariance[j, i]) / 2 + shock

    adjoint, curvature = np.zeros(_STATES), np.zeros((_STATES, _STATES))
    sigmas, lagged = np.empty_like(means), np.empty(len(reads))
    score, information = np.zeros(count), np.zeros(count)
    for k in range(count - 1, -1, -1):
        _kick(table[k], table[k, _VX], table[k, _VY], kick)
        for i in range(4):
            score[k] += kick[i] * adjoint[i]
            for j in range(4):
                information[k] += kick[i] * curvature[i, j] * kick[j]
        for i in range(_TOTAL if len(kept) else 0):
            kept[k, _TOTAL, i] = adjoint[i]
            for j in range(_TOTAL):
                kept[k, i, j] = curvature[i, j]
        _fill_transition(table[k], step_s, decay, transition)
        _carry(transition.T, adjoint, vector)
        _sandwich(transition.T, curvature, work)
        for axis in range(1 if observed[k] else -1, -1, -1):
            gain = gains[k, axis]
            _multiply(curvature, gain, vector)
            pull, stiffness = surprises[k, axis] * precisions[k, axis], precisions[k, axis]
            for i in range(_STATES):
                pull -= gain[i] * adjoint[i]
                stiffness += gain[i] * vector[i]
            if len(kept):
                kept[k, axis, _TOTAL], kept[k, 2 + axis, _TOTAL] = pull, stiffness
            seen = (axis, _ERROR + axis, _ERROR + 2 + axis)
            for i in seen:
                adjoint[i] += pull
                for j in range(_STATES):
                    curvature[i, j] -= vector[j]
                    curvature[j, i] -= vector[j]
                for j in seen:
                    curvature[i, j] += stiffness
        if read > 0 and reads[read - 1] == k:
            read -= 1
            prior = covariances[read]
            means[read] += prior @ adjoint
            sigmas[read] = np.sqrt(np.abs(np.diag(prior - prior @ curvature @ prior)))
            lagged[read] = links[read, _TOTAL] - prior[_TOTAL] @ curvature @ links[read]
    return means, sigmas, lagged, score, information


@numba.njit(cache=True, inline="always")
def _multiply(matrix: Array, vector: Array, product: Array) -> None:
    """At this size a call to BLAS costs more than the arithmetic."""
    for i in range(_STATES):
        total = 0.0
        for j in range(_STATES):
            total += matrix[i, j] * vector[j]
        product[i] = total


@numba.njit(cache=True, inline="always")
def _carry(matrix: Array, vector: Array, scratch: Array) -> None:
    _multiply(matrix, vector, scratch)
    for i in range(_STATES):
        vector[i] = scratch[i]


@numba.njit(cache=True, inline="always")
def _sandwich(sparse: Array, symmetric: Array, work: Array) -> None:
    """Replaces S by A·S·Aᵀ."""
    for _ in range(2):
        for i in range(_STATES):
            for j in range(_STATES):
                work[i, j] = 0.0
            for k in range(_STATES):
                factor = sparse[i, k]
                if factor:
                    for j in range(_STATES):
                        work[i, j] += factor * symmetric[k, j]
        for i in range(_STATES):
            for j in range(_STATES):
                symmetric[i, j] = work[j, i]


@numba.njit(cache=True, inline="always")
def _shock(loading: Array, i: int, j: int) -> float:
    """An element of L·Lᵀ with j ≤ i. A state outside the orbit has only its own source."""
    if i >= _ERROR:
        return loading[i, i] * loading[j, i]
    total = 0.0
    for source in _X, _Y, _DX, _DY, _POTENTIAL:
        total += loading[i, source] * loading[j, source]
    return total


@numba.njit(cache=True, inline="always")
def _seen(vector: Array, axis: int) -> float:
    """A position measures the offset plus its coloured errors."""
    return vector[axis] + vector[_ERROR + axis] + vector[_ERROR + 2 + axis]


@register_jitable(inline="always")
def _move(node: Array, x: _Size, y: _Size, dx: _Size, dy: _Size, column: Array) -> None:
    """Carry an offset and its change to the next node, whose axes have turned."""
    cos, sin = node[_COS], node[_SIN]
    column[_X], column[_Y] = cos * (x + dx) + sin * (y + dy), cos * (y + dy) - sin * (x + dx)
    column[_DX], column[_DY] = cos * dx + sin * dy, cos * dy - sin * dx


@register_jitable(inline="always")
def _kick(node: Array, dx: _Size, dy: _Size, column: Array) -> None:
    _move(node, 0.0, 0.0, dx, dy, column)


@numba.njit(cache=True, error_model="numpy")
def _fill_transition(node: Array, step_s: float, decay: Array, transition: Array) -> None:
    _move(node, 1.0, 0.0, 2 * node[_PULL], 0.0, transition[:, _X])
    _move(node, 0.0, 1.0, 0.0, -node[_PULL], transition[:, _Y])
    _kick(node, 1.0, 0.0, transition[:, _DX])
    _kick(node, 0.0, 1.0, transition[:, _DY])
    release = (decay[_POTENTIAL] - 1) * step_s / node[_SPEED]
    vx, vy, sink = node[_VX], node[_VY], node[_SINK]
    _kick(node, release * vx - sink * vy, release * vy + sink * vx, transition[:, _POTENTIAL])
    _kick(node, vy, -vx, transition[:, _LIFT])
    for drag, part in (_SCALE, 1.0), (_WIGGLE, 1.0), (_SWING, node[_SWING_COS]), (_SWING + 1, node[_SWING_SIN]):
        _kick(node, part * node[_DRAG_X], part * node[_DRAG_Y], transition[:, drag])
        transition[_TOTAL, drag] = part * node[_SHARE]
    transition[_TOTAL, _TOTAL] = node[_KEEP]


@numba.njit(cache=True, error_model="numpy")
def _fill_loading(node: Array, step_s: float, loading: Array) -> None:
    """One column a source of process noise. The orbit's four sources borrow the columns of its states."""
    vx, vy = node[_VX], node[_VY]
    _kick(node, node[_NORMAL_KICK] * vy, -node[_NORMAL_KICK] * vx, loading[:, _DX])
    _kick(node, node[_FORWARD_KICK] * vx, node[_FORWARD_KICK] * vy, loading[:, _DY])
    _move(node, node[_JUMP], 0.0, 0.0, node[_JUMP] * node[_BEND], loading[:, _X])
    # A slip along the orbit is a shift in time, so the velocity turns with it and the energy stays.
    slip = np.hypot(node[_SLIP], node[_JUMP])
    _move(node, slip * vx, slip * vy, slip * node[_BEND], -slip * node[_PULL] / 2, loading[:, _Y])
    gained = loading[_POTENTIAL, _POTENTIAL] * step_s / node[_SPEED]
    _kick(node, gained * vx, gained * vy, loading[:, _POTENTIAL])
    loading[_SCALE, _SCALE], loading[_WIGGLE, _WIGGLE] = node[_SCALE_JUMP], node[_WIGGLE_STEP]
    loading[_SWING, _SWING] = loading[_SWING + 1, _SWING + 1] = node[_SWING_STEP]
