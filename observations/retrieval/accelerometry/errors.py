"""The error of accelerometry: the orbit's noise that the window lets in, and the detail that it smooths away.

Both are sums of waves. The rolling mean is linear, so sending each wave through it gives the error at any place,
beside gaps too. Densities are ratios to the nominal one.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from ....models.arrays import Array
from ....models.robust import robust_sigma
from ..blocks import SWING_CYCLES, Block
from ..noise.spectrum import DRAG_MEMORY_S, POTENTIAL_MEMORY_S, Noise
from ..prepare.velocities import VELOCITY_MEMORY_S, VelocityNoise
from .rolling import RollingMean, response

_WINDOWS = 2 ** np.arange(-4, 2.1, 0.5)  # revolutions
_LEAST_WINDOW = 4  # epochs
_BANDS = np.r_[0.0025:2:0.0625, np.geomspace(2.09, 100, 44)]  # their edges, in cycles a revolution
_LEAST_WALK = 0.05  # of the density, in a revolution
_NEIGHBOURS = 5  # revolutions
_SUNLIGHT_PA = 4.56e-6


@dataclass(frozen=True)
class Errors:
    """The variance of each wave: of the `noise` in the energy, and of the density's variation and walk at unit size."""

    mean: RollingMean
    step_s: float
    period_s: float
    least_width: float
    frequency_rad: Array  # a step
    noise_j2_kg2: Array
    signal: Array  # [kind, wave]
    sizes: Array  # [kind, step]

    def best_width(self, span_s: float) -> float:
        """In steps: the window with the least error in means over that span."""
        widths = np.maximum(_WINDOWS * self.period_s / self.step_s, self.least_width)
        passed = response(widths[:, None], self.frequency_rad)
        variance = passed**2 * self.rate_noise + (1 - passed) ** 2 * (self.sizes.mean(axis=1) @ self.signal)
        return float(widths[np.argmin(variance @ np.sinc(self.frequency_rad * span_s / self.step_s / 2 / np.pi) ** 2)])

    @property
    def rate_noise(self) -> Array:
        """In the unsmoothed ratio."""
        return self.noise_j2_kg2 * (self.frequency_rad / self.mean.unit.mean()) ** 2 / self.mean.sound.mean()

    def of_steps(self, width: float) -> Array:
        """The sigma in each step."""
        let_in, smoothed_away = (np.abs(each) ** 2 for each in self._waves(width))
        return np.sqrt(let_in @ self.noise_j2_kg2 + np.vecdot(smoothed_away @ self.signal.T, self.sizes.T))

    def of_arcs(self, width: float, bounds: Array) -> tuple[Array, Array]:
        """The sigma of the means between `bounds`, which count steps, and each one's correlation with the last."""
        steps = np.arange(len(self.mean.unit))
        share = np.diff(np.clip(bounds[:, None] - steps, 0, 1), axis=0) * self.mean.unit
        share /= share.sum(axis=1, keepdims=True)
        let_in, smoothed_away = ((share @ each.view(float)).view(complex) for each in self._waves(width))
        errors = np.hstack(
            [let_in * np.sqrt(self.noise_j2_kg2), smoothed_away * np.sqrt(share @ self.sizes.T @ self.signal)]
        )
        sigma = np.linalg.norm(errors, axis=1)
        correlation = np.vecdot(errors[1:], errors[:-1]).real / (sigma[1:] * sigma[:-1])
        return sigma, np.r_[correlation[0] if len(correlation) else np.nan, correlation]

    def _waves(self, width: float) -> tuple[np.ndarray, np.ndarray]:
        """[step, wave]: the error from a unit wave in the energy, and from one in the density."""
        unit = self.mean.unit
        waves = np.cumprod(
            np.broadcast_to(np.exp(1j * self.frequency_rad), (len(unit) + 1, len(self.signal.T))), axis=0
        )
        totals = np.cumsum(np.r_[0, unit][:, None] * waves, axis=0)
        noise = waves * np.sqrt(np.reshape(self.mean.loudness, (-1, 1)))
        let_in, kept = (self.mean.of(each.view(float), width).view(complex) for each in (noise, totals))
        return let_in, kept - waves[1:]


def errors_of(
    block: Block, velocity: VelocityNoise | None, mean: RollingMean, lost_j_kg: Array, step_s: float, averaged_s: float
) -> Errors:
    """`lost_j_kg` is the work of drag at each node of `mean`, under a triangle that reaches `averaged_s` each way."""
    path = block.path
    noise = block.screened.noise
    n = 2 * np.pi / path.period_s
    speed = float(np.linalg.norm(path.itrf_velocity_m_s, axis=1).mean())
    edges = np.unique(np.minimum(n * _BANDS, np.pi / averaged_s))
    w = (edges[1:] + edges[:-1]) / 2
    band = np.diff(edges) / np.pi
    kept = np.sinc(w * averaged_s / 2 / np.pi) ** 4 if averaged_s > path.step_s else 1.0
    steady, from_positions = _speed_spectra(w, n, path.interval_s, noise, velocity)
    share = np.interp(2 * n, w, from_positions / (steady + from_positions))
    loudness = 1 + share * (np.broadcast_to(noise.loudness, len(path))[:: round(step_s / path.step_s)] - 1)
    usual = np.median(loudness[mean.sound])
    speed_m2_s2 = (steady + from_positions) * usual * kept * band
    sunlight_m_s2 = block.radiation_error * _SUNLIGHT_PA * block.spacecraft.radiation_m2_kg
    variation = noise.drag_variation**2 * _markov(w, DRAG_MEMORY_S) * band
    errors = Errors(
        mean=replace(mean, loudness=loudness / usual),
        step_s=step_s,
        period_s=path.period_s,
        least_width=_LEAST_WINDOW * averaged_s / step_s,
        frequency_rad=np.r_[w, n * SWING_CYCLES] * step_s,
        noise_j2_kg2=speed**2 * np.r_[speed_m2_s2, (sunlight_m_s2 / n) ** 2 / 2 * (SWING_CYCLES == 1)],
        signal=np.array([np.r_[variation, block.swings**2], np.r_[band / (w**2 * path.period_s), 0 * SWING_CYCLES]]),
        sizes=np.ones((2, len(mean.unit))),
    )
    return _with_excess(_with_sizes(errors, lost_j_kg), lost_j_kg)


def _with_sizes(errors: Errors, lost_j_kg: Array) -> Errors:
    """The squares of the density and of its change in a revolution, nearby. What noise explains of that is left out."""
    revolution = round(errors.period_s / errors.step_s)
    w = errors.frequency_rad
    ratio = errors.mean.of(lost_j_kg[:, None], revolution)[:, 0]
    ahead = np.pad(ratio, (revolution // 2, revolution - revolution // 2), mode="edge")
    level2 = uniform_filter1d(ratio**2, revolution)
    change2 = uniform_filter1d((ahead[revolution:] - ahead[:-revolution]) ** 2, _NEIGHBOURS * revolution)
    from_noise = errors.rate_noise @ (response(revolution, w) * 2 * np.sin(w * revolution / 2)) ** 2
    return replace(errors, sizes=np.array([level2, np.maximum(change2 - 2 * from_noise, _LEAST_WALK**2 * level2)]))


def _with_excess(errors: Errors, lost_j_kg: Array) -> Errors:
    """Waves just too short for the series' window are mostly noise. If they are too large, it was understated."""
    mean = errors.mean
    width = errors.best_width(0.0)
    clear = minimum_filter1d(mean.sound, round(width / 2) + 2)[1:] > 0
    if clear.sum() < 4 * width:
        return errors
    narrow, wide = (mean.of(lost_j_kg[:, None], each)[:, 0] for each in (width / 2, width))
    passed = (response(width / 2, errors.frequency_rad) - response(width, errors.frequency_rad)) ** 2
    noise = errors.rate_noise @ passed * mean.sound.mean()
    seen = robust_sigma(((narrow - wide) * mean.unit / mean.unit.mean())[clear]) ** 2
    excess = max(float(seen - np.median(errors.sizes, axis=1) @ errors.signal @ passed) / noise, 1.0)
    return replace(errors, noise_j2_kg2=excess * errors.noise_j2_kg2)


def _speed_spectra(w: Array, n: float, interval_s: float, noise: Noise, velocity: VelocityNoise | None) -> Array:
    """Two-sided: the part that is not from the positions' errors x (up) and y (ahead), and the part that is.

    The speed lost has the error ẏ + 2nx if it comes from positions, and δv + nx if from velocities.
    """
    rate = 1 / noise.memory_s[..., None] + 1j * w
    shocks = noise.coloured_m2 * (1 / noise.memory_s[:, :, None] + 1 / noise.memory_s[:, None])
    coloured = np.einsum("aij,aif,ajf->af", shocks, 1 / rate, 1 / rate.conj()).real
    radial, along = noise.white_m2[:, None] * interval_s + coloured
    forces = noise.force_m2_s3 * POTENTIAL_MEMORY_S / 2 * _markov(w, POTENTIAL_MEMORY_S)
    if velocity is None:
        return np.array([forces, w**2 * along + 4 * n**2 * radial])
    own = velocity.white_m2_s2[1] * interval_s + velocity.coloured_m2_s2[1] * _markov(w, VELOCITY_MEMORY_S)
    return np.array([forces + own, n**2 * radial])


def _markov(w: Array, memory_s: float) -> Array:
    """The spectrum of a Gauss-Markov process of unit variance."""
    return 2 * memory_s / (1 + (w * memory_s) ** 2)
