"""Reported velocities, and the size of their errors from the orbit itself."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import make_interp_spline
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from ....models.arrays import Array, Mask
from ....models.earth.frames import rotate, spin_rad_s
from ....models.earth.time import seconds
from ....models.orbit.forces import drag_m_s2
from ....models.robust import robust_sigma
from ..blocks import Block, arc_means
from .gaps import in_gap
from .track import Track

VELOCITY_MEMORY_S = 700.0

_BLOCK_S = 200.0
_WHITE_MARGIN = 1.3  # the scatter of the white part's estimate must not pass for a coloured part
_FLOOR_M_S = 2e-6  # interpolation misses this much of the short waves of gravity


@dataclass(frozen=True)
class VelocityNoise:
    """[radial, along track, across track]"""

    white_m2_s2: Array
    coloured_m2_s2: Array


def local_axes(position_m: Array, inertial_velocity_m_s: Array) -> Array:
    """[node, 3, 3]: the rows point up, along track and across track."""
    across = np.cross(position_m, inertial_velocity_m_s)
    axes = np.stack([position_m, np.cross(across, position_m), across], axis=1)
    return axes / _size(axes)


def derivative(path: Track, values: Array) -> Array:
    """Of the spline through one row a node."""
    time_s = seconds(path.tai - path.tai[0])
    return make_interp_spline(time_s, values, k=7)(time_s, nu=1)


def with_reported_velocity(block: Block) -> Track:
    """The path of an orbit with gaps has the velocity of its positions. This has the reported one, if any."""
    path = block.path
    reported = block.reported
    if reported.velocity_m_s is None or not (gap := in_gap(path)).any():
        return path
    filled = np.flatnonzero(minimum_filter1d(gap, 2 * path.stride - 1))
    time_s, rows = np.unique(seconds(np.r_[reported.tai, path.tai[filled]] - path.tai[0]), return_index=True)
    curve = make_interp_spline(time_s, np.vstack([reported.velocity_m_s, path.itrf_velocity_m_s[filled]])[rows], k=7)
    return replace(path, itrf_velocity_m_s=curve(seconds(path.tai - path.tai[0])))


def velocity_noise(block: Block, path: Track) -> VelocityNoise:
    """From what the forces leave of the velocity of `path`, epoch by epoch and in means over some minutes."""
    time_s = seconds(path.tai - path.tai[0])
    position = path.itrf_position_m
    velocity = path.itrf_velocity_m_s
    level = np.median(block.screened.fit.density_kg_m3 / arc_means(path, block.bounds, path.nominal_density_kg_m3))
    drag = drag_m_s2(level * path.nominal_density_kg_m3, path.ballistic_m2_kg, velocity)
    # Gravity is taken at the positions, and must not pass the changes of their errors on to the velocities.
    slip = velocity - derivative(path, position)
    up = position / _size(position)
    jerk = (3 * up * np.vecdot(up, slip)[:, None] - slip) * _size(path.itrf_gravity_m_s2) / _size(position)
    mended = cumulative_trapezoid(jerk, time_s, axis=0, initial=0)
    modelled = make_interp_spline(time_s, earth_fixed_acceleration_m_s2(path) + drag + mended, k=7)
    left = velocity - modelled.antiderivative()(time_s)
    sound = path.observed & ~block.screened.disturbed
    axes = local_axes(position, velocity + np.cross(spin_rad_s(path.tai), position))
    epochs = slice(int(path.observed.argmax()), None, path.stride)
    left, axes, sound = left[epochs], axes[epochs], sound[epochs]

    def whole(count: int) -> Mask:
        return minimum_filter1d(sound, 3 * count + 1, mode="constant") > 0

    def variance(count: int) -> Array:
        """Of the second differences of means over `count` epochs."""
        mean = uniform_filter1d(left, count, axis=0)
        second = rotate(axes, np.roll(mean, count, axis=0) - 2 * mean + np.roll(mean, -count, axis=0))
        return robust_sigma(second[whole(count)] if whole(count).any() else second) ** 2

    # White noise gives 6 w / count, and a random walk q·t·(1 + 1/count²).
    count = max(round(_BLOCK_S / path.interval_s), 2)
    while count > 2 and whole(count).sum() < sound.sum() / 4:
        count -= 1
    single = variance(1)
    excess = np.maximum(variance(count) - _WHITE_MARGIN * single / count, 0)
    rate = excess / (path.interval_s * (count - 1 / count))
    white = np.maximum(single - 2 * rate * path.interval_s, single / 4) / 6
    return VelocityNoise(white + _FLOOR_M_S**2, rate * VELOCITY_MEMORY_S / 2)


def _size(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=-1, keepdims=True)


def earth_fixed_acceleration_m_s2(path: Track) -> Array:
    """Every force but drag, with the centrifugal and Coriolis terms of the turning frame."""
    spin = spin_rad_s(path.tai)
    inertia = np.cross(spin, np.cross(spin, path.itrf_position_m) + 2 * path.itrf_velocity_m_s)
    return path.itrf_gravity_m_s2 + path.itrf_perturbation_m_s2 - inertia
