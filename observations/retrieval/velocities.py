"""The size of the errors in reported velocities, from the orbit itself."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from ...models.arrays import Array, Mask
from ...models.earth.frames import rotate, spin_rad_s
from ...models.earth.time import seconds
from ...models.orbit.forces import drag_m_s2
from .noise import robust_sigma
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
    return axes / np.linalg.norm(axes, axis=2, keepdims=True)


def velocity_noise(path: Track, modelled_m_s2: Array, sound: Mask, level: Array) -> VelocityNoise:
    """From what the forces leave of the reported velocity, epoch by epoch and in means over some minutes.

    `modelled_m_s2` is the Earth-fixed acceleration without drag, and `level` the density over the nominal one.
    """
    time_s, position, velocity = seconds(path.tai - path.tai[0]), path.itrf_position_m, path.itrf_velocity_m_s
    drag = drag_m_s2(level * path.nominal_density_kg_m3, path.ballistic_m2_kg, velocity)
    left = velocity - make_interp_spline(time_s, modelled_m_s2 + drag, k=7).antiderivative()(time_s)
    axes = local_axes(position, velocity + np.cross(spin_rad_s(path.tai), position))
    epochs = slice(int(path.observed.argmax()), None, path.stride)
    left, axes, sound = left[epochs], axes[epochs], sound[epochs]

    def variance(count: int) -> Array:
        """Of the second differences of means over `count` epochs."""
        mean = uniform_filter1d(left, count, axis=0)
        second = rotate(axes, np.roll(mean, count, axis=0) - 2 * mean + np.roll(mean, -count, axis=0))
        whole = minimum_filter1d(sound, 3 * count + 1, mode="constant") > 0
        return robust_sigma(second[whole] if whole.sum() > 3 * count else second) ** 2

    # White noise gives 6 w / count, and a random walk q·t·(1 + 1/count²).
    count = max(round(_BLOCK_S / path.interval_s), 2)
    single, block = variance(1), variance(count)
    excess = np.maximum(block - _WHITE_MARGIN * single / count, 0)
    rate = excess / (path.interval_s * (count - 1 / count))
    white = np.maximum(single - 2 * rate * path.interval_s, single / 4) / 6
    return VelocityNoise(white + _FLOOR_M_S**2, rate * VELOCITY_MEMORY_S / 2)


def earth_fixed_acceleration_m_s2(path: Track, gravity_m_s2: Array) -> Array:
    """Every force but drag, with the centrifugal and Coriolis terms of the turning frame."""
    spin = spin_rad_s(path.tai)
    inertia = np.cross(spin, np.cross(spin, path.itrf_position_m) + 2 * path.itrf_velocity_m_s)
    return gravity_m_s2 + path.itrf_perturbation_m_s2 - inertia
