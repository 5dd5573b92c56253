"""From the files that the settings name to what the library takes."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from ..assim.selection import covered_times, located
from ..models.atmosphere.network.store import holds_network
from ..models.earth import egm2008, tai_to_utc
from ..models.errors import InputError
from ..models.orbit import Ephemeris, ForceModel, Spacecraft
from ..models.orbit.catalogue import canonical_name
from ..models.progress import Progress
from ..models.reduced.store import MODEL_FILE
from ..models.weather import SpaceWeather
from ..observations import Observations, Status, formats
from ..observations.completion import completed
from ..observations.formats import MeasuredDensity
from ..observations.measured import as_observations
from ..observations.retrieval import retrieve
from ..observations.tles import ElementSets
from .scores import on_track
from .settings import AssimilateSettings, ForceSettings, RetrieveSettings, SimulateSettings, TrainSettings


@dataclass(frozen=True)
class Given:
    """`measured` is only for scores."""

    observations: Observations | None
    tles: list[ElementSets]
    satellites: dict[str, Spacecraft]
    measured: Sequence[MeasuredDensity]
    start_utc: np.datetime64
    end_utc: np.datetime64


def gathered(settings: AssimilateSettings, measured: Sequence[MeasuredDensity], progress: Progress) -> Given:
    """By default the span covers the useful orbits from end to end, the part revolutions included."""
    ephemerides, satellites = orbits_of(settings)
    tles = formats.read_tles(settings.tles) if settings.tles else []
    densities = formats.read_densities(settings.densities) if settings.densities else []
    parts, ends = [], []
    if settings.observations:
        parts.append(completed(formats.read_observations(settings.observations), ephemerides, satellites))
    elif ephemerides:
        parts.append(arcs := retrieved(settings, ephemerides, satellites, progress))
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


def orbits_of(settings: RetrieveSettings) -> tuple[list[Ephemeris], dict[str, Spacecraft]]:
    satellites = formats.read_satellites(settings.satellites) if settings.satellites else {}
    return formats.read_orbits(settings.orbits, settings.frame) if settings.orbits else [], satellites


def retrieved(
    settings: RetrieveSettings, ephemerides: list[Ephemeris], satellites: dict[str, Spacecraft], progress: Progress
) -> Observations:
    if not ephemerides:
        raise InputError("no orbits were given. Add orbits= with a file, a folder or a glob.")
    forces = forces_of(settings.forces, settings.forces.degree, min(ephemeris.tai[0] for ephemeris in ephemerides))
    return retrieve(ephemerides, satellites, settings.retrieval, forces, progress)


def measured_of(settings: RetrieveSettings) -> list[MeasuredDensity]:
    return formats.read_densities(settings.measured) if settings.measured else []


def weather_of(settings: AssimilateSettings | SimulateSettings | TrainSettings) -> SpaceWeather | None:
    return formats.read_space_weather(settings.space_weather) if settings.space_weather else None


def forces_of(settings: ForceSettings, degree: int, epoch: np.datetime64) -> ForceModel:
    gravity = formats.read_gravity_field(settings.gravity, epoch) if settings.gravity else egm2008()
    switches = {name: on for name, on in asdict(settings).items() if isinstance(on, bool)}
    return ForceModel(gravity.truncated(degree), **switches)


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
