"""The learned background as an atmosphere."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
import xarray as xr

from ...arrays import Array, Indices
from ...earth.geodetic import GeodeticPoints
from ...weather import SpaceWeather, bundled_weather
from .air import Air, smooth_air
from .coefficients import Coefficients, load_coefficients, shipped_coefficients, weight_matrix
from .history import by_page, hours_since_epoch, interpolate, page
from .shapes import profiles, shape_rows
from .sigmas import SIGMA_INPUTS, sigma_predictors
from .terms import INPUTS

_POINTS_A_CALL = 2048  # so that the shapes stay in the processor's cache
_PAGES_KEPT = 32
_UNBENT = 1.0
_LARGEST = 1.5


@dataclass(frozen=True)
class _Hourly:
    """One page's [hour, column] tables: NRLMSISE-00's drivers, the amplitude of each shape, and the sigmas' inputs."""

    drivers: Array
    amplitudes: Array
    sigma_inputs: Array


@dataclass(frozen=True)
class LearnedMsis:
    """NRLMSISE-00 under smoothed indices, times a correction that was learned from measured density.

    `file` is what `rhocast train model=background` wrote, in place of the shipped coefficients. `fitted` gives
    coefficients that are in no file.
    """

    weather: SpaceWeather = field(default_factory=bundled_weather)
    file: str | None = None  # what rhocast train model=background wrote, in place of the shipped weights
    fitted: Coefficients | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.file is not None:
            _ = self.coefficients  # a bad file is refused at once, and a worker process need not see a good one

    @cached_property
    def coefficients(self) -> Coefficients:
        return self.fitted or (shipped_coefficients() if self.file is None else load_coefficients(self.file))

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        density = np.empty(len(points))
        for rows, part, hours, hourly, air in self._parts(points):
            shapes = shape_rows(part, hours % 24, air)
            correction = np.einsum("ps,sp->p", interpolate(hourly.amplitudes, hours), shapes)
            density[rows] = air.density_kg_m3 * np.exp(bounded(correction))
        return density

    def sigmas(self, points: GeodeticPoints) -> tuple[Array, Array]:
        """The relative error of an orbit's mean, and of one point, when no observation corrects the background."""
        orbit = np.empty(len(points))
        point = np.empty(len(points))
        for rows, part, hours, hourly, air in self._parts(points):
            inputs = interpolate(hourly.sigma_inputs, hours)
            predictors = sigma_predictors(profiles(part.alt_km, air)["temperature"], inputs)
            orbit[rows] = np.exp(predictors @ self.coefficients.orbit_sigma)
            point[rows] = np.exp(predictors @ self.coefficients.point_sigma)
        return orbit, np.maximum(orbit, point)

    def to_dataset(self) -> xr.Dataset:
        """The coefficients, without the indices."""
        return self.coefficients.to_dataset()

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset, weather: SpaceWeather) -> Self:
        return cls(weather, fitted=Coefficients.from_dataset(dataset, dataset.encoding.get("source", "the run")))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_hourly"}

    @cached_property
    def _hourly(self) -> Callable[[int], _Hourly]:
        weather = self.weather
        matrix = weight_matrix(self.coefficients.weights)

        @lru_cache(_PAGES_KEPT)
        def hourly(number: int) -> _Hourly:
            history = page(weather, number)
            return _Hourly(history.drivers, history.columns(INPUTS) @ matrix, history.columns(SIGMA_INPUTS))

        return hourly

    def _parts(self, points: GeodeticPoints) -> Iterator[tuple[Indices, GeodeticPoints, Array, _Hourly, Air]]:
        self.weather.drivers(points.utc)  # refuses a time that the table does not cover
        hours = hours_since_epoch(points.utc)
        for number, on_page in by_page(hours):
            hourly = self._hourly(number)
            for first in range(0, len(on_page), _POINTS_A_CALL):
                rows = on_page[first : first + _POINTS_A_CALL]
                part = points[rows]
                air = smooth_air(part, hours[rows] % 24, interpolate(hourly.drivers, hours[rows]))
                yield rows, part, hours[rows], hourly, air


def bounded(correction: Array) -> Array:
    """Unchanged up to a factor of e either way, and then bent smoothly towards one of 4.5."""
    inside = np.minimum(np.maximum(correction, -_UNBENT), _UNBENT)
    room = _LARGEST - _UNBENT
    return inside + room * np.tanh((correction - inside) / room)
