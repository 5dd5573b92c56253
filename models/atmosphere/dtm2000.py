"""DTM2000 (Bruinsma et al. 2003), through Orekit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import ClassVar

import numpy as np

from ..arrays import Array, Times
from ..earth.bodies import subsolar_lon_lat_rad
from ..earth.geodetic import EQUATORIAL_RADIUS_M, GeodeticPoints
from ..earth.time import DAY, utc_to_tai
from ..orekit import java_class, vectorised
from ..weather import SpaceWeather, bundled_weather
from ..weather.storms import kp_of
from ..weather.table import SLOT
from .hosted import hosted_density_kg_m3


@dataclass(frozen=True)
class Dtm2000:
    """Needs the extra `orekit`.

    As its authors ask, it gets the previous day's F10.7, the Kp of three hours before, and the mean Kp of the last 24
    hours. Orekit's own table gives it those of the moment.
    """

    weather: SpaceWeather = field(default_factory=bundled_weather)
    lowest_km: ClassVar[float] = 120.0

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        return hosted_density_kg_m3("DTM2000", self.lowest_km, points, lambda part: _density()(self._arguments(part)))

    def _arguments(self, points: GeodeticPoints) -> list[Array]:
        utc, instant = np.unique(points.utc.astype("datetime64[ns]"), return_inverse=True)
        indices = self._indices(utc)
        day_of_year = np.floor(1 + (utc - utc.astype("datetime64[Y]")) / DAY)
        lon_rad = np.radians(points.lon_deg)
        lat_rad = np.radians(points.lat_deg)
        solar_time_rad = (np.pi + lon_rad - subsolar_lon_lat_rad(utc_to_tai(utc))[0][instant]) % (2 * np.pi)
        return [day_of_year[instant], points.alt_km * 1000, lon_rad, lat_rad, solar_time_rad, *indices[:, instant]]

    def _indices(self, utc: Times) -> Array:
        """F10.7, its mean, Kp and its mean: a row each."""
        drivers = self.weather.drivers(utc)
        ap = self.weather.ap_slots(utc - SLOT * np.arange(8)[:, None])
        kp = kp_of(ap)
        return np.array([drivers.f107_sfu, drivers.f107_mean_sfu, kp[1], kp.mean(axis=0)])


@cache
def _density() -> Callable[[Sequence[Array]], Array]:
    """The constructor wants indices, a Sun and an Earth, though the method that takes them as numbers reads none."""
    frame = java_class("org.orekit.frames.FramesFactory").getGCRF()
    earth = java_class("org.orekit.bodies.OneAxisEllipsoid")(EQUATORIAL_RADIUS_M, 0.0, frame)
    model = java_class("org.orekit.models.earth.atmosphere.DTM2000")(None, None, earth)
    return vectorised(model, "getDensity", ["Integer", *["Double"] * 8])
