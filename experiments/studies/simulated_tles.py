"""The eight simulated objects of Gondelach and Linares (2020, section 3.2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...assim import assimilate
from ...models.arrays import Array
from ...models.atmosphere import Atmosphere
from ...models.earth.time import DAY, HOUR
from ...models.errors import check_range
from ...models.orbit.elements import from_keplerian
from ...models.progress import Progress
from ...models.reduced import default_model, free_run
from ...models.weather import bundled_weather
from ...observations.operators import orbit_mean
from ...observations.synthetic.elements import simulated_series
from ...observations.synthetic.truth import PerturbedMsis
from ..plotting import finish
from ..scores import rms
from .findings import Findings, Table
from .lab import Lab
from .schemes import scheme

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


@dataclass
class SimulatedTles:
    """The filter starts with ballistic coefficients that are wrong by `ballistic_sigma`."""

    days: int = 12
    ballistic_sigma: float = 0.05
    seed: int = 0

    def __post_init__(self) -> None:
        check_range("study.days", self.days, 2, 30)
        check_range("study.ballistic_sigma", self.ballistic_sigma, 1e-3, 0.5)
        check_range("study.seed", self.seed, 0, 2**63)

    def run(self, lab: Lab) -> Findings:
        end_utc = _START_UTC + self.days * DAY
        # The truth has run for days, so it does not start where the filter does.
        own = free_run(default_model().whole, bundled_weather(), _START_UTC - _SPIN_UP, end_utc)
        paper, default = scheme("paper"), scheme("default")
        cases = {
            "own_model": (own, paper),
            "other_truth": (PerturbedMsis(), paper),
            "other_truth_default": (PerturbedMsis(), default | {"forces": paper["forces"]}),
        }
        figure = Figure((9, 2.6 * len(cases)), layout="constrained")
        rows = []
        for panels, (case, (truth, options)) in zip(figure.subplots(len(cases), 2), cases.items(), strict=True):
            (days, density), (slot_days, ballistic), sigma = self._errors(truth, options, lab.progress)
            rows += [
                {
                    "case": case,
                    "object": number + 1,
                    "density_error": rms(density[days > self.days - 1, number]),
                    "ballistic_error": ballistic[-1, number],
                    "ballistic_sigma": sigma[number],
                    "first_ballistic_error": ballistic[0, number],
                }
                for number in range(len(_OBJECTS))
            ]
            for axes, series, label in zip(
                panels, [(days, density), (slot_days, ballistic)], ["density", "Cd·A/m"], strict=True
            ):
                axes.plot(series[0], 100 * series[1], linewidth=0.8)
                axes.axhspan(-2, 2, color="0.9", label=f"±2%, {case.replace('_', ' ')}")
                axes.set_xlabel("days")
                finish(axes, f"{label} error (%)")
        table = pd.DataFrame(rows)
        errors = "density_error", "ballistic_error"
        summary = {
            case: {key: max(abs(row[key]) for row in rows if row["case"] == case) for key in errors} for case in cases
        }
        worst = pd.DataFrame([{"case": case} | values for case, values in summary.items()])
        return Findings(
            "Density from simulated element sets",
            "The objects of Table 5 of Gondelach and Linares (2020) give hourly elements with the errors of Table 6. "
            "With the filter's own model as the truth, the paper has both errors under 2% after 12 days. The other "
            "truth is NRLMSISE-00 with wrong drivers and added structure, for the paper's filter and the default. "
            "A density error is the RMS of an object's orbit means on the last day.",
            [
                Table(
                    "worst",
                    f"The worst object after {self.days} days",
                    worst,
                    dict.fromkeys(errors, ".2%"),
                ),
                Table("objects", "Every object", table),
            ],
            {"errors": figure},
            summary,
        )

    def _errors(self, truth: Atmosphere, options: dict, progress: Progress) -> tuple[tuple, tuple, Array]:
        """Days and errors [time, object], of density and of the coefficient, and the last sigma of that."""
        rng, true_m2_kg = np.random.default_rng(self.seed), _OBJECTS[:, 6]
        states = from_keplerian(1000 * _OBJECTS[:, 0], _OBJECTS[:, 1], *np.radians(_OBJECTS[:, 2:6].T))
        utc = _START_UTC + np.arange(24 * self.days + 1) * HOUR
        series = simulated_series(states, true_m2_kg, self.ballistic_sigma, utc, options["forces"], truth, _SIGMA, rng)
        analysis = assimilate(tles=series, progress=progress, **options)
        operators = [orbit_mean(each.arcs) for each in series]
        density = np.transpose([each.predict(analysis.field) / each.predict(truth) - 1 for each in operators])
        estimates = analysis.ballistics
        return (
            ((series[0].arcs.middle_utc - _START_UTC) / DAY, density),
            ((estimates.utc - _START_UTC) / DAY, estimates.estimate_m2_kg / true_m2_kg - 1),
            estimates.sigma[-1],
        )
