"""NRLMSISE-00 with made-up errors, for training a correction where no second model is at hand."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Array
from ..atmosphere.msis import msis_density_kg_m3
from ..earth.geodetic import GeodeticPoints
from ..earth.time import HOUR, duration
from ..weather import SpaceWeather

# The standard deviation and the correlation time in hours of each Gauss–Markov error.
_ERRORS = {
    "log_flux": (0.08, 72.0),
    "log_mean_flux": (0.05, 720.0),
    "log_ap": (0.5, 9.0),
    "delay_h": (2.0, 24.0),
    "slow_scale": (0.12, 480.0),
    "fast_scale": (0.05, 8.0),
    "slow_tilt": (0.06, 480.0),
    "fast_tilt": (0.02, 8.0),
}
_FLUX_RANGE_SFU = 60.0, 400.0
_HIGHEST_AP = 400.0


@dataclass(frozen=True)
class MisdrivenMsis:
    """`errors` holds one value an hour from `start_utc` to `end_utc`. No index beyond those times is read."""

    weather: SpaceWeather
    start_utc: np.datetime64
    end_utc: np.datetime64
    errors: dict[str, Array]

    @classmethod
    def drawn(
        cls, weather: SpaceWeather, start_utc: np.datetime64, end_utc: np.datetime64, rng: np.random.Generator
    ) -> Self:
        from scipy.signal import lfilter  # slow to load, and only training needs it

        hours = int((end_utc - start_utc) // HOUR) + 1
        errors = {}
        for name, (sigma, memory_h) in _ERRORS.items():
            keep = np.exp(-1 / memory_h)
            shocks = rng.normal(0, sigma, hours)
            shocks[1:] *= np.sqrt(1 - keep**2)
            errors[name] = lfilter([1], [1, -keep], shocks)
        return cls(weather, start_utc, end_utc, errors)

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        hour = (points.utc - self.start_utc) // HOUR
        error = {name: series[hour] for name, series in self.errors.items()}
        drivers = self.weather.drivers(points.utc)
        felt_utc = np.clip(points.utc - duration(3600 * error["delay_h"]), self.start_utc, self.end_utc)
        ap = np.minimum(self.weather.drivers(felt_utc).ap * np.exp(error["log_ap"])[:, None], _HIGHEST_AP)
        mean = np.clip(drivers.f107_mean_sfu * np.exp(error["log_mean_flux"]), *_FLUX_RANGE_SFU)
        flux = np.clip(drivers.f107_sfu * np.exp(error["log_mean_flux"] + error["log_flux"]), *_FLUX_RANGE_SFU)

        # Like an error in temperature, the factor grows with height from nothing at 90 km.
        growth = np.tanh(np.maximum(points.alt_km - 90, 0) / 300)
        tilt = (points.alt_km - 450) / 300
        log_factor = error["slow_scale"] + error["fast_scale"] + (error["slow_tilt"] + error["fast_tilt"]) * tilt
        return msis_density_kg_m3(points, flux, mean, ap) * np.exp(growth * log_factor)
