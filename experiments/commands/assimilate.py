"""`rhocast assimilate`: from observations to a run folder, which goes on when the command is given again."""

from collections.abc import Sequence
from pathlib import Path

from ...assim.run.database import opened
from ...assim.run.run import Store
from ...observations import formats
from ..cli.job import Job
from .cycling import Cycler
from .gathering import AssimilateSettings, refuse_network, require_input
from .watching import watch


def run(settings: AssimilateSettings, job: Job, truth: Sequence[formats.MeasuredDensity] = ()) -> str:
    refuse_network(settings)
    settings.forecast()
    require_input(settings)
    with opened(folder := Path(settings.out)) as database:
        cycler = Cycler(Store(database, folder), settings, job, truth)
        return watch(cycler, settings, job) if settings.watch else cycler.cycle(job.progress)
