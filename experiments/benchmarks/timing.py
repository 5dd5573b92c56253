"""How a task is timed beside its peer."""

import statistics
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

Task = Callable[[], object]


@dataclass(frozen=True)
class Comparison:
    task: str
    peer: str
    own_s: float
    peer_s: float
    note: str = ""

    def __str__(self) -> str:
        ratio = self.own_s / self.peer_s
        times = f"{1000 * self.own_s:,.1f} ms against {1000 * self.peer_s:,.1f} ms"
        pace = f"{1 / ratio:.3g} times as fast" if ratio < 1 else f"{ratio:.3g} times the time"
        return f"{self.task}\n    beside {self.peer}: {times}, ratio {ratio:.3g}, {pace}. {self.note}".rstrip()


def timed(
    peer: str, theirs: Task, ours: Mapping[str, Task], rounds: int = 9, clock: Callable[[], float] = time.process_time
) -> Iterator[Comparison]:
    """Medians, after a round that compiles and loads. Tasks take turns, so that a drift in speed cancels."""

    def seconds(run: Task) -> float:
        start = clock()
        run()
        return clock() - start

    times = [[seconds(run) for run in (theirs, *ours.values())] for _ in range(1 + rounds)][1:]
    peer_s, *own_s = map(statistics.median, zip(*times, strict=True))
    for task, each_s in zip(ours, own_s, strict=True):
        yield Comparison(task, peer, each_s, peer_s)
