"""JB2008 (Bowman et al. 2008), through Orekit."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from ..arrays import Array, Times
from ..earth.bodies import sun_and_moon_gcrf_m
from ..earth.frames import gcrf_to_itrf, rotate
from ..earth.geodetic import EQUATORIAL_RADIUS_M, GeodeticPoints
from ..earth.time import DAY, MJD_ZERO, iso, utc_to_tai
from ..errors import InputError
from ..orekit import java_class
from ..weather.jb2008 import Jb2008Indices, bundled_jb2008_indices

LOWEST_KM = 90.0
_ARGUMENTS = 15  # of Orekit's getDensity: the date, the Sun's two angles, the place and the nine indices
_POINTS_A_CALL = 20_000


@dataclass(frozen=True)
class Jb2008:
    """Needs the extra `jb2008`."""

    indices: Jb2008Indices = field(default_factory=bundled_jb2008_indices)

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        if (low := points.alt_km < LOWEST_KM).any():
            raise InputError(
                f"JB2008 starts at {LOWEST_KM:g} km, but the point at {iso(points.utc[low][0])} is at "
                f"{points.alt_km[low][0]:g} km. Use NRLMSISE-00 there."
            )
        density = np.empty(len(points))
        for first in range(0, len(points), _POINTS_A_CALL):
            rows = slice(first, first + _POINTS_A_CALL)
            density[rows] = _calculate(self._arguments(points[rows]))
        return density

    def _arguments(self, points: GeodeticPoints) -> list[Array]:
        utc, instant = np.unique(points.utc.astype("datetime64[ns]"), return_inverse=True)
        indices = self.indices.at(utc)
        # Only the difference of the two right ascensions counts, so longitudes serve for both.
        when = np.array([(utc - MJD_ZERO) / DAY, *_subsolar_lon_lat_rad(utc)])
        place = np.radians(points.lon_deg), np.radians(points.lat_deg), points.alt_km * 1000
        return [*when[:, instant], *place, *indices.T[:, instant]]


def _subsolar_lon_lat_rad(utc: Times) -> tuple[Array, Array]:
    tai = utc_to_tai(utc)
    x, y, z = rotate(gcrf_to_itrf(tai), sun_and_moon_gcrf_m(tai)[0]).T
    return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))


def _calculate(arguments: list[Array]) -> Array:
    doubles, count = java_class("[D"), len(arguments[0])
    density = doubles(count)
    columns = [doubles(np.ascontiguousarray(column, dtype=float)) for column in arguments]
    _loop().invokeWithArguments(java_class("java.lang.Integer")(count), density, *columns)
    return np.array(density)


@cache
def _loop() -> Any:
    """A Java method handle (count, densities, an array for each argument) that calls getDensity for every point.

    A call from Python adds a third to the model's cost. Handles put the loop on the Java side with no compiler.
    """
    handles, signature = java_class("java.lang.invoke.MethodHandles"), java_class("java.lang.invoke.MethodType")
    double, integer = java_class("java.lang.Double").TYPE, java_class("java.lang.Integer").TYPE
    doubles, void = java_class("[D").class_, java_class("java.lang.Void").TYPE
    model, arrays = _model(), [doubles] * (1 + _ARGUMENTS)

    point = handles.publicLookup().unreflect(model.getClass().getMethod("getDensity", *[double] * _ARGUMENTS))
    body = handles.collectArguments(handles.arrayElementSetter(doubles), 2, point.bindTo(model))
    for argument in reversed(range(_ARGUMENTS)):
        body = handles.collectArguments(body, 2 + argument, handles.arrayElementGetter(doubles))
    # The body takes (array, index) for each array, and the loop hands it (index, count, arrays).
    order = [place for array in range(len(arrays)) for place in (2 + array, 0)]
    body = handles.permuteArguments(body, signature.methodType(void, integer, integer, *arrays), *order)
    return handles.countedLoop(handles.dropArguments(handles.identity(integer), 1, *arrays), None, body)


def _model() -> Any:
    """The constructor wants indices, a Sun and an Earth, though the method that takes them as numbers reads none."""
    names = java_class("org.orekit.models.earth.atmosphere.data.JB2008SpaceEnvironmentData")
    frame = java_class("org.orekit.frames.FramesFactory").getGCRF()
    return java_class("org.orekit.models.earth.atmosphere.JB2008")(
        names(names.DEFAULT_SUPPORTED_NAMES_SOLFSMY, names.DEFAULT_SUPPORTED_NAMES_DTC),
        None,
        java_class("org.orekit.bodies.OneAxisEllipsoid")(EQUATORIAL_RADIUS_M, 0.0, frame),
    )
