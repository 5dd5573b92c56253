"""The keys of `rhocast assimilate`."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ....assim import Cycle, Forecast, Grid
from ....assim.run.digests import stamps
from ....assim.updates.statuses import MAX_DAYS
from ....models.atmosphere.network.store import holds_network
from ....models.earth.time import DAY, HOUR
from ....models.errors import InputError, check_range
from ....models.reduced.store import MODEL_FILE
from ....observations import formats
from ...cli.config import Deferred, optional_instant
from ..inputs.orientation import orientation_files
from ..retrieve import RetrieveSettings

_FILE_KEYS = "observations", "tles", "densities", "measured", "satellites", "panels", "attitude", "scenario"


@dataclass
class AssimilateSettings(RetrieveSettings):
    observations: str | None
    tles: Any
    tle_degree: int
    densities: Any
    instrument: Any
    drivers: Any
    series: Any
    withhold: list[str]
    start: str | None
    end: str | None
    forecast_hours: int
    forecast_indices: str
    scenario: str | None
    mode: str
    seed: int
    output_days: int | None
    forget_removed: bool
    watch: bool
    watch_seconds: float
    background: Deferred
    filter: Any
    model: Any
    cycle: Cycle
    grid: Grid

    def __post_init__(self) -> None:
        check_range("seed", self.seed, 0, 2**63)
        check_range("tle_degree", self.tle_degree, 2, 120)
        check_range("output_days", 1 if self.output_days is None else self.output_days, 1, MAX_DAYS)
        check_range("watch_seconds", self.watch_seconds, 0.01, 86_400)
        if (self.panels or self.attitude or self.forces.gas_surface) and (self.observations or not self.orbits):
            raise InputError(
                "panels=, attitude= and forces.gas_surface act only on densities that are retrieved from orbits=. "
                "Give them to rhocast retrieve, or leave them out."
            )
        self.start_utc, self.end_utc = optional_instant("start", self.start), optional_instant("end", self.end)

    @property
    def retrieves(self) -> bool:
        """Beside `observations`, orbits only supply the tracks."""
        return bool(self.orbits and not self.observations)

    def forecast(self) -> Forecast:
        scenario = formats.read_scenario(self.scenario) if self.scenario else None
        return Forecast(self.forecast_hours, self.forecast_indices, scenario)

    def check_grid(self, start_utc: np.datetime64, end_utc: np.datetime64) -> None:
        """For observations over that span."""
        start_utc = max(start_utc, end_utc - (self.output_days or MAX_DAYS) * DAY)
        self.grid.axes(start_utc, max(start_utc, end_utc + self.forecast_hours * HOUR))

    def stamps(self, retrieved_too: bool) -> list[tuple[str, str]]:
        """Of every file that a key names, but for the orbits to retrieve unless `retrieved_too`."""
        sources = [getattr(self, key) for key in _FILE_KEYS]
        sources += [self.space_weather, self.drivers, self.forces.gravity, self.forces.ocean_tides]
        sources += [getattr(self.model, key, None) for key in ("file", "jb2008_indices")]
        sources += _paths_among(value for key, value in self.background.items() if key != "name")
        for own_class in filter(None, [self.instrument, self.series]):
            sources += _paths_among(vars(own_class).values())
        sources += [self.manoeuvres, *orientation_files(self)]
        sources += [self.orbits] * (retrieved_too or not self.retrieves)
        with warnings.catch_warnings(action="ignore"):  # reading them warns of the notes among them
            return [(str(path), stamp) for source in sources if source for path, stamp in stamps(source).items()]


def require_input(settings: AssimilateSettings) -> None:
    if not (settings.orbits or settings.observations or settings.tles or settings.densities or settings.instrument):
        raise InputError(
            "nothing was given to assimilate. Add orbits=, tles= or densities= with a file, folder or glob."
        )


def refuse_network(settings: AssimilateSettings) -> None:
    """`train` writes two kinds of model, and the filter takes only one."""
    file = getattr(settings.model, "file", None)
    if file and not Path(file, MODEL_FILE).exists() and holds_network(file):
        raise InputError(
            f"{file}: this is a density network, not a reduced model. Give a file that rhocast train model=rom wrote."
        )


def _paths_among(values: Iterable[Any]) -> list[str]:
    """The settings of a user's class that name a file or a folder."""
    return [value for value in values if isinstance(value, str) and os.path.exists(value)]  # noqa: PTH110 (Path raises for a very long text)
