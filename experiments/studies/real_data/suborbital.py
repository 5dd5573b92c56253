"""Densities over halves and quarters of a revolution, and what the filter gains from them."""

from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....assim import assimilate
from ....assim.scores import measured_means, retrieval_scores, withheld_scores
from ....models.earth.time import DAY, seconds
from ....models.errors import check_range
from ....observations import Observations, Status
from ....observations.formats import read_densities, read_orbits, read_satellites
from ....observations.retrieval import Retrieval, retrieve
from ....observations.retrieval.prepare.sampling import select
from ...output.plotting import ANALYSED, MEASURED, density_unit, finish_times
from ..harness.comparison import score_row
from ..harness.datasets import data_path
from ..harness.findings import Findings, Table
from ..harness.lab import Lab
from ..scoreboard.folds import left_out_backgrounds
from ..scoreboard.october import YEAR

_SPANS = {"whole": 1, "half": 0.5, "quarter": 0.25}
_SCORED = "whole", "quarter"


@dataclass
class Suborbital:
    days: float = 15  # from 1 October 2024

    def __post_init__(self) -> None:
        check_range("study.days", self.days, 1, 15)

    def run(self, lab: Lab) -> Findings:
        folder = data_path(lab.data, "swarm-2024-10")
        satellites = read_satellites(folder / "satellites.csv")
        measured = read_densities(folder / "measured")
        orbits = read_orbits(folder / "orbits")
        orbits = [select(each, seconds(each.tai - each.tai[0]) < self.days * seconds(DAY)) for each in orbits]
        arcs = {name: retrieve(orbits, satellites, Retrieval(fit_span=span)) for name, span in _SPANS.items()}
        means = {name: measured_means(each, measured) for name, each in arcs.items()}
        retrieved = [
            score_row({"satellite": satellite, "arcs": name}, score)
            for name in _SPANS
            for satellite, score in retrieval_scores(arcs[name], means[name]).items()
        ]

        background = left_out_backgrounds(lab).without(YEAR)
        withheld = []
        pairs = permutations([each.satellite for each in orbits])
        for (used, other), name in lab.progress(list(product(pairs, _SPANS)), "Assimilating"):
            # The other satellite goes in twice, under the name of each length of arc that it is scored on.
            parts = {used: (name, used)} | {scored: (scored, other) for scored in _SCORED}
            given = []
            reference = []
            for label, (span, satellite) in parts.items():
                rows = arcs[span].satellite == satellite
                given.append(replace(arcs[span][rows], satellite=np.full(rows.sum(), label, dtype=object)))
                reference.append(means[span][rows])
            analysis = assimilate(Observations.concatenate(given), withhold=list(_SCORED), background=background)
            scores = withheld_scores(analysis, np.concatenate(reference))
            withheld += [
                score_row({"withheld": other, "scored_on": scored, "assimilated": name}, scores[scored].analysis)
                for scored in _SCORED
            ]
        withheld.sort(key=lambda row: (row["withheld"], row["scored_on"] != "whole"))

        figure = Figure((9, 3.2), layout="constrained")
        quarters = arcs["quarter"]
        shown = (quarters.satellite == orbits[0].satellite) & (quarters.status == Status.OK)
        shown &= np.abs(quarters.middle_utc - quarters.middle_utc[np.nanargmax(means["quarter"])]) < DAY
        axes = figure.subplots()
        utc = quarters.middle_utc[shown]
        (unit, label) = density_unit(means["quarter"][shown])
        axes.plot(utc, means["quarter"][shown] / unit, color=MEASURED, linewidth=1, label="TU Delft")
        density = quarters.density_kg_m3[shown] / unit
        sigma = quarters.sigma_kg_m3[shown] / unit
        axes.errorbar(utc, density, sigma, fmt=".", color=ANALYSED, linewidth=0.8, label="quarters ± 1σ")
        finish_times(axes, f"{orbits[0].satellite} ({label})")
        return Findings(
            "Densities within a revolution",
            "Swarm A and B are retrieved over whole revolutions, halves and quarters, from the ascending node, and "
            "scored against TU Delft's means over the same arcs. Then each satellite's arcs of one length are "
            "assimilated with the default filter, on a background that was trained without 2024, and the analysis is "
            "scored along the other satellite.",
            [
                Table("retrieved", "Retrieved arcs against TU Delft", pd.DataFrame(retrieved)),
                Table("withheld", "The analysis along the withheld satellite", pd.DataFrame(withheld)),
            ],
            {"quarters": figure},
            {
                "quarter_scatter": max(row["scatter"] for row in retrieved if row["arcs"] == "quarter"),
                "retrieved": retrieved,
                "withheld": withheld,
            },
        )
