"""Atmospheres by name, for `truth=` and `source=`. A file in conf/atmosphere names a class that takes `weather`."""

from dataclasses import dataclass

import hydra
import numpy as np

from ...models.arrays import Array, Times
from ...models.atmosphere import Atmosphere
from ...models.earth import GeodeticPoints
from ...models.earth.time import HOUR
from ...models.errors import InputError
from ...models.weather import SpaceWeather, bundled_weather
from .config import options


def atmosphere_names() -> list[str]:
    return options("atmosphere")


def named_atmosphere(name: str, weather: SpaceWeather | None) -> Atmosphere:
    return hydra.utils.instantiate(hydra.compose(f"atmosphere/{name}").atmosphere, _partial_=True)(
        weather=weather or bundled_weather()
    )


@dataclass(frozen=True)
class Hourly:
    """An atmosphere at each hour of a period, as a source for training."""

    name: str
    atmosphere: Atmosphere
    times_utc: Times
    alt_range_km: tuple[float, float]

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        return self.atmosphere.density_kg_m3(points)


def hourly_source(
    name: str, weather: SpaceWeather | None, start_utc: np.datetime64 | None, end_utc: np.datetime64 | None
) -> Hourly:
    """An atmosphere that does not reach down to the ground says so with `lowest_km`."""
    if start_utc is None or end_utc is None:
        raise InputError(f"source={name} has no period of its own. Give a start and an end.")
    atmosphere = named_atmosphere(name, weather)
    hours_utc = np.arange(start_utc.astype("datetime64[h]"), end_utc + HOUR, HOUR).astype("datetime64[ns]")
    heights_km = getattr(atmosphere, "lowest_km", 0.0), np.inf
    return Hourly(name, atmosphere, hours_utc, heights_km)
