"""Simulated truths, none of which is the filter's background."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...models.arrays import Array
from ...models.atmosphere import Atmosphere, Jb2008
from ...models.atmosphere.msis import msis_density_kg_m3
from ...models.earth.geodetic import GeodeticPoints
from ...models.earth.time import DAY, MJD_ZERO, duration
from ...models.errors import check_choice
from ...models.weather import SpaceWeather, bundled_weather
from ...models.weather.jb2008 import Jb2008Indices, bundled_jb2008_indices
from ..formats.gridded import read_gridded
from ..formats.parsing.sources import Source

_DELAY = duration(5400.0)
_MAGNETIC_POLE_DEG = 80.7, -72.7


@dataclass(frozen=True)
class PerturbedMsis:
    """NRLMSISE-00 with the kinds of error that it really has.

    The sun is dimmer; a storm comes later and stronger, and overcools as it fades; the day side is denser; auroral
    heating is concentrated in an oval; waves travel from the poles; and a planetary wave drifts through. The filter's
    corrections can represent none of the last three, and the others only in part.
    """

    weather: SpaceWeather = field(default_factory=bundled_weather)

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        drivers = self.weather.drivers(points.utc - _DELAY)
        ap = np.minimum(1.4 * drivers.ap, 400)
        density = msis_density_kg_m3(points, 0.87 * drivers.f107_sfu, 0.87 * drivers.f107_mean_sfu, ap)

        days = (points.utc - MJD_ZERO) / DAY
        lat = np.radians(points.lat_deg)
        lon = np.radians(points.lon_deg)
        pole_lat, pole_lon = np.radians(_MAGNETIC_POLE_DEG)
        magnetic = np.abs(np.sin(lat) * np.sin(pole_lat) + np.cos(lat) * np.cos(pole_lat) * np.cos(lon - pole_lon))
        hour_angle = lon + 2 * np.pi * (days % 1 - 0.5)
        heating = np.tanh(drivers.ap[:, 1] / 100)
        cooling = np.tanh(drivers.ap[:, 5] / 100)
        return density * np.exp(
            heating * (0.15 + 0.25 * np.exp(-(((magnetic - 0.9) / 0.08) ** 2)))
            + heating * 0.1 * np.sin(2 * np.pi * (days * 6 + magnetic))
            - 0.3 * cooling
            + 0.1 * np.cos(lat) * np.cos(hour_angle - 0.9)
            + 0.1 * np.cos(lat) ** 2 * np.cos(2 * hour_angle - 2 * np.pi * days / 5)
        )


def truth_of(
    name_or_path: Source, weather: SpaceWeather | None = None, jb2008_indices: Jb2008Indices | None = None
) -> Atmosphere:
    """`perturbed`, which `weather` drives; `jb2008`, which `jb2008_indices` drive; or gridded NetCDF files."""
    if name_or_path == "perturbed":
        return PerturbedMsis(weather or bundled_weather())
    if name_or_path == "jb2008":
        return Jb2008(jb2008_indices or bundled_jb2008_indices())
    if isinstance(name_or_path, str) and name_or_path.isalnum() and not Path(name_or_path).exists():
        check_choice("truth", name_or_path, ["perturbed", "jb2008", "the path of gridded files"])
    return read_gridded(name_or_path)
