"""The indices that a command's `space_weather=` names."""

from ....models.weather import SpaceWeather
from ....observations import formats


def weather_of(path: str | None) -> SpaceWeather | None:
    return formats.read_space_weather(path) if path else None
