"""Each command: read its files, call the library, write its output."""

import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from omegaconf import DictConfig
from rich.console import Console
from rich.progress import track

from ..assim import assimilate, gridded, load_field
from ..models.earth import egm2008, tai_to_utc
from ..models.errors import InputError, InputWarning, warn
from ..models.orbit import Ephemeris, ForceModel, Spacecraft
from ..observations import Observations, formats
from ..observations.completion import completed
from ..observations.formats.table import write_table
from ..observations.retrieval import retrieve
from .demo import simulate_demo
from .outputs import measured_column, write_run
from .scores import measured_means
from .settings import AssimilateSettings, ForceSettings, RetrieveSettings, SampleSettings, typed
from .staging import staged
from .summary import printed, summarise_analysis, summarise_retrieval

_Item = TypeVar("_Item")
Warnings = Callable[[], list[str]]


def run_job(command: str, config: DictConfig) -> None:
    """Warnings wait until the job has ended well, so that a mistake gives one message."""
    schema, job = _JOBS[command]
    settings = typed(config, schema)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)

        def warned() -> list[str]:
            return list(dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, InputWarning)))

        result = job(settings, warned)
    for message in warned():
        print(f"rhocast: warning: {message}", file=sys.stderr)
    for other in (w for w in caught if not issubclass(w.category, InputWarning)):
        warnings.showwarning(other.message, other.category, other.filename, other.lineno)
    print(result)


def _retrieve(settings: RetrieveSettings, _: Warnings) -> str:
    with staged(Path(settings.out)) as folder:
        measured = _measured(settings)
        observations = _retrieved(settings, *_inputs(settings))
        measured_kg_m3 = measured_means(observations, measured)
        formats.write_observations(observations, folder / "observations.csv", measured_column(measured_kg_m3))
    return (
        f"{printed(summarise_retrieval(observations, measured_kg_m3))}\nWrote {Path(settings.out, 'observations.csv')}"
    )


def _assimilate(settings: AssimilateSettings, warned: Warnings, truth: Sequence[formats.MeasuredDensity] = ()) -> str:
    with staged(Path(settings.out)) as folder:
        weather = formats.read_space_weather(settings.space_weather) if settings.space_weather else None
        measured = [*truth, *_measured(settings)]
        ephemerides, satellites = _inputs(settings)
        if settings.observations:
            observations = completed(formats.read_observations(settings.observations), ephemerides, satellites)
        else:
            observations = _retrieved(settings, ephemerides, satellites)
        start_utc, end_utc = _span(settings, observations, ephemerides)
        settings.grid.axes(start_utc, end_utc)  # refuses too large a grid before the filter has run
        analysis = assimilate(
            observations,
            weather=weather,
            withhold=settings.withhold,
            start_utc=start_utc,
            end_utc=end_utc,
            filter=settings.filter,
            model=settings.model,
            cycle=settings.cycle,
            seed=settings.seed,
            progress=_progress,
        )
        grid = gridded(analysis.field, settings.grid, _progress)
        measured_kg_m3 = measured_means(observations, measured)
        summary = summarise_analysis(analysis, measured_kg_m3) | {"warnings": warned()}
        write_run(folder, analysis, grid, measured_kg_m3, summary, asdict(settings))
    return f"{printed(summary)}\nWrote {settings.out}: open {Path(settings.out, 'report.html')}"


def _demo(settings: AssimilateSettings, warned: Warnings) -> str:
    simulated = Path(settings.out, "simulated")
    with staged(simulated) as folder:
        truth = simulate_demo(folder, settings.seed, _progress)
    inputs = replace(settings, orbits=str(simulated / "orbits"), satellites=str(simulated / "satellites.csv"))
    warn("the demo's orbits and atmosphere are simulated. What it calls measured density is the simulation's truth.")
    return _assimilate(inputs, warned, truth)


def _sample(settings: SampleSettings, _: Warnings) -> str:
    out = Path(settings.out)
    if out.is_dir():
        raise InputError(f"{out} is a folder. For sample, out= names a CSV file.")
    with staged(out.parent) as folder:
        field = load_field(settings.run)
        points, table = formats.read_points(settings.points)
        try:
            densities = field.sample(points)
        except InputError as error:
            raise InputError(f"{settings.points}: {error}") from error
        write_table(table.assign(**asdict(densities)), folder / out.name)
    return f"Wrote {len(points)} points to {out}"


def _inputs(settings: RetrieveSettings) -> tuple[list[Ephemeris], dict[str, Spacecraft]]:
    satellites = formats.read_satellites(settings.satellites) if settings.satellites else {}
    return formats.read_orbits(settings.orbits, settings.frame) if settings.orbits else [], satellites


def _retrieved(
    settings: RetrieveSettings, ephemerides: list[Ephemeris], satellites: dict[str, Spacecraft]
) -> Observations:
    if not ephemerides:
        raise InputError("no orbits were given. Add orbits= with a file, a folder or a glob.")
    return retrieve(ephemerides, satellites, settings.retrieval, _forces(settings.forces, ephemerides), _progress)


def _span(
    settings: AssimilateSettings, observations: Observations, ephemerides: list[Ephemeris]
) -> tuple[np.datetime64, np.datetime64]:
    """By default the field covers the useful orbits from end to end, the part revolutions included."""
    located = observations[np.isfinite(observations.middle_state[:, 0])]
    arcs, names = located if len(located) else observations, set(located.satellite)
    ends = [tai_to_utc(ephemeris.tai[[0, -1]]) for ephemeris in ephemerides if ephemeris.satellite in names]
    times = np.concatenate([arcs.start_utc, arcs.end_utc, *([] if settings.observations else ends)])
    start, end = settings.start_utc, settings.end_utc
    return times.min() if start is None else start, times.max() if end is None else end


def _measured(settings: RetrieveSettings) -> list[formats.MeasuredDensity]:
    return formats.read_tudelft(settings.measured) if settings.measured else []


def _forces(settings: ForceSettings, ephemerides: list[Ephemeris]) -> ForceModel:
    epoch = min(ephemeris.tai[0] for ephemeris in ephemerides)
    gravity = formats.read_gravity_field(settings.gravity, epoch) if settings.gravity else egm2008()
    switches = {name: on for name, on in asdict(settings).items() if isinstance(on, bool)}
    return ForceModel(gravity.truncated(settings.degree), **switches)


def _progress(items: Sequence[_Item], description: str, /) -> Iterable[_Item]:
    console = Console(stderr=True)
    return track(items, f"{description:<22}", console=console) if console.is_terminal else items


_JOBS: dict[str, tuple[type, Callable[[Any, Warnings], str]]] = {
    "demo": (AssimilateSettings, _demo),
    "retrieve": (RetrieveSettings, _retrieve),
    "assimilate": (AssimilateSettings, _assimilate),
    "sample": (SampleSettings, _sample),
}
