"""The errors of a simulated orbit product."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from ...models.arrays import Array
from ...models.earth.frames import rotate, rotate_back, spin_rad_s
from ...models.earth.time import seconds
from ...models.errors import InputError, check_range
from ...models.orbit.ephemeris import Ephemeris
from .gnss import nominal_gdop


@dataclass(frozen=True)
class OrbitNoise:
    """The noise of Constant et al. (2025, §2.3). The defaults are its medium tier, as its §3.1 gives it.

    The sigmas hold after colouring, and before the modulation and the bias. `memory_s=0` turns the AR(1) filter off.
    The paper's GDOP has no column for the receiver's clock, which `gdop_clock` adds. `velocity_m_s` is the sigma on
    each axis of a velocity error that has the same memory and modulation and is independent of the positions' error.
    """

    radial_m: float = 0.2  # the sigma of the positions, upwards
    cross_m: float = 0.1  # across the track
    along_m: float = 0.4  # along it
    pink: bool = True  # give the noise a 1/f spectrum
    memory_s: float = 700.0  # of its AR(1) filter; 0 turns that off
    bias_m: float = -0.5  # a constant error
    gdop: bool = True  # modulate it by the geometry of GPS
    gdop_clock: bool = False  # count the receiver's clock in that
    velocities: bool = True  # whether the orbits report them
    velocity_m_s: float = 0.0  # the sigma of each component

    def __post_init__(self) -> None:
        for name in "radial_m", "cross_m", "along_m":
            check_range(f"noise.{name}", getattr(self, name), 0, 1000)
        check_range("noise.memory_s", self.memory_s, 0, 86_400)
        check_range("noise.bias_m", self.bias_m, -1000, 1000)
        check_range("noise.velocity_m_s", self.velocity_m_s, 0, 1)
        if self.velocity_m_s and not self.velocities:
            raise InputError("noise.velocity_m_s has no effect with noise.velocities=false. Leave one of them out.")

    @property
    def rms_m(self) -> float:
        """In three dimensions, without the bias."""
        return float(np.linalg.norm([self.radial_m, self.cross_m, self.along_m]))

    def whitened(self) -> "OrbitNoise":
        """Isotropic white noise of the same RMS."""
        each_m = self.rms_m / 3**0.5
        return replace(
            self, radial_m=each_m, cross_m=each_m, along_m=each_m, pink=False, memory_s=0.0, bias_m=0.0, gdop=False
        )


TIERS = {
    "low": OrbitNoise(0.2, 0.1, 0.2),
    "medium": OrbitNoise(),
    "high": OrbitNoise(0.8, 0.4, 1.6),
    "white": OrbitNoise().whitened(),
}


def with_orbit_noise(ephemeris: Ephemeris, noise: OrbitNoise, rng: np.random.Generator) -> Ephemeris:
    """`ephemeris` has exact velocities and evenly spaced epochs. The draws do not depend on `noise`."""
    axes = _axes(ephemeris)
    interval_s = seconds(np.diff(ephemeris.tai))
    if len(interval_s) < 1 or np.ptp(interval_s) > 1e-6:
        raise InputError(
            f"{ephemeris.satellite}: orbit noise needs two or more evenly spaced epochs. Cut gaps afterwards."
        )
    kept = float(np.exp(-interval_s[0] / noise.memory_s)) if noise.memory_s else 0.0
    shocks = rng.standard_normal((len(axes), 6))
    error = _gauss_markov(shocks, kept)
    if noise.pink:
        error[:, 2] = _pink(shocks[:, 2], kept)
    error *= [noise.radial_m, noise.cross_m, noise.along_m, *[noise.velocity_m_s] * 3]
    if noise.gdop:
        dilution = nominal_gdop(ephemeris.tai, ephemeris.position_m, noise.gdop_clock)
        error *= np.exp(dilution - np.median(dilution))[:, None]
    error[:, 2] += noise.bias_m
    velocity_m_s = np.asarray(ephemeris.velocity_m_s) + rotate_back(axes, error[:, 3:])
    position_m = ephemeris.position_m + rotate_back(axes, error[:, :3])
    return replace(ephemeris, position_m=position_m, velocity_m_s=velocity_m_s if noise.velocities else None)


def position_errors_m(exact: Ephemeris, noisy: Ephemeris) -> Array:
    """[epoch, axis]: radial, across track and along track."""
    return rotate(_axes(exact), noisy.position_m - exact.position_m)


def with_noise(
    ephemeris: Ephemeris, white_m: float, coloured_m: float, memory_s: float, rng: np.random.Generator
) -> Ephemeris:
    """Positions alone, with white and Gauss-Markov errors on each axis. The epochs are evenly spaced."""
    kept = float(np.exp(-seconds(ephemeris.tai[1] - ephemeris.tai[0]) / memory_s))
    white, shocks = rng.standard_normal((2, *ephemeris.position_m.shape))
    error_m = white_m * white + coloured_m * _gauss_markov(shocks, kept)
    return Ephemeris(ephemeris.satellite, ephemeris.tai, ephemeris.position_m + error_m)


def _axes(ephemeris: Ephemeris) -> Array:
    if ephemeris.velocity_m_s is None:
        raise InputError(f"{ephemeris.satellite}: orbit noise needs the exact velocities. Give an orbit that has them.")
    up = ephemeris.position_m
    across = np.cross(up, ephemeris.velocity_m_s + np.cross(spin_rad_s(ephemeris.tai), up))
    axes = np.stack([up, across, np.cross(across, up)], axis=1)
    return axes / np.linalg.norm(axes, axis=2, keepdims=True)


def _gauss_markov(shocks: Array, kept: float) -> Array:
    """AR(1) along the first axis, with unit variance from the first epoch on."""
    scaled = np.concatenate([shocks[:1], shocks[1:] * np.sqrt(1 - kept**2)])
    return np.asarray(lfilter([1], [1, -kept], scaled, axis=0))


def _pink(shocks: Array, kept: float) -> Array:
    """Power as 1/f from the window's fundamental up, then AR(1); with no mean, and an expected variance of one."""
    frequency = np.abs(np.fft.fftfreq(len(shocks)))[1:]
    power = np.r_[0, 1 / frequency / np.abs(1 - kept * np.exp(-2j * np.pi * frequency)) ** 2]
    return np.fft.ifft(np.fft.fft(shocks) * np.sqrt(power / power.mean())).real
