"""The probabilistic density model, on a few days of Swarm A and on a synthetic set of known variance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....assim.scores import rms
from ....models.arrays import Array
from ....models.atmosphere import Msis
from ....models.atmosphere.network import (
    Calibration,
    NetworkTraining,
    Samples,
    calibration_curve,
    draw_samples,
    train_network,
)
from ....models.earth import GeodeticPoints
from ....models.earth.time import DAY, HOUR
from ....models.errors import check_range
from ....models.reduced.grid import local_time_h
from ....observations.formats import read_densities
from ..harness.datasets import data_path
from ..harness.findings import Findings, Table
from ..harness.lab import Lab
from .density_network_figures import calibrations_figure, series_figure

_FIRST_UTC = np.datetime64("2024-10-01", "ns")
_STORM_UTC = np.datetime64("2024-10-10", "ns"), np.datetime64("2024-10-12", "ns")
_SYNTHETIC_HOURS = np.arange("2014", "2016", dtype="datetime64[h]").astype("datetime64[ns]")
_SYNTHETIC_SAMPLES = 40_000
_SHOWN = 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99


@dataclass
class DensityNetwork:
    days: int = 6  # of Swarm A, for training
    steps: int = NetworkTraining.steps
    seed: int = 0

    def __post_init__(self) -> None:
        check_range("study.days", self.days, 2, 8)
        self.training = NetworkTraining(steps=self.steps, seed=self.seed)

    def run(self, lab: Lab) -> Findings:
        measured = read_densities(data_path(lab.data, "swarm-2024-10") / "measured")
        swarm = {str(each.satellite): Samples(each.source, each.points, each.density_kg_m3) for each in measured}
        swarm = {name: samples[np.isfinite(samples.density_kg_m3)] for name, samples in swarm.items()}
        end_utc = _FIRST_UTC + self.days * DAY
        taught = swarm["swarm_a"][swarm["swarm_a"].points.utc < end_utc]
        network, held_out = train_network(taught, self.training, progress=lab.progress)
        ratio = taught.density_kg_m3 / Msis().density_kg_m3(taught.points)
        rows = []
        curves = {"swarm_a": {"held out": held_out}, "swarm_b": {}}
        for name, samples in swarm.items():
            utc = samples.points.utc
            storm = (utc >= _STORM_UTC[0]) & (utc < _STORM_UTC[1])
            periods = {"training days": utc < end_utc} if name == "swarm_b" else {}
            for period, inside in (periods | {"later days": (utc >= end_utc) & ~storm, "storm": storm}).items():
                scored = samples[inside]
                msis = Msis().density_kg_m3(scored.points)
                moments = network.moments_kg_m3(scored.points)
                estimates = {
                    "NRLMSISE-00": (msis, None),
                    "constant scale": (ratio.mean() * msis, ratio.std() * msis),
                    "network": moments,
                }
                for estimate, (mean, sigma) in estimates.items():
                    labels = {"satellite": name, "period": period, "estimate": estimate}
                    rows.append(labels | _scores(scored.density_kg_m3, mean, sigma))
                curves[name][period] = calibration_curve(scored.density_kg_m3, *moments)
        synthetic, curves["synthetic"] = synthetic_scores(self.training)
        shares = pd.DataFrame(
            {"set": name, "part": part} | {f"{p:.0%}": np.interp(p, curve.expected, curve.observed) for p in _SHOWN}
            for name, each in curves.items()
            for part, curve in each.items()
        )
        return Findings(
            "A network for the mean and the sigma of density",
            f"The network is trained on TU Delft's density along Swarm A in the first {self.days} days of October "
            "2024, and scored on single samples, 30 s apart. The storm is 10 and 11 October, and the later days are "
            "the rest to 15 October. The constant scale has the mean and the spread of the ratio to NRLMSISE-00 in the "
            "training days. Errors and sigmas are shares of the measured density, and a calibration error is the "
            "largest gap between the curve and the diagonal. The synthetic set has a known mean, and a known sigma "
            "that changes with latitude, height and ap; it is scored on fresh samples, and in thirds by that sigma.",
            [
                Table("swarm", "Single samples along Swarm", pd.DataFrame(rows)),
                Table("synthetic", "The synthetic set", synthetic),
                Table("calibration", "The share of values inside the network's central intervals", shares),
            ],
            {"calibration": calibrations_figure(curves), "swarm": series_figure(swarm, network, (_FIRST_UTC, end_utc))},
            {
                "swarm": rows,
                "synthetic": synthetic.set_index("part").to_dict("index"),
            },
        )


class _KnownAtmosphere:
    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        noon = np.cos(np.radians(points.lat_deg)) * np.cos(np.pi * (local_time_h(points) - 12) / 12)
        return Msis().density_kg_m3(points) * np.exp(0.15 * noon - 0.2 * (points.alt_km / 500) ** 2)

    def sigma_kg_m3(self, points: GeodeticPoints) -> Array:
        activity = np.tanh(Msis().weather.ap_slots(points.utc) / 40)
        share = 0.02 + 0.12 * np.sin(np.radians(points.lat_deg)) ** 2 + 0.08 * activity + 0.04 * points.alt_km / 800
        return share * self.density_kg_m3(points)


def synthetic_scores(training: NetworkTraining) -> tuple[pd.DataFrame, dict[str, Calibration]]:
    """Of a network trained on noisy samples of a known atmosphere, on fresh samples."""
    known = _KnownAtmosphere()
    rng = np.random.default_rng([training.seed, 1])
    instants = rng.choice(_SYNTHETIC_HOURS, (2, _SYNTHETIC_SAMPLES)) + rng.random((2, _SYNTHETIC_SAMPLES)) * HOUR
    heights = training.bottom_km, training.top_km
    taught, fresh = (draw_samples("synthetic", known, utc, heights, rng, known.sigma_kg_m3) for utc in instants)
    mean, sigma = train_network(taught, training)[0].moments_kg_m3(fresh.points)
    true_mean = known.density_kg_m3(fresh.points)
    true_sigma = known.sigma_kg_m3(fresh.points)
    order = np.argsort(true_sigma / true_mean)
    parts = {"all": order} | dict(zip(["low", "middle", "high"], np.array_split(order, 3), strict=True))
    curves = {part: calibration_curve(fresh.density_kg_m3[i], mean[i], sigma[i]) for part, i in parts.items()}
    rows = (
        {
            "part": part,
            "true_sigma": np.median((true_sigma / true_mean)[i]),
            "sigma": np.median((sigma / mean)[i]),
            "error_of_mean": rms((mean / true_mean)[i] - 1),
            "error_of_sigma": rms((sigma / true_sigma)[i] - 1),
            "calibration_error": curves[part].worst_error,
        }
        for part, i in parts.items()
    )
    return pd.DataFrame(rows), curves


def _scores(truth: Array, mean: Array, sigma: Array | None) -> dict[str, Any]:
    ratio = mean / truth
    scores = {"bias": np.median(ratio) - 1, "scatter": np.std(ratio / np.median(ratio)), "rms": rms(ratio - 1)}
    if sigma is None:
        return scores
    return scores | {
        "sigma": np.median(sigma / truth),
        "inside_1_sigma": np.mean(np.abs(mean - truth) < sigma),
        "calibration_error": calibration_curve(truth, mean, sigma).worst_error,
    }
