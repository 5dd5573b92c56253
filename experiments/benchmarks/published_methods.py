"""Accelerometry and the smoother beside brahe's gravity, and how the time of every method grows with the span."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...observations.retrieval import Retrieval
from ...observations.retrieval.prepare.sampling import select
from ...observations.retrieval.settings import METHODS
from .retrieval import PEER, flown, gravity_of, retrieval_of
from .timing import Comparison, timed

_LIMITS = {"accelerometry": 2, "smoother": 20}
_DAYS, _GROWTH_LIMIT = 10, 12


def comparisons() -> Iterator[Comparison]:
    whole = flown(_DAYS)
    days = [select(whole, rows) for rows in np.split(np.arange(len(whole.tai)), _DAYS)]
    tasks = {f"A satellite-day by retrieval={name}": retrieval_of(days[0], Retrieval(name)) for name in _LIMITS}
    for found, limit in zip(timed(PEER, gravity_of(days[0]), tasks), _LIMITS.values(), strict=True):
        yield replace(found, note=f"The target is {limit} at most.")
    for name in METHODS:
        # Some days take more passes than others, so the peer is their mean.
        each = [retrieval_of(day, Retrieval(name)) for day in days]
        task = {f"Ten days by retrieval={name}": retrieval_of(whole, Retrieval(name))}
        for found in timed("one of those days", lambda each=each: [run() for run in each], task, rounds=3):
            yield replace(found, peer_s=found.peer_s / _DAYS, note=f"The target is {_GROWTH_LIMIT} at most.")
