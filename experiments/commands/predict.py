"""`rhocast predict`: each satellite flown on through a run's forecast."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...assim.prediction import Prediction, predict
from ...assim.prediction.results import MEANINGS
from ...models.earth import egm2008
from ...models.earth.orientation import using_orientation
from ...models.errors import InputError, check_range
from ...models.orbit import ForceModel
from ...observations import formats
from ...observations.formats.orientation import read_orientation
from ..cli.config import Settings, optional_instant, resolved
from ..cli.job import Job
from ..output.folder import write_config
from ..output.prediction import (
    REPORT_FILE,
    printed,
    ranked,
    warn_of_stale_oems,
    warn_of_statuses,
    write_oems,
    write_tables_of,
)
from ..output.report.prediction import prediction_html
from ..output.spared import check_not_of_a_run
from ..output.staging import staged
from .inputs.runs import field_of


@dataclass
class PredictSettings(Settings):
    run: str
    orbits: Any = None
    tles: Any = None
    frame: str = "ITRF"
    satellites: str | None = None
    hours: float | None = None
    start: str | None = None
    earth_orientation: str | None = None
    scenario: str | None = None
    fit_hours: float = 72.0
    degree: int = 120
    step_seconds: float | None = None
    oems: int = 1000
    out: str = "prediction"
    cluster: Any = None

    def __post_init__(self) -> None:
        check_range("degree", self.degree, 2, 120)
        check_range("step_seconds", 1 if self.step_seconds is None else self.step_seconds, 1, 86_400)
        check_range("oems", self.oems, 0, 1_000_000)
        if not (self.orbits or self.tles):
            raise InputError("nothing was given to predict. Add orbits= or tles= with a file, folder or glob.")


def run(settings: PredictSettings, job: Job) -> str:
    out = Path(settings.out)
    check_not_of_a_run(out / REPORT_FILE)
    orientation = read_orientation(settings.earth_orientation) if settings.earth_orientation else None
    with staged(out) as folder, using_orientation(orientation):
        field = field_of(settings.run, settings.scenario)
        results = predict(
            field,
            formats.read_orbits(settings.orbits, settings.frame) if settings.orbits else [],
            formats.read_tles(settings.tles) if settings.tles else [],
            formats.read_satellites(settings.satellites) if settings.satellites else {},
            hours=settings.hours,
            fit_hours=settings.fit_hours,
            start_utc=optional_instant("start", settings.start),
            forces=ForceModel(egm2008().truncated(settings.degree)),
            progress=job.progress,
            executor=job.executor,
        )
        results = ranked(results)
        predictions = [each for each in results if isinstance(each, Prediction)]
        if not predictions:
            more = f" Nor can any of the {len(results) - 1:,} others." if results[1:] else ""
            raise InputError(
                f"{results[0].satellite} cannot be predicted: {MEANINGS[results[0].status]}.{more} Give a low orbit "
                "that ends within the run, with at least nine positions in its last three hours."
            )
        warn_of_statuses(results)
        ranking = write_tables_of(results, folder, settings.step_seconds, job.progress)
        write_oems(predictions, settings.oems, field, folder, settings.step_seconds, job.progress)
        warn_of_stale_oems(out, folder)
        write_config(folder, resolved(settings))
        page = prediction_html(predictions, ranking, field, job.warned())
        (folder / REPORT_FILE).write_text(page, encoding="utf-8")
    return f"{printed(ranking)}\nWrote {settings.out}: open {out / REPORT_FILE}"
