"""`orbits=` into the store: only the files that are new, and in watch mode only the sound ones among them."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ...assim.run.orbits import Unread
from ...assim.run.run import Store
from ...assim.updates.statuses import check_length
from ...models.errors import InputError, warn
from ...models.orbit import Spacecraft
from ...models.progress import Progress
from ...models.weather import SpaceWeather
from .gathering import AssimilateSettings
from .inputs.forces import forces_of, shaped_spacecraft


@dataclass(frozen=True)
class OrbitIntake:
    store: Store
    settings: AssimilateSettings
    satellites: dict[str, Spacecraft]
    weather: SpaceWeather
    progress: Progress
    executor: Executor | None

    def take(self) -> dict[str, list[str]]:
        """The files that were new, revised, removed or skipped."""
        settings = self.settings
        source = settings.orbits if settings.retrieves else []
        unread, removed = self.store.files.survey(source, settings.frame, settings.forget_removed)
        kinds = self._sound(unread, whole=True) if settings.watch else self._taken(unread)
        if settings.watch and source and not (self.store.files.satellites() or settings.tles or settings.densities):
            self.store.files.require_some(source, settings.frame)
        files: dict[str, list[str]] = {"new": [], "revised": [], "removed": list(map(str, removed)), "skipped": []}
        for file, kind in zip(unread, kinds, strict=True):
            if kind:
                files[kind].append(str(file.path))
        return files

    def _sound(self, files: Sequence[Unread], whole: bool = False) -> list[str | None]:
        """By halves, until each file that cannot be taken stands alone."""
        try:
            with self.store.database.attempt():
                return self._taken(files)
        except InputError as error:
            if whole:
                self._taken([])  # raises if the fault is in none of them
            if len(files) == 1:
                warn(f"{files[0].path} is skipped for now. {error}")
                return ["skipped"]
        middle = len(files) // 2
        return self._sound(files[:middle]) + self._sound(files[middle:]) if files else []

    def _taken(self, files: Sequence[Unread]) -> list[str | None]:
        store, settings = self.store, self.settings
        kinds = [store.files.read(file) for file in self.progress(files, "Reading orbits")] if files else []
        if settings.retrieves and not settings.watch:
            store.files.require_some(settings.orbits, settings.frame)
        store.renewal.drop_unnamed()
        if extents := {name: extent for name in store.files.satellites() if (extent := store.files.extent(name))}:
            self._check_due()
            epoch = np.datetime64(min(first for first, _ in extents.values()), "ns")
            forces = forces_of(settings.forces, settings.forces.degree, epoch, self.weather)
            satellites = self.satellites | shaped_spacecraft(settings, list(extents), self.satellites)
            store.renewal.retrieve(satellites, settings.retrieval, forces, self.progress, self.executor)
        return kinds

    def _check_due(self) -> None:
        """Refuses what the filter or the grid would, before anything is retrieved."""
        if not len(due := self.store.renewal.due()):
            return
        settings, times = self.settings, np.r_[due, np.sort(self.store.times())[-1:]]
        start_utc = times.min() if settings.start_utc is None else max(times.min(), settings.start_utc)
        end_utc = times.max() if settings.end_utc is None else min(times.max(), settings.end_utc)
        if start_utc < end_utc:
            check_length(start_utc, end_utc)
            settings.check_grid(start_utc, end_utc)
            self.weather.between(start_utc, max(start_utc, end_utc - np.timedelta64(1, "s")))
