"""The faults of real orbit products, done to a copy of a sound ephemeris.

Each function takes the ephemeris and a random generator. A day runs from midnight to midnight, in UTC.
"""

from dataclasses import replace

import numpy as np

from ...models.arrays import Array, Indices
from ...models.earth.frames import ROTATION_RATE_RAD_S
from ...models.earth.time import DAY, seconds, tai_to_utc
from ...models.errors import check_choice
from ...models.orbit.ephemeris import Ephemeris
from ..retrieval.prepare.sampling import select

AXES = "radial", "along", "cross", "local", "fixed", "orbit"
# Of the error through a day, from the day's share that has passed.
SHAPES = {
    "step": np.ones_like,
    "linear": lambda share: share,
    "quadratic": lambda share: share**2,
    "bowl": lambda share: (2 * share - 1) ** 2,
    "ends": lambda share: (2 * share - 1) ** 8,
}


def with_daily_errors(
    ephemeris: Ephemeris, rng: np.random.Generator, size_m: float, shape: str, axis: str, joined: bool = False
) -> Ephemeris:
    """Each day has an error of its own, which peaks at half to all of `size_m`, with either sign.

    `local` is a random direction that turns with the orbit, and `fixed` one that turns with the Earth. `orbit` is the
    error of a fit with the wrong drag: along track, with the change of height that goes with it, and a swing once a
    revolution. With `joined`, each day is a file of its own. Velocities are dropped.
    """
    check_choice("shape", shape, list(SHAPES))
    check_choice("axis", axis, AXES)
    day, share = _days(ephemeris)
    peak_m = size_m * (rng.uniform(0.5, 1, day[-1] + 1) * rng.choice([-1, 1], day[-1] + 1))[day]
    error_m = peak_m * SHAPES[shape](share)
    direction = rng.standard_normal((day[-1] + 1, 3))
    direction = (direction / np.linalg.norm(direction, axis=1, keepdims=True))[day]
    local, rate_rad_s = _local_axes(ephemeris)
    if axis == "orbit":
        day_s = seconds(DAY)
        drift_m_s = peak_m * (SHAPES[shape](share + 1e-6) - SHAPES[shape](share)) / (1e-6 * day_s)
        angle = rate_rad_s * share * day_s + np.pi * direction[:, 0]
        swing_m = error_m[:, None] / 10 * np.column_stack([np.cos(angle), -2 * np.sin(angle), np.cos(angle + 1)])
        offset_m = swing_m + np.column_stack([-2 * drift_m_s / (3 * rate_rad_s), error_m, 0 * share])
    else:
        offset_m = error_m[:, None] * (direction if axis in ("local", "fixed") else np.eye(3)[AXES.index(axis)])
    if axis != "fixed":
        offset_m = np.einsum("na,naj->nj", offset_m, local)
    joins_tai = ephemeris.tai[np.flatnonzero(np.diff(day)) + 1] if joined else ephemeris.joins_tai
    return replace(ephemeris, position_m=ephemeris.position_m + offset_m, velocity_m_s=None, joins_tai=joins_tai)


def with_bad_points(ephemeris: Ephemeris, rng: np.random.Generator, share: float = 0.003) -> Ephemeris:
    """That share of the positions is off by 0.1 m to 10 km."""
    rows = np.flatnonzero(rng.random(len(ephemeris.tai)) < share)
    position_m = ephemeris.position_m.copy()
    position_m[rows] += 10 ** rng.uniform(-1, 4, (len(rows), 1)) * rng.standard_normal((len(rows), 3)) / np.sqrt(3)
    return replace(ephemeris, position_m=position_m)


def with_missing_hours(ephemeris: Ephemeris, rng: np.random.Generator) -> Ephemeris:
    """Every other day lacks one to six hours."""
    day, share = _days(ephemeris)
    length = rng.uniform(1, 6, day[-1] + 1) / 24
    start = rng.uniform(0, 1 - length)
    return select(ephemeris, ~((day % 2 == 1) & (share > start[day]) & (share < (start + length)[day])))


def duty_cycled(ephemeris: Ephemeris, rng: np.random.Generator, on_minutes: float, cycle_minutes: float) -> Ephemeris:
    minutes = seconds(ephemeris.tai - ephemeris.tai[0]) / 60 + rng.uniform(0, cycle_minutes)
    return select(ephemeris, minutes % cycle_minutes < on_minutes)


def _days(ephemeris: Ephemeris) -> tuple[Indices, Array]:
    """Each epoch's day, counted from zero, and the share of it that has passed."""
    utc = tai_to_utc(ephemeris.tai)
    day, share = np.divmod((utc - utc[0].astype("datetime64[D]")) / DAY, 1)
    return day.astype(int), share


def _local_axes(ephemeris: Ephemeris) -> tuple[Array, float]:
    """[epoch, radial or along or cross, 3], and the mean motion. The ephemeris has no gaps."""
    position_m = ephemeris.position_m
    time_s = seconds(ephemeris.tai - ephemeris.tai[0])
    velocity = np.gradient(position_m, time_s, axis=0, edge_order=2) + np.cross([0, 0, ROTATION_RATE_RAD_S], position_m)
    momentum = np.cross(position_m, velocity)
    up, across = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (position_m, momentum))
    rate_rad_s = np.mean(np.linalg.norm(momentum, axis=1) / np.vecdot(position_m, position_m))
    return np.stack([up, np.cross(across, up), across], axis=1), float(rate_rad_s)
