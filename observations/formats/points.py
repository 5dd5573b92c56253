"""Points: a table of time,lat_deg,lon_deg,alt_km, which are geodetic, or of time,x_m,y_m,z_m, or any orbit."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ...models.arrays import Array
from ...models.earth.frames import frame_name, to_itrf
from ...models.earth.geodetic import GeodeticPoints
from ...models.earth.time import tai_to_utc
from ...models.errors import InputError, warn
from ...models.orbit.ephemeris import Ephemeris
from .orbit_csv import table_vectors
from .orbits import read_orbits
from .parsing.headings import POSITION
from .parsing.sources import Source
from .parsing.table import Table, has_columns, table_blocks
from .parsing.text import OtherFormatError, Pieces, Rows
from .states import placed_rows

COLUMNS = "time", "lat_deg", "lon_deg", "alt_km"

Block = tuple[GeodeticPoints, pd.DataFrame]

_CARTESIAN = "time", *POSITION
_ORBIT_BLOCK_ROWS = 100_000
# Above the geostationary orbit as kilometres, and below the thermosphere as metres.
_MAX_ALT_KM = 50_000.0
_RANGES = {"lat_deg": (-90, 90), "lon_deg": (-180, 360), "alt_km": (0, _MAX_ALT_KM)}
_RADIANS_CURE = "Convert them to degrees, or name the columns lat_rad and lon_rad."


def read_points(path: Source, frame: str = "ITRF") -> Block:
    """The points in the file's order, and the file's table with its other columns as text.

    `frame` is that of a table of x, y and z. Orbit files, folders and globs give the epochs of each satellite in turn.
    """
    blocks = list(read_point_blocks(path, frame))
    columns = {name: np.concatenate([vars(points)[name] for points, _ in blocks]) for name in vars(blocks[0][0])}
    return GeodeticPoints(**columns), pd.concat([table for _, table in blocks], ignore_index=True)


def read_point_blocks(source: Source, frame: str = "ITRF") -> Iterator[Block]:
    """What `read_points` gives, in blocks that take little memory. A fault may come to light in any of them."""
    frame = frame_name(frame)
    if not isinstance(source, str | Path) or _stands_for_several(source):
        return _orbit_blocks(read_orbits(source, frame))
    pieces = Pieces(source)
    if not has_columns(pieces, COLUMNS):
        if has_columns(pieces, _CARTESIAN):
            return _cartesian_blocks(table_blocks(pieces, source, _CARTESIAN), source, frame)
        try:
            return _orbit_blocks(read_orbits(source, frame))
        except OtherFormatError:
            pass  # so it is a table of points, whose reader says what the header lacks
    return _geodetic_blocks(table_blocks(pieces, source, COLUMNS))


def table_points(table: Table) -> GeodeticPoints:
    points = _points(table)
    if _may_be_radians(table, points):
        _check_for_radians(table.rows, points.lat_deg, points.lon_deg)
    return points


def _stands_for_several(source: str | Path) -> bool:
    name = os.path.expanduser(source)  # noqa: PTH111, as Path raises for an unknown user or a very long name
    return os.path.isdir(name) or (bool(set(name) & set("*?[")) and not os.path.lexists(name))  # noqa: PTH112


def _geodetic_blocks(tables: Iterable[Table]) -> Iterator[Block]:
    """Whether the angles are radians is judged on the whole file."""
    suspect = True
    suspects: list[tuple[Rows, Array, Array]] = []
    for table in tables:
        points = _points(table)
        suspect = suspect and _may_be_radians(table, points)
        if suspect:
            suspects.append((Rows(table.rows.path, table.rows.lines[:1]), points.lat_deg, points.lon_deg))
        yield points, pd.DataFrame(_echo(table, _columns(points)))
    if suspect:
        rows, lat, lon = zip(*suspects, strict=True)
        _check_for_radians(rows[0], np.concatenate(lat), np.concatenate(lon))


def _cartesian_blocks(tables: Iterable[Table], path: str | Path, frame: str) -> Iterator[Block]:
    placed = absent = 0
    for table in tables:
        tai = table.tai("time")
        position_m, _ = table_vectors(table)
        rows = placed_rows(position_m, table.rows)
        placed += len(rows)
        absent += len(table) - len(rows)
        if len(rows):
            itrf_m, _ = to_itrf(frame, tai[rows], position_m[rows], None)
            points = GeodeticPoints.from_itrf(tai_to_utc(tai[rows]), itrf_m)
            echo = _echo(table, {"time": tai_to_utc(tai), **dict(zip(POSITION, position_m.T, strict=True))})
            yield points, pd.DataFrame({name: column[rows] for name, column in echo.items()} | _columns(points))
    if not placed:
        raise InputError(f"{path}: every position is blank or zero. Export the points again.")
    if absent:
        warn(f"{path}: {absent} of {placed + absent} positions are blank or zero, and are left out.")


def _orbit_blocks(orbits: Iterable[Ephemeris]) -> Iterator[Block]:
    for orbit in orbits:
        for start in range(0, len(orbit.tai), _ORBIT_BLOCK_ROWS):
            rows = slice(start, start + _ORBIT_BLOCK_ROWS)
            points = GeodeticPoints.from_itrf(tai_to_utc(orbit.tai[rows]), orbit.position_m[rows])
            yield points, pd.DataFrame({"time": points.utc, "satellite": orbit.satellite} | _columns(points))


def _columns(points: GeodeticPoints) -> dict[str, np.ndarray]:
    return {"time": points.utc, **{name: getattr(points, name) for name in _RANGES}}


def _echo(table: Table, parsed: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: parsed[name] if name in parsed else table.text(name, blank_ok=True) for name in table.cells}


def _points(table: Table) -> GeodeticPoints:
    return GeodeticPoints(table.utc("time"), **{name: _within_range(table, name) for name in _RANGES})


def _within_range(table: Table, name: str) -> Array:
    values = table.numbers(name)
    (low, high) = _RANGES[name]
    # Radians written to a few decimals may overshoot a pole.
    slack = 0.01 if name != "alt_km" and table.scales[name] != 1 else 0
    if (outside := (values < low - slack) | (values > high + slack)).any():
        row = outside.argmax()
        cure = f"Give a value from {low:g} to {high:g}."
        if name == "alt_km" and values[row] > high:
            cure = "It is probably in metres. Convert it to kilometres, or name the column alt_m."
        elif name == "lat_deg" and np.abs(table.numbers("lon_deg")).max() <= 90:
            cure += " Latitude and longitude may be swapped."
        raise table.rows.fault(row, f"{name} is {values[row]:g}. {cure}")
    return np.clip(values, low, high)


def _may_be_radians(table: Table, points: GeodeticPoints) -> bool:
    """Radians read as degrees lie in a patch of the Gulf of Guinea, where someone may also honestly ask."""
    in_patch = (
        np.abs(points.lat_deg).max() <= 1.571 and points.lon_deg.min() >= -3.142 and points.lon_deg.max() <= 6.284
    )
    return bool(in_patch) and table.scales["lat_deg"] == table.scales["lon_deg"] == 1


def _check_for_radians(rows: Rows, lat: Array, lon: Array) -> None:
    angles = np.unique(np.abs([lat, lon]))
    unround = angles[np.abs(angles - angles.round(2)) > 1e-9]
    if not unround.size:
        return
    degrees = np.degrees(angles)
    # Rounding to four decimals moves an angle by 0.003°, and chance puts one in 170 that near a whole degree.
    whole_degrees = np.abs(degrees - degrees.round()).max() < 0.003 and degrees.max() > 1
    circles_the_globe = len(unround) >= 20 and np.ptp(lon) > 5.5
    if whole_degrees or circles_the_globe:
        sign = "whole numbers of degrees" if whole_degrees else "a track round the globe"
        raise rows.fault(0, f"lat_deg and lon_deg are probably radians: as such they are {sign}. {_RADIANS_CURE}")
    warn(f"{rows.path}: every point lies near 0°N 0°E. Are the angles radians? {_RADIANS_CURE}")
