"""A reference orbit through the gaps of an ephemeris, for the linearised fit to work from.

It is the path that passes closest to the reported positions with the least force besides the known ones. In a gap
that force stands in for drag. Gauss-Newton steps solve for all nodes at once, so that the path meets the orbit at both
ends of every gap, however brief and noisy the runs between them are.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.linalg import LinAlgError, solveh_banded
from scipy.ndimage import median_filter

from ....models.arrays import Array, Mask, Times
from ....models.earth.frames import gcrf_to_itrf, rotate, rotate_back
from ....models.earth.gravity import GravityField
from ....models.earth.time import duration, seconds
from ....models.orbit.elements import from_equinoctial, to_equinoctial
from ....models.orbit.ephemeris import Ephemeris
from ....models.orbit.forces import ForceModel, sky
from ....models.orbit.spacecraft import Spacecraft
from .sampling import grid_interval_s, runs, select
from .track import Track, track

_STEP_S = 30.0
_CHORD_S = 60.0
_FORCE_M_S2 = 1e-6  # the least unknown force to expect, against which the positions are weighed
_DRAG_SHARE = 10.0  # a steady drag bends a path as much as a random force this much larger
_ERROR_M = 1e-3, 30.0  # the range of the positions' sigma
_STEPS = 20
_NEAR_M = 300.0  # within this of the solution, the small forces no longer change
_SETTLED_M = 0.1
_WILD_SIGMA, _WILD_M = 10.0, 0.5
_NUMEROV = np.array([1, 10, 1]) / 12


@dataclass(frozen=True)
class Bridge:
    """`reported` has lost any wild positions, and `filled` has the reference in its gaps."""

    reported: Ephemeris
    filled: Ephemeris
    path: Track


def bridge(reported: Ephemeris, spacecraft: Spacecraft, forces: ForceModel, period_s: float) -> Bridge | None:
    """`path.observed` is false in the gaps. None if no one orbit joins the runs."""
    if len(runs(reported.tai)) == 1:
        return Bridge(reported, reported, track(reported, spacecraft, forces, period_s))
    start = reported.tai[0]
    time_s = seconds(reported.tai - reported.tai[0])
    node_s = _STEP_S * np.arange(-1, time_s[-1] // _STEP_S + 3)
    with np.errstate(all="ignore"):  # positions that follow no orbit send the steps astray, and they do not settle
        found = _reference(reported, start + duration(node_s), spacecraft, forces)
    if found is None:
        return None
    position_m, keep = found
    interval_s = grid_interval_s(time_s)
    gaps = [(time_s[run.stop - 1], time_s[run.stop]) for run in runs(reported.tai)[:-1]]
    time_s = time_s[keep]
    kept_m = reported.position_m[keep]
    grid_s = interval_s * np.arange(time_s[-1] // interval_s)
    in_gap = (np.searchsorted(np.ravel(gaps), grid_s) % 2 == 1) | _near(grid_s, seconds(reported.tai[~keep] - start), 1)
    fill_s = grid_s[in_gap & ~_near(grid_s, time_s, interval_s / 2)]

    reported = select(reported, keep)
    order = np.argsort(np.r_[time_s, fill_s])
    filled = replace(
        reported,
        tai=np.r_[reported.tai, start + duration(fill_s)][order],
        position_m=np.vstack([kept_m, make_interp_spline(node_s, position_m, k=7)(fill_s)])[order],
        velocity_m_s=None,
    )
    path = track(filled, spacecraft, forces, period_s)
    observed = np.zeros(len(path), dtype=bool)
    observed[path.node(reported.tai)] = True
    return Bridge(reported, filled, replace(path, observed=observed))


def _near(time_s: Array, others_s: Array, reach_s: float) -> Mask:
    return np.searchsorted(others_s, time_s + reach_s) > np.searchsorted(others_s, time_s - reach_s)


def _reference(
    reported: Ephemeris, tai: Times, spacecraft: Spacecraft, forces: ForceModel
) -> tuple[Array, Mask] | None:
    """ITRF positions at the nodes `tai`, and which of the reported ones are not wild."""
    node_s = seconds(tai - tai[0])
    time_s = seconds(reported.tai - tai[0])
    nearest = np.rint(time_s / _STEP_S).astype(int)
    above = sky(tai)
    oblate = forces.gravity.truncated(2)
    rotation = above.gcrf_to_itrf
    seen_m = rotate_back(gcrf_to_itrf(reported.tai), reported.position_m)
    position_m = _first_guess(reported.tai, seen_m, tai, oblate.gm_m3_s2)
    small_m_s2 = np.zeros_like(position_m)
    moved_m = np.inf
    stale_m = np.inf
    for left in range(_STEPS, 0, -1):
        if not np.isfinite(position_m).all():
            return None
        itrf_m = rotate(rotation, position_m)
        gravity, gradient = gravity_and_gradient(oblate, itrf_m)
        if moved_m < _NEAR_M < stale_m:
            whole = forces.gravity.evaluate(itrf_m)[1]
            whole += forces.perturbation_m_s2(itrf_m, above, spacecraft.radiation_m2_kg)
            small_m_s2 = whole - gravity
            stale_m = 0.0
        misfit_m, size_m, sigma_m = _misfit_m(seen_m, time_s, position_m, node_s)
        if moved_m < (max(_SETTLED_M, sigma_m) if left > 1 else _ERROR_M[1]) and 0 < stale_m <= _NEAR_M:
            beside_m = np.maximum(np.r_[0, size_m[:-1]], np.r_[size_m[1:], 0])
            return itrf_m, size_m < np.maximum(max(_WILD_SIGMA * sigma_m, _WILD_M), 5 * beside_m)
        left_m, force_m = _unexplained_m(position_m, rotate_back(rotation, gravity + small_m_s2))
        weight = force_m**2 / (sigma_m**2 + (size_m / 3) ** 2)
        try:
            step_m = _step(left_m, rotation.mT @ gradient @ rotation, nearest, weight, misfit_m)
        except (LinAlgError, ValueError):
            return None
        position_m = position_m + step_m
        # Around a burn or a step the path goes on creeping, and those arcs are set aside anyway.
        moved_m = float(np.quantile(np.linalg.norm(step_m, axis=1), 0.8))
        stale_m += moved_m
    return None


def _misfit_m(seen_m: Array, time_s: Array, position_m: Array, node_s: Array) -> tuple[Array, Array, float]:
    """With its size at each epoch, and the sigma to give the positions."""
    misfit_m = seen_m - make_interp_spline(node_s, position_m, k=7)(time_s)
    size_m = np.linalg.norm(misfit_m, axis=1)
    return misfit_m, size_m, float(np.clip(np.median(size_m), *_ERROR_M))


def _unexplained_m(position_m: Array, acceleration: Array) -> tuple[Array, float]:
    """What the path misses Numerov's formula by, δ²r = h²(1 + δ²/12) a, and how much of that to expect."""
    left_m = np.diff(position_m, 2, axis=0) - _STEP_S**2 * (acceleration[1:-1] + np.diff(acceleration, 2, axis=0) / 12)
    chord_m = position_m[2:] - position_m[:-2]
    drag_m = abs(np.vdot(left_m, chord_m)) / np.linalg.norm(chord_m, axis=1).sum()
    return left_m, max(_FORCE_M_S2 * _STEP_S**2, _DRAG_SHARE * float(drag_m))


def gravity_and_gradient(field: GravityField, itrf_m: Array) -> tuple[Array, Array]:
    here = field.evaluate(itrf_m)[1]
    return here, np.stack([field.evaluate(itrf_m + metre)[1] - here for metre in np.eye(3)], axis=-1)


def _step(left_m: Array, gradient: Array, nearest: Array, weight: Array, misfit_m: Array) -> Array:
    """The correction that best meets both the positions and the forces."""
    count = len(gradient)
    pull = np.column_stack([np.bincount(nearest, weight * axis, count) for axis in misfit_m.T]).astype(float)
    rows = [slice(k, count - 2 + k) for k in range(3)]
    slopes = [
        difference * np.eye(3) - share * _STEP_S**2 * gradient[row]
        for difference, share, row in zip((1, -2, 1), _NUMEROV, rows, strict=True)
    ]
    design = np.concatenate(slopes, axis=2)
    normal = design.mT @ design
    band = np.zeros((9, count, 3))
    band[0] = np.bincount(nearest, weight, count)[:, None]
    for column in range(9):
        band[: 9 - column, rows[column // 3], column % 3] += normal[:, column:, column].T
    for slope, row in zip(slopes, rows, strict=True):
        pull[row] -= rotate_back(slope, left_m)
    return solveh_banded(band.reshape(9, -1), pull.ravel(), lower=True).reshape(-1, 3)


def _first_guess(epochs: Times, gcrf_m: Array, tai: Times, gm_m3_s2: float) -> Array:
    """Elements from chords of each run, interpolated: good to tens of kilometres."""
    time_s = seconds(epochs - tai[0])
    chords = []
    for run in runs(epochs):
        reach = int(np.clip(_CHORD_S / np.median(np.diff(time_s[run])), 1, run.stop - run.start - 1))
        first = np.arange(run.start, run.stop - reach, max(reach // 2, 1))
        chords.append([first, first + reach])
    first, last = np.hstack(chords)
    middle_m = (gcrf_m[first] + gcrf_m[last]) / 2
    middle_s = (time_s[first] + time_s[last]) / 2
    rate = np.sqrt(gm_m3_s2 / np.linalg.norm(gcrf_m[first], axis=1, keepdims=True) ** 3)
    angle = rate * (time_s[last] - middle_s)[:, None]
    velocity = (gcrf_m[last] - gcrf_m[first]) * rate / (2 * np.sin(angle))
    elements = to_equinoctial(np.hstack([middle_m / np.cos(angle), velocity]))
    elements[:, :5] = median_filter(elements[:, :5], (5, 1), mode="mirror")

    p, f, g = elements.T[:3]
    expected = np.median(np.sqrt(gm_m3_s2 * ((1 - f**2 - g**2) / p) ** 3)) * middle_s
    elements[:, 5] = expected + np.unwrap(elements[:, 5] - _centre_rad(elements) - expected)
    ends = [0, -1]
    slope = np.array([0, 0, 0, 0, 0, expected[-1] / middle_s[-1]])
    node_s = seconds(tai - tai[0])
    guess = np.column_stack([np.interp(node_s, middle_s, column) for column in elements.T])
    guess += np.outer(node_s - np.clip(node_s, *middle_s[ends]), slope)
    mean_rad = guess[:, 5].copy()
    for _ in range(4):
        guess[:, 5] = mean_rad + _centre_rad(guess)
    return from_equinoctial(guess)[:, :3]


def _centre_rad(elements: Array) -> Array:
    """The true longitude less the mean one, to first order in the eccentricity."""
    return 2 * (elements[:, 1] * np.sin(elements[:, 5]) - elements[:, 2] * np.cos(elements[:, 5]))
