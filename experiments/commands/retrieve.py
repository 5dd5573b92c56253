"""`rhocast retrieve`: from orbit files to a table of arcs."""

from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...assim.scores import measured_means
from ...models.errors import InputError, warn
from ...models.orbit import Ephemeris, ForceModel, Spacecraft
from ...models.progress import Progress
from ...observations import formats
from ...observations.formats import MeasuredDensity
from ...observations.retrieval import Retrieval, retrieve, retrieve_along_track
from ..cli.config import Settings
from ..cli.job import Job
from ..output.folder import measured_column
from ..output.staging import staged
from ..output.summary import printed, summarise_retrieval
from .inputs.forces import ForceSettings, forces_of, shaped_spacecraft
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
    measured: Any
    retrieval: Retrieval
    fit_span: Any
    forces: ForceSettings
    cluster: Any
    out: str


def run(settings: RetrieveSettings, job: Job) -> str:
    with staged(out := Path(settings.out)) as folder:
        measured = measured_of(settings)
        arguments = _arguments(settings, *orbits_of(settings), job)
        if settings.retrieval.gives_series:
            observations, series = retrieve_along_track(*arguments)
            formats.write_densities(series, folder / _SERIES)
        else:
            observations = retrieve(*arguments)
        measured_kg_m3 = measured_means(observations, measured)
        formats.write_observations(observations, folder / "observations.csv", measured_column(measured_kg_m3))
    report = f"{printed(summarise_retrieval(observations, measured_kg_m3))}\nWrote {out / 'observations.csv'}"
    if settings.retrieval.gives_series:
        return f"{report} and {out / _SERIES}"
    drop_stale_series(out)
    return report


def drop_stale_series(out: Path) -> None:
    """For a command that has written new arcs, and no series, into the folder `out`."""
    if (stale := out / _SERIES).is_file():
        stale.unlink()
        warn(f"{stale} belonged to the arcs of an earlier run, and was removed.")


def orbits_of(settings: RetrieveSettings) -> tuple[list[Ephemeris], dict[str, Spacecraft]]:
    satellites = formats.read_satellites(settings.satellites) if settings.satellites else {}
    return formats.read_orbits(settings.orbits, settings.frame) if settings.orbits else [], satellites


def _arguments(
    settings: RetrieveSettings, ephemerides: list[Ephemeris], satellites: dict[str, Spacecraft], job: Job
) -> tuple[list[Ephemeris], dict[str, Spacecraft], Retrieval, ForceModel, Progress, Executor | None]:
    if not ephemerides:
        raise InputError("no orbits were given. Add orbits= with a file, a folder or a glob.")
    epoch, weather = (
        min(each.tai[0] for each in ephemerides),
        weather_of(settings.space_weather) if settings.forces.gas_surface else None,
    )
    forces = forces_of(settings.forces, settings.forces.degree, epoch, weather)
    satellites = satellites | shaped_spacecraft(settings, [each.satellite for each in ephemerides], satellites)
    return ephemerides, satellites, settings.retrieval, forces, job.progress, job.executor


def measured_of(settings: RetrieveSettings) -> list[MeasuredDensity]:
    return formats.read_densities(settings.measured) if settings.measured else []
