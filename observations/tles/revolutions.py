"""An atmosphere's means round the orbits of a whole fleet, once in each three-hour slot.

The atmosphere is evaluated on a small grid, whatever the number of objects, and their orbits read it from a table.
"""

from dataclasses import dataclass
from functools import cache

import numba
import numpy as np
from scipy.interpolate import BarycentricInterpolator, CubicSpline
from scipy.signal import resample
from sgp4.earth_gravity import wgs72

from ...models.arrays import Array, Indices, Times
from ...models.earth.frames import ROTATION_RATE_RAD_S
from ...models.earth.geodetic import EQUATORIAL_RADIUS_M, GeodeticPoints
from ...models.earth.time import DAY, MJD_ZERO
from .fleet import Fleet
from .sets import GM_M3_S2

_LOWEST_KM = 130.0
_HIGHEST_KM = 1500.0
_LOG_HEIGHTS = np.linspace(np.log(_LOWEST_KM), np.log(_HIGHEST_KM), 12)
_SINES = np.sin(np.radians(np.linspace(-90, 90, 15)[1::2]))  # of latitude: Chebyshev's nodes
_LOCAL_DEG = np.arange(0.0, 360, 45)
_TABLE = 24, 21, 100  # local times, sines of latitude, heights

_J2 = wgs72.j2
_J3_OVER_J2 = wgs72.j3oj2
_POLAR_DIP_M = 21_385.0
_MIDNIGHT_DEG = 99.9678  # the right ascension of mean midnight at the start of 2000
_MIDNIGHT_DEG_DAY = 0.98564736
_MJD_2000 = 51_544
_LEAST_NODES = 10
_PERIGEE_NODES = 5.0  # for each radian in the reciprocal of the width of the peak at perigee
_SCALE_HEIGHT_M = 30e3


@dataclass(frozen=True)
class Revolutions:
    """[object, slot]. `power` is the energy that drag takes in a second for each m²/kg of Cd·A/m, in J/kg.

    `means` [quantity, object, slot] are weighted by speed cubed, and `height_km` by drag. The first is density.
    """

    power: Array
    height_km: Array
    inclination_deg: Array
    means: Array


def grid(utc: Times) -> GeodeticPoints:
    """The same places for each instant, one instant after another."""
    places = np.meshgrid(_LOCAL_DEG, np.degrees(np.arcsin(_SINES)), np.exp(_LOG_HEIGHTS), indexing="ij")
    local_deg, lat_deg, alt_km = (np.tile(each.ravel(), len(utc)) for each in places)
    times = np.repeat(utc, places[0].size)
    lon_deg = local_deg - 360 * ((times - MJD_ZERO) % DAY / DAY)
    return GeodeticPoints(times, lat_deg, (lon_deg + 180) % 360 - 180, alt_km)


def round_orbits(fleet: Fleet, utc: Times, values: Array) -> Revolutions:
    """`values` [quantity, point] are positive, and on the `grid` of `utc`. An object without sets gets zeros."""
    logs = np.log(values).reshape(len(values), len(utc), len(_LOCAL_DEG), len(_SINES), len(_LOG_HEIGHTS))
    found = np.zeros((2 + len(values), len(fleet.names), len(utc)))
    inclination_deg = np.zeros(found.shape[1:], dtype=np.float32)
    for slot, mjd in enumerate((utc - MJD_ZERO) / DAY):
        objects, orbits = _mean_orbits(fleet, mjd)
        found[:, objects, slot] = _revolutions(orbits, _table(logs[:, slot]))
        inclination_deg[objects, slot] = np.degrees(orbits[:, 2])
    return Revolutions(found[0], found[1], inclination_deg, found[2:])


def _table(logs: Array) -> Array:
    """From [quantity, local time, latitude, height] on the grid, the same more finely."""
    by_time, by_latitude, by_height = _refinements()
    logs = by_latitude @ logs @ by_height.T
    return (by_time @ logs.reshape(len(logs), len(_LOCAL_DEG), -1)).reshape(len(logs), *_TABLE)


@cache
def _refinements() -> tuple[Array, Array, Array]:
    times, latitudes, heights = _TABLE
    by_time = np.asarray(resample(np.eye(len(_LOCAL_DEG)), times))
    by_latitude = BarycentricInterpolator(_SINES, np.eye(len(_SINES)), rng=0)(np.linspace(-1, 1, latitudes))
    fine_heights = np.linspace(_LOG_HEIGHTS[0], _LOG_HEIGHTS[-1], heights)
    by_height = CubicSpline(_LOG_HEIGHTS, np.eye(len(_LOG_HEIGHTS)))(fine_heights)
    return by_time, by_latitude, by_height


def _mean_orbits(fleet: Fleet, mjd: float) -> tuple[Indices, Array]:
    """The objects, with their semi-major axis (m), eccentricity, inclination, node's local time, and perigee."""
    sets = fleet.sets
    before, after = fleet.around(mjd)
    apart = fleet.mjd[after] - fleet.mjd[before]
    share = np.divide(mjd - fleet.mjd[before], apart, out=np.zeros(len(apart)), where=apart > 0)
    nearest = np.where(share > 0.5, after, before)
    axis_m = (1 - share) * sets.semi_major_axis_m[before] + share * sets.semi_major_axis_m[after]
    eccentricity = (1 - share) * sets.eccentricity[before] + share * sets.eccentricity[after]
    inclination = np.radians(sets.inclination_deg[nearest])

    flatness = EQUATORIAL_RADIUS_M / (axis_m * (1 - eccentricity**2))
    turned = 1.5 * _J2 * flatness**2 * 2 * np.pi * sets.mean_motion_rev_day[nearest] * (mjd - fleet.mjd[nearest])
    midnight_deg = _MIDNIGHT_DEG + _MIDNIGHT_DEG_DAY * (mjd - _MJD_2000)
    node = np.radians(sets.ascending_node_deg[nearest] - midnight_deg) - turned * np.cos(inclination)
    perigee = np.radians(sets.argument_of_perigee_deg[nearest]) + turned * (2 - 2.5 * np.sin(inclination) ** 2)
    # SGP4's mean eccentricity leaves out the part that the Earth's pear shape holds fixed.
    apse = eccentricity * np.exp(1j * perigee) - 0.5j * _J3_OVER_J2 * flatness * np.sin(inclination)
    return fleet.owner[nearest], np.column_stack([axis_m, np.abs(apse), inclination, node, np.angle(apse)])


@numba.njit(cache=True)
def _revolutions(orbits: Array, table: Array) -> Array:
    """[2 + quantity, orbit]: the power, the height, and the means. The nodes are even in eccentric anomaly."""
    found = np.zeros((2 + len(table), len(orbits)))
    for row in range(len(orbits)):
        axis_m, eccentricity, inclination, node, perigee = orbits[row]
        sin_i = np.sin(inclination)
        cos_i = np.cos(inclination)
        sin_perigee = np.sin(perigee)
        cos_perigee = np.cos(perigee)
        roundness = np.sqrt(1 - eccentricity**2)
        semi_latus_m = axis_m * roundness**2
        bulge = _J2 * (EQUATORIAL_RADIUS_M / semi_latus_m) ** 2
        with_air = ROTATION_RATE_RAD_S * np.sqrt(GM_M3_S2 * semi_latus_m) * cos_i
        nodes = _LEAST_NODES + int(_PERIGEE_NODES * np.sqrt(axis_m * eccentricity / _SCALE_HEIGHT_M))
        total = 0.0
        for step in range(nodes):
            anomaly = 2 * np.pi * step / nodes
            dwell = 1 - eccentricity * np.cos(anomaly)
            along = (np.cos(anomaly) - eccentricity) / dwell
            across = roundness * np.sin(anomaly) / dwell
            cos_u = along * cos_perigee - across * sin_perigee
            sin_u = along * sin_perigee + across * cos_perigee
            sin_lat = sin_i * sin_u
            radius_m = axis_m * dwell * (1 - 0.75 * bulge * roundness * (3 * cos_i**2 - 1))
            radius_m += 0.25 * bulge * semi_latus_m * sin_i**2 * (cos_u**2 - sin_u**2)
            height_km = (radius_m - EQUATORIAL_RADIUS_M + _POLAR_DIP_M * sin_lat**2) / 1000

            inertial_squared = GM_M3_S2 * (2 / radius_m - 1 / axis_m)
            air_squared = (ROTATION_RATE_RAD_S * radius_m) ** 2 * (1 - sin_lat**2)
            speed = np.sqrt(inertial_squared - 2 * with_air + air_squared)
            total += dwell * speed**3
            if height_km >= _HIGHEST_KM:
                continue
            local_time = node + np.arctan2(cos_i * sin_u, cos_u)
            for quantity in range(len(table)):
                value = np.exp(_looked_up(table[quantity], local_time, sin_lat, height_km))
                found[2 + quantity, row] += dwell * speed**3 * value
                if quantity == 0:
                    # Mean motion measures inertial energy, on which drag works at the inertial velocity.
                    power = dwell * value * speed * (inertial_squared - with_air) / (2 * nodes)
                    found[0, row] += power
                    found[1, row] += power * height_km
        found[1, row] /= max(found[0, row], 1e-300)
        found[2:, row] /= total
    return found


@numba.njit(cache=True)
def _looked_up(table: Array, local_time: float, sin_lat: float, height_km: float) -> float:
    times, latitudes, heights = table.shape
    x = local_time / (2 * np.pi) % 1 * times
    y = (sin_lat + 1) / 2 * (latitudes - 1)
    z = np.log(max(height_km, _LOWEST_KM) / _LOWEST_KM) / np.log(_HIGHEST_KM / _LOWEST_KM) * (heights - 1)
    i = int(x)
    j = min(int(y), latitudes - 2)
    k = min(int(z), heights - 2)
    value = 0.0
    for time, time_share in (i % times, i + 1 - x), ((i + 1) % times, x - i):
        for latitude, share in (j, j + 1 - y), (j + 1, y - j):
            value += (
                time_share * share * ((k + 1 - z) * table[time, latitude, k] + (z - k) * table[time, latitude, k + 1])
            )
    return value
