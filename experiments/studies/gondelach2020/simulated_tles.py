"""The eight simulated objects of Gondelach and Linares (2020, section 3.2)."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....assim import assimilate
from ....assim.scores import rms
from ....models.arrays import Array
from ....models.atmosphere import Atmosphere
from ....models.earth.time import DAY, HOUR
from ....models.errors import check_range
from ....models.orbit.elements import from_keplerian
from ....models.reduced import default_model, free_run
from ....models.weather import bundled_weather
from ....observations.operators import orbit_mean
from ....observations.synthetic.elements import simulated_series
from ....observations.synthetic.truth import PerturbedMsis
from ...output.plotting import finish
from ..harness.findings import Findings, Table
from ..harness.lab import Lab, Result
from ..harness.schemes import scheme

_START_UTC = np.datetime64("2005-07-10", "ns")  # day 191
# Table 5: a (km), e, then inclination, node, perigee and mean anomaly (degrees), and Cd·A/m (m²/kg).
_OBJECTS = np.array(
    [
        [6811.031, 3.011e-3, 81.208, 157.262, 106.464, 52.070, 0.0142],
        [6777.764, 1.300e-3, 81.225, 184.489, 329.642, 122.045, 0.0170],
        [6810.172, 1.293e-3, 81.215, 187.594, 112.894, 78.318, 0.0168],
        [6808.532, 5.124e-4, 53.014, 185.496, 118.205, 79.004, 0.0127],
        [6794.771, 2.901e-3, 82.094, 76.779, 354.982, 127.117, 0.0560],
        [6785.760, 4.594e-4, 97.435, 67.678, 86.303, 88.988, 0.0220],
        [6729.365, 1.619e-3, 87.251, 169.664, 52.108, 83.135, 0.0052],
        [6828.232, 1.135e-3, 30.411, 270.733, 29.570, 295.859, 0.0536],
    ]
)
_SIGMA = np.array([45.0, 2e-5, 2e-5, 2e-5, 2e-5, 1.25e-4])  # Table 6, with p in metres
_SPIN_UP = 10 * DAY
_TARGET = 0.02
_CASES = "own_model", "own_model_less_noise", "other_truth", "other_truth_default"
_ERRORS = "density_error", "ballistic_error"


@dataclass
class SimulatedTles:
    """The filter starts with ballistic coefficients that are wrong by `ballistic_sigma`. `seeds` count from `seed`."""

    days: int = 12  # of the span
    ballistic_sigma: float = 0.05  # the relative error of each Cd·A/m
    seeds: int = 5  # independent trials
    seed: int = 0

    def __post_init__(self) -> None:
        check_range("study.days", self.days, 2, 30)
        check_range("study.ballistic_sigma", self.ballistic_sigma, 1e-3, 0.5)
        check_range("study.seeds", self.seeds, 1, 1000)
        check_range("study.seed", self.seed, 0, 2**63)

    def run(self, lab: Lab) -> Findings:
        trials = list(itertools.product(_CASES, range(self.seed, self.seed + self.seeds)))
        results = lab.map(_errors, [(*trial, self.days, self.ballistic_sigma) for trial in trials], "Assimilating")
        rows = [
            {
                "case": case,
                "seed": seed,
                "object": number + 1,
                "density_error": rms(result["density"][result["density_days"] > self.days - 1, number]),
                "ballistic_error": result["ballistic"][-1, number],
                "ballistic_sigma": result["sigma"][number],
            }
            for (case, seed), result in zip(trials, results, strict=True)
            for number in range(len(_OBJECTS))
        ]
        summary = {}
        for case in _CASES:
            errors = np.abs([[row[key] for key in _ERRORS] for row in rows if row["case"] == case])
            worst = errors.reshape(self.seeds, len(_OBJECTS), len(_ERRORS)).max(axis=1)
            within = {"seeds_within_2_percent": int((worst < _TARGET).all(axis=1).sum())}
            summary[case] = dict(zip(_ERRORS, worst.mean(axis=0), strict=True)) | within
        return Findings(
            "Density from simulated element sets",
            "The objects of Table 5 of Gondelach and Linares (2020) give hourly elements with the errors of Table 6. "
            "With the filter's own model as the truth, the paper has both errors under 2% after 12 days. That truth "
            "has no noise, so the paper's filter follows the elements' errors; the second case gives it a tenth of "
            "its process noise. The other truth is NRLMSISE-00 with wrong drivers and added structure, for the paper's "
            "filter and the default. A density error is the RMS of an object's orbit means on the last day. The "
            "figure shows the first seed.",
            [
                Table(
                    "worst",
                    f"The worst object after {self.days} days: the mean of {self.seeds} seeds",
                    pd.DataFrame([{"case": case} | values for case, values in summary.items()]),
                    dict.fromkeys(_ERRORS, ".2%"),
                ),
                Table(
                    "objects",
                    "Every object, at the first seed",
                    pd.DataFrame(r for r in rows if r["seed"] == self.seed),
                ),
            ],
            {"errors": _figure(results[:: self.seeds])},
            summary,
        )


def _errors(task: tuple[str, int, int, float]) -> dict[str, Array]:
    """The errors [time, object] of density and of the coefficient, and the last sigma of that."""
    case, seed, days, ballistic_sigma = task
    options = scheme("paper")
    utc = _START_UTC + np.arange(24 * days + 1) * HOUR
    if case == "own_model_less_noise":
        options["model"] = replace(options["model"], noise_scale=0.1)
    elif case == "other_truth_default":
        options = scheme("on_msis") | {"forces": options["forces"]}
    truth: Atmosphere = PerturbedMsis()
    if case.startswith("own_model"):
        # The truth has run for days, so it does not start where the filter does.
        truth = free_run(default_model().whole, bundled_weather(), _START_UTC - _SPIN_UP, utc[-1])

    rng = np.random.default_rng(seed)
    true_m2_kg = _OBJECTS[:, 6]
    states = from_keplerian(1000 * _OBJECTS[:, 0], _OBJECTS[:, 1], *np.radians(_OBJECTS[:, 2:6].T))
    series = simulated_series(states, true_m2_kg, ballistic_sigma, utc, options["forces"], truth, _SIGMA, rng)
    analysis = assimilate(tles=series, **options)
    operators = [orbit_mean(each.arcs) for each in series]
    estimates = analysis.ballistics
    return {
        "density_days": (series[0].arcs.middle_utc - _START_UTC) / DAY,
        "density": np.transpose([each.predict(analysis.field) / each.predict(truth) - 1 for each in operators]),
        "ballistic_days": (estimates.utc - _START_UTC) / DAY,
        "ballistic": estimates.estimate_m2_kg / true_m2_kg - 1,
        "sigma": estimates.sigma[-1],
    }


def _figure(results: Sequence[Result]) -> Figure:
    figure = Figure((9, 2.6 * len(_CASES)), layout="constrained")
    for panels, case, result in zip(figure.subplots(len(_CASES), 2), _CASES, results, strict=True):
        for axes, (name, label) in zip(panels, [("density", "density"), ("ballistic", "Cd·A/m")], strict=True):
            axes.plot(result[f"{name}_days"], 100 * result[name], linewidth=0.8)
            axes.axhspan(-100 * _TARGET, 100 * _TARGET, color="0.9", label=f"±2%, {case.replace('_', ' ')}")
            axes.set_xlabel("days")
            finish(axes, f"{label} error (%)")
    return figure
