"""`rhocast assimilate`: from observations to a run folder, which goes on when the command is given again."""

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ....assim import Analysis, Run
from ....assim.field.grid import Earlier, write_grid
from ....assim.run.digests import digest
from ....assim.scores import measured_means
from ....models.earth.orientation import using_orientation
from ....models.earth.time import iso
from ....models.progress import Progress
from ....observations.formats import MeasuredDensity
from ...cli.config import resolved
from ...cli.job import Job
from ...output.folder import GRID_FILE, full_disk_explained, grid_attributes, write_run
from ...output.staging import staged
from ...output.summary import printed, printed_files, printed_update, summarise_analysis
from ..inputs.orientation import orientation_of
from ..retrieve import drop_stale_series, measured_of
from .inputs import Inputs
from .settings import AssimilateSettings, refuse_network, require_input
from .watch import watch


def run(settings: AssimilateSettings, job: Job, truth: Sequence[MeasuredDensity] = ()) -> str:
    refuse_network(settings)
    settings.forecast()
    require_input(settings)
    with Run(settings.out) as opened:
        one_cycle = partial(cycle, opened, settings, job, truth)
        return watch(one_cycle, settings, job) if settings.watch else one_cycle(job.progress)


def cycle(
    run: Run, settings: AssimilateSettings, job: Job, truth: Sequence[MeasuredDensity], progress: Progress
) -> str:
    """Retrieve what is new, go on with the filter, and write the run's files. If it fails, the folder is as it was."""
    out = Path(settings.out)
    with staged(out, alone=True) as scratch, run.transaction(), using_orientation(orientation_of(settings)):
        inputs = Inputs(run, settings)
        written_before, removed_before = run.arcs.turnover()
        files = inputs.retrieve_orbits(progress, job.executor)
        if run.publication.is_current(inputs.digest()) and settings.instrument is None:
            summary = json.loads((out / "summary.json").read_text("utf-8"))
            return f"{printed(summary)}\n{printed_files(files)}Nothing is new, so {settings.out} is as it was."

        measured = [*truth, *measured_of(settings)]
        options = inputs.options(measured)
        holds_grid = run.publication.holds_grid(GRID_FILE, digest(settings.grid))
        analysis = run.assimilate(output_days=settings.output_days, progress=progress, executor=job.executor, **options)

        restart = run.restart
        assert restart is not None
        written, removed = run.arcs.turnover()
        update = {
            "files": files,
            "arcs": {"written": written - written_before, "removed": removed - removed_before},
            "resumed_from": None if restart.checkpoint_utc is None else iso(restart.checkpoint_utc),
            "restart": restart.reason,
            "changed_from": iso(restart.changed_utc),
        }
        earlier = Earlier(out / GRID_FILE, restart.changed_utc) if holds_grid else None
        with full_disk_explained(out):
            summary = _write(scratch, run, analysis, measured, update, earlier, settings, job, progress)
        run.publication.record(scratch, inputs.digest(), digest(settings.grid))
    drop_stale_series(out)
    assumed = inputs.assumptions(analysis.observations)
    return f"{printed(summary)}\n{assumed}{printed_update(update)}\nWrote {settings.out}: open {out / 'report.html'}"


def _write(
    folder: Path,
    run: Run,
    analysis: Analysis,
    measured: Sequence[MeasuredDensity],
    update: dict[str, Any],
    earlier: Earlier | None,
    settings: AssimilateSettings,
    job: Job,
    progress: Progress,
) -> dict[str, Any]:
    """Every file of the run. Returns the summary."""
    attributes = grid_attributes(resolved(settings), analysis.field)
    times = write_grid(analysis.field, settings.grid, folder / GRID_FILE, attributes, earlier, progress, job.executor)
    measured_kg_m3 = measured_means(analysis.observations, measured)
    summary = summarise_analysis(analysis, measured_kg_m3)
    summary["update"] = update | {"grid_times_computed": times}
    summary["warnings"] = job.warned()
    return write_run(folder, analysis, measured_kg_m3, summary, resolved(settings), run.forecasts)
