"""The filter's march through time: add a slot, take in what was observed in it, and retire an old slot."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..models.arrays import Array, Strings
from ..models.progress import Progress
from ..models.weather.table import SLOT_HOURS
from .feeds.arcs import ArcFeed
from .feeds.interface import Feed
from .filters.interface import Filter
from .settings import Cycle
from .span import Span
from .states.joint import Joint
from .states.window import Process, Window

State = dict[str, np.ndarray]


@dataclass(frozen=True)
class Stretch:
    """What some slots leave behind: `kept` of those that retired, and `coefficients` [2, observed slot, satellite]."""

    kept: list[Array]
    satellites: Strings
    coefficients: Array


@dataclass(frozen=True)
class Outcome:
    """`informed`: the filter used some data."""

    stretches: list[Stretch]
    informed: bool

    @property
    def kept(self) -> list[Array]:
        parts = zip(*(stretch.kept for stretch in self.stretches if stretch.kept), strict=True)
        return [np.concatenate(part, axis=1) for part in parts]


class Journal(Protocol):
    """Where a filter of arcs leaves its state. It starts before `slot`, from `state` unless that is the first."""

    slot: int
    state: State | None

    def earlier(self) -> list[Stretch]: ...

    def due(self, slot: int) -> bool: ...

    def record(self, slot: int, stretch: Stretch, state: Callable[[], State]) -> None:
        """All before `slot` has been taken in."""
        ...


def can_resume(feeds: Sequence[Feed], journal: Journal) -> bool:
    state, feed = journal.state, _arcs(feeds)
    return state is not None and feed.reach <= int(state["reach"]) and feed.follows(journal.slot, state)


def run_cycle(
    feeds: Sequence[Feed],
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
    reach = int(resumed["reach"]) if resumed else max(lag, *(feed.reach for feed in feeds))
    window = Window(process, span.slots, reach, lag + 1 if cycle.sliding_window else None)
    filter = filter.sized(
        window.size + sum(feed.exact_states for feed in feeds),
        len(process.step(0, 1)[1]) + sum(feed.noise_terms for feed in feeds),
    )
    joint = Joint(filter, [window, *(feed.part for feed in feeds)], rng)
    first, stretches, history, surprise, informed = 0, [], [], 1.0, False
    if journal and resumed:
        first, stretches = journal.slot, journal.earlier()
        surprise, informed = float(resumed["surprise"]), bool(resumed["informed"])
        rng.bit_generator.state = json.loads(resumed["generator"].item())
        window.restore(first, resumed)
        _arcs(feeds).restore(first, resumed)
    else:
        joint.perturb(window, process.prior_root)

    def used_any() -> bool:
        return informed or any(feed.verdicts().used.any() for feed in feeds)

    def stretch() -> Stretch:
        names = np.concatenate([feed.satellites for feed in feeds])
        stretches.append(Stretch(window.kept(), names, np.reshape(history, (-1, 2, len(names))).swapaxes(0, 1)))
        history.clear()
        return stretches[-1]

    def state() -> State:
        own = {"reach": reach, "surprise": surprise, "informed": used_any()}
        own["generator"] = json.dumps(rng.bit_generator.state)
        return {name: np.array(value) for name, value in own.items()} | window.state() | _arcs(feeds).state()

    for slot in progress(range(first, span.slots), "Assimilating"):
        if slot == span.observed_slots:
            joint.keep_only(window)
        joint.perturb(window, window.advance(np.sqrt(max(surprise, 1))))
        innovations = np.empty(0)
        if slot < span.observed_slots:
            innovations = np.concatenate([feed.assimilate(slot, joint, window) for feed in feeds])
            history.append(np.hstack([feed.coefficients(joint) for feed in feeds]))
        if len(innovations):
            window.record_analysis()
        # When most observations surprise the filter it is the model that is off. More noise lets the filter catch
        # up, where it would otherwise screen out the very observations that it needs.
        latest = np.median(np.minimum(innovations**2, filter.outlier_sigma**2)) if len(innovations) else 1
        surprise = (surprise + latest) / 2
        if slot >= lag:
            window.retire(slot - lag, filter)
            if journal and journal.due(slot + 1):
                journal.record(slot + 1, stretch(), state)
    for slot in range(max(span.slots - lag, 0), span.slots):
        window.retire(slot, filter)
    stretch()
    return Outcome(stretches, used_any())


def _arcs(feeds: Sequence[Feed]) -> ArcFeed:
    (feed,) = feeds
    assert isinstance(feed, ArcFeed)
    return feed
