"""The fit of the correction: generalised least squares under a Gaussian prior."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve, cholesky, solve_triangular

from ...arrays import Array, Indices, Times
from ...errors import InputError
from ...progress import Progress, silent
from ...weather import SpaceWeather, bundled_weather
from .coefficients import Coefficients
from .history import EPOCH, hours_since_epoch
from .measurements import Measurements
from .model import LearnedMsis
from .prior import first_prior, prior_from
from .rows import Rows
from .sigmas import fit_sigma
from .terms import TERMS, Stage

Period = tuple[np.datetime64, np.datetime64]

_MOST_ROWS = 1100  # in a block: six days of one track
_BREAK_HOURS = 7 * 24
_FOLDS = 5
_STAGES = np.array([term.stage for term in TERMS])


@dataclass(frozen=True)
class _Block:
    """Rows whose errors are taken as independent of all others'.

    `whitened` has columns for the terms, for the satellites' scales, and for the log ratio.
    """

    rows: Indices
    first_hours: float
    last_hours: float
    whitened: Array


@dataclass(frozen=True)
class LeftOut:
    """For each row, log(measured / model) when its part of the record was left out of the fit."""

    from_indices: Array
    with_series: Array


class TrainingSet:
    """Measurements, prepared once so that each fit takes a fraction of a second.

    With `start`, they refine those coefficients, and the fewer they are, the less they move them.
    """

    def __init__(
        self,
        sets: Sequence[Measurements],
        weather: SpaceWeather | None = None,
        credit: str = "",
        progress: Progress = silent,
        start: Coefficients | None = None,
    ) -> None:
        self.weather = weather or bundled_weather()
        self.credit = credit
        self.start = start
        self.rows = Rows.of(sets, self.weather)
        self.satellites = np.unique(self.rows.satellite)
        self._prior = prior_from(start) if start else first_prior(_utc(self.rows.hours), self.weather)
        self._blocks = [self._block(rows) for rows in progress(_cut(self.rows), "Weighing the densities")]
        self._gram = self._gram_of(self._blocks)

    def fit(self, leave_out: Sequence[Period] = ()) -> LearnedMsis:
        """No density from a period of `leave_out` enters the weights, nor does the rest of its block.

        The model is driven by F10.7 and ap alone, until it is given a table with further series.
        """
        dropped = self._touching(leave_out)
        if len(dropped) == len(self._blocks):
            raise InputError("every density is in or near a period that is left out. Leave out less.")
        weights, covariance = self._solve(dropped)
        if self.start:
            fitted = replace(self.start, weights=weights, credit=self.credit, covariance_root=None)
        else:
            fitted = Coefficients(weights, *self._sigmas(dropped), self.credit, cholesky(covariance, lower=True))
        return LearnedMsis(replace(self.weather, series={}), fitted=fitted)

    @cached_property
    def folds(self) -> list[list[_Block]]:
        """Calendar years, or if there are few, up to five parts of the record."""
        blocks = sorted(self._blocks, key=lambda block: block.first_hours)
        labels = _utc(np.array([block.first_hours for block in blocks])).astype("datetime64[Y]")
        if len(np.unique(labels)) < _FOLDS:
            labels = np.arange(len(blocks)) * _FOLDS // len(blocks)
        return [[blocks[number] for number in np.flatnonzero(labels == label)] for label in np.unique(labels)]

    @cached_property
    def left_out(self) -> LeftOut:
        errors = LeftOut(np.empty(len(self.rows)), np.empty(len(self.rows)))
        for fold in self.folds:
            weights, _ = self._solve(fold)
            numbers = np.concatenate([block.rows for block in fold])
            rows = self.rows[numbers]
            errors.from_indices[numbers] = rows.error(weights * (_STAGES == Stage.INDICES))
            errors.with_series[numbers] = rows.error(weights)
        return errors

    def _block(self, numbers: Indices) -> _Block:
        rows = self.rows[numbers]
        scales = (rows.satellite[:, None] == self.satellites) - 1 / len(self.satellites)
        columns = np.column_stack([rows.design(), scales, rows.log_ratio])
        root = cholesky(rows.covariance(), lower=True, check_finite=False).astype(np.float32)
        whitened = solve_triangular(root, columns.astype(np.float32), lower=True, check_finite=False)
        return _Block(numbers, rows.hours[0], rows.hours[-1], whitened)

    def _touching(self, periods: Sequence[Period]) -> list[_Block]:
        spans = [hours_since_epoch(np.array(period, dtype="datetime64[s]")) for period in periods]
        return [
            block
            for block in self._blocks
            if any(block.first_hours < end and block.last_hours >= start for start, end in spans)
        ]

    def _gram_of(self, blocks: Sequence[_Block]) -> Array:
        size = len(TERMS) + len(self.satellites) + 1
        gram = np.zeros((size, size))
        for block in blocks:
            whitened = block.whitened.astype(float)
            gram += whitened.T @ whitened
        return gram

    def _solve(self, dropped: Sequence[_Block]) -> tuple[Array, Array]:
        """The mean and the covariance of the terms' weights, from all but the `dropped` blocks."""
        gram = self._gram - self._gram_of(dropped)
        scales = np.zeros(len(self.satellites))
        mean = np.r_[self._prior.mean, scales]
        precision = np.asarray(block_diag(self._prior.precision, np.eye(len(scales)) / self._prior.scale_sigma**2))
        stages = np.r_[_STAGES, scales]
        solution = np.zeros(len(mean))
        covariance = np.zeros(precision.shape)
        for stage in Stage:
            own = stages == stage
            square = np.ix_(own, own)
            covariance[square] = cho_solve(cho_factor(gram[square] + precision[square]), np.eye(own.sum()))
            solution[own] = mean[own]
            unexplained = gram[:-1, -1] - gram[:-1, :-1] @ solution
            solution[own] += covariance[square] @ unexplained[own]
        terms = slice(len(TERMS))
        return solution[terms], covariance[terms, terms]

    def _sigmas(self, dropped: Sequence[_Block]) -> tuple[Array, Array]:
        """Of orbit means and of points, from the errors of left-out years."""
        kept = np.ones(len(self.rows), dtype=bool)
        for block in dropped:
            kept[block.rows] = False
        error = self.left_out.from_indices
        predictors = self.rows.sigma_predictors()
        orbits, orbit_error = self.rows.orbit_errors(error)
        points = kept & ~self.rows.whole_orbit
        orbit_sigma = fit_sigma(predictors[orbits[kept[orbits]]], orbit_error[kept[orbits]])
        return orbit_sigma, fit_sigma(predictors[points], error[points])


def _utc(hours: Array) -> Times:
    return EPOCH + np.rint(3600 * hours).astype("timedelta64[s]")


def _cut(rows: Rows) -> list[Indices]:
    """Orbit means, stretches and single points apart, by quarters of a year. Stretches also part at a long break."""
    kind = np.select([rows.whole_orbit, rows.span_hours > 0], [0, 1], 2)
    group = 3 * (_utc(rows.hours).astype("datetime64[M]").astype(int) // 3) + kind
    blocks = []
    for value in np.unique(group):
        members = np.flatnonzero(group == value)
        breaks = (np.diff(rows.hours[members]) > _BREAK_HOURS) & (kind[members[0]] == 1)
        for run in np.split(members, np.flatnonzero(breaks) + 1):
            blocks += np.array_split(run, -(-len(run) // _MOST_ROWS))
    return blocks
