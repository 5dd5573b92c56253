"""The light and heat of the Earth after Knocke, Ries and Tapley (1988), as beams from the ground in view."""

import numpy as np

from ..arrays import Array, Times
from ..earth.geodetic import EQUATORIAL_RADIUS_M
from ..earth.time import DAY
from .panels import weighted_sum
from .radiation import AU_M, PRESSURE_AT_1_AU_PA

_WINTER = np.datetime64("1981-12-22", "ns")
# Gauss's rule in the cosine of the satellite's zenith angle on the ground, and even steps in azimuth.
_RINGS, _SECTORS = 4, 8
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(_RINGS)
_COS_ZENITH = (_NODES + 1) / 2
_SHARE = _WEIGHTS / _SECTORS
_AZIMUTH = 2 * np.pi * (np.arange(_SECTORS) + np.arange(_RINGS)[:, None] / 2) / _SECTORS


def earth_beams(position_m: Array, sun_m: Array, tai: Times) -> tuple[Array, Array]:
    """Unit vectors [point, beam, 3] towards the ground, and pressures (Pa) [point, beam, light or heat]."""
    radius_m, sun_distance_m = (np.linalg.norm(each, axis=1, keepdims=True) for each in (position_m, sun_m))
    up = position_m / radius_m
    reach = np.minimum(EQUATORIAL_RADIUS_M / radius_m, 1)
    lon = np.arctan2(up[:, 1], up[:, 0])
    east = np.column_stack([-np.sin(lon), np.cos(lon), np.zeros(len(lon))])
    axes = np.stack([east, np.cross(up, east), up], axis=1)

    nadir = np.arcsin(reach * np.sqrt(1 - _COS_ZENITH**2))
    ground = _cones(np.arccos(_COS_ZENITH) - nadir) @ axes
    solid_angle = np.repeat(np.pi * reach**2 * _COS_ZENITH * _SHARE / np.cos(nadir), _SECTORS, axis=1)

    first, second = ground[..., 2], 1.5 * ground[..., 2] ** 2 - 0.5  # Legendre polynomials in latitude
    winter = np.cos(2 * np.pi * ((tai - _WINTER) / DAY) / 365.25)[:, None]
    albedo = 0.34 + 0.10 * winter * first + 0.29 * second
    emissivity = 0.68 - 0.07 * winter * first - 0.18 * second
    daylight = np.maximum((ground @ (sun_m / sun_distance_m)[..., None])[..., 0], 0)
    white_pa = PRESSURE_AT_1_AU_PA * (AU_M / sun_distance_m) ** 2 * solid_angle / np.pi
    to_ground = np.asarray(_cones(np.pi - nadir) @ axes, dtype=float)
    return to_ground, white_pa[..., None] * np.dstack([albedo * daylight, emissivity / 4])


def knocke_pressure_pa(position_m: Array, sun_m: Array, tai: Times) -> Array:
    """On a cannonball."""
    to_ground, pressure_pa = earth_beams(position_m, sun_m, tai)
    return -weighted_sum(pressure_pa.sum(axis=2), to_ground)


def _cones(from_up_rad: Array) -> Array:
    """[point, beam, 3] along east, north and up, from an angle [point, ring]."""
    sine = np.sin(from_up_rad)[..., None]
    vectors = np.empty((len(from_up_rad), _RINGS, _SECTORS, 3))
    vectors[..., 0], vectors[..., 1] = sine * np.sin(_AZIMUTH), sine * np.cos(_AZIMUTH)
    vectors[..., 2] = np.cos(from_up_rad)[..., None]
    return vectors.reshape(len(vectors), _RINGS * _SECTORS, 3)
