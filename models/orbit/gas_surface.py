"""Drag from the way molecules strike a surface and leave it diffusely (Sentman 1961, in the form of Doornbos 2011)."""

from dataclasses import dataclass, field

import numpy as np
from scipy.constants import Boltzmann
from scipy.special import erfc

from ..arrays import Array
from ..atmosphere.msis import Gas, msis_gas
from ..earth.geodetic import GeodeticPoints
from ..errors import check_range
from ..weather import SpaceWeather, bundled_weather
from .panels import Faces, weighted_sum

_ROOT_PI = np.sqrt(np.pi)
_WALL_K = 300.0


@dataclass(frozen=True)
class GasSurface:
    """Free molecular flow of NRLMSISE-00's gas, which `weather` drives.

    `accommodation` is the share of a molecule's energy, above that of the wall, which it leaves there.
    """

    accommodation: float = 0.85
    weather: SpaceWeather = field(default_factory=bundled_weather, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_range("forces.accommodation", self.accommodation, 0, 1)

    def gas(self, points: GeodeticPoints) -> Gas:
        return msis_gas(points, self.weather.drivers(points.utc))

    def sphere_coefficient(self, gas: Gas, speed_m_s: Array) -> Array:
        s, leaving = self._ratios(gas, speed_m_s)
        arriving = (2 * s**2 + 1) / (_ROOT_PI * s**3) * np.exp(-(s**2)) + (2 + 2 / s**2 - 0.5 / s**4) * (1 - erfc(s))
        return np.vecdot(gas.mass_share, arriving + 2 * _ROOT_PI / 3 * leaving)

    def force_area_m2(self, gas: Gas, faces: Faces, velocity_m_s: Array) -> Array:
        """Drag and lift over ½ρv², as vectors. Thermal motion also brings molecules to faces that look away."""
        speed_m_s = np.linalg.norm(velocity_m_s, axis=1)
        ahead = velocity_m_s / speed_m_s[:, None]
        s, leaving = (ratio[..., None] for ratio in self._ratios(gas, speed_m_s))
        cosine = faces.cosines(ahead)[:, None]
        share = gas.mass_share[:, None]
        reached = erfc(-cosine * s)
        flux = np.exp(-((cosine * s) ** 2)) / (_ROOT_PI * s) + cosine * reached  # twice the molecules that strike
        pressure = reached / (2 * s**2) + _ROOT_PI / 2 * leaving * flux
        along_normals = (share @ pressure)[:, 0] * faces.area_m2
        return -(share @ flux @ faces.area_m2) * ahead - weighted_sum(along_normals, faces.normals)

    def _ratios(self, gas: Gas, speed_m_s: Array) -> tuple[Array, Array]:
        """[point, species]: the flow over the gas's likeliest thermal speed, and that of re-emission over the flow."""
        energy_k = gas.molecule_kg * speed_m_s[:, None] ** 2 / (2 * Boltzmann)
        leaving = (1 - self.accommodation) / 2 + self.accommodation * _WALL_K / energy_k
        return np.sqrt(energy_k / gas.temperature_k[:, None]), np.sqrt(leaving)
