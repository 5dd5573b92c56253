"""`rhocast assimilate`: from observations to a run folder."""

from collections.abc import Sequence
from pathlib import Path

from ...assim import Forecast, assimilate
from ...assim.grid import write_grid
from ...models.earth.time import HOUR
from ...observations import formats
from ..job import Job
from ..outputs import GRID_FILE, grid_attributes, write_run
from ..scores import measured_means
from ..settings import resolved
from ..staging import staged
from ..summary import printed, summarise_analysis
from .forces import forces_of
from .gathering import AssimilateSettings, gathered, refuse_network
from .retrieve import measured_of
from .weather import weather_of


def run(settings: AssimilateSettings, job: Job, truth: Sequence[formats.MeasuredDensity] = ()) -> str:
    refuse_network(settings)
    with staged(Path(settings.out)) as folder:
        scenario = formats.read_scenario(settings.scenario) if settings.scenario else None
        forecast, weather = (
            Forecast(settings.forecast_hours, settings.forecast_indices, scenario),
            weather_of(settings.space_weather),
        )
        given = gathered(settings, [*truth, *measured_of(settings)], job)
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
            progress=job.progress,
        )
        attributes = grid_attributes(resolved(settings), analysis.field)
        write_grid(analysis.field, settings.grid, folder / GRID_FILE, attributes, None, job.progress, job.executor)
        measured_kg_m3 = measured_means(analysis.observations, given.measured)
        summary = summarise_analysis(analysis, measured_kg_m3) | {"warnings": job.warned()}
        write_run(folder, analysis, measured_kg_m3, summary, resolved(settings))
    return f"{printed(summary)}\nWrote {settings.out}: open {Path(settings.out, 'report.html')}"
