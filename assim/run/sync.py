"""Orbit files into a run: only those that are new, and only the arcs that they change."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ...models.arrays import Times
from ...models.errors import InputError, warn
from ...models.progress import Progress
from ...observations.formats.parsing.sources import Source
from .database import Database
from .incremental_retrieval import IncrementalRetrieval, RetrievalPlan
from .orbits import OrbitFiles, Unread
from .orientation import record_orientation

__all__ = ["OrbitSync", "RetrievalPlan", "StoredOrbits"]


@dataclass(frozen=True)
class StoredOrbits:
    """What a run's orbits hold once the files are read. `due_utc` is the first and last epoch to retrieve, if any."""

    satellites: list[str]
    first_tai: np.datetime64
    due_utc: Times


@dataclass(frozen=True)
class OrbitSync:
    """`plan` chooses how to retrieve, which may depend on the orbits' satellites and dates, or refuses them."""

    database: Database
    files: OrbitFiles
    retrieval: IncrementalRetrieval
    plan: Callable[[StoredOrbits], RetrievalPlan]
    progress: Progress
    executor: Executor | None

    def sync(self, source: Source, frame: str, forget_removed: bool, skip_faulty: bool) -> dict[str, list[str]]:
        """The files that were new, revised, removed or skipped."""
        self.files.renew(record_orientation(self.database))
        unread, removed, dropped = self.files.survey(source, frame, forget_removed)
        if skip_faulty:
            kinds = self._take_sound(unread, all_of_them=True)
        else:
            kinds = self._read(unread)
            if source:
                self.files.require_some(source, frame)
            self._retrieve()
        self.files.warn_of_lost_history(dropped)
        changes: dict[str, list[str]] = {"new": [], "revised": [], "removed": list(map(str, removed)), "skipped": []}
        for file, kind in zip(unread, kinds, strict=True):
            if kind:
                changes[kind].append(str(file.path))
        return changes

    def _take_sound(self, files: Sequence[Unread], all_of_them: bool = False) -> list[str | None]:
        """By halves, until each file that cannot be taken stands alone."""
        try:
            with self.database.attempt():
                kinds = self._read(files)
                self._retrieve()
                return kinds
        except InputError as error:
            if all_of_them:
                self._retrieve()  # raises if the fault is in none of the files
            if len(files) == 1:
                warn(f"{files[0].path} is skipped for now. {error}")
                return ["skipped"]
        if not files:
            return []
        middle = len(files) // 2
        return self._take_sound(files[:middle]) + self._take_sound(files[middle:])

    def _read(self, files: Sequence[Unread]) -> list[str | None]:
        return [self.files.read(file) for file in self.progress(files, "Reading orbits")] if files else []

    def _retrieve(self) -> None:
        self.retrieval.drop_unnamed()
        extents = {name: extent for name in self.files.satellites() if (extent := self.files.extent(name))}
        if not extents:
            return
        first_tai = np.datetime64(min(first for first, _ in extents.values()), "ns")
        plan = self.plan(StoredOrbits(list(extents), first_tai, self.retrieval.due()))
        self.retrieval.retrieve(plan, self.progress, self.executor)
