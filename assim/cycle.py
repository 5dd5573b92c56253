"""The filter's march through time: add a slot, take in what was observed in it, and retire an old slot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..models.arrays import Array
from ..models.progress import Progress
from ..models.weather.table import SLOT_HOURS
from .feeds.interface import Feed
from .filters.interface import Filter
from .settings import Cycle
from .span import Span
from .states.joint import Joint
from .states.window import Process, Window


@dataclass(frozen=True)
class Outcome:
    """`coefficients` [2, observed slot, satellite] are those of each feed in turn. `informed`: it used some data."""

    kept: list[Array]
    coefficients: Array
    informed: bool


def run_cycle(
    feeds: Sequence[Feed],
    process: Process,
    filter: Filter,
    span: Span,
    cycle: Cycle,
    rng: np.random.Generator,
    progress: Progress,
) -> Outcome:
    """Feeds with exact states come first. Beyond the observed slots, the process runs on alone."""
    lag = cycle.lag_hours // SLOT_HOURS
    window = Window(process, span.slots, max(lag, *(f.reach for f in feeds)), lag + 1 if cycle.sliding_window else None)
    filter = filter.sized(
        window.size + sum(feed.exact_states for feed in feeds),
        len(process.step(0, 1)[1]) + sum(feed.noise_terms for feed in feeds),
    )
    joint = Joint(filter, [window, *(feed.part for feed in feeds)], rng)
    joint.perturb(window, process.prior_root)

    history, surprise = [], 1.0
    for slot in progress(range(span.slots), "Assimilating"):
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
    for slot in range(max(span.slots - lag, 0), span.slots):
        window.retire(slot, filter)
    return Outcome(window.kept(), np.swapaxes(history, 0, 1), any(feed.verdicts().used.any() for feed in feeds))
