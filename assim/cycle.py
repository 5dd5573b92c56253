"""The filter's march through time: add a slot, take in what was observed in it, and retire an old slot."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..models.arrays import Array
from ..models.progress import Progress
from ..models.weather.table import SLOT_HOURS
from .filters.interface import Filter
from .journal import Journal, Segment, resumable, share_of
from .settings import Cycle
from .states.interface import Process
from .states.joint import Joint
from .states.window import Window
from .timeline import Span
from .updates.interface import ObservationUpdate, State


@dataclass(frozen=True)
class Outcome:
    """`informed`: the filter used some data."""

    segments: list[Segment]
    informed: bool

    @property
    def kept(self) -> list[Array]:
        parts = zip(*(segment.kept for segment in self.segments if segment.kept), strict=True)
        return [np.concatenate(part, axis=1) for part in parts]


class FilterLoop:
    """One filter over one span. Updates with exact states come first. A `journal` with a state has it resume."""

    def __init__(
        self,
        updates: Sequence[ObservationUpdate],
        process: Process,
        filter: Filter,
        span: Span,
        cycle: Cycle,
        rng: np.random.Generator,
        journal: Journal | None = None,
    ) -> None:
        self._updates = updates
        self._span = span
        self._rng = rng
        self._journal = journal
        self._lag = cycle.lag_hours // SLOT_HOURS
        saved = journal.state if journal else None
        self._reach = int(saved["reach"]) if saved else max(self._lag, *(update.reach for update in updates))
        self._window = Window(process, span.slots, self._reach, self._lag + 1 if cycle.sliding_window else None)
        states = self._window.size + sum(update.exact_states for update in updates)
        noise_terms = len(process.step(0, 1)[1]) + sum(update.noise_terms for update in updates)
        self._filter = filter.sized(states, noise_terms)
        self._joint = Joint(self._filter, [self._window, *(update.part for update in updates)], rng)

        self._first_slot = 0
        self._segments: list[Segment] = []
        self._coefficients: list[Array] = []  # of the slots since the last segment
        self._surprise = 1.0
        self._informed_before = False
        if journal and saved:
            self._restore(journal, saved)
        else:
            self._joint.perturb(self._window, process.prior_root)

    def run(self, progress: Progress) -> Outcome:
        """Beyond the observed slots, the process runs on alone."""
        span = self._span
        for slot in progress(range(self._first_slot, span.slots), "Assimilating"):
            if slot == span.observed_slots:
                self._joint.keep_only(self._window)
            noise_root = self._window.advance(np.sqrt(max(self._surprise, 1)))
            self._joint.perturb(self._window, noise_root)

            innovations = [np.empty(0)]
            if slot < span.observed_slots:
                innovations = [update.assimilate(slot, self._joint, self._window) for update in self._updates]
                self._coefficients.append(np.hstack([update.coefficients(self._joint) for update in self._updates]))
            self._note(np.concatenate(innovations))

            if slot >= self._lag:
                self._window.retire(slot - self._lag, self._filter)
                if self._journal and self._journal.due(slot + 1):
                    self._journal.record(slot + 1, self._close_segment(), self._state)
        for slot in range(max(span.slots - self._lag, 0), span.slots):
            self._window.retire(slot, self._filter)
        self._close_segment()
        return Outcome(self._segments, self._informed())

    def _note(self, innovation_sigmas: Array) -> None:
        """When most observations surprise the filter it is the model that is off. More noise lets the filter catch
        up, where it would otherwise screen out the very observations that it needs.
        """
        latest = 1.0
        if len(innovation_sigmas):
            self._window.record_analysis()
            latest = np.median(np.minimum(innovation_sigmas**2, self._filter.outlier_sigma**2))
        self._surprise = (self._surprise + latest) / 2

    def _informed(self) -> bool:
        return self._informed_before or any(update.verdicts().used.any() for update in self._updates)

    def _close_segment(self) -> Segment:
        names = np.concatenate([update.satellites for update in self._updates])
        coefficients = np.reshape(self._coefficients, (len(self._coefficients), 2, len(names))).swapaxes(0, 1)
        self._coefficients = []
        self._segments.append(Segment(self._window.kept(), names, coefficients))
        return self._segments[-1]

    def _state(self) -> State:
        state = self._window.state()
        state["reach"] = np.array(self._reach)
        state["surprise"] = np.array(self._surprise)
        state["informed"] = np.array(self._informed())
        state["generator"] = np.array(json.dumps(self._rng.bit_generator.state))
        state["updates"] = np.array([type(update).__name__ for update in self._updates])
        for number, update in enumerate(resumable(self._updates)):
            state |= {f"{number}.{name}": values for name, values in update.state().items()}
        return state

    def _restore(self, journal: Journal, state: State) -> None:
        self._first_slot = journal.slot
        self._segments = journal.earlier()
        self._surprise = float(state["surprise"])
        self._informed_before = bool(state["informed"])
        self._rng.bit_generator.state = json.loads(state["generator"].item())
        self._window.restore(journal.slot, state)
        for number, update in enumerate(resumable(self._updates)):
            update.restore(journal.slot, share_of(state, number), len(self._window.members))
