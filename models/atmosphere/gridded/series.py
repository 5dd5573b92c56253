"""Snapshots from many files as one atmosphere. Only the few in use are held."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...arrays import Array, Indices, Times
from ...earth.geodetic import GeodeticPoints
from ...earth.time import iso
from ...errors import InputError
from .layouts import GridFile
from .snapshot import Snapshot, make_snapshot

_EXTENSION_KM = 100.0
_ROUNDING_KM = 5.0
_SURVEYED = 8  # snapshots that set the range of a grid whose levels move
_HELD = 3
_BLOCK_CELLS = 2_000_000  # small snapshots are read many at a time, for opening a file costs more than they do
_BRIDGED_STEPS = 3
_BRIDGED = np.timedelta64(3, "h"), np.timedelta64(6, "h")  # always, and at most
_SAME_GRID = 1e-3  # degrees or km


class GriddedAtmosphere:
    """Log density, linear in height, latitude, longitude (or local time) and time.

    `alt_range_km` ends 100 km above the lowest column's top: a column goes on with the scale height of its top layer.
    Of snapshots for the same time, that of the first file counts.
    """

    name: str
    files: Sequence[GridFile]
    times_utc: Times
    alt_range_km: tuple[float, float]

    def __init__(self, files: Sequence[GridFile]) -> None:
        if not files:
            raise InputError("no gridded files were named. Give a file, a folder or a glob.")
        for file in files[1:]:
            _check_alike(files[0], file)
        self.files = files
        self._paths = os.path.commonpath([file.path.absolute() for file in files])
        self.name = f"{files[0].layout.name} ({Path(self._paths).name})"
        self.times_utc, kept = np.unique(np.concatenate([file.times_utc for file in files]), return_index=True)
        starts = np.cumsum([0] + [len(file.times_utc) for file in files])
        self._file_of = np.searchsorted(starts, kept, side="right") - 1
        self._record_of = kept - starts[self._file_of]
        steps = np.sort(np.diff(self.times_utc))
        usual = steps[len(steps) // 2] if len(steps) else _BRIDGED[0]
        self._longest_step = min(max(_BRIDGED_STEPS * usual, _BRIDGED[0]), _BRIDGED[1])
        self._held: dict[int, Snapshot] = {}
        self._block: tuple[tuple[int, int], Array, Array] | None = None
        self.alt_range_km = self._surveyed_range_km()

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        self._check_places(points)
        before, share = self._bracket(points.utc)
        log_density = np.zeros(len(points))
        order = np.argsort(before, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(before[order])) + 1):
            for later, weight in enumerate([1 - share[rows], share[rows]]):
                if weight.any():
                    log_density[rows] += weight * self._snapshot(int(before[rows[0]]) + later).log_density_at(
                        points[rows]
                    )
        return np.exp(log_density)

    def _check_places(self, points: GeodeticPoints) -> None:
        low, high = self.alt_range_km
        if not (inside := (points.alt_km >= low - _SAME_GRID) & (points.alt_km <= high + _SAME_GRID)).all():
            raise InputError(
                f"{self._paths}: the grid serves heights from {low:g} to {high:g} km, but "
                f"{points.alt_km[~inside][0]:g} km is needed. Stay within them, or give files that reach further."
            )
        if not ((np.abs(points.lat_deg) <= 90) & np.isfinite(points.lon_deg)).all():
            raise InputError("a latitude or longitude is missing or out of range. Give geodetic degrees.")

    def _bracket(self, utc: Times) -> tuple[Indices, Array]:
        """The last snapshot up to each time, and the weight of the one after it."""
        times = self.times_utc
        if not (inside := (utc >= times[0]) & (utc <= times[-1])).all():
            raise InputError(
                f"{self._paths}: the files cover {iso(times[0])} to {iso(times[-1])}, but {iso(utc[~inside][0])} "
                "is needed. Choose a period within them, or add files."
            )
        before = np.searchsorted(times, utc, side="right") - 1
        elapsed = utc - times[before]
        step = times[np.minimum(before + 1, len(times) - 1)] - times[before]
        if (lost := (step > self._longest_step) & (utc > times[before])).any():
            last = int(before[lost.argmax()])
            raise InputError(
                f"{self.files[self._file_of[last]].path}: no snapshot lies between {iso(times[last])} and "
                f"{iso(times[last + 1])}, but {iso(utc[lost][0])} is needed. Add files for the gap, or avoid it: "
                f"at most {self._longest_step / np.timedelta64(1, 'h'):g} hours are bridged."
            )
        return before, elapsed / np.maximum(step, np.timedelta64(1, "ns"))

    def _surveyed_range_km(self) -> tuple[float, float]:
        fixed = self.files[0].fixed_km is not None
        surveyed = np.unique(np.linspace(0, len(self.times_utc) - 1, 1 if fixed else _SURVEYED).astype(int))
        heights = (self._snapshot(index).height_km for index in surveyed.tolist())
        bottoms, tops = zip(*((float(each[0].max()), float(each[-1].min())) for each in heights), strict=True)
        low = max(bottoms)
        high = min(tops) + _EXTENSION_KM
        return (low, high) if fixed else (low - low % _ROUNDING_KM, high - high % _ROUNDING_KM)

    def _snapshot(self, index: int) -> Snapshot:
        snapshot = self._held.pop(index, None) or self._read(index)
        self._held[index] = snapshot
        if len(self._held) > _HELD:
            del self._held[next(iter(self._held))]
        return snapshot

    def _read(self, index: int) -> Snapshot:
        file = self.files[self._file_of[index]]
        size = max(_BLOCK_CELLS // max(file.levels * len(file.lat_deg) * len(file.lon_deg), 1), 1)
        block, record = divmod(int(self._record_of[index]), size)
        key = int(self._file_of[index]), block
        if self._block is None or self._block[0] != key:
            self._block = key, *file.read(slice(block * size, (block + 1) * size))
        height_km, density = (values[min(record, len(values) - 1)] for values in self._block[1:])
        return make_snapshot(file, self.times_utc[index], height_km, density)


def _check_alike(first: GridFile, other: GridFile) -> None:
    def same(a: Array | None, b: Array | None) -> bool:
        if a is None or b is None:
            return a is b
        return a.shape == b.shape and np.allclose(np.sort(a), np.sort(b), rtol=0, atol=_SAME_GRID, equal_nan=True)

    agreement = {
        "layout": first.layout == other.layout,
        "latitudes": same(first.lat_deg, other.lat_deg),
        "longitudes": first.local_time == other.local_time and same(first.lon_deg % 360, other.lon_deg % 360),
        "levels": first.levels == other.levels and same(first.fixed_km, other.fixed_km),
    }
    if differing := [name for name, agrees in agreement.items() if not agrees]:
        raise InputError(
            f"{other.path} and {first.path} cannot be used together: they differ in {' and '.join(differing)}. "
            "Name the files of one run, or put them on one grid."
        )
