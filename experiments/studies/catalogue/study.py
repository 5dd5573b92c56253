"""The study itself: its parts and its figure."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import pandas as pd
from matplotlib.figure import Figure

from ....models.errors import check_choice
from ...output.plotting import BACKGROUND, MEASURED, band, density_unit, finish_times
from ..harness.findings import Findings, Table
from ..harness.lab import Lab, sweep
from ..scoreboard.errors import Priors, left_out_priors
from ..scoreboard.folds import left_out_backgrounds
from .decay import decay_table
from .fleets import FLEETS, Case, compared, fleet_tables, matched_table, mode_table, size_table, unanchored_table
from .lags import lag_table

PARTS = "lags", "fleets", "matched", "unanchored", "objects", "modes", "decay"

_METHOD = (
    "Hindcasts from element sets alone, against the orbit means of TU Delft's densities. The scored satellites' own "
    "sets are withheld, and the background has seen no density of the scored year. Coefficients are as published, "
    "but in the table whose level is matched to these measurements. The scaled "
    "NRLMSISE-00 follows the median ratio of the objects' decay to it. Along CHAMP in August 2002, Gondelach and "
    "Linares (2020) had an RMS of 7.3 to 11.2%. The decay is a forecast that uses nothing from after its issue."
)


@dataclass
class CatalogueStudy:
    parts: list[str] = field(default_factory=lambda: list(PARTS))

    def __post_init__(self) -> None:
        sweep("study.parts", self.parts)
        for part in self.parts:
            check_choice("study.parts", part, PARTS)

    def run(self, lab: Lab) -> Findings:
        @cache
        def priors() -> Priors:
            return left_out_priors(lab, left_out_backgrounds(lab))

        parts: dict[str, Callable[[], Table]] = {
            "lags": lambda: lag_table(lab.data),
            "fleets": lambda: fleet_tables(lab, priors())[0],
            "matched": lambda: matched_table(lab, priors()),
            "unanchored": lambda: unanchored_table(lab, priors()),
            "objects": lambda: size_table(lab, priors()),
            "modes": lambda: mode_table(lab, priors()),
            "decay": lambda: decay_table(lab),
        }
        tables = [parts[name]() for name in self.parts]
        figures = {"fleets": _figure(lab, priors())} if "fleets" in self.parts else {}
        summary = {table.name: table.rows.to_dict("records") for table in tables}
        return Findings("Density from the public catalogue", _METHOD, tables, figures, summary)


def _figure(lab: Lab, priors: Priors) -> Figure:
    figure = Figure((9, 2.4 * len(FLEETS)), layout="constrained")
    results = compared(lab, [Case(lab.data, priors, year) for year in FLEETS])
    for axes, result in zip(figure.subplots(len(FLEETS)), results, strict=True):
        arcs = pd.DataFrame(result.arrays())
        satellite = arcs["satellite"].max()
        own = {name: column.to_numpy() for name, column in arcs.loc[arcs["satellite"] == satellite].items()}
        unit, label = density_unit(own["measured"])
        axes.plot(own["utc"], own["background"] / unit, color=BACKGROUND, label="background")
        band(axes, own["utc"], own["rhocast"] / unit, own["sigma"] / unit, "rhocast ± 1σ")
        axes.plot(own["utc"], own["measured"] / unit, color=MEASURED, linewidth=1, label="TU Delft")
        finish_times(axes, f"{satellite}\n({label})")
    return figure
