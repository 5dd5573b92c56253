"""Numerical orbits, many satellites at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..arrays import Array, Indices, Times
from ..atmosphere import Atmosphere
from ..earth.frames import ROTATION_RATE_RAD_S, spin_rad_s, to_itrf
from ..earth.geodetic import EQUATORIAL_RADIUS_M, GeodeticPoints
from ..earth.gravity import egm2008
from ..earth.time import duration, iso, seconds, tai_to_utc
from ..errors import InputError
from ..progress import Progress, silent
from .elements import to_equinoctial
from .forces import ForceModel, Sky, drag_and_lift_m_s2, drag_m_s2, sky
from .integrators.multistep import ORDER, integrate
from .spacecraft import Spacecraft

REENTRY_KM = 100.0
_STEP_S = 15.0  # the shortest waves of a degree-120 field pass in 45 s
_LOW_STEP_S, _LOW_PERIGEE_KM = 7.5, 250.0  # and low down they are strong
_TABULATED = 1440  # steps, or epochs, whose rotations are computed together
_COAST_DEGREE = 8

# A further acceleration, from the seconds since the first epoch and each satellite's ITRF velocity and drag.
Disturbance = Callable[[float, Array, Array], Array]
# The density that each satellite meets at a step, from their places and their GCRF positions and velocities.
StepDensity = Callable[[int, GeodeticPoints, Array, Array], Array]


class ReentryError(InputError):
    """`satellite` counts from zero."""

    def __init__(self, satellite: int, utc: np.datetime64) -> None:
        super().__init__(satellite, utc)
        self.satellite = satellite
        self.utc = utc

    def __str__(self) -> str:
        return f"a satellite re-enters at {iso(self.utc)}. Start it higher, or end earlier."


@dataclass(frozen=True)
class Steps:
    """Even steps from `start_tai` to the last of `elapsed_s`. Those run away from zero, forwards or backwards."""

    start_tai: np.datetime64
    elapsed_s: Array
    longest_s: float

    @cached_property
    def count(self) -> int:
        return max(int(np.ceil(abs(self.elapsed_s[-1]) / self.longest_s)), ORDER - 1)

    @cached_property
    def step_s(self) -> float:
        return float(self.elapsed_s[-1] / self.count)

    def tai(self, first: int, most: int) -> Times:
        """Of so many steps from `first` on, or of all that are left."""
        return self.start_tai + duration(self.step_s * np.arange(first, min(first + most, self.count + 1)))


def propagate(
    gcrf_state: Array,
    spacecraft: Sequence[Spacecraft],
    tai: Times,
    forces: ForceModel,
    atmosphere: Atmosphere,
    progress: Progress = silent,
    *,
    disturbance: Disturbance | None = None,
) -> Array:
    """ITRF states [satellite, epoch, 6] from GCRF states [satellite, 6] at the first epoch."""
    shaped: dict[Spacecraft, list[int]] = {}
    for number, craft in enumerate(spacecraft):
        if craft.panels or forces.gas_surface:
            shaped.setdefault(craft, []).append(number)
        if craft.panels and craft.attitude:
            craft.attitude.warn_of_gaps(f"satellite {number}", tai)
    states = gcrf_states(
        gcrf_state,
        np.array([craft.ballistic_m2_kg for craft in spacecraft]),
        np.array([craft.radiation_m2_kg for craft in spacecraft]),
        Steps(tai[0], seconds(tai - tai[0]), longest_step_s(gcrf_state)),
        forces,
        lambda _, points, *__: atmosphere.density_kg_m3(points),
        progress,
        disturbance,
        [(craft, np.array(numbers)) for craft, numbers in shaped.items()],
    )
    for first in range(0, len(tai), _TABULATED):
        part = states[:, first : first + _TABULATED]
        part[..., :3], part[..., 3:] = to_itrf("GCRF", tai[first : first + _TABULATED], part[..., :3], part[..., 3:])
    return states


def gcrf_states(
    gcrf_state: Array,
    ballistic_m2_kg: Array,
    radiation_m2_kg: Array,
    steps: Steps,
    forces: ForceModel,
    density_kg_m3: StepDensity,
    progress: Progress = silent,
    disturbance: Disturbance | None = None,
    shaped: Sequence[tuple[Spacecraft, Indices]] = (),
) -> Array:
    """[satellite, epoch, 6], each satellite under the whole force model at its own place.

    Each is a cannonball with constant coefficients, unless `shaped` lists its number with a spacecraft.
    """
    count = len(gcrf_state)
    step_s = steps.step_s
    any_plain = sum(len(own) for _, own in shaped) < count
    if any_plain:
        forces.refuse_gas_surface()
    spin = np.cross(np.eye(3), spin_rad_s(steps.tai(0, 1))).T  # position @ spin is ω × r

    @lru_cache(1)
    def tabulated(block: int) -> tuple[Times, Sky]:
        times = steps.tai(block * _TABULATED, _TABULATED)
        return tai_to_utc(times), sky(times, abs(step_s))

    def acceleration(step: int, gcrf_m: Array, gcrf_m_s: Array) -> Array:
        (utc, known) = tabulated(step // _TABULATED)
        row = step % _TABULATED
        rotation = known.gcrf_to_itrf[row]
        position = gcrf_m @ rotation.T
        velocity = gcrf_m_s @ rotation.T - position @ spin
        points = GeodeticPoints.from_itrf(utc[row : row + 1].repeat(count), position)
        if not points.alt_km.min() >= REENTRY_KM:
            raise ReentryError(int(points.alt_km.argmin()), utc[row])
        now = known[np.full(count, row)]
        small = forces.perturbation_m_s2(position, now, radiation_m2_kg, velocity) if any_plain else 0 * position
        density = density_kg_m3(step, points, gcrf_m, gcrf_m_s)
        drag = drag_m_s2(density, ballistic_m2_kg, velocity)
        for craft, own in shaped:
            state = position[own], velocity[own], now[own]
            small[own] = forces.on_spacecraft_m_s2(craft, *state)
            aerodynamic = forces.aerodynamic_m2_kg(craft, *state)
            drag[own] = drag_and_lift_m_s2(density[own], aerodynamic, velocity[own])
        total = forces.gravity.evaluate(position)[1] + small + drag
        if disturbance:
            total += disturbance(step * step_s, velocity, drag)
        return total @ rotation

    return integrate(acceleration, gcrf_state, step_s, steps.count, steps.elapsed_s / (step_s or 1), progress)


def longest_step_s(gcrf_state: Array) -> float:
    """For a gravity field of any degree."""
    with np.errstate(invalid="ignore", divide="ignore"):  # the elements are singular at an inclination of 180°
        p, f, g = to_equinoctial(gcrf_state).T[:3]
    return _LOW_STEP_S if (p / (1 + np.hypot(f, g)) < EQUATORIAL_RADIUS_M + 1000 * _LOW_PERIGEE_KM).any() else _STEP_S


def coast(itrf_state: Array, duration_s: Array) -> Array:
    """ITRF states after each row's own duration, under low-degree gravity alone.

    Over a few orbits the height is right within tens of metres: enough to look up a density, and cheap.
    """
    gravity = egm2008().truncated(_COAST_DEGREE)
    w = ROTATION_RATE_RAD_S
    kinematics = np.zeros((6, 6))
    kinematics[3:, :3] = np.eye(3)
    kinematics[[0, 1, 4, 3], [3, 4, 3, 4]] = w**2, w**2, 2 * w, -2 * w  # centrifugal and Coriolis

    def derivative(state: Array) -> Array:
        rate = state @ kinematics
        rate[:, 3:] += gravity.evaluate(state[:, :3])[1]
        return rate

    steps = max(int(np.ceil(np.abs(duration_s).max(initial=0) / 45)), 1)
    state = itrf_state
    h = duration_s[:, None] / steps
    for _ in range(steps):
        k1 = derivative(state)
        k2 = derivative(state + h / 2 * k1)
        k3 = derivative(state + h / 2 * k2)
        state = state + h / 6 * (k1 + 2 * k2 + 2 * k3 + derivative(state + h * k3))
    return state
