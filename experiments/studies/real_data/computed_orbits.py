"""Retrieval from orbits that hold less than they seem to, and under a pole that is six months old."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....assim.scores import measured_means, rms
from ....models.arrays import Array
from ....models.earth.orientation import OrientationTable, bundled_orientation, using_orientation
from ....models.earth.time import seconds
from ....models.errors import check_choice, check_range
from ....observations import Observations, Status
from ....observations.formats import read_densities, read_orbits
from ....observations.formats.orientation import read_orientation
from ....observations.retrieval import retrieve
from ....observations.synthetic import Constellation, OrbitNoise, Product, Shell, truth_of
from ...output.plotting import bars, finish
from ...simulate import simulate
from ..harness.datasets import data_path
from ..harness.findings import Findings, Table
from ..harness.lab import Lab, sweep
from .retrieval_methods import centred_means

PRODUCTS = {
    "tracked": Product(),
    **{f"degree_{degree}": Product("coarse", degree=degree) for degree in (70, 36, 12, 4)},
    "sgp4": Product("sgp4"),
    "predicted": Product("predicted"),
    "pieces_6_h": Product("pieces", hours=6, model="static"),
    "pieces_12_h": Product("pieces", hours=12, model="constant"),
    "pieces_24_h": Product("pieces", hours=24),
}

_START_UTC = np.datetime64("2023-11-04T15:00", "ns")  # a storm begins a day later
_ORBITS = (430, 87), (480, 53), (530, 97.5)  # height (km) and inclination
_POLE_UTC = np.datetime64("2024-10-05", "ns")  # the old table's error of that day is moved to 2018
_FAR_SIGMA = 5.0


@dataclass
class ComputedOrbits:
    products: list[str] = field(default_factory=lambda: list(PRODUCTS))
    days: float = 2.0  # of each simulation
    noise_m: float = 0.01  # radial and across track, and twice that along track
    seed: int = 0

    def __post_init__(self) -> None:
        sweep("study.products", self.products)
        for name in self.products:
            check_choice("study.products", name, list(PRODUCTS))
        check_range("study.days", self.days, 0.25, 15)
        check_range("study.noise_m", self.noise_m, 0, 10)
        check_range("study.seed", self.seed, 0, 2**63)

    def run(self, lab: Lab) -> Findings:
        real = pd.DataFrame([_real_pieces(lab), *_old_pole(lab)])
        trials = [_Trial(name, self.days, self.noise_m, self.seed) for name in self.products]
        results = lab.map(_simulated, trials, "Flying and retrieving")
        rows = [{name: value.item() for name, value in result.arrays().items()} for result in results]
        simulated = pd.DataFrame(rows)
        figure = Figure((9, 4), layout="constrained")
        axes = figure.subplots()
        bars(axes, self.products, {name: 100 * simulated[name] for name in ("kept", "beyond_5_sigma")})
        finish(axes, "%")
        both = pd.concat([simulated, real]).set_index("orbit")
        return Findings(
            "Orbits that hold less than they seem to",
            "Three satellites fly through a storm, and each product is made of their orbits. 'kept' is the share of "
            "the time that lies in ok arcs, and the rest are of those arcs. Swarm's are scored against TU Delft, in "
            "2018 after scaling to it. The old pole has the error that the table of March 2024 had by October.",
            [Table("simulated", "Simulated products", simulated), Table("real", "Real orbits", real)],
            {"products": figure},
            {name: row.dropna().to_dict() for name, row in both.iterrows()},  # type: ignore[misc]
        )


@dataclass(frozen=True)
class _Trial:
    product: str
    days: float
    noise_m: float
    seed: int


def _simulated(trial: _Trial) -> dict[str, Any]:
    shells = tuple(
        Shell(height_km=height_km, inclination_deg=inclination_deg, satellites=1, planes=1, phasing=0)
        for height_km, inclination_deg in _ORBITS
    )
    made = simulate(
        Constellation(shells, area_m2=2.0),
        _START_UTC,
        _START_UTC + np.timedelta64(round(trial.days * 86_400), "s"),
        truth_of("perturbed"),
        noise=OrbitNoise(trial.noise_m, trial.noise_m, 2 * trial.noise_m),
        product=PRODUCTS[trial.product],
        seed=trial.seed,
    )
    with warnings.catch_warnings(action="ignore"):
        arcs = retrieve(made.orbits, made.satellites)
    return _scores(trial.product, arcs, made.flight.true_means(arcs))


def _real_pieces(lab: Lab) -> dict[str, Any]:
    folder = data_path(lab.data, "cases/stepwise-drag")
    with warnings.catch_warnings(action="ignore"):
        arcs = retrieve(read_orbits(folder / "swarm_b.csv.gz"))
    return _scores("swarm_b_in_pieces", arcs, measured_means(arcs, read_densities(folder / "measured.csv.gz")))


def _old_pole(lab: Lab) -> list[dict[str, Any]]:
    folder = data_path(lab.data, "swarm-2018-10")
    orbits = read_orbits(folder / "orbits")
    old = read_orientation(data_path(lab.data, "cases/old-pole/finals2000A-2024-04.all.gz"))
    rows = []
    for name, table in ("swarm_a_2018", None), ("swarm_a_2018_old_pole", _as_wrong_as(old)):
        with using_orientation(table), warnings.catch_warnings(action="ignore"):
            arcs = retrieve(orbits)
        measured_kg_m3 = centred_means(arcs, folder / "measured")
        rows.append(_scores(name, arcs, measured_kg_m3 * np.nanmedian(arcs.density_kg_m3 / measured_kg_m3)))
    return rows


def _as_wrong_as(old: OrientationTable) -> OrientationTable:
    """The bundled table, with the errors and the stated sigma that `old` has on one day."""
    right = bundled_orientation()
    old_day, right_day = (int(np.searchsorted(table.tai, _POLE_UTC)) for table in (old, right))
    error = old.values[:, old_day] - right.values[:, right_day]
    sigma_rad = np.full(len(right.tai), old.pole_sigma_rad[old_day])
    return replace(right, values=right.values + error[:, None], pole_sigma_rad=sigma_rad)


def _scores(name: str, arcs: Observations, true_kg_m3: Array) -> dict[str, Any]:
    ok = arcs.status == Status.OK
    scored = ok & np.isfinite(true_kg_m3)
    kept = np.average(ok, weights=seconds(arcs.end_utc - arcs.start_utc))
    row = {"orbit": name, "ok_arcs": int(ok.sum()), "kept": kept}
    if not scored.any():
        return row | dict.fromkeys(["rms", "sigma", "inside_1_sigma", "beyond_5_sigma"], np.nan)
    error = arcs.density_kg_m3[scored] / true_kg_m3[scored] - 1
    sigma = arcs.sigma_kg_m3[scored] / true_kg_m3[scored]
    row |= {"rms": rms(error), "sigma": np.median(sigma)}
    row["inside_1_sigma"] = np.mean(np.abs(error) < sigma)
    row["beyond_5_sigma"] = np.mean(np.abs(error) > _FAR_SIGMA * sigma)
    return row
