"""Element sets of October 2024, scored along Swarm A and B."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....assim import assimilate
from ....assim.scores import withheld_scores
from ....observations import Status, as_observations
from ....observations.formats import read_densities, read_tles
from ..harness.comparison import draw_withheld, score_row
from ..harness.datasets import data_path
from ..harness.findings import Findings, Table
from ..harness.lab import Lab
from ..harness.schemes import scheme

_SWARM = "39451", "39452", "39453"
_SCORED = "swarm_a", "swarm_b"


@dataclass
class Tles2024:
    """With `unanchored`, a second run knows no object's ballistic coefficient."""

    unanchored: bool = True  # also run with no known ballistic coefficient

    def run(self, lab: Lab) -> Findings:
        tles = [sets for sets in read_tles(data_path(lab.data, "tle/2024-10.tle")) if sets.satellite not in _SWARM]
        arcs = as_observations(read_densities(data_path(lab.data, "swarm-2024-10/measured")))
        arcs.status[arcs.status == Status.OK] = Status.WITHHELD.value
        cases = {"rhocast": tles}
        if self.unanchored:
            cases["rhocast_unanchored"] = [replace(sets, satellite=f"unknown {sets.satellite}") for sets in tles]

        figure = Figure((9, 5.5), layout="constrained")
        rows = []
        objects = pd.DataFrame()
        for case, given in cases.items():
            analysis = assimilate(arcs, tles=given, progress=lab.progress, **scheme("default"))
            table = analysis.observations
            measured = np.where(table.flags == "measured", table.density_kg_m3, np.nan)
            scores = withheld_scores(analysis, measured)
            rows += [score_row({"satellite": name, "estimate": case}, scores[name].analysis) for name in _SCORED]
            if case == "rhocast":
                rows += [
                    score_row({"satellite": name, "estimate": "msis"}, scores[name].background) for name in _SCORED
                ]
                for axes, name in zip(figure.subplots(2, sharex=True), _SCORED, strict=True):
                    draw_withheld(axes, analysis, measured, name)
                sets = table[table.flags == "elements"]
                objects = pd.crosstab(sets.satellite, sets.status).rename_axis("object").reset_index()
        return Findings(
            "The element sets of October 2024",
            "Debris and spacecraft from mid September to mid October 2024, without Swarm's own sets, scored on orbit "
            "means against TU Delft. The catalogue's coefficients of ICESat-2 and the ISS anchor the level; the others "
            "are fitted. The unanchored run shows what is left without those two. The shipped background "
            "has seen this storm: study=catalogue scores without it.",
            [
                Table("scores", "Orbit-mean error", pd.DataFrame(rows).sort_values("satellite", kind="stable")),
                Table("objects", "Element sets by status", objects),
            ],
            {"withheld": figure},
            {name: {row["estimate"]: row for row in rows if row["satellite"] == name} for name in _SCORED},
        )
