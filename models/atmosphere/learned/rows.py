"""Measurements as rows of a regression, and the covariance of the rows' errors."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Array, Indices, Mask, Strings
from ...robust import robust_sigma
from ...weather import SpaceWeather
from ..msis import Msis
from .air import smooth_air
from .coefficients import term_positions, weight_matrix
from .history import Page, by_page, hours_since_epoch, interpolate, page
from .measurements import STRETCH_S, Measurements
from .model import bounded
from .shapes import shape_rows, sun_fixed_direction
from .sigmas import SIGMA_INPUTS, sigma_predictors
from .terms import INPUTS, SHAPES

# What the correction leaves unexplained, in log density: the size and the memory in hours of each part.
_SLOW = 0.09, 390.0
_DAILY = 0.045, 23.0
_FAST = 0.024, 6.0
_LOCAL_SLOW = 0.08, 500.0
_LOCAL_FAST = 0.06, 3.0
_LOCAL_RAD = 0.41
_WHITE_ORBIT = 0.01
_WHITE_STRETCH = 0.04
_WHITE_POINT = 0.08
_WHOLE_ORBIT_HOURS = 1.0
_STRETCHES_AN_ORBIT = 12
_OUTLIER_SIGMAS = 3.5
_OUTLIER_VARIANCE = 4.0
_LEAST_SCATTER = 0.15


@dataclass(frozen=True)
class Rows:
    """`log_ratio` is that of the measured density to `base_kg_m3`, which is NRLMSISE-00's under smoothed indices.

    `inputs` is [row, input]. `shapes` [row, shape] and the Sun-fixed `direction` are means weighted by density.
    """

    satellite: Strings
    hours: Array
    span_hours: Array
    log_ratio: Array
    base_kg_m3: Array
    msis_kg_m3: Array
    noise_kg_m3: Array
    inputs: Array
    shapes: Array
    direction: Array

    @classmethod
    def of(cls, sets: Sequence[Measurements], weather: SpaceWeather) -> Self:
        """In order of time."""
        wanted: dict[int, list[Measurements]] = {}
        for measured in sets:
            weather.drivers(measured.nodes.utc)  # refuses a time that the table does not cover
            for number, rows in by_page(hours_since_epoch(measured.utc)):
                wanted.setdefault(number, []).append(measured[rows])
        parts = []
        for number, on_page in wanted.items():
            history = page(weather, number)
            inputs = history.columns(INPUTS)
            parts += [_rows(measured, weather, history, inputs) for measured in on_page]
        columns = [np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)]
        order = np.argsort(columns[1], kind="stable")
        return cls(*(column[order] for column in columns))

    def __len__(self) -> int:
        return len(self.hours)

    def __getitem__(self, rows: Indices | Mask | slice) -> "Rows":
        return Rows(*(getattr(self, column.name)[rows] for column in fields(self)))

    @property
    def whole_orbit(self) -> Mask:
        return self.span_hours > _WHOLE_ORBIT_HOURS

    def design(self) -> Array:
        """[row, term]"""
        inputs, shapes = term_positions()
        return self.inputs[:, inputs] * self.shapes[:, shapes]

    def error(self, weights: Array) -> Array:
        """log(measured / model)"""
        return self.log_ratio - bounded(np.einsum("rs,rs->r", self.inputs @ weight_matrix(weights), self.shapes))

    def orbit_errors(self, error: Array) -> tuple[Indices, Array]:
        """The rows that are a whole orbit or the middle of an unbroken one, and the error of that orbit's mean."""
        found = np.where(self.whole_orbit, error, np.nan)
        measured = self.base_kg_m3 * np.exp(self.log_ratio)
        modelled = measured / np.exp(error)
        stretch = (self.span_hours > 0) & ~self.whole_orbit
        for satellite in np.unique(self.satellite[stretch]):
            track = np.flatnonzero(stretch & (self.satellite == satellite))
            if len(track) >= _STRETCHES_AN_ORBIT:
                orbits = sliding_window_view(track, _STRETCHES_AN_ORBIT)
                stretches_apart = np.ptp(self.hours[orbits], axis=1) * 3600 / STRETCH_S
                orbits = orbits[np.abs(stretches_apart - (_STRETCHES_AN_ORBIT - 1)) < 0.5]
                ratio = measured[orbits].sum(axis=1) / modelled[orbits].sum(axis=1)
                found[orbits[:, _STRETCHES_AN_ORBIT // 2]] = np.log(ratio)
        rows = np.flatnonzero(np.isfinite(found))
        return rows, found[rows]

    def sigma_predictors(self) -> Array:
        inputs = self.inputs[:, [INPUTS.index(name) for name in SIGMA_INPUTS]]
        return sigma_predictors(self.shapes[:, SHAPES.index("temperature")], inputs)

    def covariance(self) -> Array:
        """Errors last for hours and for weeks, so a fit under this covariance matches changes as well as the level.

        They grow with height and with activity. Points that are near in latitude and local time share more.
        """
        _, height, cycle, activity = self.sigma_predictors().T
        steady = np.maximum(height, 0.2) ** 0.7
        restless = steady * np.sqrt(1.3 + 0.6 * activity + 0.3 * activity**2) * np.exp(-0.24 * cycle)
        apart_hours = np.abs(self.hours[:, None] - self.hours).astype(np.float32)

        def fading(part: tuple[float, float]) -> Array:
            size, memory_hours = part
            return size**2 * np.exp(apart_hours / -memory_hours)

        slow = fading(_SLOW)
        fast = fading(_DAILY) + fading(_FAST)
        if not self.whole_orbit.all():
            unit = self.direction / np.linalg.norm(self.direction, axis=1, keepdims=True)
            near = np.exp((unit @ unit.T - 1) / _LOCAL_RAD**2) * np.outer(~self.whole_orbit, ~self.whole_orbit)
            slow += near * fading(_LOCAL_SLOW)
            fast += near * fading(_LOCAL_FAST)
        covariance = np.outer(steady, steady) * slow + np.outer(restless, restless) * fast
        white = np.select([self.whole_orbit, self.span_hours > 0], [_WHITE_ORBIT, _WHITE_STRETCH], _WHITE_POINT)
        own = (white * restless) ** 2 + (self.noise_kg_m3 / self.base_kg_m3) ** 2 + _OUTLIER_VARIANCE * self._wild()
        return covariance + np.diag(own)

    def _wild(self) -> Mask:
        """Far from the other rows, whatever the correction."""
        departure = self.log_ratio - np.median(self.log_ratio)
        return np.abs(departure) > _OUTLIER_SIGMAS * max(float(robust_sigma(departure)), _LEAST_SCATTER)


def _rows(measured: Measurements, weather: SpaceWeather, history: Page, inputs: Array) -> Rows:
    """The indices at a density's middle serve all of its nodes."""
    middle = hours_since_epoch(measured.utc)
    hours = hours_since_epoch(measured.nodes.utc)
    count = len(hours) // len(middle)
    air = smooth_air(measured.nodes, hours % 24, np.repeat(interpolate(history.drivers, middle), count, axis=0))
    weights = 1 / count if measured.weights is None else measured.weights
    share = measured.by_density(air.density_kg_m3 * weights)
    base_kg_m3 = share.sum(axis=1)
    share /= base_kg_m3[:, None]
    msis_kg_m3 = measured.by_density(Msis(weather).density_kg_m3(measured.nodes) * weights).sum(axis=1)

    def mean(values: Array) -> Array:
        return np.einsum("vrn,rn->rv", values.reshape(-1, *share.shape), share).astype(np.float32)

    return Rows(
        satellite=measured.satellite,
        hours=middle,
        span_hours=np.ptp(measured.by_density(hours), axis=1),
        log_ratio=np.log(measured.density_kg_m3 / base_kg_m3),
        base_kg_m3=base_kg_m3,
        msis_kg_m3=msis_kg_m3,
        noise_kg_m3=measured.noise_kg_m3,
        inputs=interpolate(inputs, middle).astype(np.float32),
        shapes=mean(shape_rows(measured.nodes, hours % 24, air)),
        direction=mean(np.array(sun_fixed_direction(measured.nodes, hours % 24))),
    )
