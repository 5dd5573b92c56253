"""JB2008 (Bowman et al. 2008), through Orekit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from ..arrays import Array
from ..earth.bodies import subsolar_lon_lat_rad
from ..earth.geodetic import EQUATORIAL_RADIUS_M, GeodeticPoints
from ..earth.time import DAY, MJD_ZERO, utc_to_tai
from ..errors import warn
from ..orekit import java_class, vectorised
from ..weather import SpaceWeather, bundled_weather
from ..weather.jb2008 import Jb2008Indices, bundled_jb2008_indices, jb2008_indices_in
from .hosted import hosted_density_kg_m3
from .msis import Msis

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


@dataclass(frozen=True)
class Jb2008Background:
    """JB2008 for a run, with NRLMSISE-00 below its lowest height.

    It runs on its own indices: those in the folder `jb2008_indices`, or else the bundled ones. In a forecast they
    are held from the issue on.
    """

    weather: SpaceWeather = field(default_factory=bundled_weather)
    jb2008_indices: str | Jb2008Indices | None = None  # a folder with SOLFSMY.TXT and DTCFILE.TXT

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        low = points.alt_km < Jb2008.lowest_km
        density = np.empty(len(points))
        density[low] = Msis(self.weather).density_kg_m3(points[low])
        density[~low] = Jb2008(self._indices).density_kg_m3(points[~low])
        return density

    def to_dataset(self) -> xr.Dataset:
        indices = self._indices.between(self.weather.days[0], self.weather.days[-1])
        variables = {"flux_sfu": (("day", "flux"), indices.flux_sfu), "dtc_k": (("day", "hour"), indices.dtc_k)}
        return xr.Dataset(variables, attrs={"first_day": str(indices.first_day), "source": indices.source})

    @classmethod
    def from_dataset(cls, stored: xr.Dataset, weather: SpaceWeather) -> Self:
        first_day = np.datetime64(stored.attrs["first_day"], "D")
        indices = Jb2008Indices(first_day, stored["flux_sfu"].values, stored["dtc_k"].values, stored.attrs["source"])
        return cls(weather, indices)

    @cached_property
    def _indices(self) -> Jb2008Indices:
        given = self.jb2008_indices
        if not isinstance(given, Jb2008Indices):
            given = jb2008_indices_in(given) if given else bundled_jb2008_indices()
            if self.weather.issued_utc is not None:
                warn(
                    "background=jb2008 runs on that model's own indices. They are held from the issue on, whatever "
                    "the scenario or the predictions, and their 81-day means and storm index look beyond it."
                )
        return replace(given, held_from_utc=self.weather.issued_utc)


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
