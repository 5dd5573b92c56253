"""Arc-mean densities, each taken in at the end of the slot in which it ends."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import cholesky_banded

from ...models.arrays import Array, Indices
from ...models.weather.table import SLOT, SLOT_HOURS
from ...observations.densities import Observations
from ...observations.operators import OrbitMean
from ..settings import SettledCycle
from ..states.ballistic import BallisticState
from ..states.joint import Joint
from ..states.window import Window
from ..timeline import Span
from .arc_batch import Batch, BatchAnalysis, Comparison
from .departures import DepartureDetector
from .interface import State, Verdicts
from .planes import CROWD, plane_numbers
from .waves import unresolved_errors

_STRONGEST_CORRELATION = 0.5  # that noise shared by no more than two arcs can have throughout
_A_DAY = 24 // SLOT_HOURS
_ANCHOR_DAYS = 30  # from that age on, a satellite's prior counts once more in each such time
_ANCHOR_SIGMAS = 3.0  # unless it has proved wrong by so much
_YEAR_HOURS = 8766
_MEASURED_CROWD = 3  # the measured error of a revolution is the larger, and so many have the variance of a `CROWD`
_WIDEST_LEVEL = 3.0  # times its prior variance


class ArcUpdate:
    """`arcs` are `rows` of the run's observations, and lie within `span`. `operator_of` takes some of those rows.

    What it does in a slot depends on no later arc, and on earlier ones only through `state` and those of the last day.
    """

    exact_states: int = 0
    noise_terms: int = 0

    def __init__(
        self,
        arcs: Observations,
        rows: Indices,
        operator_of: Callable[[Indices], OrbitMean],
        span: Span,
        cycle: SettledCycle,
        executor: Executor | None,
    ) -> None:
        number, names = pd.factorize(arcs.satellite, sort=True)
        self.satellites = np.asarray(names)
        order = np.lexsort((arcs.end_utc, number))
        self._arcs = arcs = arcs[order].unsmoothed()
        self._satellite = satellite = number[order]
        self._operator_of = operator_of
        self._span = span
        self._cycle = cycle
        self._executor = executor
        self._first = (arcs.start_utc - span.start_utc) // SLOT
        self._last = -((span.start_utc - arcs.end_utc) // SLOT) - 1
        self.reach = int((self._last - self._first).max())
        first_arc = np.unique(satellite, return_index=True)[1]
        self._prior_sigma = prior_sigma = arcs.ballistic_sigma[first_arc] * cycle.estimate_ballistic
        self._joined_slot = self._last[first_arc]
        self.part = BallisticState(prior_sigma, cycle.local_sigma)
        self._drift_variance = np.minimum(cycle.ballistic_drift, prior_sigma) ** 2 * SLOT_HOURS / _YEAR_HOURS
        self._latest = np.full(len(self.satellites), -1)  # each satellite's last arc so far
        sigma = arcs.sigma_kg_m3 if cycle.fixed_sigma is None else cycle.fixed_sigma * np.abs(arcs.density_kg_m3)
        model_sigma = cycle.revolution_sigma(span.drivers)[self._last]
        own, waves = unresolved_errors(arcs, cycle.point_over_revolution(span.drivers)[self._last])
        self._correlation = _correlation(arcs, satellite) * (
            cycle.correlated_arcs and not cycle.sliding_window and cycle.fixed_sigma is None
        )
        carried = _carried(self._correlation, np.ones(len(arcs)))
        self._batch = Batch(
            satellite, arcs.density_kg_m3, sigma, carried, model_sigma**2 * own, model_sigma[:, None] * waves
        )
        self._detector = DepartureDetector(prior_sigma, self.part, cycle)
        self._verdicts = Verdicts(
            rows[order], np.zeros(len(arcs), dtype=bool), np.full(len(arcs), np.nan), np.zeros(len(arcs), dtype=bool)
        )

    def assimilate(self, slot: int, joint: Joint, window: Window) -> Array:
        cycle = self._cycle
        lag = self._cycle.lag_hours // SLOT_HOURS
        due = self._last == slot
        self.part.advance(np.exp(-SLOT_HOURS / cycle.local_memory_hours))
        self.part.loosen(self._drift_variance * (self._latest >= 0))
        self._detector.advance()
        if not slot % _A_DAY:
            self._anchor(slot, joint)
        first = (self._latest < 0).all()
        np.maximum.at(self._latest, self._satellite[due], np.flatnonzero(due))
        if cycle.sliding_window:
            # An arc longer than the window is taken in once, as it would be without one.
            due = (due | (self._first >= slot - lag)) & (self._last <= slot)
            due &= slot >= min(lag, self._span.observed_slots - 1)
        rows = np.flatnonzero(due)
        verdicts = self._verdicts
        if len(rows):
            operator = self._operator_of(verdicts.rows[rows])
            batch = self._batch[rows]
            self._detector.sharing = self._sharing(slot)
            sharing = self._detector.sharing[batch.satellite]
            batch = replace(
                batch, model_variance=batch.model_variance * sharing, waves=batch.waves * np.sqrt(sharing)[:, None]
            )
            analysis, comparison = self._compared(batch, operator, joint, window)
            if first and _widened_level(comparison, joint, window):
                analysis, comparison = self._compared(batch, operator, joint, window)
            verdicts.innovation_sigmas[rows] = comparison.innovation_sigmas
            if cycle.departures != "ignore" and not cycle.sliding_window:
                height_km = np.minimum.reduceat(operator.points.alt_km, np.cumsum(operator.counts) - operator.counts)
                comparison = self._detector.screen(analysis, comparison, height_km, slot)
            verdicts.used[rows] |= analysis.take(
                comparison, sharing, CROWD if cycle.errors is None else _MEASURED_CROWD
            )
        return verdicts.innovation_sigmas[rows]

    def coefficients(self, joint: Joint) -> tuple[Array, Array]:
        return self.part.coefficients(joint)

    def verdicts(self) -> Verdicts:
        since = self._detector.departed_slot[self._satellite]
        return replace(self._verdicts, departed=(since >= 0) & (self._last >= since))

    def state(self) -> State:
        """Of the satellites that have had an arc. The others are still as their priors have them."""
        seen = self._latest >= 0
        own = {"satellites": self.satellites, "carried": self._batch.carried[self._latest]}
        return {name: values[seen] for name, values in (own | self.part.state() | self._detector.state()).items()}

    def follows(self, slot: int, state: State) -> bool:
        """Whether `state` is of just the satellites that have had an arc before `slot`."""
        return np.array_equal(self.satellites[np.unique(self._satellite[self._last < slot])], state["satellites"])

    def restore(self, slot: int, state: State, members: int) -> None:
        earlier = self._last < slot
        place = pd.Index(self.satellites).get_indexer(pd.Index(state["satellites"]))
        np.maximum.at(self._latest, self._satellite[earlier], np.flatnonzero(earlier))
        self.part.members = np.zeros((members, self.part.members.shape[1]))
        for name, values in (self.part.state() | self._detector.state()).items():
            values[place] = state[name]
        new_share = np.ones(len(earlier))
        new_share[self._latest[place]] -= state["carried"] ** 2
        carried = _carried(self._correlation * ~earlier, new_share)
        carried[self._latest[place]] = state["carried"]
        self._batch = replace(self._batch, carried=carried)

    def _compared(
        self, batch: Batch, operator: OrbitMean, joint: Joint, window: Window
    ) -> tuple[BatchAnalysis, Comparison]:
        predicted = operator.predict(window.atmosphere(), self._executor)
        analysis = BatchAnalysis(joint, self.part, batch, predicted, not self._cycle.sliding_window)
        return analysis, analysis.compare(np.ones(len(batch.satellite), dtype=bool))

    def _anchor(self, slot: int, joint: Joint) -> None:
        """Arcs hardly tell a change of all coefficients, or of their trend with height, from one of density. What the
        model cannot represent pushes those a little, and the same way month after month, unless the priors push back.
        """
        old = (slot - self._joined_slot > _ANCHOR_DAYS * _A_DAY) & (self._detector.departed_slot < 0)
        if not old.any():
            return
        old &= np.abs(self.coefficients(joint)[0]) < _ANCHOR_SIGMAS * self._prior_sigma
        self.part.anchor(joint, old / np.where(old, _ANCHOR_DAYS * self._prior_sigma**2, 1))

    def _sharing(self, slot: int) -> Indices:
        """Each one's count of those in its plane that reported in the last day. They share the model's error."""
        active = (self._latest >= 0) & (self._last[self._latest] > slot - _A_DAY)
        sharing = np.ones(len(active), dtype=int)
        if active.sum() > 1:
            plane = plane_numbers(replace(self._arcs[self._latest[active]], satellite=np.flatnonzero(active)))
            sharing[active] = np.bincount(plane)[plane]
        return sharing


def _widened_level(comparison: Comparison, joint: Joint, window: Window) -> bool:
    """If the first arcs put the level beyond its prior sigma, that sigma grows to reach it. Says whether it did.

    A background that is usually close is now and then far off. A Gaussian prior would then leave a share of its error
    in the ballistic coefficients for good.
    """
    root = window.level_root()
    spread = comparison.spread.mean(axis=1)
    level = spread @ (comparison.spread @ comparison.innovations.score)
    if root is None or level**2 <= spread @ spread:
        return False
    joint.perturb(window, np.sqrt(min(level**2 / (spread @ spread), _WIDEST_LEVEL) - 1) * root)
    return True


def _correlation(arcs: Observations, satellite: Indices) -> Array:
    """Of each arc's error with that of the row before."""
    joined = (satellite[1:] == satellite[:-1]) & (arcs.start_utc[1:] == arcs.end_utc[:-1])
    return np.r_[
        0, np.clip(np.nan_to_num(arcs.correlation[1:]), -_STRONGEST_CORRELATION, _STRONGEST_CORRELATION) * joined
    ]


def _carried(correlation: Array, diagonal: Array) -> Array:
    """The errors as a moving average: the Cholesky factor of their tridiagonal correlation, below its diagonal."""
    return np.roll(cholesky_banded([diagonal, np.roll(correlation, -1)], lower=True)[1], 1)
