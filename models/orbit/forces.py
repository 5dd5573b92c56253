"""The force model that retrieval and propagation share. Vectors are in the ITRF, one row a point."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, Times
from ..earth.bodies import MOON_GM_M3_S2, SUN_GM_M3_S2, solid_tide_m_s2, sun_and_moon_gcrf_m, third_body_m_s2
from ..earth.frames import gcrf_to_itrf, rotate
from ..earth.gravity import GravityField, egm2008
from .radiation import earth_pressure_pa, solar_pressure_pa


@dataclass(frozen=True)
class Sky:
    """The Earth's attitude, the Sun and the Moon, one row an instant."""

    gcrf_to_itrf: Array
    sun_itrf_m: Array
    moon_itrf_m: Array


def sky(tai: Times) -> Sky:
    rotation = gcrf_to_itrf(tai)
    return Sky(rotation, *(rotate(rotation, body) for body in sun_and_moon_gcrf_m(tai)))


@dataclass(frozen=True)
class ForceModel:
    """Every force but drag."""

    gravity: GravityField = field(default_factory=egm2008)
    sun_and_moon: bool = True
    solid_tides: bool = True
    solar_radiation: bool = True
    earth_radiation: bool = True

    def perturbation_m_s2(self, position_m: Array, sky: Sky, radiation_m2_kg: Array | float) -> Array:
        """All but the static gravity field."""
        position_m = np.ascontiguousarray(position_m)
        total, pressure = np.zeros_like(position_m), np.zeros_like(position_m)
        for body_m, gm_m3_s2 in (sky.sun_itrf_m, SUN_GM_M3_S2), (sky.moon_itrf_m, MOON_GM_M3_S2):
            if self.sun_and_moon:
                total += third_body_m_s2(position_m, body_m, gm_m3_s2)
            if self.solid_tides:
                total += solid_tide_m_s2(position_m, body_m, gm_m3_s2)
        if self.solar_radiation:
            pressure += solar_pressure_pa(position_m, sky.sun_itrf_m)
        if self.earth_radiation:
            pressure += earth_pressure_pa(position_m, sky.sun_itrf_m)
        return total + np.reshape(radiation_m2_kg, (-1, 1)) * pressure


def drag_m_s2(density_kg_m3: Array, ballistic_m2_kg: Array | float, velocity_m_s: Array) -> Array:
    """An Earth-fixed velocity is already relative to the co-rotating air."""
    return (-0.5 * density_kg_m3 * ballistic_m2_kg * np.linalg.norm(velocity_m_s, axis=-1))[:, None] * velocity_m_s
