"""The study itself: its settings, its parts and its figure."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import pandas as pd
from matplotlib.figure import Figure

from ....models.errors import InputError, check_choice, check_range
from ...output.plotting import ANALYSED, BACKGROUND, MEASURED, finish
from ..catalogue.fleets import fleet_tables
from ..harness.findings import Findings, Table
from ..harness.lab import Lab, sweep
from ..prediction import study as prediction
from .bands import band_tables
from .errors import Priors, left_out_priors
from .folds import left_out_backgrounds
from .forecasts import Schedule, forecast_tables, setting_tables
from .issues import ISSUE_HOURS
from .records import storm_sources, swarm_sources
from .unobserved import unobserved_tables
from .withheld import withheld_tables

PARTS = "forecasts", "settings", "withheld", "unobserved", "bands", "prediction", "element_sets"

_METHOD = (
    "Every estimate is scored against TU Delft's measured density, in a year that was left out of its training. "
    "Forecasts with observed indices or solar wind are hindcasts: they show what a perfect forecast of those would "
    "give. Those with issued indices or none use nothing from after their issue. The assimilated satellites' scales "
    "are matched to the scoring truth, but in the table of wrong coefficients. A case is in a storm if Kp has reached "
    "5 in the 24 hours before it. docs/validation.md describes each table and each opponent."
)


@dataclass
class Scoreboard:
    parts: list[str] = field(default_factory=lambda: list(PARTS))
    storm_every_hours: int = 30  # between the forecasts issued in each storm; a multiple of 6
    swarm_every_hours: int = 498  # likewise in Swarm A's years
    withheld_every_hours: int = 6  # likewise along the withheld satellites of October 2024
    jb2008: bool = True  # score that model too, which needs Java and the extra orekit
    seed: int = 0

    def __post_init__(self) -> None:
        sweep("study.parts", self.parts)
        for part in self.parts:
            check_choice("study.parts", part, PARTS)
        for name in "storm_every_hours", "swarm_every_hours", "withheld_every_hours":
            check_range(f"study.{name}", getattr(self, name), ISSUE_HOURS, 8766)
            if getattr(self, name) % ISSUE_HOURS:
                raise InputError(f"study.{name}={getattr(self, name)}: give a multiple of {ISSUE_HOURS}.")
        check_range("study.seed", self.seed, 0, 2**63)

    def run(self, lab: Lab) -> Findings:
        backgrounds = left_out_backgrounds(lab)

        @cache
        def priors() -> Priors:
            return left_out_priors(lab, backgrounds)

        parts: dict[str, Callable[[], list[Table]]] = {
            "forecasts": lambda: forecast_tables(lab, priors(), self._schedule(lab), self.jb2008),
            "settings": lambda: setting_tables(lab, priors(), self._schedule(lab)),
            "withheld": lambda: withheld_tables(lab, priors(), self.withheld_every_hours, self.jb2008),
            "unobserved": lambda: unobserved_tables(lab, backgrounds, self.jb2008),
            "bands": lambda: band_tables(lab, priors(), self.seed),
            "prediction": lambda: prediction.scoreboard_part(lab, backgrounds),
            "element_sets": lambda: fleet_tables(lab, priors()),
        }
        tables = [table for name in self.parts for table in parts[name]()]
        figures = {table.name: _leads(table.rows) for table in tables if table.name == "forecasts"}
        return Findings("The scoreboard", _METHOD, tables, figures, {each.name: _records(each) for each in tables})

    def _schedule(self, lab: Lab) -> Schedule:
        storms = [(source, self.storm_every_hours) for source in storm_sources(lab.data)]
        return storms + [(source, self.swarm_every_hours) for source in swarm_sources(lab.data)]


def _records(table: Table) -> list[dict]:
    return [{name: value for name, value in row.items() if pd.notna(value)} for row in table.rows.to_dict("records")]


def _leads(scores: pd.DataFrame) -> Figure:
    figure = Figure((9, 5.5), layout="constrained")
    shown = scores.loc[scores["indices"].isin(["observed", "none"])]
    lines = [
        ("last_scale", BACKGROUND, "last orbit's scale"),
        ("ridge", MEASURED, "ridge"),
        ("rms", ANALYSED, "rhocast"),
    ]
    for axes, (_, group) in zip(figure.subplots(2, 2).flat, shown.groupby(["set", "indices"], sort=False), strict=True):
        for column, colour, label in lines:
            axes.plot(group["lead_hours"], 100 * group[column], "o-", color=colour, label=label)
        first = group.iloc[0]
        axes.set(xlabel=f"lead (hours): {first['set']}, future indices: {first['indices']}", ylim=(0, None))
        finish(axes, "RMS error (%)")
    return figure
