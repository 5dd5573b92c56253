"""The field on a regular grid, as a CF dataset.

Version 2 adds the quantiles of the forecast.
"""

import math
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from ...models.arrays import Array, Times
from ...models.earth.geodetic import GeodeticPoints
from ...models.earth.time import duration, iso
from ...models.errors import InputError, check_range
from ...models.parallel import in_order
from ...models.progress import Progress, silent
from .density import HEIGHT_RANGE_KM, KINDS, DensityField
from .longitudes import LongitudeInterpolator
from .quantiles import LEVELS, quantiles_around

FORMAT_VERSION = 2
MAX_CELLS = 1_000_000_000
MAX_CELLS_A_TIME = 10_000_000
_FEW_CELLS = 2000  # at each time: so small a grid is evaluated in full
_CELLS_A_BLOCK = 250_000
_POINTS_A_STEP = 20_000

_VARIABLES = {
    "density": {
        "standard_name": "air_density",
        "long_name": "analysed mass density",
        "units": "kg m-3",
        "ancillary_variables": "density_sigma",
    },
    "density_sigma": {
        "standard_name": "air_density standard_error",
        "long_name": "1-sigma error of the density, as drag feels it over an orbit",
        "units": "kg m-3",
    },
    "background": {
        "standard_name": "air_density",
        "long_name": "NRLMSISE-00 mass density, uncorrected",
        "units": "kg m-3",
    },
}
_QUANTILES = "density_quantile"
_QUANTILES_AXES = "quantile", "forecast_time", "altitude", "latitude", "longitude"
_QUANTILES_DESCRIBED = {"long_name": "density below which the truth lies with that probability", "units": "kg m-3"}
_AXES = {
    "quantile": {"long_name": "probability", "units": "1"},
    "forecast_time": {"standard_name": "time", "long_name": "the times after the issue", "axis": "T"},
    "time": {"standard_name": "time", "axis": "T"},
    "altitude": {
        "standard_name": "altitude",
        "long_name": "height above the WGS 84 ellipsoid, which stands for the geoid",
        "units": "km",
        "positive": "up",
        "axis": "Z",
    },
    "latitude": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
}


@dataclass(frozen=True)
class Grid:
    step_minutes: int = 60  # between the times of density.nc
    lowest_km: float = 100.0  # its lowest level
    highest_km: float = 800.0  # its highest
    step_km: float = 50.0  # between its levels
    latitude_step_deg: float = 10.0  # between its latitudes
    longitude_step_deg: float = 15.0  # between its longitudes

    def __post_init__(self) -> None:
        check_range("grid.step_minutes", self.step_minutes, 1, 14_400)
        check_range("grid.lowest_km", self.lowest_km, *HEIGHT_RANGE_KM)
        check_range("grid.highest_km", self.highest_km, self.lowest_km, HEIGHT_RANGE_KM[1])
        check_range("grid.step_km", self.step_km, 1, 1000)
        check_range("grid.latitude_step_deg", self.latitude_step_deg, 0.5, 90)
        check_range("grid.longitude_step_deg", self.longitude_step_deg, 0.5, 180)

    def axes(self, start_utc: np.datetime64, end_utc: np.datetime64) -> dict[str, np.ndarray]:
        step = duration(60 * self.step_minutes)
        times = int((end_utc - start_utc) // step) + 1
        axes = {
            "altitude": np.arange(self.lowest_km, self.highest_km + 1e-6, self.step_km),
            "latitude": np.minimum(np.arange(-90, 90 + 1e-6, self.latitude_step_deg), 90),
            "longitude": np.arange(-180, 180 - 1e-6, self.longitude_step_deg),
        }
        if (cells := math.prod(map(len, axes.values()))) > MAX_CELLS_A_TIME:
            raise InputError(
                f"the grid would have {cells:,} cells at each time, more than the limit of {MAX_CELLS_A_TIME:,}. "
                "Coarsen it, as in grid.step_km=50."
            )
        if times * cells > MAX_CELLS:
            raise InputError(
                f"the grid would have {times * cells:,} cells, more than the limit of {MAX_CELLS:,}. "
                "Narrow the run with start= and end=, or coarsen the grid, as in grid.step_minutes=180."
            )
        return {"time": start_utc + np.arange(times) * step, **axes}


def gridded(
    field: DensityField, grid: Grid | None = None, progress: Progress = silent, executor: Executor | None = None
) -> xr.Dataset:
    """All of it in memory, at 12 bytes a cell, and 28 in the forecast."""
    axes = (grid or Grid()).axes(field.start_utc, field.end_utc)
    values = np.empty((3, *map(len, axes.values())), dtype=np.float32)
    for times, block in _blocks(field, axes, 0, progress, executor):
        values[:, times] = block
    cubes = {name: (tuple(axes), cube, _VARIABLES[name]) for name, cube in zip(_VARIABLES, values, strict=True)}
    dataset = _frame(field, axes).assign(cubes)
    if later := _forecast_rows(field, axes["time"]):
        quantiles = [_quantiles(field, axes, row, values[0, row], values[1, row]) for row in later]
        dataset[_QUANTILES] = _QUANTILES_AXES, np.stack(quantiles, axis=1), _QUANTILES_DESCRIBED
    return dataset


@dataclass(frozen=True)
class Earlier:
    """A file on the same grid, whose times before `until_utc` still hold."""

    path: Path
    until_utc: np.datetime64


def write_grid(
    field: DensityField,
    grid: Grid,
    path: Path,
    attributes: Mapping[str, str],
    earlier: Earlier | None = None,
    progress: Progress = silent,
    executor: Executor | None = None,
) -> int:
    """`gridded` as a file, a block of times in memory at once. Returns how many times it had to work out."""
    axes = grid.axes(field.start_utc, field.end_utc)
    shape = tuple(map(len, axes.values()))
    _frame(field, axes).assign_attrs(attributes).to_netcdf(path, engine="netcdf4")
    with netCDF4.Dataset(path, "a") as file:
        for name, described in _VARIABLES.items():
            cube = file.createVariable(name, "f4", tuple(axes), chunksizes=(1, *shape[1:]), fill_value=False)
            cube.setncatts(described)
            cube.set_var_chunk_cache(0)
        copied = _copy(earlier, file, axes["time"]) if earlier else 0
        for times, block in _blocks(field, axes, copied, progress, executor):
            for name, cube in zip(_VARIABLES, block, strict=True):
                file[name][times] = cube
        _write_quantiles(field, axes, file)
    return shape[0] - copied


def _write_quantiles(field: DensityField, axes: Mapping[str, np.ndarray], file: netCDF4.Dataset) -> None:
    """From the densities and sigmas that the file holds."""
    if not (later := _forecast_rows(field, axes["time"])):
        return
    chunk = 1, 1, *file["density"].shape[1:]
    cube = file.createVariable(_QUANTILES, "f4", _QUANTILES_AXES, chunksizes=chunk, fill_value=False)
    cube.setncatts(_QUANTILES_DESCRIBED)
    cube.set_var_chunk_cache(0)
    for place, row in enumerate(later):
        cube[:, place] = _quantiles(field, axes, row, file["density"][row], file["density_sigma"][row])


def _forecast_rows(field: DensityField, time: Times) -> range:
    first = len(time) if field.issued_utc is None else int(np.searchsorted(time, field.issued_utc, side="right"))
    return range(first, len(time))


def _quantiles(field: DensityField, axes: Mapping[str, np.ndarray], row: int, density: Array, sigma: Array) -> Array:
    """[level, altitude, latitude, longitude] at one time."""
    alt_km, lat_deg, lon_deg = np.meshgrid(axes["altitude"], axes["latitude"], axes["longitude"], indexing="ij")
    points = GeodeticPoints(np.full(alt_km.size, axes["time"][row]), lat_deg.ravel(), lon_deg.ravel(), alt_km.ravel())
    quantiles = quantiles_around(field, points, np.asarray(density, float).ravel(), np.asarray(sigma, float).ravel())
    return quantiles.astype(np.float32).reshape(-1, *alt_km.shape)


def _copy(earlier: Earlier, file: netCDF4.Dataset, time: Times) -> int:
    """The leading times that the earlier file holds. Returns their number."""
    with netCDF4.Dataset(earlier.path) as old:
        old.set_auto_mask(False)
        known = old["time"][:]
        wanted = np.asarray(file["time"][: np.searchsorted(time, earlier.until_utc)])
        if not len(wanted) or wanted[0] not in known:
            return 0
        shift = int(np.searchsorted(known, wanted[0]))
        count = min(len(wanted), len(known) - shift)
        step = max(_CELLS_A_BLOCK // math.prod(old["density"].shape[1:]), 1)
        for name in _VARIABLES:
            old[name].set_var_chunk_cache(0)
            for first in range(0, count, step):
                stop = min(first + step, count)
                file[name][first:stop] = old[name][shift + first : shift + stop]
    return count


def _frame(field: DensityField, axes: Mapping[str, np.ndarray]) -> xr.Dataset:
    """The dataset without its densities."""
    if later := _forecast_rows(field, axes["time"]):
        axes = {**axes, "quantile": np.array(LEVELS), "forecast_time": axes["time"][later.start :]}
    kinds = {"long_name": "kind of estimate", "flag_values": np.arange(3, dtype=np.int8)}
    dataset = xr.Dataset(
        {"time_kind": ("time", field.kind(axes["time"]), kinds | {"flag_meanings": " ".join(KINDS)})},
        {name: (name, axis, _AXES[name], {"_FillValue": None}) for name, axis in axes.items()},
        {"Conventions": "CF-1.10", "title": "Thermospheric density from rhocast", "format_version": FORMAT_VERSION},
    )
    if field.issued_utc is not None:
        dataset.attrs["issued"] = iso(field.issued_utc)
    dataset.attrs.update(observed_until=iso(field.span.observed_until_utc), forecast_indices=field.outlook.indices)
    for name in {"time", "forecast_time"} & set(axes):
        dataset[name].encoding.update(units="seconds since 2000-01-01", calendar="standard", dtype="float64")
    return dataset


def _blocks(
    field: DensityField, axes: Mapping[str, np.ndarray], first: int, progress: Progress, executor: Executor | None
) -> Iterator[tuple[slice, np.ndarray]]:
    """The times from `first` on, each block with its values [variable, time, altitude, latitude, longitude]."""
    time, altitude, latitude, longitude = axes.values()
    cells = len(altitude) * len(latitude) * len(longitude)
    smooth = all(estimate.smooth_in_longitude for estimate in field.estimates)
    rings = LongitudeInterpolator.of(latitude, longitude, exact=not smooth or cells < _FEW_CELLS)
    step = max(_CELLS_A_BLOCK // cells, 1)
    blocks = [slice(start, min(start + step, len(time))) for start in range(first, len(time), step)]
    slots = (field.span.slot(time[times][[0, -1]]).tolist() for times in blocks)
    # A slot to either side, for the instant that closes one belongs to it.
    parts = (field.between(max(low - 1, 0), high + 2) for low, high in slots)
    tasks = ((part, time[times], altitude, rings) for part, times in zip(parts, blocks, strict=True))
    found = in_order(_evaluated, tasks, executor if len(blocks) > 1 else None)
    for times, values in zip(progress(blocks, "Gridding the field"), found, strict=True):
        yield times, values.reshape(3, -1, len(altitude), len(latitude), len(longitude))


def _evaluated(field: DensityField, time: Times, altitude: Array, rings: LongitudeInterpolator) -> np.ndarray:
    """[variable, time, altitude, place]."""
    shape = len(time), len(rings.lat_deg), len(altitude)
    values = np.empty((3, math.prod(shape)))
    with threadpool_limits(1):
        for first in range(0, values.shape[1], _POINTS_A_STEP):
            points = slice(first, min(first + _POINTS_A_STEP, values.shape[1]))
            t, n, k = np.unravel_index(np.arange(points.start, points.stop), shape)
            sampled = field.sample(GeodeticPoints(time[t], rings.lat_deg[n], rings.lon_deg[n], altitude[k]))
            values[:, points] = sampled.density_kg_m3, sampled.sigma_kg_m3, sampled.background_kg_m3
    # A sigma may be zero.
    logs = np.log(np.maximum(values, 1e-300)).reshape(3, *shape).transpose(2, 0, 1, 3).reshape(shape[1], -1)
    return np.exp(rings.spread @ logs).astype(np.float32).T.reshape(3, len(time), len(altitude), -1)
