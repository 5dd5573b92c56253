"""`rhocast retrieve`: from orbit files to a table of arcs."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...assim.scores import measured_means
from ...models.earth.orientation import using_orientation
from ...models.errors import InputError, warn
from ...models.orbit import Ephemeris, Spacecraft
from ...models.orbit.catalogue import assumed_spacecraft
from ...observations import Observations, formats
from ...observations.formats import MeasuredDensity
from ...observations.formats.manoeuvres import read_manoeuvres
from ...observations.manoeuvres import Manoeuvres
from ...observations.retrieval import Retrieval, retrieve, retrieve_along_track
from ..cli.config import Settings
from ..cli.job import Job
from ..output.folder import measured_column
from ..output.spared import input_at
from ..output.staging import staged
from ..output.summary import printed, summarise_retrieval
from .inputs.forces import ForceSettings, forces_of, shaped_spacecraft
from .inputs.orientation import orientation_of
from .inputs.weather import weather_of

_SERIES = "along_track.csv"


@dataclass
class RetrieveSettings(Settings):
    orbits: Any
    frame: str
    satellites: str | None
    panels: str | None
    attitude: Any
    attitude_frame: str
    space_weather: str | None
    earth_orientation: str | None
    manoeuvres: str | None
    measured: Any
    retrieval: Retrieval
    fit_span: Any
    forces: ForceSettings
    cluster: Any
    out: str


def run(settings: RetrieveSettings, job: Job) -> str:
    out = Path(settings.out)
    with staged(out) as folder, using_orientation(orientation_of(settings)):
        measured = measured_of(settings)
        ephemerides, satellites = orbits_of(settings)
        observations = _retrieved(settings, ephemerides, satellites, folder, job)
        measured_kg_m3 = measured_means(observations, measured)
        formats.write_observations(observations, folder / "observations.csv", measured_column(measured_kg_m3))
    summary = printed(summarise_retrieval(observations, measured_kg_m3))
    report = f"{summary}\n{printed_assumptions(observations, satellites)}Wrote {out / 'observations.csv'}"
    if settings.retrieval.gives_series:
        return f"{report} and {out / _SERIES}"
    drop_stale_series(out)
    return report


def drop_stale_series(out: Path) -> None:
    """For a command that has written new arcs, and no series, into the folder `out`."""
    if (stale := out / _SERIES).is_file() and not input_at(stale, among_matches=False):
        stale.unlink()
        warn(f"{stale} belonged to the arcs of an earlier run, and was removed.")


def orbits_of(settings: RetrieveSettings) -> tuple[list[Ephemeris], dict[str, Spacecraft]]:
    satellites = formats.read_satellites(settings.satellites) if settings.satellites else {}
    return formats.read_orbits(settings.orbits, settings.frame) if settings.orbits else [], satellites


def _retrieved(
    settings: RetrieveSettings, ephemerides: list[Ephemeris], satellites: dict[str, Spacecraft], folder: Path, job: Job
) -> Observations:
    """Writes the series of a method that gives any."""
    if not ephemerides:
        raise InputError("no orbits were given. Add orbits= with a file, a folder or a glob.")
    names = [each.satellite for each in ephemerides]
    weather = weather_of(settings.space_weather)
    forces = forces_of(settings.forces, settings.forces.degree, min(each.tai[0] for each in ephemerides), weather)
    satellites = satellites | shaped_spacecraft(settings, names, satellites)
    manoeuvres = manoeuvres_of(settings)
    manoeuvres.warn_of_unused(names)
    arguments = ephemerides, satellites, settings.retrieval, forces, job.progress, job.executor
    if not settings.retrieval.gives_series:
        return retrieve(*arguments, manoeuvres=manoeuvres, weather=weather)
    observations, series = retrieve_along_track(*arguments, manoeuvres=manoeuvres, weather=weather)
    formats.write_densities(series, folder / _SERIES)
    return observations


def printed_assumptions(retrieved: Observations, satellites: Mapping[str, Spacecraft]) -> str:
    """Whole lines, on the spacecraft that `satellites` lacks."""
    last_m2_kg = dict(zip(retrieved.satellite, retrieved.ballistic_m2_kg.tolist(), strict=True))
    return "".join(f"{line}\n" for line in assumed_spacecraft(last_m2_kg, satellites))


def manoeuvres_of(settings: RetrieveSettings) -> Manoeuvres:
    return read_manoeuvres(settings.manoeuvres) if settings.manoeuvres else Manoeuvres()


def measured_of(settings: RetrieveSettings) -> list[MeasuredDensity]:
    return formats.read_densities(settings.measured) if settings.measured else []
