"""The analysed density, and its uncertainty, at any place and time of a run."""

from dataclasses import dataclass, replace

import numpy as np

from ...models.arrays import Array, Indices, Times
from ...models.atmosphere import Atmosphere, Msis
from ...models.earth.geodetic import GeodeticPoints
from ...models.earth.time import SECOND, iso
from ...models.errors import InputError
from ...models.weather import SpaceWeather
from ...models.weather.table import SLOT
from ..error_model import point_growth
from ..forecast import Outlook
from ..settings import LOCAL_MEMORY_HOURS, SMALL_SCALE_SIGMA
from ..states.interface import Posterior
from ..timeline import Span, storm_factor

HEIGHT_RANGE_KM = 0.0, 2500.0
KINDS = "hindcast", "nowcast", "forecast"


@dataclass(frozen=True)
class Densities:
    """`sigma_kg_m3` is the error that lasts along an orbit, and so acts on drag.

    `point_sigma_kg_m3` adds the structure smaller than an orbit, which averages out of drag.
    """

    density_kg_m3: Array
    sigma_kg_m3: Array
    point_sigma_kg_m3: Array
    background_kg_m3: Array


@dataclass(frozen=True)
class DensityField:
    """The mean of `estimates`: one, or for `model=msis` one from each filter. It is an `Atmosphere`.

    `local_sigma` is, for each slot, the relative error that the estimate leaves along any one orbit, where it lasts
    for about `local_memory_hours`. `small_scale_sigma` is that of the structure within an orbit at 450 km, if it was
    measured for the background.

    `background` is the atmosphere that the filter corrected, if not NRLMSISE-00. Whatever that is, the
    `background_kg_m3` of a sample is NRLMSISE-00: under `given_weather` while there are observations, and under the
    run's own indices after that.
    """

    estimates: tuple[Posterior, ...]
    local_sigma: Array
    span: Span
    outlook: Outlook
    given_weather: SpaceWeather
    local_memory_hours: float = LOCAL_MEMORY_HOURS
    background: Atmosphere | None = None
    small_scale_sigma: Array | None = None

    @property
    def start_utc(self) -> np.datetime64:
        return self.span.start_utc

    @property
    def end_utc(self) -> np.datetime64:
        return self.span.end_utc

    @property
    def issued_utc(self) -> np.datetime64 | None:
        """The run used nothing that became known later. None for a hindcast, which did."""
        return self.span.issued_utc

    def kind(self, utc: Times) -> Indices:
        """0 for a hindcast, 1 for the nowcast, which is the three hours up to the issue, and 2 for a forecast."""
        if self.issued_utc is None:
            return np.zeros(len(utc), dtype=np.int8)
        return (utc > self.issued_utc - SLOT).astype(np.int8) + (utc > self.issued_utc)

    def between(self, first: int, stop: int) -> "DensityField":
        """Cut down to those slots. It gives the same densities, but for the instant at which it ends."""
        stop = min(stop, self.span.slots)
        return replace(
            self,
            estimates=tuple(estimate.between(first, stop) for estimate in self.estimates),
            local_sigma=self.local_sigma[first:stop],
            span=self.span[first:stop],
            small_scale_sigma=None if self.small_scale_sigma is None else self.small_scale_sigma[first:stop],
        )

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        points = self.within(points)
        return np.mean([estimate.density_kg_m3(points) for estimate in self.estimates], axis=0)

    def sample(self, points: GeodeticPoints) -> Densities:
        points = self.within(points)
        span = self.span
        # Separate estimates share the model's errors, so their spreads are averaged and not combined.
        density, orbit_spread, point_spread = sums = np.zeros((3, len(points)))
        msis_kg_m3 = None
        for median, orbit, point, msis_kg_m3 in (estimate.moments(points) for estimate in self.estimates):  # noqa: B007
            sums += median * np.sqrt([np.ones(len(points)), orbit, point]) / len(self.estimates)
        background = self._plain_msis(points, msis_kg_m3)
        responses = self.outlook.responses(span, points, background)
        added = self.local_sigma[span.slot(points.utc)] ** 2 + (responses**2).sum(axis=0)
        small_scale = self._small_scale(points) ** 2
        sigma = np.sqrt(orbit_spread**2 + added * density**2)
        point_sigma = np.sqrt(np.maximum(orbit_spread, point_spread) ** 2 + (added + small_scale) * density**2)
        return Densities(density, sigma, point_sigma, background)

    def _small_scale(self, points: GeodeticPoints) -> Array:
        if self.small_scale_sigma is None:
            return SMALL_SCALE_SIGMA * storm_factor(self.span.weather.drivers(points.utc))
        return self.small_scale_sigma[self.span.slot(points.utc)] * point_growth(points.alt_km)

    def _plain_msis(self, points: GeodeticPoints, msis_kg_m3: Array | None) -> Array:
        """`msis_kg_m3`, if known, is NRLMSISE-00 under the run's own indices, which are often the given ones."""
        differs = points.utc < self.span.observed_until_utc
        given, own = (weather.drivers(points.utc[differs]) for weather in (self.given_weather, self.span.weather))
        same_flux = (given.f107_sfu == own.f107_sfu) & (given.f107_mean_sfu == own.f107_mean_sfu)
        differs[differs] = ~(same_flux & (given.ap == own.ap).all(axis=1))
        background = np.empty(len(points))
        background[differs] = Msis(self.given_weather).density_kg_m3(points[differs])
        same = ~differs
        background[same] = (
            Msis(self.span.weather).density_kg_m3(points[same]) if msis_kg_m3 is None else msis_kg_m3[same]
        )
        return background

    def require_covered(self, utc: Times) -> None:
        if (outside := ~((utc >= self.start_utc) & (utc <= self.end_utc))).any():
            raise InputError(
                f"{iso(utc[outside][0])} is outside the run, which covers {iso(self.start_utc)} to "
                f"{iso(self.end_utc)}. Leave out such points, or assimilate or forecast a longer span."
            )

    def within(self, points: GeodeticPoints) -> GeodeticPoints:
        """The instants at which the observations and the run end take the indices of the slot that they close."""
        self.require_covered(points.utc)
        low, high = HEIGHT_RANGE_KM
        if (outside := ~((points.alt_km >= low) & (points.alt_km <= high))).any():
            raise InputError(
                f"an altitude of {points.alt_km[outside][0]:g} km is outside the field, which covers {low:g} to "
                f"{high:g} km. Leave out such points."
            )
        closing = (points.utc == self.end_utc) | (points.utc == self.span.observed_until_utc)
        return replace(points, utc=points.utc - closing * SECOND)
