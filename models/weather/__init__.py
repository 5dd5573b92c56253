"""Solar and geomagnetic indices."""

from .bundled import bundled_weather
from .outlook import Scenario
from .table import Drivers, SpaceWeather, ap_history

__all__ = ["Drivers", "Scenario", "SpaceWeather", "ap_history", "bundled_weather"]
