"""Retrieving only what is due, and joining it to the stored arcs at an edge that both have.

Against these margins, the seconds between TAI and UTC do not matter.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...models.arrays import Times
from ...models.earth import tai_to_utc
from ...models.orbit import Ephemeris, ForceModel, Spacecraft
from ...models.orbit.catalogue import known_spacecraft
from ...models.progress import Progress
from ...models.weather import SpaceWeather
from ...observations.densities import Observations
from ...observations.manoeuvres import Manoeuvres
from ...observations.retrieval import Retrieval, retrieve
from ...observations.retrieval.fleet import retrieve_each
from .arcs import ArcTable
from .code import code_digest
from .database import EARLIEST, LATEST, Database
from .digests import digest
from .orbits import OrbitFiles

_SOURCE = "orbits"
_HOUR_NS = 3600 * 10**9
_REACH_NS = 8 * _HOUR_NS  # arcs this near to a change are replaced too
_CONTEXT_NS = 16 * _HOUR_NS  # and so much more is fitted with them, for the noise to show
_LEAD_IN_NS = _HOUR_NS // 3  # less than a revolution, so that arcs of several keep their step
_EPOCHS_A_BATCH = 2_000_000


@dataclass(frozen=True)
class RetrievalPlan:
    """The arguments of `retrieve`."""

    satellites: Mapping[str, Spacecraft]
    retrieval: Retrieval
    forces: ForceModel
    manoeuvres: Manoeuvres = field(default_factory=Manoeuvres)
    weather: SpaceWeather | None = None


@dataclass(frozen=True)
class _Task:
    """`before` and `after` are the stored edges at which new arcs may start and end. Empty: all are replaced."""

    satellite: str
    from_ns: int = EARLIEST
    to_ns: int = LATEST
    before: Sequence[int] = ()
    after: Sequence[int] = ()


class IncrementalRetrieval:
    def __init__(self, database: Database, files: OrbitFiles, arcs: ArcTable) -> None:
        self._database = database
        self._files = files
        self._arcs = arcs

    def due(self) -> Times:
        """The first and last epoch to retrieve, if any. An orbit of less than an hour is of no use."""
        found = "SELECT name, due_from_ns, due_to_ns FROM satellites WHERE due_from_ns NOT NULL"
        ends = [
            np.clip(span, *extent)
            for name, *span in self._database.rows(found)
            if (extent := self._files.extent(name)) and extent[1] - extent[0] > _HOUR_NS
        ]
        return _utc([np.min(ends), np.max(ends)] if ends else [])

    def extent(self) -> Times:
        """The first and last epoch of the satellites that have given arcs, if any has."""
        (ends,) = self._database.rows("SELECT min(first_ns), max(last_ns) FROM satellites")
        return _utc([] if None in ends else ends)

    def retrieve(self, plan: RetrievalPlan, progress: Progress, executor: Executor | None) -> None:
        """A satellite whose spacecraft or settings have changed is retrieved from start to end."""
        database = self._database
        shared = digest(plan.retrieval, plan.forces, code_digest())
        self.drop_unnamed()
        self._note_burns(plan.manoeuvres)
        tasks = []
        settings = {}
        for name, old, *span in database.rows("SELECT name, settings, due_from_ns, due_to_ns FROM satellites"):
            settings[name] = digest(shared, known_spacecraft(name, plan.satellites))
            if settings[name] != old or span[0] is not None:
                tasks.append(self._task(name, *span) if settings[name] == old else _Task(name))
        common = plan.retrieval.arcs == "common"  # one satellite's whole orbit is the clock of all
        tasks = sorted(map(_Task, settings) if tasks and common else tasks, key=lambda task: task.satellite)
        changed = [task.satellite for task in tasks]

        def retrieved(ephemerides: list[Ephemeris], last: bool) -> Observations:
            function = retrieve if last and not len(self._arcs.extent()) else retrieve_each
            arguments = ephemerides, plan.satellites, plan.retrieval, plan.forces, progress, executor
            return function(*arguments, manoeuvres=plan.manoeuvres, weather=plan.weather)

        while tasks:
            tasks = list(self._renew(tasks, retrieved, np.inf if common else _EPOCHS_A_BATCH))
        for name in changed:
            ends = (self._arcs.has_track(_SOURCE, name) and self._files.extent(name)) or (None, None)
            database.rows("REPLACE INTO satellites VALUES (?, ?, NULL, NULL, ?, ?)", name, settings[name], *ends)

    def _note_burns(self, manoeuvres: Manoeuvres) -> None:
        """The orbit is due wherever a burn has been added, moved or taken back."""
        old = self._database.note("manoeuvres") or {}
        names = self._files.satellites()
        spans = {name: manoeuvres.spans_tai(name).astype(np.int64).tolist() for name in names}
        for name in names:
            changed = set(map(tuple, spans[name])) ^ set(map(tuple, old.get(name, [])))
            self._files.make_due_within(name, changed)
        self._database.set_note("manoeuvres", {name: own for name, own in spans.items() if own} or None)

    def drop_unnamed(self) -> None:
        """The arcs of satellites that no longer have an orbit."""
        for (name,) in self._database.rows("SELECT name FROM satellites WHERE due_from_ns NOT NULL"):
            if not self._files.extent(name):
                self._arcs.replace_between(_SOURCE, name, None)
                self._database.rows("DELETE FROM satellites WHERE name = ?", name)

    def _task(self, name: str, from_ns: int, to_ns: int) -> _Task:
        arcs = self._arcs
        task = _Task(name)
        cut = arcs.end_before(_SOURCE, name, from_ns - _REACH_NS)
        if cut and (first := arcs.end_before(_SOURCE, name, cut - _CONTEXT_NS)):
            task = replace(task, from_ns=first - _LEAD_IN_NS, before=arcs.ends(_SOURCE, name, first + 1, cut))
        after = arcs.ends(_SOURCE, name, to_ns + _REACH_NS, to_ns + _REACH_NS + _CONTEXT_NS)
        if after and arcs.end_before(_SOURCE, name, LATEST) > (last := min(after) + _CONTEXT_NS):  # type: ignore[operator]
            task = replace(task, to_ns=last, after=after)
        return task

    def _renew(
        self, tasks: Sequence[_Task], retrieved: Callable[[list[Ephemeris], bool], Observations], limit: float
    ) -> Iterator[_Task]:
        """Yields wider tasks for those whose arcs did not join."""
        batch = {}
        epochs = 0
        for task in tasks:
            ephemeris = self._files.ephemeris(task.satellite, task.from_ns, task.to_ns)
            if ephemeris and len(ephemeris.tai):
                batch[task.satellite], epochs = (task, ephemeris), epochs + len(ephemeris.tai)
            elif task != _Task(task.satellite):
                yield _Task(task.satellite)
            if batch and (epochs > limit or task is tasks[-1]):
                found = retrieved([ephemeris for _, ephemeris in batch.values()], task is tasks[-1])
                for name, rows in by_satellite(found):
                    yield from self._join(batch[name][0], rows)
                batch = {}
                epochs = 0

    def _join(self, task: _Task, arcs: Observations) -> Iterator[_Task]:
        start_ns = arcs.start_utc.astype(np.int64)
        end_ns = arcs.end_utc.astype(np.int64)
        first = max(set(start_ns.tolist()).intersection(task.before), default=EARLIEST)
        last = min(set(end_ns.tolist()).intersection(task.after), default=LATEST)
        if task.before and first == EARLIEST:
            yield _Task(task.satellite)
        elif task.after and last == LATEST:
            yield replace(task, to_ns=LATEST, after=())
        else:
            self._arcs.replace_between(
                _SOURCE, task.satellite, arcs[(start_ns >= first) & (end_ns <= last)], first, last
            )


def by_satellite(arcs: Observations) -> Iterator[tuple[str, Observations]]:
    for name, rows in pd.Series(np.arange(len(arcs))).groupby(arcs.satellite).indices.items():
        yield str(name), arcs[np.asarray(rows)]


def _utc(tai_ns: Sequence[int]) -> Times:
    tai = np.array(tai_ns, dtype=np.int64).astype("datetime64[ns]")
    return tai_to_utc(tai) if len(tai) else tai
