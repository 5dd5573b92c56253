"""Each command: read its files, call the library, write its output."""

import shlex
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeVar

from omegaconf import DictConfig
from rich.console import Console
from rich.progress import track

from ..assim import Forecast, assimilate, gridded, load_field
from ..models.earth.time import HOUR, iso
from ..models.errors import InputError, InputWarning, warn
from ..models.weather.jb2008 import jb2008_indices_in
from ..observations import formats
from ..observations.formats.table import write_table
from ..observations.synthetic.truth import truth_of
from .conjunction import ConjunctionSettings, conjunction_job
from .demo import simulate_demo
from .inputs import forces_of, gathered, measured_of, orbits_of, refuse_network, retrieved, weather_of
from .outputs import measured_column, write_config, write_run, write_study
from .scores import measured_means
from .settings import (
    AssimilateSettings,
    RetrieveSettings,
    SampleSettings,
    SimulateSettings,
    StudySettings,
    TrainSettings,
    resolved,
    typed,
)
from .simulate import remove_others, simulate, write_simulation
from .staging import staged
from .studies.lab import Lab
from .summary import printed, summarise_analysis, summarise_retrieval
from .training import train_job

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
        measured = measured_of(settings)
        observations = retrieved(settings, *orbits_of(settings), _progress)
        measured_kg_m3 = measured_means(observations, measured)
        formats.write_observations(observations, folder / "observations.csv", measured_column(measured_kg_m3))
    return (
        f"{printed(summarise_retrieval(observations, measured_kg_m3))}\nWrote {Path(settings.out, 'observations.csv')}"
    )


def _assimilate(settings: AssimilateSettings, warned: Warnings, truth: Sequence[formats.MeasuredDensity] = ()) -> str:
    refuse_network(settings)
    with staged(Path(settings.out)) as folder:
        scenario = formats.read_scenario(settings.scenario) if settings.scenario else None
        forecast, weather = Forecast(settings.forecast_hours, settings.forecast_indices, scenario), weather_of(settings)
        given = gathered(settings, [*truth, *measured_of(settings)], _progress)
        # Refuses too large a grid before the filter has run.
        settings.grid.axes(given.start_utc, given.end_utc + forecast.hours * HOUR)
        analysis = assimilate(
            given.observations,
            tles=given.tles,
            satellites=given.satellites,
            forces=forces_of(settings.forces, settings.tle_degree, given.start_utc),
            weather=weather,
            withhold=settings.withhold,
            start_utc=given.start_utc,
            end_utc=given.end_utc,
            filter=settings.filter,
            model=settings.model,
            cycle=settings.cycle,
            forecast=forecast,
            seed=settings.seed,
            progress=_progress,
        )
        grid = gridded(analysis.field, settings.grid, _progress)
        measured_kg_m3 = measured_means(analysis.observations, given.measured)
        summary = summarise_analysis(analysis, measured_kg_m3) | {"warnings": warned()}
        write_run(folder, analysis, grid, measured_kg_m3, summary, resolved(settings))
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
        write_table(table.assign(**asdict(densities), time_kind=field.kind(points.utc)), folder / out.name)
    return f"Wrote {len(points)} points to {out}"


def _simulate(settings: SimulateSettings, _: Warnings) -> str:
    out = Path(settings.out)
    with staged(out) as folder:
        indices = jb2008_indices_in(settings.jb2008_indices) if settings.jb2008_indices else None
        simulation = simulate(
            settings.fleet(),
            settings.start_utc,
            settings.end_utc,
            truth_of(settings.truth, weather_of(settings), indices),
            noise=settings.noise,
            interval_s=settings.interval_s,
            ballistic_sigma=settings.ballistic_sigma,
            upsets=settings.upsets,
            seed=settings.seed,
            progress=_progress,
        )
        write_simulation(simulation, folder, _progress)
        write_config(folder, resolved(settings))
    remove_others(simulation, out)
    inputs = {"orbits": "orbits", "satellites": "satellites.csv", "measured": "truth"}
    words = shlex.join(f"{key}={out / name}" for key, name in inputs.items())
    return (
        f"Flew {len(simulation.orbits)} satellites from {iso(settings.start_utc)} to {iso(settings.end_utc)}.\n"
        f"Wrote {out}: use it with rhocast assimilate {words}"
    )


def _study(settings: StudySettings, warned: Warnings) -> str:
    trials = Path(settings.trials or Path(settings.out, "trials"))
    with staged(Path(settings.out)) as folder:
        findings = settings.study.run(Lab(Path(settings.data), trials, settings.workers, _progress))
        write_study(folder, findings, resolved(settings), warned())
    return f"{findings.printed()}\nWrote {settings.out}: open {Path(settings.out, 'report.html')}"


def _progress(items: Sequence[_Item], description: str, /) -> Iterable[_Item]:
    console = Console(stderr=True)
    return track(items, f"{description:<22}", console=console) if console.is_terminal else items


_JOBS: dict[str, tuple[type, Callable[[Any, Warnings], str]]] = {
    "demo": (AssimilateSettings, _demo),
    "retrieve": (RetrieveSettings, _retrieve),
    "assimilate": (AssimilateSettings, _assimilate),
    "sample": (SampleSettings, _sample),
    "simulate": (SimulateSettings, _simulate),
    "train": (TrainSettings, lambda settings, _: train_job(settings, _progress)),
    "conjunction": (ConjunctionSettings, lambda settings, _: conjunction_job(settings, _progress)),
    "study": (StudySettings, _study),
}
