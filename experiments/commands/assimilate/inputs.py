"""From the files that the keys of `assimilate` name to the arguments of a `Run`."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from ....assim import Run
from ....assim.options import Options
from ....assim.run.code import code_digest
from ....assim.run.digests import digest
from ....assim.run.sync import RetrievalPlan, StoredOrbits
from ....assim.updates.statuses import check_length
from ....models.arrays import Times
from ....models.earth.time import SECOND
from ....models.progress import Progress
from ....models.weather import bundled_weather
from ....observations import Observations, formats
from ...cli.config import instance_of, resolved
from ..inputs.forces import forces_of, shaped_spacecraft
from ..inputs.weather import weather_of
from ..retrieve import manoeuvres_of, printed_assumptions
from .settings import AssimilateSettings
from .tables import take_tables

_NO_EFFECT = "out", "cluster", "watch", "watch_seconds", "forget_removed"


class Inputs:
    """Those of one cycle."""

    def __init__(self, run: Run, settings: AssimilateSettings) -> None:
        self._run = run
        self._settings = settings
        # First, so that a file that changes meanwhile is read again in the next cycle.
        self._stamps = settings.stamps(retrieved_too=False)
        self._weather = weather_of(settings.space_weather, settings.drivers) or bundled_weather()
        if settings.series is not None:
            self._weather = replace(self._weather, series={**self._weather.series, **settings.series.series()})
        self._satellites = formats.read_satellites(settings.satellites) if settings.satellites else {}
        self._manoeuvres = manoeuvres_of(settings)

    def digest(self) -> str:
        """Of all that the run's files come of."""
        keys = {key: value for key, value in resolved(self._settings).items() if key not in _NO_EFFECT}
        stored = self._run.arcs.turnover(), self._run.times()
        return digest(keys, self._stamps, stored, self._weather.source, self._weather.series, code_digest())

    def retrieve_orbits(self, progress: Progress, executor: Executor | None) -> dict[str, list[str]]:
        """The files that were new, revised, removed or skipped."""
        settings = self._settings
        source = settings.orbits if settings.retrieves else []
        files = self._run.retrieve(
            source,
            frame=settings.frame,
            progress=progress,
            executor=executor,
            forget_removed=settings.forget_removed,
            skip_faulty=settings.watch,
            plan=self._plan,
        )
        if settings.watch and source and not (self._run.files.satellites() or settings.tles or settings.densities):
            self._run.files.require_some(source, settings.frame)
        return files

    def options(self, measured: Sequence[formats.MeasuredDensity]) -> dict[str, Any]:
        """The keywords of `Run.assimilate`, once the tables are in the store too. Too large a grid is refused here."""
        settings = self._settings
        forecast = settings.forecast()
        tles = formats.read_tles(settings.tles) if settings.tles else []
        take_tables(self._run.arcs, settings, self._satellites, self._manoeuvres, measured, tles)
        keywords = {
            "tles": tles,
            "satellites": self._satellites,
            "weather": self._weather,
            "withhold": settings.withhold,
            "start_utc": settings.start_utc,
            "end_utc": settings.end_utc,
            "background": instance_of(settings.background, weather=bundled_weather()),
            "instruments": [settings.instrument] if hasattr(settings.instrument, "measurements") else [],
            "filter": settings.filter,
            "model": settings.model,
            "cycle": settings.cycle,
            "forecast": forecast,
            "seed": settings.seed,
        }
        options = Options.of(**keywords)
        start_utc, end_utc = options.limits(options.covered_times(None, self._run.times()))
        settings.check_grid(start_utc, end_utc)
        if tles:
            forces = forces_of(settings.forces, settings.tle_degree, start_utc)
            keywords["forces"] = replace(forces, gas_surface=None)  # element sets carry their own Cd·A/m
        return keywords

    def assumptions(self, arcs: Observations) -> str:
        """Whole lines, on the spacecraft that were taken from the catalogue or from their orbit files."""
        retrieved = np.isin(arcs.satellite, self._run.files.satellites())
        return printed_assumptions(arcs[retrieved], self._satellites)

    def _plan(self, orbits: StoredOrbits) -> RetrievalPlan:
        settings = self._settings
        self._check_limits(orbits.due_utc)
        forces = forces_of(settings.forces, settings.forces.degree, orbits.first_tai, self._weather)
        shaped = shaped_spacecraft(settings, orbits.satellites, self._satellites)
        self._manoeuvres.warn_of_unused(orbits.satellites)
        return RetrievalPlan(self._satellites | shaped, settings.retrieval, forces, self._manoeuvres, self._weather)

    def _check_limits(self, due_utc: Times) -> None:
        """Refuses what the filter or the grid would, before anything is retrieved."""
        if not len(due_utc):
            return
        settings = self._settings
        times = np.r_[due_utc, np.sort(self._run.times())[-1:]]
        start_utc = times.min() if settings.start_utc is None else max(times.min(), settings.start_utc)
        end_utc = times.max() if settings.end_utc is None else min(times.max(), settings.end_utc)
        if start_utc < end_utc:
            check_length(start_utc, end_utc)
            settings.check_grid(start_utc, end_utc)
            self._weather.between(start_utc, max(start_utc, end_utc - SECOND))
