"""What the filter gains by knowing that the errors of neighbouring arcs correlate."""

import itertools
from dataclasses import dataclass, field

import pandas as pd
from matplotlib.figure import Figure

from ....assim import Cycle
from ....models.errors import check_range
from ....observations.synthetic.constellation import starlink
from ...output.plotting import bars, finish
from ..harness.findings import Findings, Table
from ..harness.fleets import Case, scored, window
from ..harness.flights import FlightPlan
from ..harness.intervals import rms_of, rms_ratio
from ..harness.lab import Lab, sized, sweep
from ..harness.schemes import scheme

_METHODS = "edr", "auto"


@dataclass
class NeighbouringArcs:
    """`size` sets what is None."""

    heights_km: list[float] = field(default_factory=lambda: [550.0, 700.0])  # the heights to try
    satellites: int = 1  # how many
    tier: str = "high"  # of orbit noise
    truth: str = "perturbed"  # or jb2008, or gridded NetCDF files
    days: float | None = None  # 2, or 7 with size=paper
    seeds: int | None = None  # 16, or 50
    size: str = "default"
    seed: int = 0

    def __post_init__(self) -> None:
        self._days, self._seeds = sized(self.days, self.size, 2.0, 7.0), sized(self.seeds, self.size, 16, 50)
        sweep("study.heights_km", self.heights_km)
        check_range("study.days", self._days, 0.25, 7)
        check_range("study.seeds", self._seeds, 2, 1000)

    def run(self, lab: Lab) -> Findings:
        labels = list(itertools.product(self.heights_km, _METHODS))
        scores = scored(lab, {(*label, used): self._cases(*label, used) for label in labels for used in (False, True)})
        rows = []
        for height_km, method in labels:
            plain = scores[height_km, method, False]
            correlated = scores[height_km, method, True]
            rows.append(
                {"height_km": height_km, "retrieval": method}
                | rms_of(plain["assimilated_square"]).columns("independent")
                | rms_of(correlated["assimilated_square"]).columns("correlated")
                | rms_ratio(correlated["assimilated_square"], plain["assimilated_square"]).columns("ratio")
                | {"inside_independent": plain["assimilated_inside"].mean()}
                | {"inside_correlated": correlated["assimilated_inside"].mean()}
            )
        figure = Figure((9, 3.2), layout="constrained")
        errors = {column: [100 * row[column] for row in rows] for column in ("independent", "correlated")}
        bars(axes := figure.subplots(), [f"{method}, {height_km:g} km" for height_km, method in labels], errors)
        finish(axes, "RMS error (%)")
        return Findings(
            "The correlation of neighbouring arcs",
            f"The orbit of Table 1 of Constant et al. (2025), at each height, crosses the storm for {self._days:g} "
            f"days in the '{self.truth}' truth, with {self.tier} orbit noise and exact ballistic coefficients. The "
            "default filter takes the arcs' errors as independent, or with their correlation. The error is the RMS of "
            f"the field's orbit means along the assimilated orbit, with a 95% interval over {self._seeds} seeds. The "
            "paper's filter takes the arcs as independent, so it has no figure to compare.",
            [
                Table(
                    "errors", "Error, and share inside 1 sigma", pd.DataFrame(rows), {"ratio": ".2f", "height_km": "g"}
                )
            ],
            {"errors": figure},
            {"errors": rows},
        )

    def _cases(self, height_km: float, method: str, correlated: bool) -> list[Case]:
        plan = FlightPlan(starlink(self.satellites, height_km), *window("storm", self._days), self.truth)
        options = scheme("on_msis") | {"cycle": Cycle(correlated_arcs=correlated)}
        return [Case(plan, options, 0.0, self.seed, k, k, self.tier, method) for k in range(self._seeds)]
