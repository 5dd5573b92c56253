"""What a day of a large fleet costs, and what it gives."""

import resource
import sys
import time
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from joblib.externals.loky import ProcessPoolExecutor
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from ....assim import Analysis, Enkf, MsisCorrections, ReducedOrder, Srukf, assimilate
from ....assim.scores import rms, scaled_background
from ....models.atmosphere import Atmosphere
from ....models.earth import GeodeticPoints
from ....models.errors import InputWarning, check_choice, check_range
from ....observations import Status
from ....observations.synthetic.constellation import MAX_SATELLITES, mixed_shells
from ....observations.synthetic.flight import PERIODS
from ....observations.synthetic.truth import truth_of
from ...output.plotting import ANALYSED, BACKGROUND, finish
from ..harness.findings import Findings, Table
from ..harness.fleets import ballistic_errors, beside_baselines, window
from ..harness.lab import Lab, sweep
from ..harness.schemes import scheme
from .large_fleet import observed_fleet, other_orbits, revolution_means

_FILTERS = {"srukf": Srukf, "enkf": Enkf}
_MODELS = {"rom": ReducedOrder, "msis": MsisCorrections}
_AMONG, _ABOVE = (60, (400.0, 600.0)), (12, (600.0, 800.0))  # withheld orbits, and their heights in km
_WARMING_ARCS = 60
_TABLES = {
    "cost": ("The analysis of a day", ["arcs", "cpu_s", "peak_gb"]),
    "errors": (
        "Orbit means on withheld orbits",
        ["rms", "bias", "inside_1_sigma", "msis", "running_scale", "rms_above", "inside_above"],
    ),
    "fleet": ("Coefficients and outliers", ["ballistic_error", "outliers_caught", "sound_arcs_lost"]),
}


@dataclass
class Scale:
    satellites: list[int] = field(default_factory=lambda: [100, 1000, 10_000])  # the sizes of the fleet to try
    filter: str = "srukf"  # or enkf
    model: str = "rom"  # or msis
    period: str = "storm"  # or quiet
    truth: str = "perturbed"  # or jb2008, or gridded NetCDF files
    ballistic_sigma: float = 0.1  # the relative error of each Cd·A/m
    outliers: float = 0.005  # the share of arcs that are grossly wrong
    seed: int = 0

    def __post_init__(self) -> None:
        sweep("study.satellites", self.satellites)
        for count in self.satellites:
            check_range("study.satellites", count, 5, MAX_SATELLITES)
        check_choice("study.filter", self.filter, list(_FILTERS))
        check_choice("study.model", self.model, list(_MODELS))
        check_choice("study.period", self.period, list(PERIODS))
        check_range("study.ballistic_sigma", self.ballistic_sigma, 0, 1)
        check_range("study.outliers", self.outliers, 0, 0.25)
        check_range("study.seed", self.seed, 0, 2**63)

    def run(self, lab: Lab) -> Findings:
        # One at a time and here, for trials that share a machine slow each other.
        tasks = [replace(self, satellites=[n]) for n in sorted(self.satellites)]
        alone = replace(lab, workers=1)
        results = replace(alone, executor=None).map(_in_a_new_process, tasks, "Assimilating")
        table = pd.DataFrame([{name: value.item() for name, value in each.arrays().items()} for each in results])
        cpu_s = dict(zip(table["satellites"], table["cpu_s"], strict=True))
        ratios = [cpu_s[10 * count] / cpu_s[count] for count in cpu_s if 10 * count in cpu_s]
        formats = {"satellites": ",", "arcs": ",", "cpu_s": ".1f", "peak_gb": ".2f", "sound_arcs_lost": ".2%"}
        return Findings(
            "A day of a large fleet",
            f"Satellites in five shells from 400 to 600 km are assimilated jointly by filter={self.filter} and "
            f"model={self.model}, for a day of the {self.period} week in the '{self.truth}' truth. Their arcs are true "
            f"means with correlated noise, {self.outliers:.1%} of them are wrong by a factor from -1 to 100, and their "
            f"ballistic coefficients are wrong by {self.ballistic_sigma:.0%}. The time is that of the analysis on one "
            f"core, and the memory that of its whole process. Errors are on {_AMONG[0]} other orbits among the shells, "
            f"and on {_ABOVE[0]} above them, up to 800 km.",
            [
                Table(name, text, table.filter(["satellites", *shown]), formats)
                for name, (text, shown) in _TABLES.items()
            ],
            {"cost": _figure(table)},
            {
                "time_ratio_10x": ratios[-1] if ratios else None,
                "peak_gb": table["peak_gb"].max(),
                "sizes": table.astype(object).where(table.notna(), None).to_dict("records"),
            },
        )


def _in_a_new_process(study: Scale) -> dict[str, Any]:
    with ProcessPoolExecutor(1) as process:
        return process.submit(_trial, study).result()


def _trial(study: Scale) -> dict[str, Any]:
    (count,) = study.satellites
    span_utc = np.array(window(study.period, 1), dtype="datetime64[ns]")
    constellation = mixed_shells(count)
    truth = truth_of(study.truth)
    rng = np.random.default_rng(study.seed)
    options = scheme("on_msis") | {"filter": _FILTERS[study.filter](), "model": _MODELS[study.model]()}
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", InputWarning)  # of outliers and departures, which are counted
        wrong = study.ballistic_sigma * ballistic_errors(count, study.seed, 0)
        arcs, faulty = observed_fleet(constellation, span_utc, truth, wrong, study.ballistic_sigma, study.outliers, rng)
        assimilate(arcs[:_WARMING_ARCS], **options)  # loading and compiling would flatter the ratio of the times
        start_s = time.process_time()
        analysis = assimilate(arcs, start_utc=span_utc[0], end_utc=span_utc[1], seed=study.seed, **options)
        cpu_s = time.process_time() - start_s
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        among, above = (_errors(analysis, truth, other_orbits(*each, span_utc)) for each in (_AMONG, _ABOVE))
    aside = analysis.observations.status != Status.OK
    estimate = analysis.ballistics.estimate_m2_kg[-1]
    return {
        "satellites": count,
        "arcs": len(arcs),
        "cpu_s": cpu_s,
        "peak_gb": peak * (1 if sys.platform == "darwin" else 1024) / 1e9,
        **among,
        "rms_above": above["rms"],
        "inside_above": above["inside_1_sigma"],
        "ballistic_error": rms(np.log(estimate / constellation.spacecraft.ballistic_m2_kg)),
        "outliers_caught": aside[faulty].mean() if faulty.any() else np.nan,
        "sound_arcs_lost": aside[~faulty].mean(),
    }


def _errors(analysis: Analysis, truth: Atmosphere, points: GeodeticPoints) -> dict[str, float]:
    estimates = beside_baselines(
        analysis, scaled_background(analysis) / analysis.background_kg_m3, points, "sigma_kg_m3"
    )
    density, sigma, background, scaled = revolution_means(estimates) / revolution_means(truth.density_kg_m3(points))
    return {
        "rms": rms(density - 1),
        "bias": density.mean() - 1,
        "inside_1_sigma": np.mean(np.abs(density - 1) < sigma),
        "msis": rms(background - 1),
        "running_scale": rms(scaled - 1),
    }


def _figure(table: pd.DataFrame) -> Figure:
    figure = Figure((9, 3.2), layout="constrained")
    (count, cpu_s) = table[["satellites", "cpu_s"]].to_numpy().T
    cost, error = figure.subplots(1, 2, sharex=True)
    cost.loglog(count, cpu_s, "o-", color=ANALYSED, label="measured")
    cost.loglog(count, cpu_s[-1] * count / count[-1], "--", color=BACKGROUND, label="in proportion")
    error.plot(count, 100 * table["rms"], "o-", color=ANALYSED, label="rhocast")
    error.plot(count, 100 * table["running_scale"], "o-", color=BACKGROUND, label="running scale")
    for axes, label in (cost, "CPU time (s)"), (error, "RMS error on withheld orbits (%)"):
        axes.set_xlabel("satellites")
        finish(axes, label)
    return figure
