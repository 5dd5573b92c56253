"""The one driver of a run folder: retrieve, add, assimilate, commit. `rhocast assimilate` calls it too."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np

from ...models.arrays import Times
from ...models.orbit import ForceModel, Spacecraft
from ...models.progress import Progress, silent
from ...models.weather import SpaceWeather
from ...observations.densities import Observations
from ...observations.formats.parsing.sources import Source
from ...observations.manoeuvres import Manoeuvres
from ...observations.retrieval import Retrieval
from ..options import Options
from ..results import Analysis
from .arcs import ArcTable
from .database import explained, nanoseconds, opened
from .forecasts import ForecastRecord
from .incremental_retrieval import IncrementalRetrieval, by_satellite
from .orbits import OrbitFiles
from .publication import Publication
from .resume import RestartInfo, Resumption
from .sync import OrbitSync, RetrievalPlan, StoredOrbits


class Run:
    """`with Run(folder) as run:` locks the folder. All that the block does is kept if it ends well, or else nothing.

    Its public face is `retrieve`, `add`, `assimilate` and `resumed_utc`. The rest serves the command line.
    """

    def __init__(self, folder: str | Path) -> None:
        self._folder = Path(folder)
        self._stack = ExitStack()
        self.restart: RestartInfo | None = None

    def __enter__(self) -> Self:
        self._database = self._stack.enter_context(opened(self._folder))
        self._stack.enter_context(self.transaction())
        self.files = OrbitFiles(self._database, self._folder)
        self.arcs = ArcTable(self._database)
        self.publication = Publication(self._database, self._folder)
        self.forecasts = ForecastRecord(self._database)
        self._retrieval = IncrementalRetrieval(self._database, self.files, self.arcs)
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, at: TracebackType | None) -> None:
        self._stack.__exit__(kind, error, at)

    @property
    def resumed_utc(self) -> np.datetime64 | None:
        """The checkpoint from which `assimilate` last went on, or None if it began at the start."""
        return self.restart.checkpoint_utc if self.restart else None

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
        forget_removed: bool = False,
        skip_faulty: bool = False,
        manoeuvres: Manoeuvres | None = None,
        weather: SpaceWeather | None = None,
        plan: Callable[[StoredOrbits], RetrievalPlan] | None = None,
    ) -> dict[str, list[str]]:
        """Read those of the files that are new or have changed, and retrieve what they change.

        Returns the files that were `new`, `revised`, `removed` or, with `skip_faulty`, `skipped`. A `plan` takes the
        place of `satellites`, `retrieval`, `forces`, `manoeuvres` and `weather` where those depend on the files.
        """

        def as_given(_: StoredOrbits) -> RetrievalPlan:
            burns = manoeuvres or Manoeuvres()
            return RetrievalPlan(satellites or {}, retrieval or Retrieval(), forces or ForceModel(), burns, weather)

        sync = OrbitSync(self._database, self.files, self._retrieval, plan or as_given, progress, executor)
        with self._database.attempt():
            return sync.sync(orbits, frame, forget_removed, skip_faulty)

    def add(self, observations: Observations) -> None:
        """Each satellite's arcs take the place of any that were added before within the same span."""
        for name, arcs in by_satellite(observations):
            span_ns = nanoseconds(arcs.start_utc.min()), nanoseconds(arcs.end_utc.max())
            self.arcs.replace_between("added", name, arcs, *span_ns)

    def assimilate(self, *, output_days: int | None = None, **options: Any) -> Analysis:
        """`assimilate` on the stored arcs, with its keywords. The analysis covers at least the last `output_days`."""
        chosen = Options.of(**options)
        with self._database.attempt():
            self.publication.forget()
            times = chosen.covered_times(None, self.times())
            analysis, self.restart = Resumption(self._database, chosen, times, output_days).run()
        return analysis

    def times(self) -> Times:
        """The ends of the arcs, and of the useful orbits: their part revolutions belong to the run too."""
        return np.r_[self.arcs.extent(), self._retrieval.extent()]

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All that has been done is kept if the block ends well, and else undone."""
        with explained(self._folder):
            try:
                yield
                self._database.commit()
            except BaseException:
                self._database.rollback()
                raise
