"""analysis.nc: all that a field needs to be sampled again, its indices and its modes included.

Version 1 held a hindcast of `model=msis`. Version 2 adds the other model, the forecast, and the table as given.
Version 3 adds how long errors last: the reduced state's links from hour to hour, and the local error's memory.
"""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import xarray as xr

from ...models.atmosphere import Msis
from ...models.atmosphere.corrected import CorrectedMsis
from ...models.errors import InputError
from ...models.reduced import FreeRun
from ...models.reduced.store import basis_from_dataset, basis_to_dataset
from ...models.weather import SpaceWeather
from ...models.weather.table import SLOT
from ..forecast import Outlook
from ..states.interface import DriverEstimate, Estimate, ReducedEstimate
from ..states.reduced.posterior import Corrected
from ..timeline import Span
from .density import DensityField

FORMAT_VERSION = 3
FILE_NAME = "analysis.nc"

_CORRECTIONS = {"ap": ("ap_entry",), "f107_offset_sfu": (), "log_scale": ("knot",), "log_tilt": ()}
_INDICES = {"ap": ("slot_of_day",), "f107_sfu": (), "f107_mean_sfu": (), "predicted": ()}


def save_field(field: DensityField, folder: str | Path) -> None:
    span = field.span
    stored = xr.Dataset(
        _estimate_variables(field.estimates)
        | _weather_variables(span.weather, "index", "day")
        | _weather_variables(field.given_weather, "given", "given_day")
        | {"local_sigma": (("slot",), field.local_sigma), "observed_slots": span.observed_slots}
        | {"local_memory_hours": field.local_memory_hours}
        | {f"outlook_{name}": value for name, value in asdict(field.outlook).items()}
        | ({} if span.issued_utc is None else {"issued": span.issued_utc}),
        {"slot": np.arange(span.start_utc, span.end_utc, SLOT)},
        {"format_version": FORMAT_VERSION, "index_source": span.weather.source},
    )
    part = Path(folder, f".{FILE_NAME}.part")  # so that a reader never meets half a file
    try:
        stored.to_netcdf(part, engine="netcdf4")
        part.replace(Path(folder, FILE_NAME))
    finally:
        part.unlink(missing_ok=True)


def load_field(folder: str | Path) -> DensityField:
    """The field of a run folder."""
    path = Path(folder) / FILE_NAME
    if not path.is_file():
        raise InputError(f"{folder}: there is no {FILE_NAME} here. Give a folder that rhocast assimilate wrote.")
    try:
        stored = xr.load_dataset(path, engine="netcdf4")
        version = stored.attrs["format_version"]
        if version in range(1, FORMAT_VERSION + 1):
            return _field(stored, version)
    except (OSError, KeyError, IndexError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: the file is damaged, or not rhocast's. Run rhocast assimilate again.") from error
    raise InputError(f"{path}: format version {version} is unknown to this rhocast. Upgrade rhocast.")


def _weather_variables(weather: SpaceWeather, prefix: str, day: str) -> dict:
    columns = {f"{prefix}_{name}": ((day, *more), getattr(weather, name)) for name, more in _INDICES.items()}
    return columns | {day: ((day,), weather.days.astype("datetime64[ns]"))}


def _estimate_variables(estimates: Sequence[Estimate]) -> dict:
    if ensembles := [estimate.ensemble for estimate in estimates if isinstance(estimate, DriverEstimate)]:
        # With TLEs the satellites' filters may differ in size. Members that one lacks are NaN.
        variables = {}
        for name, more in _CORRECTIONS.items():
            parts = [getattr(ensemble, name) for ensemble in ensembles]
            padded = np.full((len(parts), max(map(len, parts)), *parts[0].shape[1:]), np.nan)
            for row, part in zip(padded, parts, strict=True):
                row[: len(part)] = part
            variables[name] = ("ensemble", "member", "slot", *more), padded
        return variables
    (estimate,) = estimates
    assert isinstance(estimate, ReducedEstimate)
    median = estimate.median
    variables = dict(basis_to_dataset(median.basis).variables) | {
        "coefficients": (("hour", "mode"), median.coefficients[0]),
        "covariance": (("hour", "mode", "other_mode"), estimate.covariance),
    }
    if estimate.links is not None:
        variables["links"] = ("link", "mode", "other_mode"), estimate.links
    if isinstance(median.base, FreeRun):
        variables["free_time"] = ("free_time",), median.base.times_utc
        variables["free_coefficients"] = ("free_time", "free_mode"), median.base.coefficients
    return variables


def _field(stored: xr.Dataset, version: int) -> DensityField:
    weather, slots = _weather(stored, "index", "day"), _times(stored, "slot")
    if version == 1:
        span, outlook, given = Span(weather, slots[0], len(slots), len(slots)), Outlook(), weather
    else:
        issued_utc = _times(stored, "issued").flat[0] if "issued" in stored else None
        span = Span(weather, slots[0], len(slots), int(stored["observed_slots"]), issued_utc)
        outlook = Outlook(*(stored[f"outlook_{name}"].item() for name in asdict(Outlook())))
        given = _weather(stored, "given", "given_day")
    field = DensityField(_estimates(stored, span), stored["local_sigma"].values, span, outlook, given)
    return field if version < 3 else replace(field, local_memory_hours=float(stored["local_memory_hours"]))


def _weather(stored: xr.Dataset, prefix: str, day: str) -> SpaceWeather:
    return SpaceWeather(
        days=stored[day].values.astype("datetime64[D]"),
        source=stored.attrs["index_source"],
        **{name: stored[f"{prefix}_{name}"].values for name in _INDICES},  # type: ignore[arg-type]
    )


def _estimates(stored: xr.Dataset, span: Span) -> tuple[Estimate, ...]:
    if "coefficients" not in stored:
        ensembles = (stored[list(_CORRECTIONS)].isel(ensemble=row) for row in range(stored.sizes["ensemble"]))
        return tuple(
            DriverEstimate(CorrectedMsis(span.weather, span.start_utc, *(each[name].values for name in _CORRECTIONS)))
            for each in (ensemble.dropna("member") for ensemble in ensembles)
        )
    basis, base = basis_from_dataset(stored), Msis(span.weather)
    if "free_coefficients" in stored:
        own = replace(basis, modes=basis.modes[..., -stored.sizes["free_mode"] :])  # those of a bias come median
        base = FreeRun(own, span.weather, _times(stored, "free_time"), stored["free_coefficients"].values)
    median = Corrected(base, basis, span.start_utc, stored["coefficients"].values[None])
    return (
        ReducedEstimate(median, stored["covariance"].values, stored["links"].values if "links" in stored else None),
    )


def _times(stored: xr.Dataset, name: str) -> np.ndarray:
    return stored[name].values.astype("datetime64[ns]")
