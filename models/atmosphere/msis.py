"""NRLMSISE-00 (Picone et al. 2002), through pymsis."""

from dataclasses import dataclass, field

import numpy as np
import pymsis

from ..arrays import Array
from ..earth.geodetic import GeodeticPoints
from ..weather import SpaceWeather, bundled_weather

_THREE_HOURLY_AP = pymsis.msis.create_options(geomagnetic_activity=-1)
_POINTS_A_CALL = 200_000  # pymsis holds about 100 bytes a point


@dataclass(frozen=True)
class Msis:
    """NRLMSISE-00 in its storm-time mode, driven by a table of indices."""

    weather: SpaceWeather = field(default_factory=bundled_weather)

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        drivers = self.weather.drivers(points.utc)
        return msis_density_kg_m3(points, drivers.f107_sfu, drivers.f107_mean_sfu, drivers.ap)


def msis_density_kg_m3(points: GeodeticPoints, f107_sfu: Array, f107_mean_sfu: Array, ap: Array) -> Array:
    """Mass density, anomalous oxygen included, with one row of drivers a point."""
    density = np.empty(len(points))
    for first in range(0, len(points), _POINTS_A_CALL):
        rows = slice(first, first + _POINTS_A_CALL)
        part = points[rows]
        output = pymsis.calculate(
            *(part.utc, part.lon_deg, part.lat_deg, part.alt_km),
            *(f107_sfu[rows], f107_mean_sfu[rows], ap[rows]),
            options=_THREE_HOURLY_AP,
            version=0,
        )
        density[rows] = output[..., pymsis.Variable.MASS_DENSITY].ravel()
    return density
