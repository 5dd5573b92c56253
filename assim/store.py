"""analysis.nc: all that a field needs to be sampled again, its indices included."""

from pathlib import Path

import numpy as np
import xarray as xr

from ..models.atmosphere.corrected import SLOT, CorrectedMsis
from ..models.errors import InputError
from ..models.weather import SpaceWeather
from .field import DensityField

FORMAT_VERSION = 1
FILE_NAME = "analysis.nc"

_CORRECTIONS = {"ap": ("ap_entry",), "f107_offset_sfu": (), "log_scale": ("knot",), "log_tilt": ()}
_INDICES = {"ap": ("slot_of_day",), "f107_sfu": (), "f107_mean_sfu": (), "predicted": ()}


def save_field(field: DensityField, folder: str | Path) -> None:
    weather = field.background.weather
    corrections = {
        name: (("ensemble", "member", "slot", *more), np.stack([getattr(each, name) for each in field.ensembles]))
        for name, more in _CORRECTIONS.items()
    }
    indices = {f"index_{name}": (("day", *more), getattr(weather, name)) for name, more in _INDICES.items()}
    xr.Dataset(
        corrections | indices | {"local_sigma": (("slot",), field.local_sigma)},
        {"slot": np.arange(field.start_utc, field.end_utc, SLOT), "day": weather.days.astype("datetime64[ns]")},
        {"format_version": FORMAT_VERSION, "index_source": weather.source},
    ).to_netcdf(Path(folder) / FILE_NAME, engine="netcdf4")


def load_field(folder: str | Path) -> DensityField:
    """The field of a run folder."""
    path = Path(folder) / FILE_NAME
    if not path.is_file():
        raise InputError(f"{folder}: there is no {FILE_NAME} here. Give a folder that rhocast assimilate wrote.")
    try:
        stored = xr.load_dataset(path, engine="netcdf4")
        version = stored.attrs["format_version"]
        if version == FORMAT_VERSION:
            return _field(stored)
    except (OSError, KeyError, IndexError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: the file is damaged, or not rhocast's. Run rhocast assimilate again.") from error
    raise InputError(f"{path}: format version {version} is unknown to this rhocast. Upgrade rhocast.")


def _field(stored: xr.Dataset) -> DensityField:
    weather = SpaceWeather(
        days=stored["day"].values.astype("datetime64[D]"),
        source=stored.attrs["index_source"],
        **{name: stored[f"index_{name}"].values for name in _INDICES},  # type: ignore[arg-type]
    )
    start = stored["slot"].values[0].astype("datetime64[ns]")
    ensembles = zip(*(stored[name].values for name in _CORRECTIONS), strict=True)
    return DensityField(
        tuple(CorrectedMsis(weather, start, *corrections) for corrections in ensembles),
        stored["local_sigma"].values,
    )
