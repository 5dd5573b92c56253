"""Density over the whole globe at one instant, as columns that each have their own heights."""

from dataclasses import dataclass

import numba
import numpy as np

from ...arrays import Array, Indices, Mask
from ...earth.geodetic import GeodeticPoints
from ...earth.time import DAY, MJD_ZERO, iso
from ...errors import InputError
from .layouts import GridFile

_WIDEST_LATITUDE_STEP_DEG = 45.0
_WIDEST_LONGITUDE_STEP_DEG = 90.0
_PLAUSIBLE_TOP_KM = 80.0, 20_000.0


@dataclass(frozen=True)
class Snapshot:
    """[level, latitude, longitude], upwards, from pole to pole and eastwards. Fixed heights have one column."""

    height_km: Array
    log_density: Array
    lat_deg: Array
    lon_deg: Array
    local_time: bool

    def log_density_at(self, points: GeodeticPoints) -> Array:
        lon_deg = points.lon_deg + 360 * ((points.utc - MJD_ZERO) % DAY / DAY) if self.local_time else points.lon_deg
        circle = np.append(self.lon_deg, self.lon_deg[0] + 360)
        row = np.interp(points.lat_deg, self.lat_deg, np.arange(len(self.lat_deg)))
        column = np.interp((lon_deg - circle[0]) % 360 + circle[0], circle, np.arange(len(circle)))
        return _interpolate(self.height_km, self.log_density, row, column, np.array(points.alt_km, dtype=float))


def make_snapshot(file: GridFile, time_utc: np.datetime64, height_km: Array, density_kg_m3: Array) -> Snapshot:
    """From arrays [level, latitude, longitude] in the file's order.

    A pole without values gets the mean of the nearest ring, and empty levels at the top and bottom are dropped.
    """
    place = f"{file.path}, at {iso(time_utc)}"
    rows, columns = _global_axes(file, place)
    sound = (density_kg_m3 > 0) & np.isfinite(density_kg_m3) & np.isfinite(height_km)
    filled = np.flatnonzero(sound.any(axis=(1, 2)))
    if len(filled) < 2:
        raise InputError(f"{place}: the grid holds no positive densities, or one level of them. Leave this time out.")
    levels = slice(filled[0], filled[-1] + 1)
    height_km = height_km[levels]
    density_kg_m3 = density_kg_m3[levels]
    sound = sound[levels]
    whole = np.asarray(sound.all(axis=(0, 2)))
    rows = rows[whole[rows] | (np.abs(file.lat_deg[rows]) < 90)]
    if not whole[rows].all():
        holes = ~sound & np.isin(np.arange(len(whole)), rows)[:, None]
        raise InputError(
            f"{place}: the grid has a hole (a missing or non-positive value) {_first(file, holes, height_km)}, "
            f"and {np.count_nonzero(holes):,} in all. Fill the holes, or leave this time out."
        )

    def arranged(values: Array) -> Array:
        return values.astype(np.float32).take(rows, axis=1).take(columns, axis=2)

    fixed = height_km.shape[1:] == (1, 1)
    height_km = height_km.astype(np.float32) if fixed else arranged(np.broadcast_to(height_km, sound.shape))
    with np.errstate(divide="ignore", invalid="ignore"):
        log_density = arranged(np.log(density_kg_m3))
    if height_km[0, 0, 0] > height_km[-1, 0, 0]:
        height_km = height_km[::-1]
        log_density = log_density[::-1]
    _check_heights(height_km, place)
    lat_deg = file.lat_deg[rows]
    south = bool(lat_deg[0] > -90)
    north = bool(lat_deg[-1] < 90)
    return Snapshot(
        np.ascontiguousarray(height_km) if fixed else _with_poles(height_km, south, north),
        _with_poles(log_density, south, north),
        np.concatenate([[-90.0] * south, lat_deg, [90.0] * north]),
        _wrapped(file.lon_deg)[columns],
        file.local_time,
    )


def _global_axes(file: GridFile, place: str) -> tuple[Indices, Indices]:
    """The rows from south to north and the columns from west to east, without repeats."""
    lat_deg, rows = np.unique(file.lat_deg, return_index=True)
    lon_deg, columns = np.unique(_wrapped(file.lon_deg), return_index=True)
    cure = "Give a grid of the whole globe, in degrees."
    if min(len(rows), len(columns)) < 3 or not (np.abs(lat_deg) <= 90).all() or np.isnan(lon_deg).any():
        raise InputError(f"{place}: the latitudes or longitudes are too few, missing or out of range. {cure}")
    step_deg = min(1.01 * np.diff(lat_deg).max(), _WIDEST_LATITUDE_STEP_DEG)
    edges = np.r_[-90, lat_deg, 90]
    if np.diff(edges).max() > step_deg:
        at = np.diff(edges).argmax()
        raise InputError(f"{place}: the grid has no values from latitude {edges[at]:g}° to {edges[at + 1]:g}°. {cure}")
    steps = np.diff(lon_deg, append=lon_deg[0] + 360)
    if steps.max() > min(1.5 * np.sort(steps)[-2], _WIDEST_LONGITUDE_STEP_DEG):
        first, last = (_around(file, columns[(int(steps.argmax()) + k) % len(steps)]) for k in (0, 1))
        raise InputError(f"{place}: the grid has no values from {first} on to {last}. {cure}")
    return rows, columns


def _check_heights(height_km: Array, place: str) -> None:
    if not (height_km[1:] > height_km[:-1]).all():
        raise InputError(f"{place}: the heights of a column repeat, or are out of order. Sort the levels by height.")
    if not _PLAUSIBLE_TOP_KM[0] < (top_km := height_km[-1].max()) < _PLAUSIBLE_TOP_KM[1]:
        raise InputError(f"{place}: the grid ends at a height of {top_km:g} km. Check the units of its heights.")


def _first(file: GridFile, cells: Mask, height_km: Array) -> str:
    level, row, column = np.unravel_index(cells.argmax(), cells.shape)
    known_km = np.broadcast_to(height_km, cells.shape)[level, row, column]
    height = f"{known_km:.0f} km" if np.isfinite(known_km) else "an unknown height"
    return f"at {height}, latitude {file.lat_deg[row]:g}°, {_around(file, int(column))}"


def _around(file: GridFile, column: int) -> str:
    lon_deg = file.lon_deg[column]
    return f"local time {lon_deg / 15:g} h" if file.local_time else f"longitude {lon_deg:g}°"


def _wrapped(lon_deg: Array) -> Array:
    return np.round(lon_deg % 360, 4) % 360


def _with_poles(values: Array, south: bool, north: bool) -> Array:
    caps = np.broadcast_to(values[:, [0, -1]].mean(axis=2, keepdims=True), (len(values), 2, values.shape[2]))
    return np.ascontiguousarray(np.concatenate([caps[:, : int(south)], values, caps[:, 2 - north :]], axis=1))


@numba.njit(cache=True, error_model="numpy")
def _interpolate(height_km: Array, values: Array, row: Array, column: Array, alt_km: Array) -> Array:
    """Linear in height within each of the four nearest columns, and on past their ends; then across them."""
    levels, rows, columns = values.shape
    result = np.zeros(len(alt_km))
    k = 0
    for p in range(len(alt_km)):
        south = min(int(row[p]), rows - 2)
        west = min(int(column[p]), columns - 1)
        for north in range(2):
            for east in range(2):
                j = south + north
                i = (west + east) % columns
                heights = height_km[:, j, i] if height_km.shape[1] > 1 else height_km[:, 0, 0]
                while k > 0 and heights[k] > alt_km[p]:
                    k -= 1
                while k < levels - 2 and heights[k + 1] < alt_km[p]:
                    k += 1
                share = (alt_km[p] - heights[k]) / (heights[k + 1] - heights[k])
                weight = (1 - abs(row[p] - south - north)) * (1 - abs(column[p] - west - east))
                result[p] += weight * ((1 - share) * values[k, j, i] + share * values[k + 1, j, i])
    return result
