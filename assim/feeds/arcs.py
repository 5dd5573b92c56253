"""Arc-mean densities, each taken in at the end of the slot in which it ends."""

import numpy as np

from ...models.arrays import Array, Indices
from ...models.atmosphere.corrected import SLOT
from ...models.weather.table import SLOT_HOURS
from ...observations.densities import Observations
from ...observations.operators import OrbitMean
from ..settings import Cycle
from ..span import Span, storm_factor
from ..states.ballistic import BallisticState
from ..states.joint import Joint
from ..states.window import Window
from .interface import Verdicts
from .update import Batch, update


class ArcFeed:
    """`arcs` are `rows` of the run's observations, and lie within `span`."""

    exact_states: int = 0
    noise_terms: int = 0

    def __init__(self, arcs: Observations, rows: Indices, operator: OrbitMean, span: Span, cycle: Cycle) -> None:
        self._operator, self._span, self._cycle = operator, span, cycle
        self._first = (arcs.start_utc - span.start_utc) // SLOT
        self._last = -((span.start_utc - arcs.end_utc) // SLOT) - 1
        self.reach = int((self._last - self._first).max())
        self.satellites, first_arc, satellite = np.unique(arcs.satellite, return_index=True, return_inverse=True)
        self.part = BallisticState(arcs.ballistic_sigma[first_arc] * cycle.estimate_ballistic, cycle.local_sigma)
        sigma = arcs.sigma_kg_m3 if cycle.fixed_sigma is None else cycle.fixed_sigma * np.abs(arcs.density_kg_m3)
        model_sigma = cycle.arc_sigma * storm_factor(span.drivers)[self._last]
        self._batch = Batch(satellite, arcs.density_kg_m3, sigma, model_sigma**2)
        self._verdicts = Verdicts(rows, np.zeros(len(arcs), dtype=bool), np.full(len(arcs), np.nan))

    def assimilate(self, slot: int, joint: Joint, window: Window) -> Array:
        cycle, lag = self._cycle, self._cycle.lag_hours // SLOT_HOURS
        self.part.advance(np.exp(-SLOT_HOURS / cycle.local_memory_hours))
        due = self._last == slot
        if cycle.sliding_window:
            # An arc longer than the window is taken in once, as it would be without one.
            due = (due | (self._first >= slot - lag)) & (self._last <= slot)
            due &= slot >= min(lag, self._span.observed_slots - 1)
        rows, verdicts = np.flatnonzero(due), self._verdicts
        if len(rows):
            predicted = self._operator[rows].predict(window.atmosphere())
            taken, verdicts.innovation_sigmas[rows] = update(
                joint, self.part, self._batch[rows], predicted, not cycle.sliding_window
            )
            verdicts.used[rows] |= taken
        return verdicts.innovation_sigmas[rows]

    def coefficients(self, joint: Joint) -> tuple[Array, Array]:
        return self.part.coefficients(joint)

    def verdicts(self) -> Verdicts:
        return self._verdicts
