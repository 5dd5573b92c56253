"""What one satellite in ten does to the field when it thrusts or tumbles."""

import itertools
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....assim import Cycle
from ....models.errors import check_choice, check_range
from ....observations.synthetic.flight import Upset
from ...output.plotting import bars, finish
from ..harness.findings import Findings, Table
from ..harness.fleets import LAYOUTS, Case, scored, window
from ..harness.flights import FlightPlan
from ..harness.intervals import rms_of, rms_ratio
from ..harness.lab import Lab, sized, sweep
from ..harness.schemes import scheme

# The kind, the sizes that the satellites take in turn, and whether it is under way from the start.
_SCENARIOS = {
    "gentle_thrust": ("thrust", (0.3, 0.5), False),
    "strong_thrust": ("thrust", (1.0, 2.0), False),
    "tumble": ("tumble", (1.5, 2.0), False),
    "thrust_throughout": ("thrust", (0.3, 0.5), True),
    "tumble_throughout": ("tumble", (1.5, 2.0), True),
}
_ONE_IN = 10
_POLICIES = "reestimate", "set_aside", "ignore"


@dataclass
class Departures:
    """`size` sets what is None."""

    scenarios: list[str] = field(default_factory=lambda: list(_SCENARIOS))
    layout: str = "shells"  # or string
    satellites: int | None = None  # 20, or 100 with size=paper
    ballistic_sigma: float = 0.2  # the relative error of each Cd·A/m
    truth: str = "perturbed"  # or jb2008, or gridded NetCDF files
    days: float | None = None  # 2, or 7
    seeds: int | None = None  # 8, or 16
    size: str = "default"
    seed: int = 0

    def __post_init__(self) -> None:
        self._satellites = sized(self.satellites, self.size, 20, 100)
        self._days, self._seeds = sized(self.days, self.size, 2.0, 7.0), sized(self.seeds, self.size, 8, 16)
        sweep("study.scenarios", self.scenarios)
        for scenario in self.scenarios:
            check_choice("study.scenarios", scenario, list(_SCENARIOS))
        check_choice("study.layout", self.layout, list(LAYOUTS))
        check_range("study.satellites", self._satellites, _ONE_IN, 1000)
        check_range("study.days", self._days, 0.25, 7)
        check_range("study.seeds", self._seeds, 2, 1000)

    def run(self, lab: Lab) -> Findings:
        labels = [("none", _POLICIES[0]), *itertools.product(self.scenarios, _POLICIES)]
        scores = scored(lab, {label: self._cases(*label) for label in labels})
        rows = [
            {"scenario": scenario, "departures": policy}
            | rms_of(each["withheld_square"]).columns("withheld")
            | rms_ratio(each["withheld_square"], scores[labels[0]]["withheld_square"]).columns("ratio")
            | {"inside_1_sigma": each["withheld_inside"].mean(), "false_alarms": each["false_alarms"].mean()}
            | ({} if scenario == "none" else {"arcs_caught": each["caught"].mean()})
            for (scenario, policy), each in scores.items()
        ]
        figure = Figure((9, 3.2), layout="constrained")
        axes = figure.subplots()
        ratios = np.reshape([row["ratio"] for row in rows[1:]], (-1, len(_POLICIES)))
        bars(axes, self.scenarios, dict(zip(_POLICIES, 100 * (ratios.T - 1), strict=True)))
        finish(axes, "growth of the error (%)")
        return Findings(
            "Satellites that thrust or tumble",
            f"{self._satellites} satellites fly through the storm for {self._days:g} days, in the '{self.truth}' "
            f"truth, with ballistic coefficients wrong by {self.ballistic_sigma:.0%}. One in ten cancels 30 or 50% of "
            "its drag (gentle), or 100 or 200% (strong), or tumbles with 1.5 or 2 times its area. That begins in the "
            "first half of the flight, or is under way throughout. The error is the RMS on eight withheld orbits, and "
            f"'ratio' sets it against that of the same fleet with no fault, with a 95% interval over {self._seeds} "
            "seeds. An arc is caught if it is set aside or its satellite is known to have departed. 'ignore' still "
            "screens single arcs. Constant et al. (2025) propose such a test, and give no figures.",
            [Table("errors", "Error on withheld orbits", pd.DataFrame(rows), {"ratio": ".2f", "false_alarms": ".1f"})],
            {"growth": figure},
            {"worst_ratio": ratios[:, 0].max(), "errors": rows},
        )

    def _cases(self, scenario: str, policy: str) -> list[Case]:
        upsets = []
        if scenario in _SCENARIOS:
            kind, sizes, throughout = _SCENARIOS[scenario]
            count = self._satellites // _ONE_IN
            for k in range(count):
                start_hours = 0.0 if throughout else 12 * self._days * (k + 1) / count
                upsets.append(Upset(_ONE_IN * k + _ONE_IN // 2, start_hours, kind, sizes[k % len(sizes)]))
        plan = FlightPlan(
            LAYOUTS[self.layout](self._satellites), *window("storm", self._days), self.truth, tuple(upsets)
        )
        options = scheme("on_msis") | {"cycle": Cycle(departures=policy)}
        return [Case(plan, options, self.ballistic_sigma, self.seed, k, k % 2) for k in range(self._seeds)]
