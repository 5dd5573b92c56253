"""The filter's march through time: add a slot, take in what was observed in it, and retire an old slot."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..models.arrays import Array, Strings
from ..models.progress import Progress
from ..models.weather.table import SLOT_HOURS
from .filters.interface import Filter
from .settings import Cycle
from .states.joint import Joint
from .states.window import Process, Window
from .timeline import Span
from .updates.arcs import ArcUpdate
from .updates.interface import ObservationUpdate

State = dict[str, np.ndarray]


@dataclass(frozen=True)
class Segment:
    """What some slots leave behind: `kept` of those that retired, and `coefficients` [2, observed slot, satellite]."""

    kept: list[Array]
    satellites: Strings
    coefficients: Array


@dataclass(frozen=True)
class Outcome:
    """`informed`: the filter used some data."""

    segments: list[Segment]
    informed: bool

    @property
    def kept(self) -> list[Array]:
        parts = zip(*(segment.kept for segment in self.segments if segment.kept), strict=True)
        return [np.concatenate(part, axis=1) for part in parts]


class Journal(Protocol):
    """Where a filter of arcs leaves its state. It starts before `slot`, from `state` unless that is the first."""

    slot: int
    state: State | None

    def earlier(self) -> list[Segment]: ...

    def due(self, slot: int) -> bool: ...

    def record(self, slot: int, segment: Segment, state: Callable[[], State]) -> None:
        """All before `slot` has been taken in."""
        ...


def can_resume(updates: Sequence[ObservationUpdate], journal: Journal) -> bool:
    state, update = journal.state, _arcs(updates)
    return state is not None and update.reach <= int(state["reach"]) and update.follows(journal.slot, state)


def run_cycle(
    updates: Sequence[ObservationUpdate],
    process: Process,
    filter: Filter,
    span: Span,
    cycle: Cycle,
    rng: np.random.Generator,
    progress: Progress,
    journal: Journal | None = None,
) -> Outcome:
    """Feeds with exact states come first. Beyond the observed slots, the process runs on alone."""
    lag, resumed = cycle.lag_hours // SLOT_HOURS, journal.state if journal else None
    reach = int(resumed["reach"]) if resumed else max(lag, *(update.reach for update in updates))
    window = Window(process, span.slots, reach, lag + 1 if cycle.sliding_window else None)
    filter = filter.sized(
        window.size + sum(update.exact_states for update in updates),
        len(process.step(0, 1)[1]) + sum(update.noise_terms for update in updates),
    )
    joint = Joint(filter, [window, *(update.part for update in updates)], rng)
    first, segments, history, surprise, informed = 0, [], [], 1.0, False
    if journal and resumed:
        first, segments = journal.slot, journal.earlier()
        surprise, informed = float(resumed["surprise"]), bool(resumed["informed"])
        rng.bit_generator.state = json.loads(resumed["generator"].item())
        window.restore(first, resumed)
        _arcs(updates).restore(first, resumed)
    else:
        joint.perturb(window, process.prior_root)

    def used_any() -> bool:
        return informed or any(update.verdicts().used.any() for update in updates)

    def segment() -> Segment:
        names = np.concatenate([update.satellites for update in updates])
        segments.append(Segment(window.kept(), names, np.reshape(history, (-1, 2, len(names))).swapaxes(0, 1)))
        history.clear()
        return segments[-1]

    def state() -> State:
        own = {"reach": reach, "surprise": surprise, "informed": used_any()}
        own["generator"] = json.dumps(rng.bit_generator.state)
        return {name: np.array(value) for name, value in own.items()} | window.state() | _arcs(updates).state()

    for slot in progress(range(first, span.slots), "Assimilating"):
        if slot == span.observed_slots:
            joint.keep_only(window)
        joint.perturb(window, window.advance(np.sqrt(max(surprise, 1))))
        innovations = np.empty(0)
        if slot < span.observed_slots:
            innovations = np.concatenate([update.assimilate(slot, joint, window) for update in updates])
            history.append(np.hstack([update.coefficients(joint) for update in updates]))
        if len(innovations):
            window.record_analysis()
        # When most observations surprise the filter it is the model that is off. More noise lets the filter catch
        # up, where it would otherwise screen out the very observations that it needs.
        latest = np.median(np.minimum(innovations**2, filter.outlier_sigma**2)) if len(innovations) else 1
        surprise = (surprise + latest) / 2
        if slot >= lag:
            window.retire(slot - lag, filter)
            if journal and journal.due(slot + 1):
                journal.record(slot + 1, segment(), state)
    for slot in range(max(span.slots - lag, 0), span.slots):
        window.retire(slot, filter)
    segment()
    return Outcome(segments, used_any())


def _arcs(updates: Sequence[ObservationUpdate]) -> ArcUpdate:
    (update,) = updates
    assert isinstance(update, ArcUpdate)
    return update
