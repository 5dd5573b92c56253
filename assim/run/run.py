"""A run folder, open for writing."""

from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np

from ...models.arrays import Times
from ...models.orbit import ForceModel, Spacecraft
from ...models.progress import Progress, silent
from ...observations.densities import Observations
from ...observations.formats.parsing.sources import Source
from ...observations.retrieval import Retrieval
from ..options import Options
from ..results import Analysis
from ..updates.statuses import covered_times
from .arcs import ArcTable
from .database import Database, nanoseconds, opened
from .incremental_retrieval import IncrementalRetrieval, by_satellite
from .orbits import OrbitFiles
from .resume import Continuation, RestartInfo

PUBLISHED = "published"  # the note in which a command describes the files that it wrote from the last analysis


class Store:
    """The parts of store.sqlite."""

    def __init__(self, database: Database, folder: Path) -> None:
        self.database, self.files, self.arcs = database, OrbitFiles(database, folder), ArcTable(database)
        self.renewal = IncrementalRetrieval(database, self.files, self.arcs)

    def times(self) -> Times:
        """The ends of the arcs, and of the useful orbits: their part revolutions belong to the run too."""
        return np.r_[self.arcs.extent(), self.renewal.extent()]

    def assimilate(self, options: Options, output_days: int | None) -> tuple[Analysis, RestartInfo]:
        self.database.set_note(PUBLISHED, None)
        return Continuation(self.database, options, covered_times(None, options.tles, self.times()), output_days).run()


class Run:
    """`with Run(folder) as run:` locks the folder. All that the block does is kept if it ends well, or else nothing."""

    def __init__(self, folder: str | Path) -> None:
        self._folder, self._stack = Path(folder), ExitStack()
        self.resumed_utc: np.datetime64 | None = None
        """The checkpoint from which `assimilate` last went on, or None if it began at the start."""

    def __enter__(self) -> Self:
        self._store = Store(self._stack.enter_context(opened(self._folder)), self._folder)
        self._stack.push(self._commit)
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, at: TracebackType | None) -> None:
        self._stack.__exit__(kind, error, at)

    def retrieve(
        self,
        orbits: Source,
        satellites: Mapping[str, Spacecraft] | None = None,
        retrieval: Retrieval | None = None,
        forces: ForceModel | None = None,
        *,
        frame: str = "ITRF",
        progress: Progress = silent,
        executor: Executor | None = None,
    ) -> None:
        """Read those of the files that are new or have changed, and retrieve what they change."""
        files = self._store.files
        with self._store.database.attempt():
            for file in files.survey(orbits, frame)[0]:
                files.read(file)
            files.require_some(orbits, frame)
            choices = satellites or {}, retrieval or Retrieval(), forces or ForceModel()
            self._store.renewal.retrieve(*choices, progress, executor)

    def add(self, observations: Observations) -> None:
        """Each satellite's arcs take the place of any that were added before within the same span."""
        for name, arcs in by_satellite(observations):
            span_ns = nanoseconds(arcs.start_utc.min()), nanoseconds(arcs.end_utc.max())
            self._store.arcs.replace_between("added", name, arcs, *span_ns)

    def assimilate(self, *, output_days: int | None = None, **keywords: Any) -> Analysis:
        """`assimilate` on the stored arcs, with its keywords. The analysis covers at least the last `output_days`."""
        with self._store.database.attempt():
            analysis, restart = self._store.assimilate(Options.of(**keywords), output_days)
        self.resumed_utc = restart.checkpoint_utc
        return analysis

    def _commit(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            self._store.database.commit()
