"""The indices and the further drivers that a command's `space_weather=` and `drivers=` name."""

from ....models.weather import SpaceWeather
from ....observations import formats
from ....observations.formats.drivers import read_drivers
from ....observations.formats.parsing.sources import Source


def weather_of(path: str | None, drivers: Source | None = None) -> SpaceWeather | None:
    weather = formats.read_space_weather(path) if path else None
    return read_drivers(drivers, weather) if drivers else weather
