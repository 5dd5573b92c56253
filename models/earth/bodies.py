"""Where the Sun and the Moon are, and what their gravity does to a satellite."""

import erfa
import numba
import numpy as np

from ..arrays import Array, Times
from .frames import gcrf_to_itrf, rotate
from .geodetic import EQUATORIAL_RADIUS_M
from .slow import interpolated
from .time import TT_MINUS_TAI_S, julian_date

# IERS Conventions 2010, tables 1.1 and 6.3 (the three anelastic degree-2 Love numbers lie within 1% of this one).
SUN_GM_M3_S2 = 1.32712442099e20
MOON_GM_M3_S2 = 4.9028001e12
_LOVE_K2 = 0.30
_LOVE_K3 = 0.093
_K1_CORRECTION = 470.9e-12  # table 6.5a


def sun_and_moon_gcrf_m(tai: Times) -> tuple[Array, Array]:
    both = interpolated(_sun_and_moon_au, tai) * erfa.DAU
    return both[:, :3], both[:, 3:]


def subsolar_lon_lat_rad(tai: Times) -> tuple[Array, Array]:
    x, y, z = rotate(gcrf_to_itrf(tai), sun_and_moon_gcrf_m(tai)[0]).T
    return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))


@numba.njit(cache=True, error_model="numpy")
def third_body_m_s2(position_m: Array, body_m: Array, gm_m3_s2: float) -> Array:
    """A point mass's pull on the satellite, less its pull on the Earth."""
    result = np.empty_like(position_m)
    for p in range(len(position_m)):
        r, body = position_m[p], body_m[p]
        r2 = dot(r, r)
        body2 = dot(body, body)
        near = (r2 - 2 * dot(r, body) + body2) ** -1.5
        far = body2**-1.5
        for axis in range(3):
            result[p, axis] = gm_m3_s2 * ((body[axis] - r[axis]) * near - body[axis] * far)
    return result


@numba.njit(cache=True, error_model="numpy")
def solid_tide_m_s2(position_m: Array, body_m: Array, gm_m3_s2: float) -> Array:
    """The pull of the bulge that a body raises, degrees 2 and 3.

    It includes the permanent tide, so it goes with a tide-free gravity field.
    """
    result = np.empty_like(position_m)
    for p in range(len(position_m)):
        r = np.sqrt(dot(position_m[p], position_m[p]))
        distance = np.sqrt(dot(body_m[p], body_m[p]))
        cosine = dot(position_m[p], body_m[p]) / (r * distance)
        second = gm_m3_s2 * _LOVE_K2 * EQUATORIAL_RADIUS_M**5 / (distance**3 * r**4)
        third = gm_m3_s2 * _LOVE_K3 * EQUATORIAL_RADIUS_M**7 / (distance**4 * r**5)
        towards_body = second * 3 * cosine + third * (7.5 * cosine**2 - 1.5)
        outward = second * (1.5 - 7.5 * cosine**2) + third * (7.5 * cosine - 17.5 * cosine**3)
        for axis in range(3):
            result[p, axis] = towards_body * body_m[p, axis] / distance + outward * position_m[p, axis] / r
    return result


@numba.njit(cache=True, error_model="numpy")
def core_resonance_m_s2(position_m: Array, gcrf_to_itrf: Array, gm_m3_s2: float) -> Array:
    """What the liquid core takes from the diurnal tide K1: a change of C21 and S21 that is fixed in space."""
    result = np.empty_like(position_m)
    for p in range(len(position_m)):
        x = position_m[p, 0]
        y = position_m[p, 1]
        z = position_m[p, 2]
        sine, cosine, r2 = gcrf_to_itrf[p, 0, 1], gcrf_to_itrf[p, 1, 1], x * x + y * y + z * z  # of sidereal time
        size = -_K1_CORRECTION * np.sqrt(15 / r2) * gm_m3_s2 * (EQUATORIAL_RADIUS_M / r2) ** 2
        level = sine * x + cosine * y
        inward = 5 * z * level / r2
        result[p, 0], result[p, 1] = size * (z * sine - inward * x), size * (z * cosine - inward * y)
        result[p, 2] = size * (level - inward * z)
    return result


@numba.njit(cache=True, inline="always")
def dot(a: Array, b: Array) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _sun_and_moon_au(tai: Times) -> Array:
    tt = julian_date(tai, TT_MINUS_TAI_S)
    return np.hstack([-erfa.epv00(*tt)[0]["p"], erfa.moon98(*tt)["p"]])
