"""Density from the acceleration that the other forces leave over (Constant et al. 2024, §2.3.1)."""

from dataclasses import replace

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import convolve1d, maximum_filter1d

from ....models.arrays import Array, Mask
from ....models.earth.frames import spin_rad_s
from ...densities import Status
from ..blocks import Block, Estimate, arc_means, series_of
from ..orbit_fit.recursions import OF_DRIFT
from ..prepare.gaps import in_gap
from ..prepare.track import Track
from ..prepare.velocities import derivative, earth_fixed_acceleration_m_s2, velocity_noise, with_reported_velocity
from .errors import errors_of
from .rolling import RollingMean

_STEP_S = 30.0
_MAX_VELOCITY_INTERVAL_S = 60.0  # velocities that lie further apart miss waves of gravity, which positions sum
_EDGE_EPOCHS = 4  # the derivative of a spline is poor at its ends
_GAP_EDGE_EPOCHS = 2
_LEAST_SHIFT_M = 0.1  # a smaller one is within the noise of two precise orbit fits


def accelerometry(block: Block, window_s: float | None) -> Estimate:
    """Without `window_s`, the series and the arcs each take the window that the orbit's noise calls for."""
    path = with_reported_velocity(block)
    screened = block.screened
    bounds = block.bounds
    if not (has_velocity := block.reported.velocity_m_s is not None and path.interval_s <= _MAX_VELOCITY_INTERVAL_S):
        path = replace(path, itrf_velocity_m_s=derivative(path, path.itrf_position_m))
    speed = np.linalg.norm(path.itrf_velocity_m_s, axis=1)
    nominal_m_s2 = 0.5 * path.nominal_density_kg_m3 * path.ballistic_m2_kg * speed**2  # eq. 3
    work_j_kg = cumulative_trapezoid(speed * [drag_deceleration_m_s2(path), nominal_m_s2], dx=path.step_s, initial=0)

    # Between sparse positions the curve strays, but its mean velocity from epoch to epoch is true.
    thinning = max(round(_STEP_S / path.step_s), 1)
    reach = max(thinning, path.stride)
    triangle = (reach - np.abs(np.arange(1 - reach, reach))) / reach**2
    lost_j_kg, nominal_j_kg = convolve1d(work_j_kg, triangle, mode="nearest")[:, ::thinning]

    broken = screened.energy_step | screened.manoeuvre | _shifted(block)
    near_gap = maximum_filter1d(in_gap(path), 2 * _GAP_EDGE_EPOCHS * path.stride + 1) > 0
    faulty = screened.disturbed | broken | near_gap
    faulty[: _EDGE_EPOCHS * path.stride] = faulty[-_EDGE_EPOCHS * path.stride :] = True
    unsound, jumps = (maximum_filter1d(each, 2 * reach - 1)[::thinning] > 0 for each in (faulty, broken))
    if unsound.all():
        return Estimate(bounds, *np.full((3, len(bounds) - 1), np.nan), unusable={Status.GLITCH: bounds[1:] >= 0})
    mean = RollingMean(np.diff(nominal_j_kg), ~unsound, jumps[1:] | jumps[:-1])

    velocity = velocity_noise(block, path) if has_velocity else None
    errors = errors_of(block, velocity, mean, lost_j_kg, thinning * path.step_s, reach * path.step_s)
    middles = (np.arange(len(mean.unit)) + 0.5) * thinning
    nodes = np.arange(len(path))

    def at_nodes(ratio: Array) -> Array:
        return np.interp(nodes, middles, ratio) * path.nominal_density_kg_m3

    def smoothed(span_s: float) -> tuple[float, Array]:
        """The window's width in steps, and eq. 5."""
        width = window_s / errors.step_s if window_s else errors.best_width(span_s)
        return width, at_nodes(errors.mean.of(lost_j_kg[:, None], width)[:, 0])

    width, density = smoothed(0.0)
    series = series_of(path, bounds, density, at_nodes(errors.of_steps(width)))
    width, density = smoothed(float(np.median(np.diff(bounds))) * path.step_s)
    sigma, correlation = errors.of_arcs(width, bounds / thinning)
    sigma *= arc_means(path, bounds, path.nominal_density_kg_m3)
    doubt = screened.step_doubt_kg_m3
    return Estimate(bounds, arc_means(path, bounds, density), sigma, correlation, doubt, series=series)


def _shifted(block: Block) -> Mask:
    """Where the radial error of the positions changes, or may in a gap. The speed that they give changes with it."""
    jump_m = block.screened.freedoms.jump_m
    drift_m = block.screened.freedoms.drift_m
    found_m = jump_m**2 * block.screened.fit.score[:, OF_DRIFT]
    return (drift_m > 0) | (np.abs(found_m) > _LEAST_SHIFT_M) | ((jump_m > 0) & in_gap(block.path))


def drag_deceleration_m_s2(path: Track) -> Array:
    """The velocity's derivative less the other forces, projected against the flow (eqs. 1, 2 and 4).

    Gravity's part is taken along the way that the positions go. That changes nothing if they agree with the
    velocities, and keeps an offset of 0.5 m along track from passing for a drag of 6e-7 m/s².
    """
    position = path.itrf_position_m
    velocity = path.itrf_velocity_m_s
    spin = spin_rad_s(path.tai)
    acceleration, way = np.hsplit(derivative(path, np.hstack([velocity, position])), 2)
    pull = path.itrf_gravity_m_s2 - np.cross(spin, np.cross(spin, position))
    euler_w_kg = path.power_w_kg - np.vecdot(velocity, path.itrf_perturbation_m_s2)
    left_w_kg = np.vecdot(velocity, acceleration - earth_fixed_acceleration_m_s2(path)) - euler_w_kg
    return (np.vecdot(pull, way - velocity) - left_w_kg) / np.linalg.norm(velocity, axis=1)
