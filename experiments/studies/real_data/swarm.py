"""Swarm A assimilated and Swarm B scored, through the storm of October 2024."""

import itertools
from dataclasses import dataclass, field
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....assim import Analysis, Enkf, Forecast, MsisCorrections, ReducedOrder, Run, Srukf, assimilate
from ....assim.forecast import MAX_HOURS
from ....assim.scores import measured_means, rms, withheld_scores
from ....models.arrays import Array
from ....models.atmosphere import Msis
from ....models.earth.time import HOUR
from ....models.errors import check_range
from ....observations import Status
from ....observations.formats import read_densities
from ....observations.operators import orbit_mean
from ...output.plotting import ANALYSED, BACKGROUND, MEASURED, finish
from ..harness.comparison import draw_withheld, score_row
from ..harness.datasets import data_path
from ..harness.findings import Findings, Table
from ..harness.lab import Lab
from ..scoreboard.folds import left_out_backgrounds
from ..scoreboard.october import YEAR, october

_SCORED = "swarm_b"
_FIRST_ISSUE_UTC = np.datetime64("2024-10-02", "ns")


@dataclass
class SwarmPairs:
    seed: int = 0

    def __post_init__(self) -> None:
        check_range("study.seed", self.seed, 0, 2**63)

    def run(self, lab: Lab) -> Findings:
        arcs, measured = october(lab).swarm()
        background = left_out_backgrounds(lab).without(YEAR)
        models = {"msis": MsisCorrections(), "rom": ReducedOrder(), "rom_whole": ReducedOrder("whole")}
        pairs = list(itertools.product(models.items(), {"enkf": Enkf(), "srukf": Srukf()}.items()))
        figure = Figure((9, 3.2), layout="constrained")
        scores = {}
        for (model_name, model), (filter_name, filter) in lab.progress(pairs, "Assimilating"):
            analysis = assimilate(
                arcs, withhold=[_SCORED], filter=filter, model=model, seed=self.seed, background=background
            )
            found = withheld_scores(analysis, measured)[_SCORED]
            scores[f"{filter_name}_{model_name}"] = found.analysis
            if (filter, model) == (Srukf(), ReducedOrder()):
                draw_withheld(figure.subplots(), analysis, measured, _SCORED)
                scores = {"msis": found.background, "msis_running_scale": found.scaled_background} | scores
        rows = [score_row({"estimate": name}, each) for name, each in scores.items()]
        return Findings(
            "Every filter with every model",
            "Swarm A is assimilated from 1 to 15 October 2024, and orbit means along Swarm B are scored against TU "
            "Delft. The background was trained without 2024. The figure shows the default: srukf with rom.",
            [Table("scores", "Orbit-mean error along Swarm B", pd.DataFrame(rows), {"rms": ".2%"})],
            {"withheld": figure},
            {row["estimate"]: row for row in rows},
        )


@dataclass
class SwarmForecast:
    every_hours: int = 12  # between issues
    lead_hours: list[int] = field(default_factory=lambda: [6, 24, 72])  # after each issue

    def __post_init__(self) -> None:
        check_range("study.every_hours", self.every_hours, 3, 96)
        for lead in self.lead_hours or [0]:
            check_range("study.lead_hours", lead, 1, MAX_HOURS - 3)

    def run(self, lab: Lab) -> Findings:
        arcs, _ = october(lab).swarm()
        measured = read_densities(data_path(lab.data, "swarm-2024-10") / "measured")
        keywords = {"withhold": [_SCORED], "background": left_out_backgrounds(lab).without(YEAR), "output_days": 2}
        issues = np.arange(_FIRST_ISSUE_UTC, arcs.end_utc.max() - min(self.lead_hours) * HOUR, self.every_hours * HOUR)
        rows = []
        for indices in "persistence", "observed":
            forecast = Forecast(max(self.lead_hours) + 3, indices)
            with TemporaryDirectory() as folder, Run(folder) as run:
                run.add(arcs)
                for issued_utc in lab.progress(list(issues), "Forecasting"):
                    analysis = run.assimilate(end_utc=issued_utc, forecast=forecast, **keywords)
                    measured_kg_m3 = measured_means(analysis.observations, measured)
                    rows += [{"indices": indices} | row for row in self._verified(analysis, measured_kg_m3, issued_utc)]
        each = pd.DataFrame(rows)
        table = pd.DataFrame(
            {
                "indices": indices,
                "lead_hours": lead,
                "forecasts": len(group),
                **{name: rms(group[name].to_numpy()) for name in ("rhocast", "msis", "msis_last_scale")},
                "sigma": group["sigma"].median(),
                "inside_1_sigma": group["inside"].mean(),
            }
            for (indices, lead), group in each.groupby(["indices", "lead_hours"], sort=False)  # type: ignore[misc]
        )
        figure = Figure((9, 3.2), layout="constrained")
        summary = {}
        for axes, (indices, group) in zip(figure.subplots(1, 2, sharey=True), table.groupby("indices"), strict=True):
            for name, colour in ("msis", BACKGROUND), ("msis_last_scale", MEASURED), ("rhocast", ANALYSED):
                axes.plot(group["lead_hours"], 100 * group[name], "o-", color=colour, label=name.replace("_", " "))
            axes.set(xlabel=f"lead (hours), indices: {indices}", ylim=(0, None))
            finish(axes, "RMS error (%)")
            summary[indices] = group.drop(columns="indices").set_index("lead_hours").to_dict("index")
        return Findings(
            "Forecasts along Swarm B",
            f"A run on Swarm A alone is issued every {self.every_hours} hours from 2 October 2024, and scored against "
            "TU Delft on the orbit of Swarm B nearest each lead. NRLMSISE-00 has the same indices; its last scale is "
            "Swarm A's ratio to it over the last orbit. With persistence nothing later than the issue is used. With "
            "observed indices the runs are hindcasts, and show what perfect index forecasts would give.",
            [Table("leads", "RMS error of orbit means", table)],
            {"leads": figure},
            summary,
        )

    def _verified(self, analysis: Analysis, measured_kg_m3: Array, issued_utc: np.datetime64) -> list[dict]:
        arcs = analysis.observations
        used = np.flatnonzero(arcs.status == Status.OK)
        last = arcs[used[[arcs.end_utc[used].argmax()]]]
        scale = last.density_kg_m3[0] / orbit_mean(last).predict(Msis(analysis.field.span.weather))[0]
        rows = []
        scored = np.flatnonzero((arcs.satellite == _SCORED) & np.isfinite(measured_kg_m3 + analysis.density_kg_m3))
        for lead in self.lead_hours:
            distance = np.abs(arcs.middle_utc[scored] - (issued_utc + lead * HOUR))
            if distance.min() < HOUR:
                arc = scored[distance.argmin()]
                density, sigma, background = (
                    values[arc] / measured_kg_m3[arc]
                    for values in (analysis.density_kg_m3, analysis.sigma_kg_m3, analysis.background_kg_m3)
                )
                errors = {"rhocast": density - 1, "msis": background - 1, "msis_last_scale": scale * background - 1}
                rows.append(
                    {"lead_hours": lead, **errors, "sigma": sigma / density, "inside": abs(density - 1) < sigma}
                )
        return rows
