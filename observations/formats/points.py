"""The points file: time,lat_deg,lon_deg,alt_km, geodetic."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...models.arrays import Array
from ...models.earth.geodetic import GeodeticPoints
from ...models.errors import warn
from .parsing.table import Table, read_table

COLUMNS = "time", "lat_deg", "lon_deg", "alt_km"

# Above the geostationary orbit as kilometres, and below the thermosphere as metres.
_MAX_ALT_KM = 50_000.0
_RANGES = {"lat_deg": (-90, 90), "lon_deg": (-180, 360), "alt_km": (0, _MAX_ALT_KM)}
_RADIANS_CURE = "Convert them to degrees, or name the columns lat_rad and lon_rad."


def read_points(path: str | Path) -> tuple[GeodeticPoints, pd.DataFrame]:
    """The points in the file's order, and the file's table with its other columns as text."""
    table = read_table(path, COLUMNS)
    points = table_points(table)
    parsed = {"time": points.utc, **{name: getattr(points, name) for name in _RANGES}}
    echo = {name: parsed[name] if name in parsed else table.text(name, blank_ok=True) for name in table.cells}
    return points, pd.DataFrame(echo)


def table_points(table: Table) -> GeodeticPoints:
    utc = table.utc("time")
    values = {name: _within_range(table, name) for name in _RANGES}
    if table.scales["lat_deg"] == table.scales["lon_deg"] == 1:
        _check_for_radians(table, values["lat_deg"], values["lon_deg"])
    return GeodeticPoints(utc, **values)


def _within_range(table: Table, name: str) -> Array:
    values, (low, high) = table.numbers(name), _RANGES[name]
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


def _check_for_radians(table: Table, lat: Array, lon: Array) -> None:
    """Radians read as degrees lie in a patch of the Gulf of Guinea, where someone may also honestly ask."""
    if np.abs(lat).max() > 1.571 or lon.min() < -3.142 or lon.max() > 6.284:
        return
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
        raise table.rows.fault(0, f"lat_deg and lon_deg are probably radians: as such they are {sign}. {_RADIANS_CURE}")
    warn(f"{table.rows.path}: every point lies near 0°N 0°E. Are the angles radians? {_RADIANS_CURE}")
