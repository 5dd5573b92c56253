"""Many members of each of several objects in one call: a filter's sigma points, or Monte Carlo trials.

Each object's mean orbit is flown under the whole force model. Its members fly as offsets from it (Encke's method):
they feel central gravity, J2 and drag at their own places, and the mean orbit's share of everything else.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline
from scipy.sparse import csr_array

from ..arrays import Array, Times
from ..atmosphere import Atmosphere
from ..earth.frames import ROTATION_RATE_RAD_S
from ..earth.geodetic import GeodeticPoints
from ..earth.time import duration, tai_to_utc, utc_to_tai
from ..errors import InputError
from .air import Air, sample_air
from .forces import ForceModel, sky
from .integrators.stepping import Spheroid, acceleration_m_s2, fly, height_m

_PIECE_S = 3600.0
_MEMBER_STEP_S = 120.0
_MEAN_STEPS = 24  # of the mean orbit, in one step of the members
_SPLINE_DEGREE = 7
# The other forces are tabulated along the last pass's path. Each pass cuts the error about a thousandfold.
_PASSES = 3


def propagate_members(
    state: Array,
    ballistic_m2_kg: Array,
    radiation_m2_kg: Array,
    start_utc: np.datetime64,
    duration_s: float,
    forces: ForceModel,
    atmosphere: Atmosphere,
    profile: Atmosphere | None = None,
) -> Array:
    """GCRF states [object, member, 6] after `duration_s`, with Cd·A/m [object, member] and Cr·A/m [object].

    `atmosphere` is one for all, or has one member for each. It is called once an hour of flight, along the mean
    orbits, below 2500 km: there is no drag above. Members get the density at their own heights through the scale
    height of `profile`, by default that of `atmosphere`'s mean, so they should lie well within a scale height of
    each other. An object is all NaN if one of its members falls below 100 km, or was NaN before.
    """
    forces.refuse_gas_surface()
    state = np.array(state, dtype=float)
    if (
        state.shape != (*np.shape(ballistic_m2_kg), 6)
        or state.shape[:-2] != np.shape(radiation_m2_kg)
        or state.ndim != 3
    ):
        raise InputError(
            f"state {state.shape}, ballistic_m2_kg {np.shape(ballistic_m2_kg)} and radiation_m2_kg "
            f"{np.shape(radiation_m2_kg)} do not fit. Give them as [object, member, 6], [object, member] and [object]."
        )
    if not 0 <= duration_s < math.inf:
        raise InputError(f"duration_s={duration_s} is out of range. Give a duration of zero or more.")
    ballistic_m2_kg = np.asarray(ballistic_m2_kg, float)
    radiation_m2_kg = np.asarray(radiation_m2_kg, float)
    start_tai = utc_to_tai(np.array([start_utc], dtype="datetime64[ns]"))
    for elapsed_s in np.arange(0, duration_s, _PIECE_S):
        piece = _Piece(start_tai + duration(elapsed_s), min(_PIECE_S, duration_s - elapsed_s), forces)
        state = piece.advance(state, ballistic_m2_kg, radiation_m2_kg, atmosphere, profile)[:, -1]
    return state


def member_paths(
    state: Array,
    ballistic_m2_kg: Array,
    radiation_m2_kg: float,
    start_tai: np.datetime64,
    duration_s: float,
    forces: ForceModel,
    atmosphere: Atmosphere,
) -> tuple[Array, Array]:
    """As `propagate_members` for one object: the seconds of each step, and the states [step, member, 6] there.

    The steps are two minutes long at most. If a member falls below 100 km, they end up to an hour before that.
    """
    forces.refuse_gas_surface()
    pieces = math.ceil(duration_s / _PIECE_S)
    elapsed_s = [np.zeros(1)]
    states = [state[None]]
    for first_s in np.arange(pieces) * duration_s / pieces:
        piece = _Piece(np.array([start_tai]) + duration(first_s), duration_s / pieces, forces, every_step=True)
        (path,) = piece.advance(states[-1][-1:], ballistic_m2_kg[None], np.array([radiation_m2_kg]), atmosphere, None)
        if np.isnan(path).any():
            break
        elapsed_s.append(first_s + piece.member_step_s * np.arange(1, len(path) + 1))
        states.append(path)
    return np.concatenate(elapsed_s), np.concatenate(states)


class _Piece:
    """Up to an hour of flight. Forces are tabulated in rows close enough to follow the gravity field's waves."""

    def __init__(self, start_tai: Times, duration_s: float, forces: ForceModel, every_step: bool = False) -> None:
        gravity = forces.gravity
        steps = max(math.ceil(duration_s / _MEMBER_STEP_S), 2)
        rows_a_half_step = max(math.ceil((len(gravity.c) - 1) / 10), 2)
        self.forces = forces
        self.member_step_s = duration_s / steps
        self.kept_steps = steps if every_step else 1
        self.member_rows = slice(None, None, rows_a_half_step)
        self.elapsed_s = np.linspace(0, duration_s, 2 * steps * rows_a_half_step + 1)
        self.steps_a_row = math.ceil(_MEAN_STEPS / (2 * rows_a_half_step))
        self.tai = start_tai + duration(self.elapsed_s)
        self.sky = sky(self.tai)
        self.earth = Spheroid.of(gravity, self.sky.gcrf_to_itrf[:, 2].mean(axis=0))

    def advance(
        self,
        state: Array,
        ballistic_m2_kg: Array,
        radiation_m2_kg: Array,
        atmosphere: Atmosphere,
        profile: Atmosphere | None,
    ) -> Array:
        """[object, kept step, member, 6]"""
        result = np.full((len(state), self.kept_steps, *state.shape[1:]), np.nan)
        mean = state.mean(axis=1)
        # For each row: the other forces (3), a layer's height and inverse scale height, and the drag in that layer.
        tables = np.zeros((len(state), len(self.tai), 6))
        paths = self._mean_paths(mean, tables)
        flying = np.flatnonzero(np.isfinite(paths[:, -1]).all(axis=1))
        if not len(flying):
            return result
        mean, tables, paths = mean[flying], tables[flying], paths[flying]
        airs = sample_air(self._points(paths), self.elapsed_s, state.shape[1], atmosphere, profile)
        for table, path, air, ballistic in zip(tables, paths, airs, ballistic_m2_kg[flying], strict=True):
            table[:, 3], table[:, 4] = height_m(path, self.earth), air.decay_1_m()
            table[:, 5] = ballistic.mean() * air.central_density_kg_m3()
        for _ in range(_PASSES):
            tables[..., :3] = self._other_forces_m_s2(paths, radiation_m2_kg[flying])
            paths = self._mean_paths(mean, tables)
        for index, table, path, air in zip(flying, tables, paths, airs, strict=True):
            members = self._members(state[index], ballistic_m2_kg[index], path, table, air)
            if np.isfinite(members).all():
                result[index] = members
        return result

    def _mean_paths(self, start: Array, tables: Array) -> Array:
        """[object, row, 6]"""
        fitting, evaluating = _refinement(len(self.tai), 2 * self.steps_a_row)
        paths = np.empty((len(start), len(self.tai), 6))
        step_s = self.elapsed_s[1] / self.steps_a_row
        coefficients = (fitting @ np.hstack(list(tables))).reshape(len(self.tai), -1, 6)  # in one product
        origin = np.zeros((2 * self.steps_a_row * (len(self.tai) - 1) + 1, 6))
        for number, state in enumerate(start):
            fine = evaluating @ coefficients[:, number]
            drag = fine[:, 5:].copy()
            paths[number] = fly(state[None], origin, fine, drag, self.earth, step_s, self.steps_a_row)[:, 0]
        return paths

    def _members(self, state: Array, ballistic_m2_kg: Array, path: Array, table: Array, air: Air) -> Array:
        rows = self.member_rows
        base = path[rows].copy()
        table = table[rows].copy()
        table[:, :3] = -acceleration_m_s2(base, table, self.earth)
        drag = air.density_kg_m3(rows) * ballistic_m2_kg
        stride = len(base) // 2 // self.kept_steps
        offsets = fly(state - base[0], base, table, drag, self.earth, self.member_step_s, stride)
        return (base[:: 2 * stride, None] + offsets)[1:]

    def _other_forces_m_s2(self, paths: Array, radiation_m2_kg: Array) -> Array:
        """[object, row, 3]: all that `fly` leaves out."""
        count = len(paths)
        rotation = self.sky.gcrf_to_itrf
        itrf_m = self._itrf_m(paths)
        now = self.sky[np.tile(np.arange(len(rotation)), count)]
        velocity_m_s = None
        if self.forces.relativity:
            velocity_m_s = self._itrf_m(paths[..., 3:]) - np.cross([0, 0, ROTATION_RATE_RAD_S], itrf_m)
        whole = self.forces.gravity.evaluate(itrf_m)[1]
        whole += self.forces.perturbation_m_s2(itrf_m, now, np.repeat(radiation_m2_kg, len(rotation)), velocity_m_s)
        own = acceleration_m_s2(paths.reshape(-1, 6), np.zeros((len(whole), 6)), self.earth)
        return (whole.reshape(count, -1, 3).swapaxes(0, 1) @ rotation).swapaxes(0, 1) - own.reshape(count, -1, 3)

    def _itrf_m(self, paths: Array) -> Array:
        return (paths[..., :3].swapaxes(0, 1) @ self.sky.gcrf_to_itrf.mT).swapaxes(0, 1).reshape(-1, 3)

    def _points(self, paths: Array) -> GeodeticPoints:
        # Indices step on the hour, and the last node belongs to the hour that it ends.
        utc = tai_to_utc(np.minimum(self.tai, np.maximum(self.tai[-1] - duration(1e-6), self.tai[0])))
        return GeodeticPoints.from_itrf(np.tile(utc, len(paths)), self._itrf_m(paths))


@lru_cache(maxsize=4)
def _refinement(rows: int, factor: int) -> tuple[Array, csr_array]:
    """The matrices that take evenly spaced rows to a spline, and that to `factor` times as many intervals."""
    spline = make_interp_spline(np.arange(rows), np.eye(rows), k=_SPLINE_DEGREE)
    return spline.c, BSpline.design_matrix(np.arange((rows - 1) * factor + 1) / factor, spline.t, _SPLINE_DEGREE)
