"""One cycle of `assimilate`: take in what is new, go on with the filter, and write the run's files."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ...assim.field.grid import Earlier, write_grid
from ...assim.options import Options
from ...assim.run.database import explained
from ...assim.run.digests import digest
from ...assim.run.run import PUBLISHED, Store
from ...assim.scores import measured_means
from ...assim.updates.statuses import covered_times
from ...models.earth.time import iso
from ...models.errors import InputError
from ...models.orbit import Spacecraft
from ...models.progress import Progress
from ...models.weather import SpaceWeather, bundled_weather
from ...observations import formats
from ..cli.config import resolved
from ..cli.job import Job
from ..output.folder import GRID_FILE, grid_attributes, write_run
from ..output.staging import staged
from ..output.summary import printed, printed_files, printed_update, summarise_analysis
from .gathering import AssimilateSettings, take_tables
from .inputs.forces import forces_of
from .inputs.weather import weather_of
from .orbit_intake import OrbitIntake
from .retrieve import drop_stale_series, measured_of

_NO_EFFECT = "out", "cluster", "watch", "watch_seconds", "forget_removed"


class Cycler:
    """The store is committed once all files are written, and they are then moved into place. The store knows them by
    size and time, so after a kill between the two steps the next cycle writes them again.
    """

    def __init__(
        self, store: Store, settings: AssimilateSettings, job: Job, truth: Sequence[formats.MeasuredDensity]
    ) -> None:
        self._store, self._settings, self._job, self._truth = store, settings, job, truth
        self._out = Path(settings.out)

    def cycle(self, progress: Progress) -> str:
        """If it fails, the folder is as it was."""
        with explained(self._out):
            try:
                with staged(self._out, alone=True) as scratch:
                    report, written = self._cycle(scratch, progress)
                    self._store.database.commit()
            except BaseException:
                self._store.database.rollback()
                raise
        if written:
            drop_stale_series(self._out)
        return report

    def _cycle(self, scratch: Path, progress: Progress) -> tuple[str, bool]:
        store, settings = self._store, self._settings
        stamps, before = settings.stamps(retrieved_too=False), store.arcs.turnover()
        weather = weather_of(settings.space_weather) or bundled_weather()
        satellites = formats.read_satellites(settings.satellites) if settings.satellites else {}
        files = OrbitIntake(store, settings, satellites, weather, progress, self._job.executor).take()
        keys = {key: value for key, value in resolved(settings).items() if key not in _NO_EFFECT}

        def inputs() -> str:
            return digest(keys, stamps, store.arcs.turnover(), store.times(), weather.source, version("rhocast"))

        published = store.database.note(PUBLISHED) or {"inputs": None, "grid": None, "files": {}}
        intact = {name for name, stamp in published["files"].items() if _stamp(self._out / name) == stamp}
        if published["inputs"] == inputs() and intact == set(published["files"]) and settings.instrument is None:
            summary = json.loads((self._out / "summary.json").read_text("utf-8"))
            return f"{printed(summary)}\n{printed_files(files)}Nothing is new, so {settings.out} is as it was.", False

        measured = [*self._truth, *measured_of(settings)]
        options = self._options(satellites, weather, measured, progress)
        analysis, restart = store.assimilate(options, settings.output_days)
        reusable = GRID_FILE in intact and published["grid"] == digest(settings.grid)
        earlier = Earlier(self._out / GRID_FILE, restart.changed_utc) if reusable else None
        with _writing(self._out):
            grid = settings.grid, scratch / GRID_FILE, grid_attributes(resolved(settings), analysis.field)
            times = write_grid(analysis.field, *grid, earlier, progress, self._job.executor)
            written, removed = np.subtract(store.arcs.turnover(), before).tolist()
            update: dict[str, Any] = {
                "files": files,
                "arcs": {"written": written, "removed": removed},
                "resumed_from": None if restart.checkpoint_utc is None else iso(restart.checkpoint_utc),
                "restart": restart.reason,
                "changed_from": iso(restart.changed_utc),
                "grid_times_computed": times,
            }
            measured_kg_m3 = measured_means(analysis.observations, measured)
            summary = summarise_analysis(analysis, measured_kg_m3) | {"update": update, "warnings": self._job.warned()}
            summary = write_run(scratch, analysis, measured_kg_m3, summary, resolved(settings))
        outputs = {path.name: _stamp(path) for path in sorted(scratch.iterdir())}
        store.database.set_note(PUBLISHED, {"inputs": inputs(), "grid": digest(settings.grid), "files": outputs})
        closing = f"{printed_update(update)}\nWrote {settings.out}: open {self._out / 'report.html'}"
        return f"{printed(summary)}\n{closing}", True

    def _options(
        self,
        satellites: dict[str, Spacecraft],
        weather: SpaceWeather,
        measured: Sequence[formats.MeasuredDensity],
        progress: Progress,
    ) -> Options:
        """Once the other inputs are in the store too. Too large a grid is refused here, before the filter has run."""
        settings = self._settings
        forecast, tles = settings.forecast(), formats.read_tles(settings.tles) if settings.tles else []
        take_tables(self._store.arcs, settings, satellites, measured, tles)
        shared = {key: getattr(settings, key) for key in ("withhold", "filter", "model", "cycle", "seed")}
        options = Options(tles, satellites, None, weather, forecast=forecast, progress=progress, **shared)
        options = replace(options, start_utc=settings.start_utc, end_utc=settings.end_utc, executor=self._job.executor)
        start_utc, end_utc = options.limits(covered_times(None, tles, self._store.times()))
        settings.check_grid(start_utc, end_utc)
        if not tles:
            return options
        # Element sets carry their own Cd·A/m.
        forces = replace(forces_of(settings.forces, settings.tle_degree, start_utc), gas_surface=None)
        return replace(options, forces=forces)


def _stamp(path: Path) -> list[int] | None:
    """What a move leaves as it is."""
    return [path.stat().st_size, path.stat().st_mtime_ns] if path.is_file() else None


@contextmanager
def _writing(out: Path) -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:  # which is all that the NetCDF library says of a full disk
        if not str(error).startswith("NetCDF"):
            raise
        raise InputError(f"{out}: a file cannot be written ({error}). Make room, and run the command again.") from error
