"""The Kalman filter of the linearised orbit fit, and the backward pass of de Jong and Penzer (1998).

The state is the offset of the true orbit from the reported one, in the orbit's plane, with what drives and hides it.
A table describes the model at each node. The transition is written out, as it is mostly zeros.
"""

from typing import Any

import numba
import numpy as np
from numba.np.unsafe import ndarray

from ....models.arrays import Array, Indices, Mask

# The state. The offset and its change in a step are in metres; ERROR starts the four coloured position errors, and
# DRIFT is a slow radial one. SWING starts a cosine and a sine, and TOTAL sums the density over an arc.
X, Y, DX, DY, ERROR, POTENTIAL, DRIFT, SCALE, WIGGLE, TOTAL, SWING, SUN = 0, 1, 2, 3, 4, 8, 9, 10, 11, 12, 13, 15
STATES = 16
# The columns of the table. Pairs are radial and along track, or a cosine and a sine.
TURN, HEADING, RESIDUAL, DRAG, SUNLIGHT, RELEASE, PHASE, WHITE = range(0, 16, 2)
PULL, BEND, GAIN, SHARE, KEEP, LOUDNESS = range(16, 22)
NORMAL_KICK, FORWARD_KICK, SLIP, JUMP, POTENTIAL_STEP, DRIFT_STEP, SCALE_STEP, WIGGLE_STEP, SWING_STEP = range(22, 31)
COLUMNS = 31
# The kinds of shock that the backward pass tests for: two white errors, three coloured ones on each axis, and more.
OF_WHITE, OF_COLOURED, OF_NORMAL, OF_POTENTIAL, OF_WIGGLE, OF_IMPULSE, OF_SLIP, OF_DRIFT = 0, 2, 8, 9, 10, 11, 12, 13
KINDS = 14

_SIZE = STATES * STATES
# A matrix and three vectors share one buffer, so that the compiler can vectorise.
_MEAN, _LINK, _SEEN, _BUFFER = (_SIZE + STATES * k for k in range(4))

_Row = tuple[float, ...]
_Orbit = tuple[float, float, float, float]
_as_tuple: Any = ndarray.to_fixed_tuple  # whose elements the compiler can keep in registers
_compiled = numba.njit(cache=True, error_model="numpy", fastmath={"contract", "reassoc"})
_inlined = numba.njit(forceinline=True, error_model="numpy", fastmath={"contract", "reassoc"})


@_compiled
def filtered(table: Array, observed: Mask, decays: Array, start: Array, reads: Indices) -> tuple[Array, Array]:
    """[node, axis]: the gains, then the surprise and its precision. And at `reads`: the covariance, the mean, and
    the state's covariance with the total of the arc before.
    """
    decay = _as_tuple(decays, STATES)
    width = min(len(decays), STATES)
    updates = np.zeros((len(table), 2, STATES + 2))
    kept = np.empty((len(reads), _SEEN))
    b = np.zeros(_BUFFER)
    read = 0
    _copy(start, b, _SIZE)
    for k in range(len(table)):
        node = _as_tuple(table[k], COLUMNS)
        if read < len(reads) and reads[read] == k:
            _copy(b, kept[read], _SEEN)
            read += 1
        if not node[KEEP]:
            for i in range(STATES):
                b[_LINK + i] = b[TOTAL * STATES + i]
        for axis in range(2 if observed[k] else 0):
            for j in range(width):
                b[_SEEN + j] = _seen(b, j, STATES, axis)
            precision = 1 / (abs(_seen(b, _SEEN, 1, axis)) + (node[WHITE + 1] if axis else node[WHITE]))
            surprise = -_seen(b, _MEAN, 1, axis)
            linked = _seen(b, _LINK, 1, axis)
            updates[k, axis, STATES], updates[k, axis, STATES + 1] = surprise, precision
            for j in range(width):
                updates[k, axis, j] = b[_SEEN + j] * precision
            gain = _as_tuple(updates[k, axis], STATES)
            for j in range(width):
                seen = b[_SEEN + j]
                b[_MEAN + j] += seen * precision * surprise
                b[_LINK + j] -= seen * precision * linked
                _subtract(b, j, gain[:4], seen)
                _subtract(b, j + 4 * STATES, gain[4:8], seen)
                _subtract(b, j + 8 * STATES, gain[8:12], seen)
                _subtract(b, j + 12 * STATES, gain[12:], seen)
        _carry(b, _MEAN, 1, node, decay, node[RESIDUAL], node[RESIDUAL + 1])
        _carry(b, _LINK, 1, node, decay, 0.0, 0.0)
        for side in range(2):
            for j in range(width):
                _carry(b, j, STATES, node, decay, 0.0, 0.0)
            if not side:
                _transpose(b)
        if k % 8 == 0:
            _symmetrise(b, width)
        _add_shocks(b, node)
        for i in range(ERROR, POTENTIAL):
            for j in range(ERROR, POTENTIAL):
                b[i * STATES + j] += start[i * STATES + j] * (1 - decay[i] * decay[j]) * node[LOUDNESS]
    return updates, kept


@_compiled
def smoothed(table: Array, observed: Mask, decays: Array, updates: Array, reads: Indices) -> tuple[Array, Array, Array]:
    """[node, kind]: the score and the information of a unit shock. And at `reads`: those of the whole state, as the
    information above a row of scores.
    """
    decay = _as_tuple(decays, STATES)
    width = min(len(decays), STATES)
    score = np.zeros((len(table), KINDS))
    information = np.zeros((len(table), KINDS))
    b = np.zeros(_BUFFER)
    kept = np.empty((len(reads), _LINK))
    read = len(reads) - 1
    for k in range(len(table) - 1, -1, -1):
        node = _as_tuple(table[k], COLUMNS)
        score[k, OF_NORMAL], information[k, OF_NORMAL] = _tested(b, _normal(node), 0.0)
        score[k, OF_IMPULSE], information[k, OF_IMPULSE] = _tested(b, _forward(node, 1.0), 0.0)
        score[k, OF_POTENTIAL], information[k, OF_POTENTIAL] = _tested(b, _forward(node, node[GAIN]), 1.0)
        score[k, OF_SLIP], information[k, OF_SLIP] = _tested(b, _slip(node), 0.0)
        for kind, i in (OF_WIGGLE, WIGGLE), (OF_DRIFT, DRIFT):
            score[k, kind], information[k, kind] = b[_MEAN + i], b[i * STATES + i]
        for axis in range(2):
            kind = OF_COLOURED + 3 * axis
            i = ERROR + axis
            j = ERROR + 2 + axis
            short = b[i * STATES + i]
            long = b[j * STATES + j]
            both = b[i * STATES + j]
            score[k, kind], score[k, kind + 1] = b[_MEAN + i], b[_MEAN + j]
            information[k, kind], information[k, kind + 1] = short, long
            score[k, kind + 2], information[k, kind + 2] = b[_MEAN + i] - b[_MEAN + j], short + long - 2 * both

        _carry_back(b, _MEAN, 1, node, decay)
        for side in range(2):
            for j in range(width):
                _carry_back(b, j, STATES, node, decay)
            if not side:
                _transpose(b)
        if k % 8 == 0:
            _symmetrise(b, width)
        for axis in range(1 if observed[k] else -1, -1, -1):
            stiffness = updates[k, axis, STATES + 1]
            pull = updates[k, axis, STATES] * stiffness
            gain = _as_tuple(updates[k, axis], STATES)
            for j in range(width):
                total = _product(b, j, gain[:4]) + _product(b, j + 4 * STATES, gain[4:8])
                b[_SEEN + j] = total + _product(b, j + 8 * STATES, gain[8:12]) + _product(b, j + 12 * STATES, gain[12:])
            for i in range(STATES):
                pull -= gain[i] * b[_MEAN + i]
                stiffness += gain[i] * b[_SEEN + i]
            score[k, OF_WHITE + axis], information[k, OF_WHITE + axis] = pull, stiffness
            _add_seen(b, _MEAN, 1, axis, pull)
            _add_seen(b, _SEEN, 1, axis, -stiffness / 2)
            for j in range(width):
                _add_seen(b, j, STATES, axis, -b[_SEEN + j])
            for j in range(width):
                _add_seen(b, j * STATES, 1, axis, -b[_SEEN + j])
        if read >= 0 and reads[read] == k:
            _copy(b, kept[read], _LINK)
            read -= 1
    return score, information, kept


@_compiled
def whitened(table: Array, decays: Array, updates: Array, residual_m: Array) -> Array:
    """The surprises [node, axis], in sigmas, that another residual would give the same filter."""
    decay = _as_tuple(decays, STATES)
    state = np.zeros(STATES)
    sigmas = np.empty((len(table), 2))
    for k in range(len(table)):
        for axis in range(2):
            surprise = -_seen(state, 0, 1, axis)
            sigmas[k, axis] = surprise * np.sqrt(updates[k, axis, STATES + 1])
            for i in range(STATES):
                state[i] += updates[k, axis, i] * surprise
        _carry(state, 0, 1, _as_tuple(table[k], COLUMNS), decay, residual_m[k, 0], residual_m[k, 1])
    return sigmas


@numba.njit
def _copy(source: Array, target: Array, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@_inlined
def _subtract(b: Array, at: int, four: _Row, factor: float) -> None:
    """Down a column. Written as a loop, this and the next would keep the loop around them from being vectorised."""
    b[at] -= four[0] * factor
    b[at + STATES] -= four[1] * factor
    b[at + 2 * STATES] -= four[2] * factor
    b[at + 3 * STATES] -= four[3] * factor


@_inlined
def _product(b: Array, at: int, four: _Row) -> float:
    return four[0] * b[at] + four[1] * b[at + STATES] + four[2] * b[at + 2 * STATES] + four[3] * b[at + 3 * STATES]


@_inlined
def _seen(b: Array, at: int, step: int, axis: int) -> float:
    """A position measures the offset plus its errors. The state's elements are `step` apart in `b`, from `at`."""
    if axis:
        return b[at + Y * step] + b[at + (ERROR + 1) * step] + b[at + (ERROR + 3) * step]
    return b[at + X * step] + b[at + ERROR * step] + b[at + (ERROR + 2) * step] + b[at + DRIFT * step]


@_inlined
def _add_seen(b: Array, at: int, step: int, axis: int, amount: float) -> None:
    """The transpose of `_seen`."""
    b[at + axis * step] += amount
    b[at + (ERROR + axis) * step] += amount
    b[at + (ERROR + 2 + axis) * step] += amount
    if not axis:
        b[at + DRIFT * step] += amount


@_inlined
def _carry(b: Array, at: int, step: int, node: _Row, decay: _Row, residual_x: float, residual_y: float) -> None:
    """Takes a state to the next node, by Cowell's formula."""
    x = b[at + X * step]
    y = b[at + Y * step]
    potential = b[at + POTENTIAL * step]
    sun = b[at + SUN * step]
    drag = b[at + SCALE * step] + b[at + WIGGLE * step]
    drag += node[PHASE] * b[at + SWING * step] + node[PHASE + 1] * b[at + (SWING + 1) * step]
    dx = 2 * node[PULL] * x + node[DRAG] * drag + node[RELEASE] * potential + node[SUNLIGHT] * sun - residual_x
    dy = node[DRAG + 1] * drag + node[RELEASE + 1] * potential + node[SUNLIGHT + 1] * sun - node[PULL] * y - residual_y
    moved = _moved(node, x, y, b[at + DX * step] + dx, b[at + DY * step] + dy)
    b[at + X * step], b[at + Y * step], b[at + DX * step], b[at + DY * step] = moved
    b[at + TOTAL * step] = node[KEEP] * b[at + TOTAL * step] + node[SHARE] * drag
    _fade(b, at, step, decay)


@_inlined
def _carry_back(b: Array, at: int, step: int, node: _Row, decay: _Row) -> None:
    """The transpose of `_carry`."""
    cos, sin = node[TURN], node[TURN + 1]
    x = b[at + X * step]
    y = b[at + Y * step]
    dx = b[at + DX * step]
    dy = b[at + DY * step]
    x, y, dx, dy = (
        cos * x - sin * y,
        sin * x + cos * y,
        cos * (x + dx) - sin * (y + dy),
        sin * (x + dx) + cos * (y + dy),
    )
    b[at + X * step], b[at + Y * step] = x + 2 * node[PULL] * dx, y - node[PULL] * dy
    b[at + DX * step], b[at + DY * step] = dx, dy
    drag = node[DRAG] * dx + node[DRAG + 1] * dy + node[SHARE] * b[at + TOTAL * step]
    b[at + TOTAL * step] *= node[KEEP]
    _fade(b, at, step, decay)
    b[at + POTENTIAL * step] += node[RELEASE] * dx + node[RELEASE + 1] * dy
    b[at + SUN * step] += node[SUNLIGHT] * dx + node[SUNLIGHT + 1] * dy
    b[at + SCALE * step] += drag
    b[at + WIGGLE * step] += drag
    b[at + SWING * step] += node[PHASE] * drag
    b[at + (SWING + 1) * step] += node[PHASE + 1] * drag


@_inlined
def _fade(b: Array, at: int, step: int, decay: _Row) -> None:
    for i in range(ERROR, POTENTIAL + 1):
        b[at + i * step] *= decay[i]
    b[at + WIGGLE * step] *= decay[WIGGLE]
    b[at + SWING * step] *= decay[SWING]
    b[at + (SWING + 1) * step] *= decay[SWING + 1]


@_inlined
def _transpose(b: Array) -> None:
    for i in range(STATES):
        for j in range(i):
            b[i * STATES + j], b[j * STATES + i] = b[j * STATES + i], b[i * STATES + j]


@_inlined
def _symmetrise(b: Array, width: int) -> None:
    for i in range(width):
        for j in range(i):
            b[i * STATES + j] = b[j * STATES + i] = (b[i * STATES + j] + b[j * STATES + i]) / 2


@_inlined
def _add_shocks(b: Array, node: _Row) -> None:
    """All but those of the coloured errors."""
    normal = _normal(node)
    forward = _forward(node, 1.0)
    slip = _slip(node)
    lift = _moved(node, 1.0, 0.0, 0.0, node[BEND])  # to a higher orbit of the same energy
    potential = node[POTENTIAL_STEP] ** 2
    pushed = node[FORWARD_KICK] ** 2 + potential * node[GAIN] ** 2
    for i in range(ERROR):
        for j in range(ERROR):
            b[i * STATES + j] += (
                node[NORMAL_KICK] ** 2 * normal[i] * normal[j]
                + pushed * forward[i] * forward[j]
                + node[SLIP] ** 2 * slip[i] * slip[j]
                + node[JUMP] ** 2 * lift[i] * lift[j]
            )
        b[i * STATES + POTENTIAL] += potential * node[GAIN] * forward[i]
        b[POTENTIAL * STATES + i] += potential * node[GAIN] * forward[i]
    b[POTENTIAL * (STATES + 1)] += potential
    b[DRIFT * (STATES + 1)] += node[DRIFT_STEP] ** 2
    b[SCALE * (STATES + 1)] += node[SCALE_STEP] ** 2
    b[WIGGLE * (STATES + 1)] += node[WIGGLE_STEP] ** 2
    b[SWING * (STATES + 1)] += node[SWING_STEP] ** 2
    b[(SWING + 1) * (STATES + 1)] += node[SWING_STEP] ** 2


@_inlined
def _tested(b: Array, shock: _Orbit, potential: float) -> tuple[float, float]:
    """The score and the information of a shock to the orbit and the potential."""
    score = potential * b[_MEAN + POTENTIAL]
    information = potential**2 * b[POTENTIAL * (STATES + 1)]
    for i in range(ERROR):
        score += shock[i] * b[_MEAN + i]
        information += 2 * shock[i] * potential * b[POTENTIAL * STATES + i]
        for j in range(ERROR):
            information += shock[i] * b[i * STATES + j] * shock[j]
    return score, information


@_inlined
def _moved(node: _Row, x: float, y: float, dx: float, dy: float) -> _Orbit:
    """An offset and its change at the next node, whose axes have turned."""
    cos, sin = node[TURN], node[TURN + 1]
    return cos * (x + dx) + sin * (y + dy), cos * (y + dy) - sin * (x + dx), cos * dx + sin * dy, cos * dy - sin * dx


@_inlined
def _forward(node: _Row, size: float) -> _Orbit:
    return _moved(node, 0.0, 0.0, size * node[HEADING], size * node[HEADING + 1])


@_inlined
def _normal(node: _Row) -> _Orbit:
    return _moved(node, 0.0, 0.0, node[HEADING + 1], -node[HEADING])


@_inlined
def _slip(node: _Row) -> _Orbit:
    """A slip along the orbit is a shift in time, so the velocity turns with it and the energy stays."""
    return _moved(node, node[HEADING], node[HEADING + 1], node[BEND], -node[PULL] / 2)
