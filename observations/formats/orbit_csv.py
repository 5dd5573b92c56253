"""Orbits as a table: time[,satellite],x_m,y_m,z_m[,vx_m_s,vy_m_s,vz_m_s]."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...models.arrays import Array
from ...models.earth.time import SECOND, tai_to_utc, utc_to_tai
from ...models.errors import InputError
from ...models.orbit.ephemeris import Ephemeris
from .parsing.table import Table, parse_table, write_table
from .parsing.timestamps import iso_labels
from .states import RADIUS_RANGE_M, STATE_COLUMNS, States, ephemerides

FORMAT_VERSION = 1

_POSITION = STATE_COLUMNS[:3]
_VELOCITY = STATE_COLUMNS[3:]


def parse_orbit_csv(text: str, path: str | Path, frame: str) -> list[Ephemeris]:
    """One for each satellite."""
    table = parse_table(text, path, ["time", *_POSITION], ["satellite", *_VELOCITY])
    table.check_version(FORMAT_VERSION)
    if 0 < len(absent := [name for name in _VELOCITY if name not in table]) < 3:
        raise InputError(f"{path}: there is no column {absent[0]}. Give all of {','.join(_VELOCITY)}, or none.")
    position_m, velocity_m_s = table_vectors(table)
    satellite = table.satellites("satellite")
    return ephemerides(States(table.rows, satellite, table.tai("time"), position_m, velocity_m_s, "m/s", frame))


def table_vectors(table: Table) -> tuple[Array, Array]:
    """Positions in m and velocities in m/s, with NaN for blanks.

    Columns that state no unit are in kilometres if the positions would otherwise lie inside the Earth.
    """
    states = np.column_stack([table.numbers(name, blank_ok=True) for name in STATE_COLUMNS])
    unitless = [name in table.meanings and not table.meanings[name].states_unit for name in STATE_COLUMNS]
    largest = np.abs(states[:, :3]).max(axis=1)
    largest = largest[largest > 0] / table.scales["x_m"]
    # One coordinate is at least half the radius, and no orbit is that large in kilometres.
    if len(largest) and np.median(largest) < RADIUS_RANGE_M[0] / 2:
        states[:, unitless] = 1e3 * np.clip(states[:, unitless], -1e100, 1e100)
    return states[:, :3], states[:, 3:]


def write_orbit_csv(ephemeris: Ephemeris, path: str | Path) -> None:
    """Earth-fixed, in UTC. The format has no place for `joins_tai`."""
    utc = tai_to_utc(ephemeris.tai)
    time = iso_labels(utc)
    for row in np.flatnonzero(utc_to_tai(utc) != ephemeris.tai):
        time[row] = iso_labels(utc[[row]] - SECOND)[0].replace("23:59:59", "23:59:60")
    columns = {
        "time": time,
        "satellite": ephemeris.satellite,
        **dict(zip(_POSITION, ephemeris.position_m.T, strict=True)),
    }
    if ephemeris.velocity_m_s is not None:
        columns |= dict(zip(_VELOCITY, ephemeris.velocity_m_s.T, strict=True))
    write_table(pd.DataFrame(columns).assign(format_version=FORMAT_VERSION), path)
