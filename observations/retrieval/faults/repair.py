"""Taking out the smooth errors of each day's orbit: offsets, and errors that grow until the next step.

An error in position, unless it is another orbit, leaves a pattern in the residual accelerations that no drag does.
Each stretch between steps is regressed on the patterns of polynomial errors, with the orbit fit as the weights.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.interpolate import make_interp_spline
from scipy.ndimage import maximum_filter1d

from ....models.arrays import Array, Indices
from ....models.earth.frames import ROTATION_RATE_RAD_S
from ....models.earth.gravity import GravityField
from ....models.earth.time import seconds
from ....models.orbit.ephemeris import Ephemeris
from ....models.robust import robust_sigma
from ..orbit_fit import recursions as r
from ..orbit_fit.fit import Model, linear_model
from ..prepare.bridging import gravity_and_gradient
from ..prepare.gaps import in_gap
from ..prepare.track import Track
from .bursts import Burst
from .screening import WILD_STEP_M, ScreenedFit

_LEAST_M = 0.03  # a smaller error is left to the fit
_LARGE_STEP_M = 0.8
_HARMFUL_STEP_M = 3.0  # a smaller offset that leaves no slow radial residual does no harm
_CLEAR_RATIO = 2.0  # of the residual's slow part to its changes between revolutions
_NEEDED_CHI2, _TERM_CHI2 = 18.0, 4.0  # what a group of terms must explain, and more for each term
_SLIGHT_SHARE = 0.01  # of the largest term: a smaller one waits for the next round, when the noise is better known
_REACH_S = 120.0  # a step that belongs to midnight or to a join lies this near it
_EDGE_EPOCHS = 2
_CROSS_FORCE_M_S2 = 5e-7  # as white noise at 30 s, which allows for lasting errors a tenth of that
# The directions: three fixed to the Earth, radial, radial once a revolution (two), across track and along track.
_FAMILY = np.array([0, 0, 0, 1, 2, 2, 3, 4])
_DEGREE = np.array([3, 3, 3, 10, 3, 3, 3, 1])
_RADIAL = 3
_ALONG = 7  # It shows only through the Earth's flattening, as errors of the forces also do, so it comes last.


def repaired(
    reported: Ephemeris, track: Track, screened: ScreenedFit, turns: Indices, gravity: GravityField
) -> tuple[Ephemeris, Array] | None:
    """Without velocities, and with the false change of speed that may be left at each node. None if all is well."""
    steps = [burst for burst in screened.bursts if burst.is_step and burst.size_m > _LARGE_STEP_M]
    slow_m, clear = _slow_residual_m(track)
    step_m = min(max((burst.size_m for burst in steps), default=0.0), WILD_STEP_M)
    if not (step_m > _HARMFUL_STEP_M or clear or in_gap(track).any()):
        return None
    prior_m = np.full(len(_FAMILY), 3 * np.clip(max(slow_m, step_m), _LARGE_STEP_M, WILD_STEP_M))
    prior_m[_ALONG] = 0 if clear else step_m
    model = linear_model(track, screened.noise, replace(screened.freedoms, drift_m=np.zeros(len(track))), turns)
    cross_weight = _cross_weight(track, screened.freedoms.burst_m)
    directions = _directions(track)
    responses_m = _responses_m(track, directions, gravity)

    time_s = seconds(track.tai - track.tai[0])
    epochs_s = seconds(reported.tai - track.tai[0])
    cuts = _cuts(track, steps)
    error_m = np.zeros_like(reported.position_m)
    left_m_s = np.zeros(len(track))
    rows = np.searchsorted(epochs_s, np.r_[-np.inf, time_s[cuts[1:-1]] - track.step_s / 2, np.inf])
    for (first, stop), own in zip(pairwise(cuts), map(slice, rows, rows[1:]), strict=True):
        most = np.minimum(_DEGREE, int((stop - first) * track.step_s / track.period_s) - 1)
        direction, degree = np.nonzero((np.arange(_DEGREE.max() + 1) <= most[:, None]) & (prior_m[:, None] > 0))
        if not len(direction):
            continue
        shapes = legvander(np.linspace(-1, 1, stop - first), degree.max()).T[degree]
        shapes *= (prior_m[direction] / (1 + degree))[:, None]
        design = _design(track, model, cross_weight, first, shapes, [responses_m[k] for k in direction])
        if not np.isfinite(design).all():
            continue
        terms_m = shapes * _stepwise(design, _FAMILY[direction] + len(_FAMILY) * degree)[:, None]
        found_m = np.einsum("tn,tnj->nj", terms_m, directions[direction, first:stop])
        if np.sqrt(np.mean(np.vecdot(found_m, found_m))) > _LEAST_M:
            left_m_s[first:stop] = _hidden_m_s(track, terms_m[direction == _RADIAL].sum(axis=0), step_m)
            error_m[own] = make_interp_spline(time_s[first:stop], found_m)(epochs_s[own])
    if not error_m.any():
        return None
    return replace(reported, position_m=reported.position_m - error_m, velocity_m_s=None), left_m_s


def _slow_residual_m(track: Track) -> tuple[float, bool]:
    """The radial error that the residual's mean and swing over a revolution suggest, and whether it is no noise."""
    height_m = track.local_residual_m_s2[:, 0] / (3 * (2 * np.pi / track.period_s) ** 2)
    means_m = track.turn_means(np.array([height_m, height_m * np.exp(1j * np.cumsum(track.turn_rad))]))
    if not means_m.size:
        return 0.0, False
    noise_m = 1.5 * np.median(np.abs(np.diff(means_m, 2)), axis=1) / np.sqrt(6) if means_m.shape[1] > 2 else 0
    size_m = np.sqrt(np.mean(np.abs(means_m) ** 2, axis=1))
    return 3 * size_m.max(), bool((size_m > np.maximum(_LEAST_M, _CLEAR_RATIO * noise_m)).any())


def _cuts(track: Track, steps: list[Burst]) -> Indices:
    """The first node of each stretch, and the end: at midnights, joins and large steps."""
    near = np.r_[track.midnights, track.joins, [each.peak for each in steps]].astype(int)
    jolt = np.linalg.norm(np.diff(track.at_epochs(track.local_residual_m_s2), axis=0), axis=1)
    reach = int(np.ceil(_REACH_S / track.interval_s))
    gap = in_gap(track)
    cuts = [0, len(track)]
    for node in near[(near > 0) & (near < len(track) - track.stride)]:
        first = max(node // track.stride - reach, 0)
        nearby = jolt[first : node // track.stride + reach]
        clear = not gap[node] and nearby.max() > 6 * robust_sigma(jolt)
        cuts.append((first + int(nearby.argmax()) + 1) * track.stride if clear else node)
    return np.unique(cuts)


def _directions(track: Track) -> Array:
    """[direction, node, 3], in the ITRF."""
    up, along, across = track.itrf_to_local.transpose(1, 0, 2)
    angle = np.cumsum(track.turn_rad)[:, None]
    fixed = [np.broadcast_to(axis, up.shape) for axis in np.eye(3)]
    return np.array([*fixed, up, up * np.cos(angle), up * np.sin(angle), across, along])


def _responses_m(track: Track, directions: Array, gravity: GravityField) -> Array:
    """[direction, side, node, axis]: what a metre at the node before, at the node and at the one after adds to the
    residual of a step, by Numerov's formula.
    """
    pulled = directions[..., None, :] @ gravity_and_gradient(gravity.truncated(2), track.itrf_position_m)[1]
    pulled = pulled[..., 0, :] * track.step_s**2 / 12
    sides = []
    for side, difference, share in (-1, 1, 1), (0, -2, 10), (1, 1, 1):
        angle = side * ROTATION_RATE_RAD_S * track.step_s
        turned = np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
        there = np.roll(difference * directions - share * pulled, -side, axis=1) @ turned
        sides.append((track.itrf_to_local @ there.transpose(1, 2, 0)).transpose(2, 0, 1))
    return np.stack(sides, axis=1)


def _cross_weight(track: Track, burst_m: Array) -> Array:
    """For each node, one over the sigma of the residual of a step across track, which the orbit fit leaves out."""
    seen = maximum_filter1d(track.bridged, 4 * track.stride - 1) == 0
    residual_m = track.local_residual_m_s2[seen, 2] * track.step_s**2
    noise_m = robust_sigma(np.diff(residual_m)) if len(residual_m) > 1 else 0
    force_m = _CROSS_FORCE_M_S2 * track.step_s**2 * np.sqrt(30 / track.step_s)
    return seen / np.sqrt(track.stride * (noise_m**2 + burst_m**2) + force_m**2)


def _design(
    track: Track, model: Model, cross_weight: Array, first: int, shapes: Array, responses_m: list[Array]
) -> Array:
    """[term, row]: whitened, and with the data last. The filter starts afresh, clear of the steps at the two ends."""
    edge = _EDGE_EPOCHS * track.stride
    count = shapes.shape[1] - 2 * edge
    nodes = slice(first + edge, first + edge + count)
    table = model.table[nodes]
    start = model.start.copy()
    start[: r.ERROR * r.STATES : r.STATES + 1] = 1 + 100 * table[:3, r.WHITE : r.WHITE + 2].max()
    updates, _ = r.filtered(table, track.observed[nodes], model.decay, start, np.zeros(0, dtype=int))

    def whitened(residual_m: Array) -> Array:
        return np.append(r.whitened(table, model.decay, updates, residual_m), residual_m[:, 2] * cross_weight[nodes])

    patterns_m = (
        sum(shape[edge + side - 1 :][:count, None] * response[side, nodes] for side in range(3))
        for shape, response in zip(shapes, responses_m, strict=True)
    )
    return np.array([*map(whitened, patterns_m), whitened(track.local_residual_m_s2[nodes] * track.step_s**2)])  # type: ignore[arg-type]


def _stepwise(design: Array, group: Indices) -> Array:
    """The size of each term, whose prior has unit variance. The terms of a `group` are taken together.

    Groups are added one by one, since many at once could cancel into a changing ellipse, and fit any force.
    """
    # The triangular factor keeps the digits that normal equations would lose.
    factor = left = np.asarray(np.linalg.qr(np.vstack([design.T, np.eye(len(group), len(design))]), "r"))
    used = np.zeros(len(group), dtype=bool)
    sizes = np.zeros(len(group))
    least = _NEEDED_CHI2
    while not used.all():
        bases = {each: np.linalg.qr(left[:, :-1][:, group == each])[0] for each in np.unique(group[~used])}
        gains = {each: np.sum((left[:, -1] @ basis) ** 2 - _TERM_CHI2) for each, basis in bases.items()}
        if gains[best := max(gains, key=gains.__getitem__)] < least:
            break
        least = max(least, _SLIGHT_SHARE**2 * gains[best])
        used = used | (group == best)
        left = left - bases[best] @ (bases[best].T @ left)
    sizes[used] = np.linalg.lstsq(factor[:, :-1][:, used], factor[:, -1])[0]
    return sizes


def _hidden_m_s(track: Track, height_m: Array, step_m: float) -> Array:
    """For each node, the change of speed that may be left, as a share of the radial error is really along track.

    An error that speeds up along track passes for a radial one, whose removal then overshoots by a third. It would
    end in a step, which bounds that share.
    """
    rate_rad_s = 2 * np.pi / track.period_s
    along_m = np.ptp(np.cumsum(height_m - height_m.mean())) * 1.5 * rate_rad_s * track.step_s
    return np.gradient(height_m) * rate_rad_s / 2 * step_m / max(along_m, step_m, _LEAST_M)
