"""Solar and geomagnetic indices."""

from .bundled import bundled_weather
from .outlook import Scenario
from .series import Series
from .table import Drivers, SpaceWeather, ap_history

__all__ = ["Drivers", "Scenario", "Series", "SpaceWeather", "ap_history", "bundled_weather"]
