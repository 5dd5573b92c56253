"""The field on a regular grid, as a CF dataset."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..models.earth.geodetic import GeodeticPoints
from ..models.earth.time import duration, iso
from ..models.errors import InputError, check_range
from ..models.progress import Progress, silent
from .field import HEIGHT_RANGE_KM, KINDS, DensityField

FORMAT_VERSION = 1
MAX_CELLS = 60_000_000
_CELLS_A_STEP = 100_000

_VARIABLES = {
    "density": {"standard_name": "air_density", "long_name": "analysed mass density"},
    "density_sigma": {
        "standard_name": "air_density standard_error",
        "long_name": "1-sigma error of the density, as drag feels it over an orbit",
    },
    "background": {"standard_name": "air_density", "long_name": "NRLMSISE-00 mass density, uncorrected"},
}
_AXES = {
    "time": {"standard_name": "time", "axis": "T"},
    "altitude": {"standard_name": "height_above_reference_ellipsoid", "units": "km", "positive": "up", "axis": "Z"},
    "latitude": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
}


@dataclass(frozen=True)
class Grid:
    step_minutes: int = 60
    lowest_km: float = 100.0
    highest_km: float = 800.0
    step_km: float = 50.0
    latitude_step_deg: float = 10.0
    longitude_step_deg: float = 15.0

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
        if (cells := times * math.prod(map(len, axes.values()))) > MAX_CELLS:
            raise InputError(
                f"the grid would have {cells:,} cells, more than the limit of {MAX_CELLS:,}. "
                "Narrow the run with start= and end=, or coarsen the grid, as in grid.step_minutes=180."
            )
        return {"time": start_utc + np.arange(times) * step, **axes}


def gridded(field: DensityField, grid: Grid | None = None, progress: Progress = silent) -> xr.Dataset:
    axes = (grid or Grid()).axes(field.start_utc, field.end_utc)
    time, altitude, latitude, longitude = axes.values()
    # Altitude varies fastest, for NRLMSISE-00 reuses its work within a column.
    shape = len(time), len(latitude), len(longitude), len(altitude)
    values = np.empty((3, np.prod(shape)), dtype=np.float32)
    for first in progress(range(0, values.shape[1], _CELLS_A_STEP), "Gridding the field"):
        cells = slice(first, min(first + _CELLS_A_STEP, values.shape[1]))
        t, j, i, k = np.unravel_index(np.arange(cells.start, cells.stop), shape)
        sampled = field.sample(GeodeticPoints(time[t], latitude[j], longitude[i], altitude[k]))
        values[:, cells] = sampled.density_kg_m3, sampled.sigma_kg_m3, sampled.background_kg_m3

    dataset = xr.Dataset(
        {
            name: (tuple(axes), cube.reshape(shape).transpose(0, 3, 1, 2), {**attributes, "units": "kg m-3"})
            for (name, attributes), cube in zip(_VARIABLES.items(), values, strict=True)
        },
        {name: (name, axis, _AXES[name], {"_FillValue": None}) for name, axis in axes.items()},
        {"Conventions": "CF-1.10", "title": "Thermospheric density from rhocast", "format_version": FORMAT_VERSION},
    )
    dataset["density"].attrs["ancillary_variables"] = "density_sigma"
    dataset["time_kind"] = (
        "time",
        field.kind(time),
        {
            "long_name": "kind of estimate",
            "flag_values": np.arange(3, dtype=np.int8),
            "flag_meanings": " ".join(KINDS),
        },
    )
    if field.issued_utc is not None:
        dataset.attrs["issued"] = iso(field.issued_utc)
    dataset.attrs.update(observed_until=iso(field.span.observed_until_utc), forecast_indices=field.outlook.indices)
    dataset["time"].encoding.update(units="seconds since 2000-01-01", calendar="standard", dtype="float64")
    return dataset
