"""Radiation pressure on a cannonball, as the acceleration of a body with Cr·A/m = 1 m²/kg."""

import erfa
import numba
import numpy as np

from ..arrays import Array
from ..earth.bodies import dot
from ..earth.geodetic import EQUATORIAL_RADIUS_M

PRESSURE_AT_1_AU_PA = 1361.0 / erfa.CMPS
AU_M = erfa.DAU
_SUN_RADIUS_M = 6.957e8
_ALBEDO = 0.30


@numba.njit(cache=True, error_model="numpy")
def solar_pressure_pa(position_m: Array, sun_m: Array) -> Array:
    """Direct sunlight, dimmed by the Earth's conical shadow."""
    result = np.empty_like(position_m)
    for p in range(len(position_m)):
        r2, product = dot(position_m[p], position_m[p]), dot(position_m[p], sun_m[p])
        r, distance = np.sqrt(r2), np.sqrt(r2 - 2 * product + dot(sun_m[p], sun_m[p]))
        separation = np.arccos(min(max((r2 - product) / (r * distance), -1.0), 1.0))
        lit = _uncovered(_SUN_RADIUS_M / distance, np.arcsin(min(EQUATORIAL_RADIUS_M / r, 1.0)), separation)
        for axis in range(3):
            result[p, axis] = lit * PRESSURE_AT_1_AU_PA * AU_M**2 * (position_m[p, axis] - sun_m[p, axis]) / distance**3
    return result


@numba.njit(cache=True, error_model="numpy")
def earth_pressure_pa(position_m: Array, sun_m: Array) -> Array:
    """Infrared and reflected light from a uniform Lambertian Earth in radiative balance.

    The push is radial: the ground in view is taken to be lit like the point below the satellite.
    """
    result = np.empty_like(position_m)
    for p in range(len(position_m)):
        r, distance = np.sqrt(dot(position_m[p], position_m[p])), np.sqrt(dot(sun_m[p], sun_m[p]))
        daylight = max(dot(position_m[p], sun_m[p]) / (r * distance), 0.0)
        exitance = PRESSURE_AT_1_AU_PA * (AU_M / distance) ** 2 * ((1 - _ALBEDO) / 4 + _ALBEDO * daylight)
        for axis in range(3):
            result[p, axis] = exitance * EQUATORIAL_RADIUS_M**2 * position_m[p, axis] / r**3
    return result


@numba.njit(cache=True, error_model="numpy")
def _uncovered(sun_rad: float, earth_rad: float, separation_rad: float) -> float:
    """The share of the Sun's disc in view. From low orbit the Earth's limb is straight on that scale."""
    height = min(max((separation_rad - earth_rad) / sun_rad, -1.0), 1.0)
    return 0.5 + (np.arcsin(height) + height * np.sqrt(1 - height**2)) / np.pi
