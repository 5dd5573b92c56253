"""A table of indices as variables of a dataset, whose names start with a prefix."""

import numpy as np
import xarray as xr

from .series import Series
from .table import SpaceWeather


def weather_to_dataset(weather: SpaceWeather, prefix: str, day: str) -> xr.Dataset:
    """`day` names the dimension of the rows."""
    variables = {
        f"{prefix}_ap": ((day, "slot_of_day"), weather.ap),
        f"{prefix}_f107_sfu": (day, weather.f107_sfu),
        f"{prefix}_f107_mean_sfu": (day, weather.f107_mean_sfu),
        f"{prefix}_predicted": (day, weather.predicted),
    }
    stored = xr.Dataset(variables, {day: weather.days.astype("datetime64[ns]")})
    for number, (name, series) in enumerate(weather.series.items()):
        variable = f"{prefix}_series_{number}"
        attributes = {
            "long_name": name,
            "start_utc": str(series.start_utc),
            "step_ns": int(series.step // np.timedelta64(1, "ns")),
            "usual": series.usual,
            "memory_hours": series.memory_hours,
        }
        stored[variable] = f"{variable}_step", series.values, attributes
    return stored


def weather_from_dataset(stored: xr.Dataset, prefix: str, day: str, source: str) -> SpaceWeather:
    further = [stored[name] for name in stored.data_vars if str(name).startswith(f"{prefix}_series_")]
    return SpaceWeather(
        days=stored[day].values.astype("datetime64[D]"),
        ap=stored[f"{prefix}_ap"].values,
        f107_sfu=stored[f"{prefix}_f107_sfu"].values,
        f107_mean_sfu=stored[f"{prefix}_f107_mean_sfu"].values,
        predicted=stored[f"{prefix}_predicted"].values,
        source=source,
        series={variable.attrs["long_name"]: _series(variable) for variable in further},
    )


def _series(variable: xr.DataArray) -> Series:
    attributes = variable.attrs
    return Series(
        start_utc=np.datetime64(attributes["start_utc"], "ns"),
        step=np.timedelta64(int(attributes["step_ns"]), "ns"),
        values=variable.values,
        usual=float(attributes["usual"]),
        memory_hours=float(attributes["memory_hours"]),
    )
