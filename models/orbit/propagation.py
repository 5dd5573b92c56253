"""Numerical orbits, many satellites at a time."""

from collections.abc import Sequence

import numpy as np
from scipy.integrate import DOP853
from scipy.interpolate import make_interp_spline

from ..arrays import Array, Times
from ..atmosphere import Atmosphere
from ..earth.frames import ROTATION_RATE_RAD_S, gcrf_to_itrf, rotate, spin_rad_s
from ..earth.geodetic import GeodeticPoints
from ..earth.gravity import egm2008
from ..earth.time import duration, iso, seconds, tai_to_utc
from ..errors import InputError
from ..progress import Progress, silent
from .forces import ForceModel, Sky, drag_m_s2, sky
from .spacecraft import Spacecraft

_MAX_STEP_S = 60.0  # the shortest waves of a degree-120 field pass in 45 s, but are too weak to limit the step
REENTRY_KM = 100.0
_COAST_DEGREE = 8


def propagate(
    gcrf_state: Array,
    spacecraft: Sequence[Spacecraft],
    tai: Times,
    forces: ForceModel,
    atmosphere: Atmosphere,
    progress: Progress = silent,
) -> Array:
    """ITRF states [satellite, epoch, 6] from GCRF states [satellite, 6] at the first epoch, by DOP853."""
    count, elapsed_s = len(spacecraft), seconds(tai - tai[0])
    ballistic = np.array([craft.ballistic_m2_kg for craft in spacecraft])
    radiation = np.array([craft.radiation_m2_kg for craft in spacecraft])
    nodes_s = np.arange(-600, max(elapsed_s[-1], 300) + 601, 300.0)  # a quintic needs six
    known = sky(tai[0] + duration(nodes_s))
    sky_at = make_interp_spline(
        nodes_s, np.hstack([known.gcrf_to_itrf.reshape(-1, 9), known.sun_itrf_m, known.moon_itrf_m]), k=5
    )
    spin = np.cross(np.eye(3), spin_rad_s(tai[:1])).T  # position @ spin is ω × r

    def derivative(time_s: float, flat: Array) -> Array:
        state, row = flat.reshape(count, 6), sky_at(time_s)
        rotation = row[:9].reshape(3, 3)
        position = state[:, :3] @ rotation.T
        velocity = state[:, 3:] @ rotation.T - position @ spin
        points = GeodeticPoints.from_itrf(np.repeat(tai_to_utc(tai[:1] + duration(time_s)), count), position)
        if points.alt_km.min() < REENTRY_KM:
            raise InputError(f"a satellite re-enters at {iso(points.utc[0])}. Start it higher, or end earlier.")
        now = Sky(rotation, row[None, 9:12].repeat(count, 0), row[None, 12:].repeat(count, 0))
        acceleration = (
            forces.gravity.evaluate(position)[1]
            + forces.perturbation_m_s2(position, now, radiation)
            + drag_m_s2(atmosphere.density_kg_m3(points), ballistic, velocity)
        )
        return np.hstack([state[:, 3:], acceleration @ rotation]).ravel()

    solver = DOP853(derivative, 0.0, gcrf_state.ravel(), elapsed_s[-1], max_step=_MAX_STEP_S, rtol=1e-9)
    flat, within_step = np.tile(solver.y, (len(tai), 1)), None
    for epoch in progress(range(1, len(tai)), "Propagating"):
        while within_step is None or solver.t < elapsed_s[epoch]:
            solver.step()
            within_step = solver.dense_output()
        flat[epoch] = within_step(elapsed_s[epoch])
    states = flat.reshape(-1, count, 6).transpose(1, 0, 2)
    rotation = gcrf_to_itrf(tai)
    position = rotate(rotation, states[..., :3])
    velocity = rotate(rotation, states[..., 3:]) - np.cross(spin_rad_s(tai), position)
    return np.concatenate([position, velocity], axis=-1)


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
