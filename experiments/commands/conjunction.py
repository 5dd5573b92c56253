"""The keys of `rhocast conjunction`, and its files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...assim import load_field
from ...models.conjunction import MonteCarlo
from ...models.earth import egm2008
from ...models.errors import InputError, check_range, warn
from ...models.orbit import ForceModel
from ...observations.formats import read_states
from ...observations.formats.parsing.table import write_table
from ..cli.config import Settings, optional_instant
from ..cli.job import Job
from ..conjunction.density import ThroughRun
from ..conjunction.figure import encounter_figure
from ..conjunction.screening import Screened, conjunction_table, screen
from ..output.naming import file_stem
from ..output.plotting import png
from ..output.staging import staged

_PRINTED = "status", "pc", "mc_low", "mc_high", "pc_without_density", "pc_with_density"


@dataclass
class ConjunctionSettings(Settings):
    cdm: Any
    hard_body_radius_m: float | None
    monte_carlo: MonteCarlo
    run: str | None
    states: str | None
    epoch: str | None
    flights: int
    degree: int
    strict: bool
    seed: int
    out: str

    def __post_init__(self) -> None:
        check_range("flights", self.flights, 20, 10**5)
        check_range("degree", self.degree, 2, 120)
        check_range("seed", self.seed, 0, 2**63)
        if not self.run and (self.states or self.epoch):
            raise InputError("states= and epoch= start a flight through the density of a run. Add run=FOLDER.")
        self.epoch_utc = optional_instant("epoch", self.epoch)


def run(settings: ConjunctionSettings, job: Job) -> str:
    with staged(Path(settings.out)) as folder:
        results = screen(
            settings.cdm,
            settings.hard_body_radius_m,
            monte_carlo=settings.monte_carlo,
            run=_through_run(settings),
            seed=settings.seed,
            progress=job.progress,
        )
        failed = [result.error for result in results if result.error]
        if failed and (settings.strict or all(result.status == "refused" for result in results)):
            raise InputError("\n".join(failed))
        table = conjunction_table(results)
        plots = [
            _plot(result, f"{row + 1:03}-{file_stem(result.path.stem)}.png", folder)
            for row, result in enumerate(results)
        ]
        table.insert(len(table.columns) - 1, "plot", pd.Series(plots))
        write_table(table, folder / "conjunctions.csv")
    for result in results:
        for message in filter(None, [*result.warnings, result.error]):
            warn(message)
    shown = table[["file", *(name for name in _PRINTED if name in table)]]
    lost = f" {len(failed)} of {len(results)} messages could not be assessed in full." if failed else ""
    printed = shown.to_string(index=False, float_format="%.3e", na_rep="-")
    return f"{printed}\nWrote {Path(settings.out, 'conjunctions.csv')}, and a plot for each in planes/.{lost}"


def _through_run(settings: ConjunctionSettings) -> ThroughRun | None:
    if not settings.run:
        return None
    states = read_states(settings.states) if settings.states else {}
    forces = ForceModel(egm2008().truncated(settings.degree))
    return ThroughRun(load_field(settings.run), states, settings.epoch_utc, settings.flights, forces)


def _plot(result: Screened, name: str, folder: Path) -> str:
    if not (result.cdm and result.assessments):
        return ""
    (folder / "planes").mkdir(exist_ok=True)
    (folder / "planes" / name).write_bytes(png(encounter_figure(result.cdm, result.assessments), dpi=110))
    return f"planes/{name}"
