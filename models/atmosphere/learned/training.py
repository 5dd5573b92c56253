"""The fit of the correction: generalised least squares under a Gaussian prior."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_factor, cho_solve, cholesky, solve_triangular

from ...arrays import Array, Indices, Mask
from ...errors import InputError
from ...progress import Progress, silent
from ...weather import SpaceWeather, bundled_weather
from .coefficients import Coefficients
from .history import EPOCH, hours_since_epoch
from .measurements import STRETCH_S, Measurements
from .model import LearnedMsis, bounded
from .rows import Rows
from .sigmas import fit_sigma
from .terms import TERMS

Period = tuple[np.datetime64, np.datetime64]

_MOST_ROWS = 1100  # in a block: six days of one track
_SATELLITE_PRIOR = 0.005  # a looser scale for each satellite takes the change with height away from the correction
_STRETCHES_AN_ORBIT = 12


@dataclass(frozen=True)
class _Block:
    """Rows whose errors are taken as independent of all others'.

    `whitened` has columns for the terms, for the satellites' scales, and for the log ratio.
    """

    rows: Indices
    first_hours: float
    last_hours: float
    whitened: Array


class TrainingSet:
    """Measurements, prepared once so that each fit takes a fraction of a second."""

    def __init__(
        self,
        sets: Sequence[Measurements],
        weather: SpaceWeather | None = None,
        credit: str = "",
        progress: Progress = silent,
    ) -> None:
        self.weather = weather or bundled_weather()
        self.credit = credit
        self.rows = Rows.of(sets, self.weather)
        self.satellites = np.unique(self.rows.satellite)
        self._blocks = [self._block(rows) for rows in progress(_cut(self.rows), "Weighing the densities")]
        self._gram = self._gram_of(self._blocks)

    def fit(self, leave_out: Sequence[Period] = ()) -> LearnedMsis:
        """No density from a period of `leave_out` enters the weights. Nor does the rest of its quarter of a year."""
        dropped = self._touching(leave_out)
        if len(dropped) == len(self._blocks):
            raise InputError("every density is in or near a period that is left out. Leave out less.")
        weights, covariance = self._solve(self._gram - self._gram_of(dropped))
        kept = np.ones(len(self.rows), dtype=bool)
        for block in dropped:
            kept[block.rows] = False
        orbit_sigma, point_sigma = _sigmas(self.rows[kept], self.left_out_error[kept])
        root = cholesky(covariance, lower=True)
        return LearnedMsis(self.weather, fitted=Coefficients(weights, orbit_sigma, point_sigma, self.credit, root))

    @cached_property
    def left_out_error(self) -> Array:
        """For each row, log(measured / model) when its calendar year is left out."""
        error = np.empty(len(self.rows))
        years = _utc(self.rows.hours).astype("datetime64[Y]")
        for year in np.unique(years):
            weights, _ = self._solve(self._gram - self._gram_of(self._touching([(year, year + 1)])))
            rows = self.rows[years == year]
            error[years == year] = rows.log_ratio - bounded(rows.design() @ weights)
        return error

    def _block(self, numbers: Indices) -> _Block:
        rows = self.rows[numbers]
        columns = np.column_stack([rows.design(), rows.satellite[:, None] == self.satellites, rows.log_ratio])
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

    def _solve(self, gram: Array) -> tuple[Array, Array]:
        """The mean and the covariance of the terms' weights."""
        prior = np.r_[[term.prior for term in TERMS], np.full(len(self.satellites), _SATELLITE_PRIOR)]
        covariance = cho_solve(cho_factor(gram[:-1, :-1] + np.diag(prior**-2)), np.eye(len(prior)))
        terms = slice(len(TERMS))
        return covariance[terms] @ gram[:-1, -1], covariance[terms, terms]


def _utc(hours: Array) -> np.ndarray:
    return EPOCH + (3600 * hours).astype("timedelta64[s]")


def _cut(rows: Rows) -> list[Indices]:
    """Orbit means, stretches and single points apart, by quarters of a year. Stretches also part at a week's gap."""
    kind = np.select([rows.whole_orbit, rows.span_hours > 0], [0, 1], 2)
    group = 3 * (_utc(rows.hours).astype("datetime64[M]").astype(int) // 3) + kind
    blocks = []
    for value in np.unique(group):
        members = np.flatnonzero(group == value)
        gaps = (np.diff(rows.hours[members]) > 24 * 7) & (kind[members[0]] == 1)
        for run in np.split(members, np.flatnonzero(gaps) + 1):
            blocks += np.array_split(run, -(-len(run) // _MOST_ROWS))
    return blocks


def orbit_errors(rows: Rows, error: Array) -> tuple[Mask, Array]:
    """Which rows are a whole orbit or the middle of an unbroken one, and that orbit's log(measured / model)."""
    found = np.where(rows.whole_orbit, error, np.nan)
    window = np.ones(_STRETCHES_AN_ORBIT)
    for satellite in np.unique(rows.satellite):
        track = np.flatnonzero((rows.satellite == satellite) & (rows.span_hours > 0) & ~rows.whole_orbit)
        if len(track) >= len(window):
            measured = rows.base_kg_m3[track] * np.exp(rows.log_ratio[track])
            ratio = np.convolve(measured, window, "valid") / np.convolve(
                measured / np.exp(error[track]), window, "valid"
            )
            hours = rows.hours[track]
            unbroken = hours[len(window) - 1 :] - hours[: len(ratio)] < (len(window) - 0.5) * STRETCH_S / 3600
            found[track[len(window) // 2 :][: len(ratio)][unbroken]] = np.log(ratio[unbroken])
    return np.isfinite(found), found[np.isfinite(found)]


def _sigmas(rows: Rows, error: Array) -> tuple[Array, Array]:
    predictors = rows.sigma_predictors()
    orbits, orbit_error = orbit_errors(rows, error)
    points = ~rows.whole_orbit
    return fit_sigma(predictors[orbits], orbit_error), fit_sigma(predictors[points], error[points])
