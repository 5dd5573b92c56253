"""From the states that any orbit file lists to a checked Ephemeris."""

from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from ...models.arrays import Array, Indices, Mask, Strings, Times
from ...models.earth.frames import ROTATION_RATE_RAD_S, to_itrf
from ...models.earth.time import iso, seconds, tai_to_utc
from ...models.errors import warn
from ...models.orbit.ephemeris import Ephemeris
from .parsing.text import Rows

SPEED_UNITS_M_S = {"km/s": 1e3, "m/s": 1.0, "dm/s": 0.1}
# From a little under the poles to beyond the Earth's sphere of influence.
RADIUS_RANGE_M = 6.3e6, 2e9
STATE_COLUMNS = "x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"
CCSDS_UNITS = {"X": "km", "Y": "km", "Z": "km", "X_DOT": "km/s", "Y_DOT": "km/s", "Z_DOT": "km/s"}

_GM_M3_S2 = 3.986e14


@dataclass(frozen=True)
class States:
    """Rows in any order. A vector that is all zero or not finite is absent.

    `speed_unit` is the unit that the format prescribes, from which `velocity_m_s` was converted.
    """

    rows: Rows
    satellite: Strings
    tai: Times
    position_m: Array
    velocity_m_s: Array
    speed_unit: str
    frame: str


def ephemerides(states: States) -> list[Ephemeris]:
    """One for each satellite that has a position."""
    present = placed_rows(states.position_m, states.rows)
    by_name = rows_by_name(states.satellite[present], states.tai[present])
    return [_ephemeris(states, name, _distinct(states, present[rows])) for name, rows in by_name.items()]


def split(orbit: Ephemeris, starts_tai: Times) -> list[Ephemeris]:
    """The pieces that begin at each of `starts_tai`. Between two pieces the orbit may jump, and no drag is inferred."""
    cuts = np.unique([0, *np.searchsorted(orbit.tai, starts_tai), len(orbit.tai)])
    pieces = []
    for first, stop in pairwise(cuts):
        rows = slice(first, stop)
        velocity_m_s = None if orbit.velocity_m_s is None else orbit.velocity_m_s[rows]
        pieces.append(replace(orbit, tai=orbit.tai[rows], position_m=orbit.position_m[rows], velocity_m_s=velocity_m_s))
    return pieces


def split_at_burns(orbit: Ephemeris, flagged_tai: Times, path: str | Path) -> list[Ephemeris]:
    """`flagged_tai` are the epochs at which the file says that the satellite manoeuvres."""
    if (flagged_tai > orbit.tai[0]).any():
        span = " to ".join(dict.fromkeys(map(iso, tai_to_utc(np.sort(flagged_tai)[[0, -1]]))))
        warn(f"{path}: the file flags a manoeuvre of {orbit.satellite} ({span}), so the orbit is split there.")
    return split(orbit, flagged_tai)


def placed_rows(position_m: Array, rows: Rows) -> Indices:
    """The rows that have a position. One that no orbit can have is refused."""
    present = np.flatnonzero(_present(position_m))
    _check_radii(position_m, rows, present)
    return present


def rows_by_name(names: Strings, times: Times) -> dict[str, Indices]:
    """Each name's rows in order of time. The names are in the order in which they first appear."""
    which, distinct = pd.factorize(names)
    return dict(zip(distinct, np.split(np.lexsort((times, which)), np.bincount(which).cumsum()), strict=False))


def _present(vectors: Array) -> Mask:
    return np.asarray(np.isfinite(vectors).all(axis=1) & vectors.any(axis=1))


def _length(vectors: Array) -> Array:
    return np.linalg.norm(np.clip(vectors, -1e100, 1e100), axis=1)


def _check_radii(position_m: Array, rows: Rows, present: Indices) -> None:
    low, high = RADIUS_RANGE_M
    radius_m = _length(position_m[present])
    if not (wrong := (radius_m < low) | (radius_m > high)).any():
        return
    cure = "Correct or delete it."
    if low < np.median(radius_m) * 1e3 < high and wrong.all():
        cure = "The values are probably kilometres where metres are due. Convert them, or name the columns x_km etc."
    elif low < np.median(radius_m) / 1e3 < high and wrong.all():
        cure = "The values are probably metres where kilometres are due. Convert them."
    at = wrong.argmax()
    raise rows.fault(present[at], f"the position is {radius_m[at] / 1e3:.6g} km from the Earth's centre. {cure}")


def _distinct(states: States, rows: Indices) -> Indices:
    """`rows`, which are in order of time, without exact repeats."""
    repeats = np.flatnonzero(np.diff(states.tai[rows]) == np.timedelta64(0, "ns")) + 1
    if not repeats.size:
        return rows
    first, again = (
        np.nan_to_num(np.hstack([states.position_m[at], states.velocity_m_s[at]]))
        for at in (rows[repeats - 1], rows[repeats])
    )
    if (conflicts := repeats[(first != again).any(axis=1)]).size:
        earlier = rows[conflicts[0] - 1]
        row = rows[conflicts[0]]
        raise states.rows.fault(
            row,
            f"{states.satellite[row]} has another state for {iso(tai_to_utc(states.tai)[int(row)])} on line "
            f"{states.rows.line(earlier)}. Keep one, or check that the times have not lost their seconds.",
        )
    return np.delete(rows, repeats)


def _ephemeris(states: States, satellite: str, rows: Indices) -> Ephemeris:
    has_velocity = _present(states.velocity_m_s[rows])
    usable = has_velocity.mean() >= 0.9
    if has_velocity.any() and not has_velocity.all():
        outcome = "They count as gaps." if usable else "Its positions alone are used."
        warn(
            f"{states.rows.path}, line {states.rows.line(rows[has_velocity.argmin()])}: {satellite} has no velocity "
            f"at {np.sum(~has_velocity)} of {len(rows)} epochs. {outcome}"
        )
    rows = rows[has_velocity] if usable else rows
    velocity_m_s = _checked_velocity_m_s(states, rows) if usable else None
    tai = states.tai[rows]
    return Ephemeris(satellite, tai, *to_itrf(states.frame, tai, states.position_m[rows], velocity_m_s))


def _checked_velocity_m_s(states: States, rows: Indices) -> Array | None:
    """The velocities in the unit, if there is one, that makes their mean over a step equal its chord."""
    position_m = states.position_m[rows]
    velocity_m_s = np.clip(states.velocity_m_s[rows], -1e100, 1e100)
    step_s = seconds(np.diff(states.tai[rows]))
    radius_m = _length(position_m[1:])
    circular_m_s = np.sqrt(_GM_M3_S2 / radius_m)
    turn_rad = (circular_m_s / radius_m + ROTATION_RATE_RAD_S) * step_s
    if not (short := turn_rad < 1).any():
        return velocity_m_s
    chord_m_s = np.diff(position_m, axis=0) / step_s[:, None]
    mean_m_s = (velocity_m_s[1:] + velocity_m_s[:-1]) / 2
    # On a circle the two differ by turn²/12 of the speed. The rest allows for noise and eccentricity.
    tolerance_m_s = circular_m_s * (0.01 + turn_rad**2 / 4)
    due = states.speed_unit
    for unit in due, *SPEED_UNITS_M_S:
        scale = SPEED_UNITS_M_S[unit] / SPEED_UNITS_M_S[due]
        if np.median((_length(scale * mean_m_s - chord_m_s) / tolerance_m_s)[short]) < 1:
            if unit != due:
                warn(
                    f"{states.rows.path}: the positions of {states.satellite[rows[0]]} show that its velocities are "
                    f"in {unit}, not {due}. They are read as {unit}."
                )
            return scale * velocity_m_s
    warn(
        f"{states.rows.path}: the velocities of {states.satellite[rows[0]]} differ from the change of its positions by "
        f"{np.median(_length(mean_m_s - chord_m_s)[short]):.4g} m/s. Are they in another frame? "
        "Its positions alone are used."
    )
    return None
