"""Solar and geomagnetic indices."""

from .bundled import bundled_weather
from .table import Drivers, SpaceWeather, ap_history

__all__ = ["Drivers", "SpaceWeather", "ap_history", "bundled_weather"]
