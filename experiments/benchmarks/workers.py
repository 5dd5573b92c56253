"""Two Dask workers beside one, by the clock on the wall. It needs two idle cores."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ...observations.retrieval import retrieve
from ..cli.cluster import LocalCluster
from .retrieval import SPACECRAFT, flown
from .timing import Comparison, timed

_SATELLITES, _DAYS = 24, 4


def comparisons() -> Iterator[Comparison]:
    orbit = flown(_DAYS)
    fleet = [replace(orbit, satellite=str(number)) for number in range(_SATELLITES)]
    run = partial(retrieve, fleet, {each.satellite: SPACECRAFT for each in fleet})
    with LocalCluster(1).executor() as one, LocalCluster(2).executor() as two:
        task = {f"Retrieval of {_SATELLITES} satellites over {_DAYS} days by two workers": partial(run, executor=two)}
        yield from timed("one worker", partial(run, executor=one), task, rounds=3, clock=time.perf_counter)
