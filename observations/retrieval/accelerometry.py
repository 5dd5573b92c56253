"""Density from the acceleration that the other forces leave over (Constant et al. 2024, §2.3.1)."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import make_interp_spline
from scipy.ndimage import find_objects, label, uniform_filter1d
from scipy.signal import oaconvolve

from ...models.arrays import Array, Mask
from ...models.earth.frames import spin_rad_s
from ...models.earth.time import seconds
from .block_noise import block_noise
from .blocks import Block, Estimate, arc_means, revolution_level, series_of
from .noise import DRAG_MEMORY_S, POTENTIAL_MEMORY_S, Noise
from .track import Track
from .velocities import VELOCITY_MEMORY_S, VelocityNoise, earth_fixed_acceleration_m_s2, velocity_noise

_WINDOWS = 2 ** np.arange(-4, 1.6, 0.5)  # revolutions
_EDGE_EPOCHS = 4  # the derivative of a spline is poor at its ends
_REACH_SIGMAS = 4.5
_LEAST_SUPPORT = 1e-4
_NEIGHBOURS = 3  # revolutions


def accelerometry(block: Block, window_s: float | None) -> Estimate:
    """Without `window_s`, the series and the arcs each take the window that the orbit's noise calls for."""
    path, screened, bounds = block.path, block.screened, block.bounds
    has_velocity = block.reported.velocity_m_s is not None
    gravity_m_s2 = block.forces.gravity.evaluate(path.itrf_position_m)[1]
    modelled_m_s2 = earth_fixed_acceleration_m_s2(path, gravity_m_s2)
    drag_m_s2 = drag_deceleration_m_s2(path, modelled_m_s2, gravity_m_s2)
    unit_drag = 0.5 * path.ballistic_m2_kg * np.vecdot(path.itrf_velocity_m_s, path.itrf_velocity_m_s)

    broken = screened.energy_step | screened.manoeuvre
    edge = _EDGE_EPOCHS * path.stride
    sound = path.observed & ~np.pad((screened.disturbed | broken)[edge:-edge], edge, constant_values=True)
    # Between sparse positions the curve strays, but its mean velocity from epoch to epoch is true.
    window = _Window(path, sound, broken, unit_drag, 1 if has_velocity else path.stride)
    level = revolution_level(path, window.density(drag_m_s2, path.period_s)[0])
    velocity = velocity_noise(path, modelled_m_s2, sound, level) if has_velocity else None
    errors = _errors(path, block_noise(block), velocity, level, float(unit_drag.mean()))

    def smoothed(span_s: float) -> tuple[Array, Array, Array, Array]:
        """The density, its noise and what smoothing takes from the nominal shape, and the window's width."""
        nominal = level * path.nominal_density_kg_m3
        widths_s = np.array([window_s]) if window_s else _WINDOWS * path.period_s
        width_s = widths_s[np.argmin([errors.mean_variance(each, span_s) for each in widths_s])]
        width_s = max(width_s, 4 * path.interval_s)
        density, inflation = window.density(drag_m_s2, width_s)
        return density, inflation, window.density(nominal * unit_drag, width_s)[0] - nominal, width_s

    density, inflation, lost, width_s = smoothed(0.0)
    noise, blur = errors.covariance(width_s, 0.0)
    lost2 = uniform_filter1d(lost**2, round(path.period_s / path.step_s))
    series = series_of(path, bounds, density, np.sqrt(noise * inflation + blur + lost2))

    span_s = float(np.median(np.diff(bounds))) * path.step_s
    density, inflation, lost, width_s = smoothed(span_s)
    middle, variance, shared = (bounds[1:] + bounds[:-1]) // 2, np.empty(len(bounds) - 1), np.empty(len(bounds) - 1)
    at_ends = (inflation[bounds[1:]] + inflation[bounds[:-1]]) / 2
    for arc, (first, last) in enumerate(pairwise(bounds)):
        length_s = (last - first) * path.step_s
        noise, blur = errors.covariance(width_s, length_s, node=middle[arc])
        variance[arc] = noise * at_ends[arc] + blur
        shared[arc] = sum(errors.covariance(width_s, length_s, length_s, middle[arc])) / (noise + blur)
    doubt = np.hypot(screened.step_doubt_kg_m3, arc_means(path, bounds, lost))
    return Estimate(bounds, arc_means(path, bounds, density), np.sqrt(variance), shared, doubt, series=series)


def drag_deceleration_m_s2(path: Track, modelled_m_s2: Array, gravity_m_s2: Array) -> Array:
    """The velocity's derivative less the other forces, projected against the flow (eqs. 1, 2 and 4).

    Gravity's part is taken along the way that the positions go. That changes nothing if they agree with the
    velocities, and keeps an offset of 0.5 m along track from passing for a drag of 6e-7 m/s².
    """
    time_s, position, velocity = seconds(path.tai - path.tai[0]), path.itrf_position_m, path.itrf_velocity_m_s
    acceleration, way = (make_interp_spline(time_s, each, k=7)(time_s, nu=1) for each in (velocity, position))
    spin = spin_rad_s(path.tai)
    pull = gravity_m_s2 - np.cross(spin, np.cross(spin, position))
    euler_w_kg = path.power_w_kg - np.vecdot(velocity, path.itrf_perturbation_m_s2)
    power_w_kg = np.vecdot(velocity, acceleration - modelled_m_s2) - euler_w_kg - np.vecdot(pull, way - velocity)
    return -power_w_kg / np.linalg.norm(velocity, axis=1)


@dataclass(frozen=True)
class _Window:
    """A rolling mean with Gaussian weights, which passes over unsound nodes and stops at `broken` ones.

    It is the slope of a line fitted to the speed lost so far. A plain mean of the accelerations is the same where
    all nodes are sound, but would take in the whole noise of the velocity at each end of each hole.
    """

    path: Track
    sound: Mask
    broken: Mask
    unit_drag: Array  # of a density of 1 kg/m³
    averaged: int  # nodes

    def density(self, drag_m_s2: Array, width_s: float) -> tuple[Array, Array]:
        """Eq. 5, smoothed as by a rolling mean of that width, and the factor by which holes widen its variance."""
        step_s, speed = self.path.step_s, np.linalg.norm(self.path.itrf_velocity_m_s, axis=1)
        sigma = width_s / np.sqrt(12) / step_s
        offset = np.arange(-int(_REACH_SIGMAS * sigma), int(_REACH_SIGMAS * sigma) + 1) / sigma
        kernels = np.exp(-(offset**2) / 2) * (-offset) ** np.arange(3)[:, None]
        terms = cumulative_trapezoid(speed * np.array([drag_m_s2, self.unit_drag]), initial=0)
        terms = uniform_filter1d(terms, self.averaged, mode="nearest")
        density, support = np.zeros((2, len(speed)))
        for (part,) in find_objects(label(~self.broken)[0]):  # type: ignore[index]
            weight = self.sound[part] * 1.0
            if weight.sum() < 3:
                continue
            rows = np.vstack([weight, weight * (terms[:, part] - terms[:, part][:, self.sound[part]][:, :1])])
            sums = oaconvolve(np.repeat(rows[:, None], 3, axis=1), kernels[None], mode="same", axes=2)
            (count, first, second), centre = sums[0], sums[0, 1] / np.maximum(sums[0, 0], _LEAST_SUPPORT)
            lost, unit = sums[1:, 1] - centre * sums[1:, 0]
            support[part] = (second - centre * first) * (count > _LEAST_SUPPORT) * self.path.stride / kernels[2].sum()
            np.divide(lost, unit, out=density[part], where=support[part] > _LEAST_SUPPORT)
        if not (known := np.flatnonzero(support > _LEAST_SUPPORT)).size:
            return np.full(len(speed), np.nan), np.full(len(speed), np.nan)
        return np.interp(np.arange(len(speed)), known, density[known]), np.clip(support, _LEAST_SUPPORT, 1) ** -2.0


@dataclass(frozen=True)
class _Errors:
    """Variances of the unsmoothed density in each band of frequency, and the sizes of the last two at each node."""

    frequency_rad_s: Array
    noise: Array
    variation: Array  # within a revolution
    walk: Array  # from one revolution to the next
    shape: Array  # the nominal density's own
    sizes: Array  # [2, node]

    def covariance(
        self, width_s: float, span_s: float, lag_s: float = 0.0, node: int | slice = slice(None)
    ) -> tuple[float, Array]:
        """Between means over `span_s` that lie `lag_s` apart: from noise, and from the detail that is smoothed away."""
        passed, mean = self._responses(width_s, span_s)
        mean = mean * np.cos(self.frequency_rad_s * lag_s)
        blur = np.array([self.variation, self.walk]) @ (mean * (1 - passed) ** 2)
        return float(self.noise @ (mean * passed**2)), blur @ self.sizes[:, node]

    def mean_variance(self, width_s: float, span_s: float) -> float:
        passed, mean = self._responses(width_s, span_s)
        noise, blur = self.covariance(width_s, span_s)
        return noise + float(blur.mean() + self.shape @ (mean * (1 - passed) ** 2))

    def _responses(self, width_s: float, span_s: float) -> tuple[Array, Array]:
        w = self.frequency_rad_s
        return np.exp(-((w * width_s) ** 2) / 24), np.sinc(w * span_s / (2 * np.pi)) ** 2


def _errors(path: Track, noise: Noise, velocity: VelocityNoise | None, level: Array, unit_drag: float) -> _Errors:
    """The speed lost has the error ẏ + 2nx if it comes from positions, and δv + nx if from velocities."""
    n, h, revolution = 2 * np.pi / path.period_s, path.interval_s, round(path.period_s / path.step_s)
    cycles = np.arange(0.01, 40, 0.02)
    w = n * cycles

    def markov(memory_s: Array | float) -> Array:
        """For a unit variance."""
        return 2 * np.asarray(memory_s)[..., None] / (1 + np.multiply.outer(memory_s, w) ** 2)

    rate = 1 / noise.memory_s[..., None] + 1j * w
    shocks = noise.coloured_m2 * (1 / noise.memory_s[:, :, None] + 1 / noise.memory_s[:, None])
    coloured = np.einsum("aij,aif,ajf->af", shocks, 1 / rate, 1 / rate.conj()).real
    radial, along = noise.white_m2[:, None] * h + coloured
    if velocity:
        speed = velocity.white_m2_s2[1] * h + velocity.coloured_m2_s2[1] * markov(VELOCITY_MEMORY_S) + n**2 * radial
    else:
        speed = w**2 * along + 4 * n**2 * radial
    speed = speed + noise.force_m2_s3 * POTENTIAL_MEMORY_S / 2 * markov(POTENTIAL_MEMORY_S)

    density = level * path.nominal_density_kg_m3
    mean = uniform_filter1d(density, revolution)
    ahead = np.pad(mean, revolution // 2, mode="edge")
    change2 = uniform_filter1d((ahead[-len(mean) :] - ahead[: len(mean)]) ** 2, _NEIGHBOURS * revolution)
    waves = np.abs(np.fft.rfft(density - mean)) ** 2 * 2 / len(mean) ** 2
    band = np.minimum(np.fft.rfftfreq(len(mean), path.step_s) * path.period_s / 0.02, len(w) - 1).astype(int)
    width = 0.02 * n / np.pi
    return _Errors(
        frequency_rad_s=w,
        noise=speed * (w / unit_drag) ** 2 * width,
        variation=markov(DRAG_MEMORY_S) * width,
        walk=width / (w**2 * path.period_s),
        shape=np.bincount(band, waves, len(w)),
        sizes=np.array([(noise.drag_variation * mean) ** 2, change2]),
    )
