"""The Earth orientation under which a run's orbits were read and retrieved."""

import numpy as np

from ...models.earth.orientation import ARCSECOND_RAD, OrientationTable, orientation_table
from ...models.earth.time import DAY
from .database import Database, nanoseconds, packed, unpacked

_NOTE = "earth_orientation"
_FIRST_TAI = np.datetime64("1990-01-01", "ns")  # no edition revises earlier days
# Smaller revisions change no density by a thousandth, even at solar minimum.
_POLE_RAD = 0.0005 * ARCSECOND_RAD
_UT1_S = 0.002
_SIGMA_RAD = 0.005 * ARCSECOND_RAD


def record_orientation(database: Database) -> tuple[int, int] | None:
    """Notes the table in use. Returns the first and last instant (TAI, ns) at which it revises the one before."""
    table = orientation_table()
    table = table[int(np.searchsorted(table.tai, _FIRST_TAI)) :]
    stored = database.note(_NOTE)
    old = OrientationTable(**unpacked(stored)) if stored else None
    revised = _revised_days(old, table) if old else table.tai[:0]
    if old is None or len(revised):
        values = {"tai": table.tai, "values": table.values, "pole_sigma_rad": table.pole_sigma_rad}
        database.set_note(_NOTE, packed(values))
    return (nanoseconds(revised[0] - DAY), nanoseconds(revised[-1] + DAY)) if len(revised) else None


def _revised_days(old: OrientationTable, new: OrientationTable) -> np.ndarray:
    tai = np.union1d(old.tai, new.tai)
    before = old.at(tai)
    after = new.at(tai)
    revised = np.hypot(after.pole_x_rad - before.pole_x_rad, after.pole_y_rad - before.pole_y_rad) > _POLE_RAD
    revised |= np.abs(after.ut1_minus_tai_s - before.ut1_minus_tai_s) > _UT1_S
    revised |= np.abs(new.pole_sigma_at_rad(tai) - old.pole_sigma_at_rad(tai)) > _SIGMA_RAD
    return tai[revised]
