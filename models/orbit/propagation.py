"""Numerical orbits, many satellites at a time."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from ..arrays import Array, Times
from ..atmosphere import Atmosphere
from ..earth.frames import ROTATION_RATE_RAD_S, spin_rad_s, to_itrf
from ..earth.geodetic import EQUATORIAL_RADIUS_M, GeodeticPoints
from ..earth.gravity import egm2008
from ..earth.time import duration, iso, seconds, tai_to_utc
from ..errors import InputError
from ..progress import Progress, silent
from .elements import to_equinoctial
from .forces import ForceModel, Sky, drag_m_s2, sky
from .multistep import ORDER, integrate
from .spacecraft import Spacecraft

REENTRY_KM = 100.0
_STEP_S = 15.0  # the shortest waves of a degree-120 field pass in 45 s
_LOW_STEP_S, _LOW_PERIGEE_KM = 7.5, 250.0  # and low down they are strong
# The edge of the Earth's shadow passes within a step, so the small forces are averaged over these parts of it.
_WITHIN_STEP = np.array([-1, 0, 1])[:, None, None] / 3
_TABULATED = 1440  # steps, or epochs, whose rotations are computed together
_COAST_DEGREE = 8

# A further acceleration, from the seconds since the first epoch and each satellite's ITRF velocity and drag.
Disturbance = Callable[[float, Array, Array], Array]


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
    count, elapsed_s = len(spacecraft), seconds(tai - tai[0])
    steps = max(int(np.ceil(elapsed_s[-1] / _longest_step_s(gcrf_state))), ORDER - 1)
    step_s = float(elapsed_s[-1] / steps)
    ballistic = np.array([craft.ballistic_m2_kg for craft in spacecraft])
    radiation = np.tile([craft.radiation_m2_kg for craft in spacecraft], len(_WITHIN_STEP))
    spin = np.cross(np.eye(3), spin_rad_s(tai[:1])).T  # position @ spin is ω × r

    @lru_cache(1)
    def tabulated(block: int) -> tuple[Times, Sky]:
        times = tai[0] + duration(step_s * np.arange(block * _TABULATED, min((block + 1) * _TABULATED, steps + 1)))
        return tai_to_utc(times), sky(times)

    def acceleration(step: int, gcrf_m: Array, gcrf_m_s: Array) -> Array:
        (utc, known), row = tabulated(step // _TABULATED), step % _TABULATED
        rotation = known.gcrf_to_itrf[row]
        position, inertial_m_s = gcrf_m @ rotation.T, gcrf_m_s @ rotation.T
        velocity = inertial_m_s - position @ spin
        points = GeodeticPoints.from_itrf(utc[row : row + 1].repeat(count), position)
        if not points.alt_km.min() >= REENTRY_KM:
            raise InputError(f"a satellite re-enters at {iso(utc[row])}. Start it higher, or end earlier.")
        passed = (position + _WITHIN_STEP * step_s * inertial_m_s).reshape(-1, 3)
        bodies = (body[row : row + 1].repeat(len(passed), 0) for body in (known.sun_itrf_m, known.moon_itrf_m))
        small = forces.perturbation_m_s2(passed, Sky(rotation, *bodies), radiation).reshape(-1, count, 3)
        drag = drag_m_s2(atmosphere.density_kg_m3(points), ballistic, velocity)
        total = forces.gravity.evaluate(position)[1] + small.sum(axis=0) / len(small) + drag
        if disturbance:
            total += disturbance(step * step_s, velocity, drag)
        return total @ rotation

    states = integrate(acceleration, gcrf_state, step_s, steps, elapsed_s / (step_s or 1), progress)
    for first in range(0, len(tai), _TABULATED):
        part = states[:, first : first + _TABULATED]
        part[..., :3], part[..., 3:] = to_itrf("GCRF", tai[first : first + _TABULATED], part[..., :3], part[..., 3:])
    return states


def _longest_step_s(gcrf_state: Array) -> float:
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
    state, h = itrf_state, duration_s[:, None] / steps
    for _ in range(steps):
        k1 = derivative(state)
        k2 = derivative(state + h / 2 * k1)
        k3 = derivative(state + h / 2 * k2)
        state = state + h / 6 * (k1 + 2 * k2 + 2 * k3 + derivative(state + h * k3))
    return state
