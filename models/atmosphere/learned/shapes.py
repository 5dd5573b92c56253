"""What the correction knows of place: profiles in height, and patterns over the globe. All are of order one."""

import numpy as np

from ...arrays import Array
from ...earth.geodetic import GeodeticPoints
from .air import SPECIES_AMU, Air
from .terms import SHAPES

_BASE_KM = 120.0
_WHOLE_KM = 220.0
_EARTH_KM = 6357.0
_KELVIN_A_KM_AMU = 1.136  # gravity at the base, times one atomic mass, over Boltzmann's constant
_POLE_LAT_RAD = np.radians(80.2)  # the dipole's, in 2010
_POLE_LON_RAD = np.radians(-72.3)
# Rows of weights for the species. Anomalous oxygen has a temperature of its own.
_THERMAL = np.array([1, 1, 1, 1, 1, 1, 1, 0])
_HEAVY = np.array([1, 1, 1, 0, 0, 1, 1, 0])
_HELIUM = np.array([0, 0, 0, 1, 0, 0, 0, 0])
_MOLECULAR = np.array([1, 1, 0, 0, 0, 0, 0, 0])
_WEIGHTS = np.array([_THERMAL * SPECIES_AMU, _THERMAL, _HEAVY, _HELIUM, _MOLECULAR])
# A shape is a profile, alone or times a pattern, as in `temperature*caps`.
_FACTORS = [name.partition("*") for name in SHAPES]


def profiles(alt_km: Array, air: Air) -> dict[str, Array]:
    """All fade from 220 km down, to nothing at 120 km.

    `temperature` is a fifth of d log(density) / d log(temperature) in diffusive equilibrium: the number of each
    species' scale heights above the base, less one, weighted by mass.
    """
    mass_amu, thermal, heavy, helium, molecular = _WEIGHTS @ air.mass_share.T
    geopotential_km = (alt_km - _BASE_KM) * (_EARTH_KM + _BASE_KM) / (_EARTH_KM + alt_km)
    scale_heights = _KELVIN_A_KM_AMU * mass_amu * geopotential_km / air.temperature_k
    rise = np.minimum(np.maximum((alt_km - _BASE_KM) / (_WHOLE_KM - _BASE_KM), 0), 1)
    fade = rise**2 * (3 - 2 * rise)
    return {
        "temperature": fade * (scale_heights - thermal) / 5,
        "heavy": fade * heavy,
        "tilt": fade * heavy * 1.5 * np.tanh((alt_km - 430) / 200),
        "helium": 2 * fade * heavy * helium,  # no measurement reaches the air that is mostly helium
        "molecular": fade * molecular,
        "low": fade * np.exp(-np.square((alt_km - _BASE_KM) / 130)),
        "light": fade * (1 - heavy) ** 3,
    }


def sun_fixed_direction(points: GeodeticPoints, hour_of_day: Array) -> tuple[Array, Array, Array]:
    """The unit vector towards local midnight, dawn and the north."""
    lat_rad = np.radians(points.lat_deg)
    local_rad = np.radians(points.lon_deg + 15 * hour_of_day)
    cos_lat = np.cos(lat_rad)
    return cos_lat * np.cos(local_rad), cos_lat * np.sin(local_rad), np.sin(lat_rad)


def patterns(points: GeodeticPoints, hour_of_day: Array) -> dict[str, Array]:
    """Spherical harmonics in latitude and local time, and bands of magnetic latitude.

    `cos_2_1` goes twice round the day, and changes sign once from pole to pole.
    """
    x, y, z = sun_fixed_direction(points, hour_of_day)
    z2 = z * z
    found = {
        "zonal_1": z,
        "zonal_2": 1.5 * z2 - 0.5,
        "zonal_3": (2.5 * z2 - 1.5) * z,
        "zonal_4": (4.375 * z2 - 3.75) * z2 + 0.375,
        "cos_1_0": x,
        "sin_1_0": y,
        "cos_2_0": x * x - y * y,
        "sin_2_0": 2 * x * y,
    }
    found["cos_3_0"] = found["cos_2_0"] * x - found["sin_2_0"] * y
    found["sin_3_0"] = found["cos_2_0"] * y + found["sin_2_0"] * x
    in_latitude = {(1, 1): 2 * z, (1, 2): 0.625 - 3.125 * z2, (2, 1): 2.5 * z, (2, 2): (7 * z2 - 1) / 1.5}
    for (order, nodes), factor in in_latitude.items():
        found[f"cos_{order}_{nodes}"] = factor * found[f"cos_{order}_0"]
        found[f"sin_{order}_{nodes}"] = factor * found[f"sin_{order}_0"]

    pole_rad = _POLE_LON_RAD + hour_of_day * (np.pi / 12)
    magnetic = z * np.sin(_POLE_LAT_RAD) + np.cos(_POLE_LAT_RAD) * (x * np.cos(pole_rad) + y * np.sin(pole_rad))
    magnetic2 = magnetic * magnetic
    cap = np.square(np.square(magnetic2))
    equator = np.square(np.square(np.square(1 - magnetic2))) - 0.25
    return found | {
        "magnetic_1": magnetic - z,
        "magnetic_2": magnetic2 - z2,
        "caps": cap - 0.15,
        "north_cap": cap * magnetic,
        "equator": equator,
        "equator_cos": equator * x,
        "equator_sin": equator * y,
    }


def shape_rows(points: GeodeticPoints, hour_of_day: Array, air: Air) -> Array:
    """[shape, point], in the order of `SHAPES`."""
    in_height = profiles(points.alt_km, air)
    on_globe = patterns(points, hour_of_day) | {"": np.ones(len(points))}
    rows = np.array([in_height[profile] for profile, _, _ in _FACTORS])
    rows *= np.array([on_globe[pattern] for _, _, pattern in _FACTORS])
    return rows
