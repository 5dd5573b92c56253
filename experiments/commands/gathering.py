"""What `assimilate` takes in, from the files that its keys name."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...assim import Cycle, Grid
from ...assim.selection import covered_times, located
from ...models.atmosphere.network.store import holds_network
from ...models.earth import tai_to_utc
from ...models.errors import InputError, check_range
from ...models.orbit import Spacecraft
from ...models.orbit.catalogue import canonical_name
from ...models.reduced.store import MODEL_FILE
from ...observations import Observations, Status, formats
from ...observations.completion import completed
from ...observations.formats import MeasuredDensity
from ...observations.measured import as_observations
from ...observations.tles import ElementSets
from ..job import Job
from ..scores import on_track
from ..settings import optional_instant
from .retrieve import RetrieveSettings, orbits_of, retrieved


@dataclass
class AssimilateSettings(RetrieveSettings):
    observations: str | None
    tles: Any
    tle_degree: int
    densities: Any
    withhold: list[str]
    start: str | None
    end: str | None
    forecast_hours: int
    forecast_indices: str
    scenario: str | None
    mode: str
    seed: int
    filter: Any
    model: Any
    cycle: Cycle
    grid: Grid

    def __post_init__(self) -> None:
        check_range("seed", self.seed, 0, 2**63)
        check_range("tle_degree", self.tle_degree, 2, 120)
        if (self.panels or self.attitude or self.forces.gas_surface) and (self.observations or not self.orbits):
            raise InputError(
                "panels=, attitude= and forces.gas_surface act only on densities that are retrieved from orbits=. "
                "Give them to rhocast retrieve, or leave them out."
            )
        self.start_utc, self.end_utc = optional_instant("start", self.start), optional_instant("end", self.end)


@dataclass(frozen=True)
class Given:
    """`measured` is only for scores."""

    observations: Observations | None
    tles: list[ElementSets]
    satellites: dict[str, Spacecraft]
    measured: Sequence[MeasuredDensity]
    start_utc: np.datetime64
    end_utc: np.datetime64


def gathered(settings: AssimilateSettings, measured: Sequence[MeasuredDensity], job: Job) -> Given:
    """By default the span covers the useful orbits from end to end, the part revolutions included."""
    ephemerides, satellites = orbits_of(settings)
    tles = formats.read_tles(settings.tles) if settings.tles else []
    densities = formats.read_densities(settings.densities) if settings.densities else []
    parts, ends = [], []
    if settings.observations:
        parts.append(completed(formats.read_observations(settings.observations), ephemerides, satellites))
    elif ephemerides:
        parts.append(arcs := retrieved(settings, ephemerides, satellites, job))
        useful = set(arcs.satellite[located(arcs)])
        ends = [tai_to_utc(ephemeris.tai[[0, -1]]) for ephemeris in ephemerides if ephemeris.satellite in useful]
    elif not (tles or densities):
        raise InputError(
            "nothing was given to assimilate. Add orbits=, tles= or densities= with a file, folder or glob."
        )

    withheld = {canonical_name(name) for name in settings.withhold}
    if densities:
        parts.append(as_observations(densities))
        _refuse_scored(parts[-1][~_named(parts[-1], withheld)], measured)
    if unseen := [series for series in measured if not any(on_track(part, series).any() for part in parts)]:
        arcs = as_observations(unseen)
        arcs = arcs[~_named(arcs, {canonical_name(sets.satellite) for sets in tles} - withheld)]
        parts.append(replace(arcs, status=np.where(arcs.status == Status.OK, Status.WITHHELD.value, arcs.status)))

    observations = Observations.concatenate(parts) if parts else None
    times, start, end = np.concatenate([covered_times(observations, tles), *ends]), settings.start_utc, settings.end_utc
    start, end = times.min() if start is None else start, times.max() if end is None else end
    return Given(observations, tles, satellites, measured, start, end)


def refuse_network(settings: AssimilateSettings) -> None:
    """`train` writes two kinds of model, and the filter takes only one."""
    file = getattr(settings.model, "file", None)
    if file and not Path(file, MODEL_FILE).exists() and holds_network(file):
        raise InputError(
            f"{file}: this is a density network, not a reduced model. Give a file that rhocast train model=rom wrote."
        )


def _named(arcs: Observations, keys: set[str]) -> np.ndarray:
    return np.isin(arcs.satellite, [name for name in set(arcs.satellite) if canonical_name(name) in keys])


def _refuse_scored(assimilated: Observations, measured: Sequence[MeasuredDensity]) -> None:
    for series in measured:
        if (same := on_track(assimilated, series)).any():
            raise InputError(
                f"{series.source} is given as measured=, for scores, but densities= would assimilate the same track as "
                f"{assimilated.satellite[same][0]}. Leave it out of one of them, or withhold it."
            )
