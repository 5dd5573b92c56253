"""Arc-mean densities, each taken in at the end of the slot in which it ends."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from scipy.linalg import cholesky_banded

from ...models.arrays import Array, Indices
from ...models.atmosphere.corrected import SLOT
from ...models.weather.table import SLOT_HOURS
from ...observations.densities import Observations
from ...observations.operators import OrbitMean
from ..planes import plane_numbers
from ..settings import Cycle
from ..span import Span, storm_factor
from ..states.ballistic import BallisticState
from ..states.joint import Joint
from ..states.window import Window
from .departures import Watch
from .interface import Verdicts
from .unresolved import unresolved_errors
from .update import Batch, Update

_STRONGEST_CORRELATION = 0.5  # that noise shared by no more than two arcs can have throughout


class ArcFeed:
    """`arcs` are `rows` of the run's observations, and lie within `span`."""

    exact_states: int = 0
    noise_terms: int = 0

    def __init__(
        self,
        arcs: Observations,
        rows: Indices,
        operator: OrbitMean,
        span: Span,
        cycle: Cycle,
        executor: Executor | None,
    ) -> None:
        order = np.lexsort((arcs.end_utc, arcs.satellite))
        arcs, rows, operator = arcs[order], rows[order], operator[order]
        self._operator, self._span, self._cycle, self._executor = operator, span, cycle, executor
        self._height_km = np.minimum.reduceat(operator.points.alt_km, np.cumsum(operator.counts) - operator.counts)
        self._first = (arcs.start_utc - span.start_utc) // SLOT
        self._last = -((span.start_utc - arcs.end_utc) // SLOT) - 1
        self.reach = int((self._last - self._first).max())
        self.satellites, first_arc, satellite = np.unique(arcs.satellite, return_index=True, return_inverse=True)
        prior_sigma = arcs.ballistic_sigma[first_arc] * cycle.estimate_ballistic
        self.part = BallisticState(prior_sigma, cycle.local_sigma)
        sigma = arcs.sigma_kg_m3 if cycle.fixed_sigma is None else cycle.fixed_sigma * np.abs(arcs.density_kg_m3)
        # Satellites in one plane share the model's error, so together they tell no more of it than one would.
        plane = plane_numbers(arcs)
        sharing = np.bincount(plane)[plane]
        model_variance = (cycle.arc_sigma * storm_factor(span.drivers)[self._last]) ** 2 * sharing[satellite]
        correlated = cycle.correlated_arcs and not cycle.sliding_window and cycle.fixed_sigma is None
        own, waves = unresolved_errors(arcs)
        model_errors = model_variance * own, np.sqrt(model_variance)[:, None] * waves
        self._batch = Batch(satellite, arcs.density_kg_m3, sigma, _carried(arcs) * correlated, *model_errors)
        self._watch = Watch(prior_sigma, sharing, self.part, cycle)
        self._verdicts = Verdicts(
            rows, np.zeros(len(arcs), dtype=bool), np.full(len(arcs), np.nan), np.zeros(len(arcs), dtype=bool)
        )

    def assimilate(self, slot: int, joint: Joint, window: Window) -> Array:
        cycle, lag = self._cycle, self._cycle.lag_hours // SLOT_HOURS
        self.part.advance(np.exp(-SLOT_HOURS / cycle.local_memory_hours))
        self._watch.advance()
        due = self._last == slot
        if cycle.sliding_window:
            # An arc longer than the window is taken in once, as it would be without one.
            due = (due | (self._first >= slot - lag)) & (self._last <= slot)
            due &= slot >= min(lag, self._span.observed_slots - 1)
        rows, verdicts = np.flatnonzero(due), self._verdicts
        if len(rows):
            predicted = self._operator[rows].predict(window.atmosphere(), self._executor)
            update = Update(joint, self.part, self._batch[rows], predicted, not cycle.sliding_window)
            comparison = update.compare(np.ones(len(rows), dtype=bool))
            verdicts.innovation_sigmas[rows] = comparison.innovation_sigmas
            if cycle.departures != "ignore" and not cycle.sliding_window:
                comparison = self._watch.screen(update, comparison, self._height_km[rows], slot)
            verdicts.used[rows] |= update.take(comparison)
        return verdicts.innovation_sigmas[rows]

    def coefficients(self, joint: Joint) -> tuple[Array, Array]:
        return self.part.coefficients(joint)

    def verdicts(self) -> Verdicts:
        since = self._watch.departed_slot[self._batch.satellite]
        return replace(self._verdicts, departed=(since >= 0) & (self._last >= since))


def _carried(arcs: Observations) -> Array:
    """The errors as a moving average: the Cholesky factor of their tridiagonal correlation, below its diagonal."""
    joined = (arcs.satellite[1:] == arcs.satellite[:-1]) & (arcs.start_utc[1:] == arcs.end_utc[:-1])
    correlation = np.clip(np.nan_to_num(arcs.correlation[1:]), -_STRONGEST_CORRELATION, _STRONGEST_CORRELATION)
    return cholesky_banded([np.ones(len(arcs)), np.r_[correlation * joined, 0]], lower=True)[
        1, np.arange(len(arcs)) - 1
    ]
