"""The force model that retrieval and propagation share. Vectors are in the ITRF, one row a point."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import erfa
import numpy as np

from ..arrays import Array, Indices, Times
from ..earth.bodies import (
    MOON_GM_M3_S2,
    SUN_GM_M3_S2,
    core_resonance_m_s2,
    solid_tide_m_s2,
    sun_and_moon_gcrf_m,
    third_body_m_s2,
)
from ..earth.frames import ROTATION_RATE_RAD_S, gcrf_to_itrf, rotate
from ..earth.geodetic import GeodeticPoints
from ..earth.gravity import GravityField, egm2008
from ..earth.ocean import OceanTides
from ..earth.time import tai_to_utc
from ..errors import InputError
from .attitude import lvlh_axes
from .gas_surface import GasSurface
from .knocke import earth_beams, knocke_pressure_pa
from .panels import Faces
from .radiation import earth_pressure_pa, solar_pressure_pa
from .spacecraft import Spacecraft

_CARRIED = np.cross([0, 0, ROTATION_RATE_RAD_S], np.eye(3))  # position @ this is ω × r
_POINTS_A_CALL = 512  # whose beams and panels stay in the cache


@dataclass(frozen=True)
class Sky:
    """The Earth's attitude, the Sun and the Moon, one row an instant.

    If the rows stand for steps of `step_s`, sunlight is averaged over each: the shadow's edge passes within one.
    """

    gcrf_to_itrf: Array
    sun_itrf_m: Array
    moon_itrf_m: Array
    tai: Times
    step_s: float = 0.0

    def __len__(self) -> int:
        return len(self.tai)

    def __getitem__(self, rows: Indices | slice) -> "Sky":
        return Sky(self.gcrf_to_itrf[rows], self.sun_itrf_m[rows], self.moon_itrf_m[rows], self.tai[rows], self.step_s)


def sky(tai: Times, step_s: float = 0.0) -> Sky:
    rotation = gcrf_to_itrf(tai)
    (sun_m, moon_m) = sun_and_moon_gcrf_m(tai)
    return Sky(rotation, rotate(rotation, sun_m), rotate(rotation, moon_m), tai, step_s)


@dataclass(frozen=True)
class ForceModel:
    """Every force, apart from the density of the air.

    `knocke` takes the Earth's radiation from all the ground in view, as a spacecraft with panels always does.
    `gas_surface` puts a physical drag coefficient in the place of the spacecraft's own.
    """

    gravity: GravityField = field(default_factory=egm2008)
    sun_and_moon: bool = True  # their attraction
    solid_tides: bool = True  # of the Earth
    solar_radiation: bool = True  # its pressure
    earth_radiation: bool = True  # the pressure of the Earth's light and heat
    knocke: bool = False  # the Earth's radiation from all the ground in view, not only from straight below
    relativity: bool = False  # its correction to gravity
    ocean_tides: OceanTides | None = None
    gas_surface: GasSurface | None = None

    def perturbation_m_s2(
        self, position_m: Array, sky: Sky, radiation_m2_kg: Array | float, velocity_m_s: Array | None = None
    ) -> Array:
        """All but the static gravity field and drag, on a cannonball. Relativity and steps need the velocity."""
        position_m = np.ascontiguousarray(position_m)
        gravity = self.gravity
        total = np.zeros_like(position_m)
        for body_m, gm_m3_s2 in (sky.sun_itrf_m, SUN_GM_M3_S2), (sky.moon_itrf_m, MOON_GM_M3_S2):
            if self.sun_and_moon:
                total += third_body_m_s2(position_m, body_m, gm_m3_s2)
            if self.solid_tides:
                total += solid_tide_m_s2(position_m, body_m, gm_m3_s2)
        if self.solid_tides:
            total += core_resonance_m_s2(position_m, sky.gcrf_to_itrf, gravity.gm_m3_s2)
        if self.ocean_tides:
            total += self.ocean_tides.acceleration_m_s2(position_m, sky.tai, gravity.gm_m3_s2, gravity.radius_m)
        if self.relativity:
            if velocity_m_s is None:
                raise TypeError("relativity needs the velocity")
            total += _schwarzschild_m_s2(position_m, velocity_m_s + position_m @ _CARRIED, gravity.gm_m3_s2)
        if np.any(radiation_m2_kg):
            total += np.reshape(radiation_m2_kg, (-1, 1)) * self._pressure_pa(position_m, velocity_m_s, sky)
        return total

    def on_spacecraft_m_s2(self, spacecraft: Spacecraft, position_m: Array, velocity_m_s: Array, sky: Sky) -> Array:
        """As `perturbation_m_s2`, on the spacecraft's panels if it has any."""
        if not spacecraft.panels:
            return self.perturbation_m_s2(position_m, sky, spacecraft.radiation_m2_kg, velocity_m_s)
        radiation_n = _in_parts(partial(self._on_panels_n, spacecraft), position_m, velocity_m_s, sky)
        return self.perturbation_m_s2(position_m, sky, 0.0, velocity_m_s) + radiation_n / spacecraft.mass_kg

    def aerodynamic_m2_kg(self, spacecraft: Spacecraft, position_m: Array, velocity_m_s: Array, sky: Sky) -> Array:
        """The acceleration by the air over ½ρv². Its part against the velocity is Cd·A/m, and the rest is lift."""
        if not (spacecraft.panels or self.gas_surface):
            return -spacecraft.ballistic_m2_kg * _unit(velocity_m_s)
        return _in_parts(partial(self._force_area_m2, spacecraft), position_m, velocity_m_s, sky) / spacecraft.mass_kg

    def refuse_gas_surface(self) -> None:
        """For propagators that are given a Cd·A/m, and no spacecraft."""
        if self.gas_surface:
            raise InputError(
                "gas_surface needs a spacecraft's area and mass, but this propagator takes only Cd·A/m. "
                "Leave gas_surface out of the force model, or use propagate."
            )

    def _on_panels_n(self, spacecraft: Spacecraft, position_m: Array, velocity_m_s: Array, sky: Sky) -> Array:
        faces = _faces(spacecraft, position_m, velocity_m_s, sky)
        total = np.zeros_like(position_m)
        if self.solar_radiation:
            sunlight_pa = np.linalg.norm(_sunlight_pa(position_m, velocity_m_s, sky), axis=1)
            total += faces.radiation_n(_unit(sky.sun_itrf_m - position_m)[:, None], sunlight_pa[:, None, None] * [1, 0])
        if self.earth_radiation:
            total += faces.radiation_n(*earth_beams(position_m, sky.sun_itrf_m, sky.tai))
        return total

    def _force_area_m2(self, spacecraft: Spacecraft, position_m: Array, velocity_m_s: Array, sky: Sky) -> Array:
        ahead = _unit(velocity_m_s)
        law = self.gas_surface
        if not law:
            faces = _faces(spacecraft, position_m, velocity_m_s, sky)
            return -spacecraft.drag_coefficient * np.maximum(faces.cosines(ahead), 0) @ faces.area_m2[:, None] * ahead
        gas = law.gas(GeodeticPoints.from_itrf(tai_to_utc(sky.tai), position_m))
        if spacecraft.panels:
            return law.force_area_m2(gas, _faces(spacecraft, position_m, velocity_m_s, sky), velocity_m_s)
        return -spacecraft.area_m2 * law.sphere_coefficient(gas, np.linalg.norm(velocity_m_s, axis=1))[:, None] * ahead

    def _pressure_pa(self, position_m: Array, velocity_m_s: Array | None, sky: Sky) -> Array:
        pressure = _sunlight_pa(position_m, velocity_m_s, sky) if self.solar_radiation else np.zeros_like(position_m)
        if self.earth_radiation and self.knocke:
            pressure += _in_parts(knocke_pressure_pa, position_m, sky.sun_itrf_m, sky.tai)
        elif self.earth_radiation:
            pressure += earth_pressure_pa(position_m, sky.sun_itrf_m)
        return pressure


def drag_m_s2(density_kg_m3: Array, ballistic_m2_kg: Array | float, velocity_m_s: Array) -> Array:
    """An Earth-fixed velocity is already relative to the co-rotating air."""
    return (-0.5 * density_kg_m3 * ballistic_m2_kg * np.linalg.norm(velocity_m_s, axis=-1))[:, None] * velocity_m_s


def drag_and_lift_m_s2(density_kg_m3: Array, aerodynamic_m2_kg: Array, velocity_m_s: Array) -> Array:
    return (0.5 * density_kg_m3 * np.vecdot(velocity_m_s, velocity_m_s))[:, None] * aerodynamic_m2_kg


def _schwarzschild_m_s2(position_m: Array, inertial_m_s: Array, gm_m3_s2: float) -> Array:
    """The first term of eq. 10.12 of the IERS Conventions 2010. The other two are a hundred times smaller."""
    r = np.linalg.norm(position_m, axis=1, keepdims=True)
    speed2 = np.vecdot(inertial_m_s, inertial_m_s)[:, None]
    climb = np.vecdot(position_m, inertial_m_s)[:, None]
    return gm_m3_s2 / (erfa.CMPS**2 * r**3) * ((4 * gm_m3_s2 / r - speed2) * position_m + 4 * climb * inertial_m_s)


def _sunlight_pa(position_m: Array, velocity_m_s: Array | None, sky: Sky) -> Array:
    position_m = np.ascontiguousarray(position_m)
    if not sky.step_s or velocity_m_s is None:
        return solar_pressure_pa(position_m, sky.sun_itrf_m)
    return solar_pressure_pa(position_m, sky.sun_itrf_m, sky.step_s * (velocity_m_s + position_m @ _CARRIED))


def _in_parts(function: Callable[..., Array], *columns: np.ndarray | Sky) -> Array:
    firsts = range(0, len(columns[0]), _POINTS_A_CALL)
    return np.vstack([function(*(each[first : first + _POINTS_A_CALL] for each in columns)) for first in firsts])


def _faces(spacecraft: Spacecraft, position_m: Array, velocity_m_s: Array, sky: Sky) -> Faces:
    axes = lvlh_axes(position_m, velocity_m_s + position_m @ _CARRIED)
    if spacecraft.attitude:
        axes = spacecraft.attitude.body_to_itrf(sky.tai, axes, sky.gcrf_to_itrf)
    return Faces.of(spacecraft.panels, axes, _unit(sky.sun_itrf_m - position_m))


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
