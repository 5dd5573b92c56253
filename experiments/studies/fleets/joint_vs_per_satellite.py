"""What is gained by assimilating all satellites jointly: the question that Constant et al. (2025) leave open."""

import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ....assim import Cycle, Enkf, MsisCorrections, ReducedOrder, Srukf
from ....models.arrays import Array
from ....models.errors import check_choice, check_range
from ....observations.synthetic.flight import PERIODS
from ..harness.findings import Findings, Table
from ..harness.fleets import LAYOUTS, PLACES, Case, scored, window
from ..harness.flights import FlightPlan, check_plans, flown, load_flight
from ..harness.intervals import mean_of, rms_of, rms_ratio
from ..harness.lab import Lab, sized, sweep
from ..harness.schemes import matched_offset_sfu, paper_filter, scheme
from .joint_vs_per_satellite_figures import growth_figure

_FILTERS = {"srukf": Srukf(), "enkf": Enkf()}
_MODELS = {"rom": ReducedOrder(), "msis": MsisCorrections()}
_MODES = "joint", "per_satellite"
_MAX_SATELLITES = 1000
_Scores = dict[str, Array]


@dataclass
class JointVsPerSatellite:
    """`satellites` in `layout` meet the paper's method in the storm. The other fleets are in mixed shells.

    Those of `pair_sizes` try every filter and model in each of `periods`, and those of `fleet_sizes` the default in
    the first. Its joint runs are cheap, and get `coverage_seeds`. `size` sets what is None.
    """

    satellites: int = 18  # compared with the paper's method
    layout: str = "string"  # of those: the paper's one track, or shells
    pair_sizes: list[int] | None = None  # fleets that try every filter and model: [3], or [3, 18, 100] with size=paper
    fleet_sizes: list[int] | None = None  # fleets that try the default: [3, 18, 100], or [1, 3, 6, 18, 48, 100]
    periods: list[str] = field(default_factory=lambda: ["storm", "quiet"])  # of space weather
    ballistic_sigma: float = 0.2  # the relative error of each Cd·A/m
    tier: str = "medium"  # of orbit noise
    truth: str = "perturbed"  # or jb2008, or gridded NetCDF files
    days: float | None = None  # 2, or 7
    seeds: int | None = None  # 4, or 8
    coverage_seeds: int | None = None  # for the joint default on fleet_sizes: twice the seeds, or four times
    size: str = "default"
    seed: int = 0

    def __post_init__(self) -> None:
        self._pair_sizes = sized(self.pair_sizes, self.size, [3], [3, 18, 100])
        self._fleet_sizes = sized(self.fleet_sizes, self.size, [3, 18, 100], [1, 3, 6, 18, 48, 100])
        self._days, self._seeds = sized(self.days, self.size, 2.0, 7.0), sized(self.seeds, self.size, 4, 8)
        self._coverage_seeds = sized(self.coverage_seeds, self.size, 2 * self._seeds, 4 * self._seeds)
        check_choice("study.layout", self.layout, list(LAYOUTS))
        counts = {"satellites": [self.satellites], "pair_sizes": self._pair_sizes, "fleet_sizes": self._fleet_sizes}
        for key, values in counts.items():
            sweep(f"study.{key}", values)
            for count in values:
                check_range(f"study.{key}", count, 1, _MAX_SATELLITES)
        sweep("study.periods", self.periods)
        for period in self.periods:
            check_choice("study.periods", period, list(PERIODS))
        check_range("study.days", self._days, 0.25, 7)
        check_range("study.seeds", self._seeds, 2, 1000)
        check_range("study.coverage_seeds", self._coverage_seeds, self._seeds, 4000)

    def run(self, lab: Lab) -> Findings:
        headline = self._plan(self.layout, self.satellites, "storm")
        groups: dict[tuple[Any, ...], list[Case]] = {}
        for period, count, filter, model, mode in itertools.product(
            self.periods, self._pair_sizes, _FILTERS, _MODELS, _MODES
        ):
            options = _options(mode) | {"filter": _FILTERS[filter], "model": _MODELS[model]}
            groups["pairs", period, count, filter, model, mode] = self._cases(
                self._plan("shells", count, period), options
            )
        for count, mode in itertools.product(self._fleet_sizes, _MODES):
            seeds = self._coverage_seeds if mode == "joint" else self._seeds
            groups["growth", count, mode] = self._cases(
                self._plan("shells", count, self.periods[0]), _options(mode), seeds
            )
        check_plans([headline, *(cases[0].plan for cases in groups.values())])

        offset_sfu = matched_offset_sfu(load_flight(flown(lab, [headline])[0]))
        methods = {mode: _options(mode) for mode in _MODES}
        methods |= {"paper": scheme("constant2025"), "paper_matched_offset": paper_filter(offset_sfu)}
        # The slowest trials go first, so that no core waits at the end.
        first = {("headline", name): self._cases(headline, options) for name, options in methods.items()}
        scores = scored(lab, dict(reversed([*groups.items(), *first.items()])))
        parts = {
            part: {label[1:]: scores[label] for label in [*first, *groups] if label[0] == part}
            for part in ("headline", "pairs", "growth")
        }
        return self._findings(parts, headline, offset_sfu)

    def _plan(self, layout: str, satellites: int, period: str) -> FlightPlan:
        return FlightPlan(LAYOUTS[layout](satellites), *window(period, self._days), self.truth)

    def _cases(self, plan: FlightPlan, options: dict[str, Any], seeds: int | None = None) -> list[Case]:
        """Orbit noise matters little beside the coefficients' errors, so every other trial has the same."""
        numbers = range(seeds or self._seeds)
        return [Case(plan, options, self.ballistic_sigma, self.seed, k, k % 2, self.tier) for k in numbers]

    def _findings(self, parts: dict[str, dict[tuple, _Scores]], plan: FlightPlan, offset_sfu: float) -> Findings:
        headline = {name: scores for (name,), scores in parts["headline"].items()}
        joint = headline["joint"]["withheld_square"]
        peers = {
            "joint_over_per_satellite": headline["paper"]["withheld_square"],
            "joint_over_per_satellite_matched_offset": headline["paper_matched_offset"]["withheld_square"],
            "joint_over_per_satellite_like_for_like": headline["per_satellite"]["withheld_square"],
            "joint_over_running_scale": headline["joint"]["withheld_scaled"],
        }
        ratios = {name: rms_ratio(joint, squares) for name, squares in peers.items()}
        methods = [{"method": name} | _errors(scores) for name, scores in headline.items()]
        for name, score in ("NRLMSISE-00", "msis"), ("NRLMSISE-00, running scale", "scaled"):
            methods.append({"method": name} | {p: rms_of(headline["joint"][f"{p}_{score}"]).value for p in PLACES})
        pairs = [
            dict(zip(["period", "satellites", "filter", "model", "mode"], label, strict=True))
            | _errors(scores)
            | _gain(scores, parts["pairs"][*label[:-1], "per_satellite"], label[-1])
            for label, scores in parts["pairs"].items()
        ]
        growth = [
            {"satellites": count, "mode": mode, "seeds": len(scores["withheld_square"])}
            | _errors(scores)
            | _gain(scores, parts["growth"][count, "per_satellite"], mode)
            | {"running_scale": rms_of(scores["withheld_scaled"]).value}
            for (count, mode), scores in parts["growth"].items()
        ]
        summary: dict[str, Any] = {key: value for name, r in ratios.items() for key, value in r.columns(name).items()}
        summary |= {"start": plan.start, "end": plan.end, "seeds": self._seeds, "matched_offset_sfu": offset_sfu}
        ratio_rows = pd.DataFrame({"comparison": name} | ratio.columns("ratio") for name, ratio in ratios.items())
        two_places = {"ratio": ".2f"}
        return Findings(
            "Joint against per-satellite assimilation",
            self._method(plan, offset_sfu),
            [
                Table(
                    "ratios",
                    "The joint default's RMS error on withheld orbits, over each other's",
                    ratio_rows,
                    two_places,
                ),
                Table("methods", f"RMS errors with {self.satellites} satellites in the storm", pd.DataFrame(methods)),
                Table(
                    "growth", f"The default as the fleet grows ({self.periods[0]})", pd.DataFrame(growth), two_places
                ),
                Table("pairs", "Every filter and model in both modes", pd.DataFrame(pairs), two_places),
                Table("paper", "The exponent b of E(1)·N^−b", _exponents(pd.DataFrame(growth)), {"exponent": ".2f"}),
            ],
            {"growth": growth_figure(pd.DataFrame(growth))},
            summary | {"methods": {row["method"]: row for row in methods}, "growth": growth, "pairs": pairs},
        )

    def _method(self, plan: FlightPlan, offset_sfu: float) -> str:
        return (
            f"Simulated satellites fly through the '{self.truth}' truth, in the storm from {plan.start[:16]} to "
            f"{plan.end[:16]} UTC, with {self.tier} orbit noise and ballistic coefficients wrong by "
            f"{self.ballistic_sigma:.0%}. Every method gets the same retrieved densities. Errors are relative RMS: of "
            "orbit means along the assimilated orbits, along four withheld orbits at 550 km in other planes, along "
            "four from 425 to 675 km, and along all eight ('withheld', with its bias and its share inside 1 sigma); "
            "and at points of the whole field from 400 to 700 km. 'ballistic' is the RMS error of the coefficients "
            "about their common bias, and 'ratio' the joint error over the per-satellite one. Brackets hold 95% "
            f"intervals over {self._seeds} seeds, which err wide: the common bias is spread evenly over the seeds. The "
            f"first two tables are for the '{self.layout}' layout, and the others for mixed shells. 'paper' is the "
            "method of Constant et al. (2025) as printed. 'paper_matched_offset' replaces its −40 sfu, picked for "
            f"HASDM, which is not our truth, with the {offset_sfu:+g} sfu that suit this one. "
            "docs/laboratory.md says where the results differ from the paper's, and why."
        )


def _options(mode: str) -> dict[str, Any]:
    return scheme("on_msis") | {"filter": Srukf(), "model": ReducedOrder(), "cycle": Cycle(mode)}


def _errors(scores: _Scores) -> dict[str, float]:
    row: dict[str, float] = {}
    for place in PLACES:
        row |= rms_of(scores[f"{place}_square"]).columns(place)
    row["bias"] = float(scores["withheld_bias"].mean())
    inside = mean_of(scores["withheld_inside"])
    row |= inside._replace(low=max(inside.low, 0.0), high=min(inside.high, 1.0)).columns("inside_1_sigma")
    return row | {"ballistic": float(np.sqrt(scores["ballistic_square"].mean()))}


def _gain(scores: _Scores, per_satellite: _Scores, mode: str) -> dict[str, float]:
    others = per_satellite["withheld_square"]
    return rms_ratio(scores["withheld_square"][: len(others)], others).columns("ratio") if mode == "joint" else {}


def _exponents(growth: pd.DataFrame) -> pd.DataFrame:
    rows = [("paper: plain mean", 0.6), ("paper: mean of filters", 0.25)]
    for mode, each in growth.groupby("mode"):
        if len(each) > 1:
            rows.append((f"ours: {mode}", -np.polyfit(np.log(each["satellites"]), np.log(each["withheld"]), 1)[0]))
    return pd.DataFrame(rows, columns=["estimate", "exponent"])
