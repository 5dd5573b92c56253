"""JB2008 (Bowman et al. 2008), through Orekit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, ClassVar

import numpy as np

from ..arrays import Array
from ..earth.bodies import subsolar_lon_lat_rad
from ..earth.geodetic import EQUATORIAL_RADIUS_M, GeodeticPoints
from ..earth.time import DAY, MJD_ZERO, utc_to_tai
from ..orekit import java_class, vectorised
from ..weather.jb2008 import Jb2008Indices, bundled_jb2008_indices
from .hosted import hosted_density_kg_m3

_ARGUMENTS = 15  # of Orekit's getDensity: the date, the Sun's two angles, the place and the nine indices


@dataclass(frozen=True)
class Jb2008:
    """Needs the extra `orekit`."""

    indices: Jb2008Indices = field(default_factory=bundled_jb2008_indices)
    lowest_km: ClassVar[float] = 90.0

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        return hosted_density_kg_m3("JB2008", self.lowest_km, points, lambda part: _density()(self._arguments(part)))

    def _arguments(self, points: GeodeticPoints) -> list[Array]:
        utc, instant = np.unique(points.utc.astype("datetime64[ns]"), return_inverse=True)
        indices = self.indices.at(utc)
        # Only the difference of the two right ascensions counts, so longitudes serve for both.
        when = np.array([(utc - MJD_ZERO) / DAY, *subsolar_lon_lat_rad(utc_to_tai(utc))])
        place = np.radians(points.lon_deg), np.radians(points.lat_deg), points.alt_km * 1000
        return [*when[:, instant], *place, *indices.T[:, instant]]


@cache
def _density() -> Callable[[Sequence[Array]], Array]:
    return vectorised(_model(), "getDensity", ["Double"] * _ARGUMENTS)


def _model() -> Any:
    """The constructor wants indices, a Sun and an Earth, though the method that takes them as numbers reads none."""
    names = java_class("org.orekit.models.earth.atmosphere.data.JB2008SpaceEnvironmentData")
    frame = java_class("org.orekit.frames.FramesFactory").getGCRF()
    return java_class("org.orekit.models.earth.atmosphere.JB2008")(
        names(names.DEFAULT_SUPPORTED_NAMES_SOLFSMY, names.DEFAULT_SUPPORTED_NAMES_DTC),
        None,
        java_class("org.orekit.bodies.OneAxisEllipsoid")(EQUATORIAL_RADIUS_M, 0.0, frame),
    )
