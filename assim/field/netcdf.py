"""analysis.nc: all that a field needs to be sampled again, its indices, its background and its modes included.

Version 1 holds a hindcast of `model=msis`. Version 2 adds the other model, the forecast, and the table as given.
Version 3 adds how long errors last: the reduced state's links from hour to hour, and the local error's memory.
Version 4 names its posterior, and adds further driver series and the group `background`. Before it, the background
is NRLMSISE-00. It also has the sigma of the structure within an orbit, if that was measured for the background.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from ...models.atmosphere import Msis
from ...models.atmosphere.background import background_from_dataset, background_to_dataset
from ...models.classes import class_name, named_class
from ...models.errors import InputError
from ...models.files import drafted
from ...models.weather.store import weather_from_dataset, weather_to_dataset
from ...models.weather.table import SLOT
from ..forecast import Outlook
from ..states import POSTERIORS
from ..timeline import Span
from .density import DensityField

FORMAT_VERSION = 4
FILE_NAME = "analysis.nc"


def save_field(field: DensityField, folder: str | Path) -> None:
    stored = _dataset(field)
    background = background_to_dataset(field.background or Msis(field.span.weather))
    with drafted(Path(folder, FILE_NAME)) as draft:
        stored.to_netcdf(draft, engine="netcdf4")
        background.to_netcdf(draft, mode="a", group="background", engine="netcdf4")


def load_field(folder: str | Path) -> DensityField:
    """The field of a run folder."""
    path = Path(folder) / FILE_NAME
    if not path.is_file():
        raise InputError(f"{folder}: there is no {FILE_NAME} here. Give a folder that rhocast assimilate wrote.")
    try:
        stored = xr.load_dataset(path, engine="netcdf4")
        version = stored.attrs["format_version"]
        if version not in range(1, FORMAT_VERSION + 1):
            raise InputError(f"format version {version} is unknown to this rhocast. Upgrade rhocast.")
        background = xr.load_dataset(path, engine="netcdf4", group="background") if version >= 4 else None
        return _field(stored, background, version)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (OSError, KeyError, IndexError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: the file is damaged, or not rhocast's. Run rhocast assimilate again.") from error


def _dataset(field: DensityField) -> xr.Dataset:
    span = field.span
    posterior = type(field.estimates[0])
    stored = posterior.to_dataset(field.estimates)
    stored.update(weather_to_dataset(span.weather, "index", "day"))
    stored.update(weather_to_dataset(field.given_weather, "given", "given_day"))
    stored["slot"] = np.arange(span.start_utc, span.end_utc, SLOT)
    stored["observed_slots"] = span.observed_slots
    stored["local_sigma"] = "slot", field.local_sigma
    stored["local_memory_hours"] = field.local_memory_hours
    if field.small_scale_sigma is not None:
        stored["small_scale_sigma"] = "slot", field.small_scale_sigma
    stored.update(field.outlook.to_dataset())
    if span.issued_utc is not None:
        stored["issued"] = span.issued_utc
    stored.attrs = {
        "format_version": FORMAT_VERSION,
        "index_source": span.weather.source,
        "posterior": class_name(posterior, POSTERIORS),
    }
    return stored


def _field(stored: xr.Dataset, stored_background: xr.Dataset | None, version: int) -> DensityField:
    span = _span(stored, version)
    weather = span.weather
    background = Msis(weather) if stored_background is None else background_from_dataset(stored_background, weather)
    unnamed = "rom" if "coefficients" in stored else "msis"
    posterior = named_class(stored.attrs.get("posterior", unnamed), POSTERIORS)
    estimates = posterior.from_dataset(stored, span, background)
    field = DensityField(estimates, stored["local_sigma"].values, span, Outlook(), weather, background=background)
    if version >= 2:
        outlook = Outlook.from_dataset(stored)
        given_weather = weather_from_dataset(stored, "given", "given_day", weather.source)
        field = replace(field, outlook=outlook, given_weather=given_weather)
    if version >= 3:
        field = replace(field, local_memory_hours=float(stored["local_memory_hours"]))
    if "small_scale_sigma" in stored:
        field = replace(field, small_scale_sigma=stored["small_scale_sigma"].values)
    return field


def _span(stored: xr.Dataset, version: int) -> Span:
    slots = stored["slot"].values.astype("datetime64[ns]")
    observed_slots = int(stored["observed_slots"]) if version >= 2 else len(slots)
    issued_utc = stored["issued"].values.astype("datetime64[ns]").flat[0] if "issued" in stored else None
    weather = weather_from_dataset(stored, "index", "day", stored.attrs["index_source"])
    return Span(replace(weather, issued_utc=issued_utc), slots[0], len(slots), observed_slots, issued_utc)
