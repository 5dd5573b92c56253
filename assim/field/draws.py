"""Whole atmospheres drawn from an analysis and its forecast, for Monte Carlo propagation."""

from dataclasses import dataclass

import numpy as np

from ...models.arrays import Array, Times
from ...models.conjunction.sampling import Draw, Track, gauss_markov
from ...models.earth.time import DAY, HOUR
from ..forecast import AP_ERROR_MEMORY_HOURS, flux_correlation
from .density import DensityField


@dataclass(frozen=True)
class FieldDraws:
    """A `DensitySampling`. Each trial is one atmosphere, which all objects share, and whose median is the field.

    Its logarithm has the errors that make up `sigma_kg_m3`: of the state, of the forecast's indices, and of the model
    in each orbit plane. If the field has an estimate from each satellite, the first gives the state's correlations.
    """

    field: DensityField

    @property
    def atmosphere(self) -> DensityField:
        return self.field

    def draw(self, trials: int, start_utc: np.datetime64, end_utc: np.datetime64, rng: np.random.Generator) -> Draw:
        return _Atmospheres(self.field, trials, np.sort(np.array([start_utc, end_utc], dtype="datetime64[ns]")), rng)


class _Atmospheres:
    def __init__(self, field: DensityField, trials: int, limits_utc: Times, rng: np.random.Generator) -> None:
        field.require_covered(limits_utc)
        self._field = field
        self._estimate = field.estimates[0]
        self._start_utc = limits_utc[0]
        chain = self._estimate.chain(field.span.observed_until_utc)
        first, last = self._estimate.knot(limits_utc)
        self._first_knot = max(int(first) - 1, 0)  # the instant that closes a slot belongs to it
        self._state = chain.drawn(self._first_knot, int(np.ceil(last)), trials, rng)

        hours = int(np.ceil((limits_utc[1] - limits_utc[0]) / HOUR)) + 1
        self._local, self._ap = (
            gauss_markov(rng.standard_normal((trials, terms)), np.full(hours, np.exp(-1 / memory_hours)), rng)
            for terms, memory_hours in [(9, field.local_memory_hours), (1, AP_ERROR_MEMORY_HOURS)]
        )
        self._days = np.arange(limits_utc[0] - DAY, limits_utc[1] + DAY, dtype="datetime64[D]")
        days = flux_correlation(field.span, self._days)
        self._flux = rng.multivariate_normal(np.zeros(len(days)), days, trials, method="eigh").T[..., None]

    def __call__(self, track: Track) -> Array:
        field = self._field
        points = self._field.within(track.points)
        utc = points.utc[: len(track.utc)]
        hour = (track.utc - self._start_utc) / HOUR
        shapes = self._estimate.shapes(points)
        if len(field.estimates) > 1:
            spreads = np.sqrt([estimate.moments(points).orbit_variance for estimate in field.estimates])
            shapes = shapes * (spreads.mean(axis=0) / np.where(spreads[0] > 0, spreads[0], 1))[:, None]
        flux, ap = field.outlook.responses(field.span, points)
        # Two planes' errors then correlate as the squared cosine of the angle between them.
        local = field.local_sigma[field.span.slot(points.utc), None] * np.outer(track.normal, track.normal).ravel()
        day = np.searchsorted(self._days, utc.astype("datetime64[D]"))
        return (
            _met(self._state, self._estimate.knot(utc) - self._first_knot, shapes, track)
            + _met(self._local, hour, local, track)
            + _met(self._ap, hour, ap[:, None], track)
            + _met(self._flux, day.astype(float), flux[:, None], track)
        )


def _met(errors: Array, place: Array, shapes: Array, track: Track) -> Array:
    """[trial, step]: `errors` [knot, trial, variable] at each step's `place`, times `shapes` [point, variable]."""
    place, shapes = np.clip(place, 0, len(errors) - 1), shapes.reshape(-1, len(place), shapes.shape[-1])
    total = np.zeros((len(track.guide), len(place)))
    for knot in range(int(place.min()), int(np.ceil(place.max())) + 1):
        weight = np.maximum(1 - np.abs(place - knot), 0)
        for guide, along in enumerate(shapes):
            total[track.guide == guide] += errors[knot, track.guide == guide] @ (along.T * weight)
    return total
