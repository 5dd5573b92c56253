"""A background that no observation has corrected, sampled as the field of a run is."""

from dataclasses import dataclass

import numpy as np

from ...models.arrays import Indices, Times
from ...models.atmosphere import Atmosphere, Msis
from ...models.earth.geodetic import GeodeticPoints
from ...models.errors import InputError, warn
from ...models.weather import SpaceWeather
from .density import HEIGHT_RANGE_KM, KINDS, Densities


@dataclass(frozen=True)
class UnobservedField:
    """The sigmas are the background's own, which take the indices as exact, or NaN if it has no method `sigmas`."""

    background: Atmosphere
    weather: SpaceWeather

    def kind(self, utc: Times) -> Indices:
        """A forecast on the days that the table only predicts, and else a hindcast."""
        return np.where(self.weather.drivers(utc).predicted, KINDS.index("forecast"), KINDS.index("hindcast"))

    def sample(self, points: GeodeticPoints) -> Densities:
        low, high = HEIGHT_RANGE_KM
        if (outside := (points.alt_km < low) | (points.alt_km > high)).any():
            raise InputError(
                f"the background covers {low:g} to {high:g} km, and a point is at {points.alt_km[outside][0]:g} km. "
                "Leave out such points."
            )
        days = points.utc.astype("datetime64[D]")
        for caveat in self.weather.caveats:
            if ((days >= caveat.first) & (days <= caveat.last)).any():
                warn(caveat.message)
        density = self.background.density_kg_m3(points)
        sigmas = getattr(self.background, "sigmas", None)
        orbit, point = sigmas(points) if sigmas else (np.nan, np.nan)
        return Densities(density, orbit * density, point * density, Msis(self.weather).density_kg_m3(points))
