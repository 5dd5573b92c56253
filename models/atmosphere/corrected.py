"""NRLMSISE-00 with corrected drivers: an ensemble of atmospheres."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Indices, Times
from ..earth.geodetic import GeodeticPoints
from ..weather import SpaceWeather, table
from .msis import msis_density_kg_m3

SLOT = table.SLOT.astype("timedelta64[ns]")
CORRECTIONS = "ap", "f107_offset_sfu", "log_scale", "log_tilt"
F107_RANGE_SFU = 60.0, 400.0


def factor_shapes(alt_km: Array) -> tuple[Array, Array]:
    """Of a factor's logarithm, and of its change over 300 km.

    Like an error in temperature the first grows with height, from 0 at 90 km through 1 at 450 km.
    """
    growth = np.tanh(np.maximum(alt_km - 90, 0) / 500) / np.tanh(360 / 500)
    return growth, growth * np.clip((alt_km - 450) / 300, -1, 1.5)


@dataclass(frozen=True)
class CorrectedMsis:
    """Corrections [member, slot, ...] for the three-hour slots from `start_utc` on.

    `ap` holds the six three-hourly entries of NRLMSISE-00's ap array, already corrected. `f107_offset_sfu` is added
    to the daily flux and to its mean. What no driver can do is left to a factor on the density: `log_scale`, at the
    start, middle and end of the slot, and `log_tilt`, its change over 300 km of height.
    """

    weather: SpaceWeather
    start_utc: np.datetime64
    ap: Array
    f107_offset_sfu: Array
    log_scale: Array
    log_tilt: Array

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        return self.driven_density_kg_m3(points) * np.exp(self.log_factor(points))

    def driven_density_kg_m3(self, points: GeodeticPoints) -> Array:
        """[member, point], from the drivers alone."""
        slot, drivers = self.slot(points.utc), self.weather.drivers(points.utc)
        density = np.empty((len(self.ap), len(points)))
        for member, (ap, offset_sfu) in enumerate(zip(self.ap, self.f107_offset_sfu, strict=True)):
            daily, mean = np.clip([drivers.f107_sfu, drivers.f107_mean_sfu] + offset_sfu[slot], *F107_RANGE_SFU)
            density[member] = msis_density_kg_m3(points, daily, mean, np.column_stack([drivers.ap[:, 0], ap[slot]]))
        return density

    def log_factor(self, points: GeodeticPoints) -> Array:
        """[member, point]."""
        slot = self.slot(points.utc)
        knot = 2 * ((points.utc - self.start_utc) / SLOT - slot)
        scale = np.vecdot(self.log_scale[:, slot], np.maximum(1 - np.abs(knot[:, None] - np.arange(3)), 0))
        scale_shape, tilt_shape = factor_shapes(points.alt_km)
        return scale * scale_shape + self.log_tilt[:, slot] * tilt_shape

    def slot(self, utc: Times) -> Indices:
        return np.clip((utc - self.start_utc) // SLOT, 0, self.ap.shape[1] - 1)

    def mean(self) -> "CorrectedMsis":
        """The one member that has the mean corrections."""
        return replace(self, **{name: getattr(self, name).mean(axis=0, keepdims=True) for name in CORRECTIONS})
