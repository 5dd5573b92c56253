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
def solar_pressure_pa(position_m: Array, sun_m: Array, sweep_m: Array | None = None) -> Array:
    """Direct sunlight, dimmed by the Earth's conical shadow.

    With `sweep_m`, the dimming is the mean over that stretch of the orbit, centred on each point.
    """
    result = np.empty_like(position_m)
    for p in range(len(position_m)):
        r2 = dot(position_m[p], position_m[p])
        product = dot(position_m[p], sun_m[p])
        r = np.sqrt(r2)
        distance = np.sqrt(r2 - 2 * product + dot(sun_m[p], sun_m[p]))
        separation = np.arccos(min(max((r2 - product) / (r * distance), -1.0), 1.0))
        sun_rad = _SUN_RADIUS_M / distance
        rise_rad = 0.0
        if sweep_m is not None:
            sunward_m = dot(sweep_m[p], sun_m[p]) - product * dot(sweep_m[p], position_m[p]) / r2
            rise_rad = abs(sunward_m) / (r * distance * max(np.sin(separation), 0.1))
        lit = _uncovered((separation - np.arcsin(min(EQUATORIAL_RADIUS_M / r, 1.0))) / sun_rad, rise_rad / sun_rad)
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
        r = np.sqrt(dot(position_m[p], position_m[p]))
        distance = np.sqrt(dot(sun_m[p], sun_m[p]))
        daylight = max(dot(position_m[p], sun_m[p]) / (r * distance), 0.0)
        exitance = PRESSURE_AT_1_AU_PA * (AU_M / distance) ** 2 * ((1 - _ALBEDO) / 4 + _ALBEDO * daylight)
        for axis in range(3):
            result[p, axis] = exitance * EQUATORIAL_RADIUS_M**2 * position_m[p, axis] / r**3
    return result


@numba.njit(cache=True, error_model="numpy")
def _uncovered(height: float, rise: float) -> float:
    """The mean share of the Sun's disc in view while its centre passes `height` above the limb, both in its radii.

    From low orbit the Earth's limb is straight on that scale.
    """
    rise = max(rise, 1e-4)
    if abs(height) >= 1 + rise / 2:
        return 1.0 if height > 0 else 0.0
    return (_uncovered_integral(height + rise / 2) - _uncovered_integral(height - rise / 2)) / rise


@numba.njit(cache=True, error_model="numpy")
def _uncovered_integral(height: float) -> float:
    h = min(max(height, -1.0), 1.0)
    return h / 2 + (h * np.arcsin(h) + (2 + h * h) * np.sqrt(1 - h * h) / 3) / np.pi + max(height - 1, 0.0)
