"""Retrieval error against drag, fit span and noise (Constant et al. 2025, sections 2.4, 2.5, 3.2 and 3.4)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ....models.arrays import Array
from ....models.errors import InputError, check_choice, check_range
from ....models.orbit.forces import drag_m_s2
from ....observations import Status
from ....observations.retrieval import Retrieval, retrieve
from ....observations.retrieval.prepare.spans import MAX_SPAN
from ....observations.synthetic.constellation import Constellation, starlink
from ....observations.synthetic.noise import TIERS, with_orbit_noise
from ..harness.findings import Findings, Table
from ..harness.fleets import window
from ..harness.flights import FlightPlan, flown, load_flight
from ..harness.lab import Lab, Result, sized, sweep
from . import laws
from .drag_and_span_figures import error_matrices, law_curves

_METHODS = "edr", "auto"
_SPANS = range(1, MAX_SPAN + 1)
_FORMATS = {"drag_m_s2": ".1e", "d50_m_s2": ".1e", "height_km": "g", "mean_span": ".1f"}
_FORMATS |= dict.fromkeys(["e_max", "e_min", "kappa", "b", "r2", "r2_of_logs", "paper_r2"], ".3f")
_FORMATS |= {f"span_{span}": ".2%" for span in (*_SPANS, "auto")}


@dataclass
class DragAndSpan:
    """`satellites` fly at each height, each with its own noise. Without it or `days`, `size` sets them."""

    heights_km: list[float] = field(default_factory=lambda: [370, 405, 440, 475, 510, 550, 590, 630, 680, 730])
    tiers: list[str] = field(default_factory=lambda: ["low", "medium", "high"])  # of orbit noise
    target_sigma: float = 0.05  # of fit_span=auto
    truth: str = "perturbed"  # or jb2008, or gridded NetCDF files
    days: float | None = None  # of the quiet week: 3, or all with size=paper
    satellites: int | None = None  # at each height, each with its own noise: 4, or 18 with size=paper
    size: str = "default"
    seed: int = 0

    def __post_init__(self) -> None:
        self._days, self._satellites = sized(self.days, self.size, 3, 7), sized(self.satellites, self.size, 4, 18)
        sweep("study.heights_km", self.heights_km)
        sweep("study.tiers", self.tiers)
        if len(self.heights_km) < 4:
            raise InputError(f"study.heights_km={self.heights_km} cannot fix four parameters. List four or more.")
        for tier in self.tiers:
            check_choice("study.tiers", tier, list(TIERS))
        check_range("study.days", self._days, 0.5, 7)
        check_range("study.satellites", self._satellites, 2, 100)
        check_range("study.target_sigma", self.target_sigma, 1e-4, 1)
        check_range("study.seed", self.seed, 0, 2**63)

    def run(self, lab: Lab) -> Findings:
        days = self._days
        satellites = self._satellites
        heights_km = sorted(self.heights_km)
        fleet = Constellation(tuple(starlink(satellites, height_km).shells[0] for height_km in heights_km))
        plan = FlightPlan(fleet, *window("quiet", days), self.truth)
        (flight,) = flown(lab, [plan])
        trials = [
            _Trial(
                flight, range(level * satellites, (level + 1) * satellites), tier, method, self.target_sigma, self.seed
            )
            for method in _METHODS
            for tier in self.tiers
            for level in range(len(heights_km))
        ]
        fixed = []
        chosen = []
        for trial, result in zip(trials, lab.map(_errors, trials, "Retrieving"), strict=True):
            case = {"method": trial.method, "tier": trial.tier, "height_km": heights_km[trial.rows[0] // satellites]}
            case["drag_m_s2"], single = float(result["drag_m_s2"]), result["single"]
            fixed += [
                case | {"span": span, "satellites": count} | _sizes(averaged(single, span, count))
                for span in _SPANS
                for count in range(1, satellites + 1)
                if satellites % count == 0
            ]
            chosen.append(case | {"mean_span": result["spans"].mean()} | _sizes(result["chosen"]))
        errors = pd.DataFrame(fixed)
        auto = pd.DataFrame(chosen)

        fits = laws.fitted_laws(errors)
        spans = laws.fitted_span_laws(errors)
        exponents = {
            method: {
                name: laws.exponent(laws.cases_of(errors, method, name), name)
                for name in ("drag_m_s2", "span", "satellites")
            }
            for method in _METHODS
        }
        paper = {"drag_m_s2": np.log(2) / np.log(3), "span": 1.0, "satellites": laws.PAPER_FLEET_EXPONENT}
        powers = pd.DataFrame(exponents | {"paper": paper}).rename_axis("against").reset_index()
        alone, medians = (_wide(errors.query("satellites == 1"), "span", size) for size in ("rms", "median"))
        alone = alone.merge(auto.rename(columns={"rms": "span_auto"}).drop(columns="median"))
        pooled = _wide(errors.query("span == 1"), "satellites", "rms")
        return Findings(
            "Error against drag, fit span and noise",
            _method(plan, satellites, self.target_sigma),
            [
                Table("exponents", "The p of power laws x^−p", powers, dict.fromkeys([*_METHODS, "paper"], ".2f")),
                Table("laws", "Eqs. 6, 8 and 10, fitted to errors over their largest", fits, _FORMATS),
                Table("span_laws", "The two readings of eq. 7", spans, _FORMATS),
                Table("errors", "RMS error of one satellite (eq. 5)", alone, _FORMATS),
                Table("medians", "Its median error (Fig. 4)", medians, _FORMATS),
                Table("fleets", "RMS error of the mean of N", pooled, _FORMATS),
            ],
            {"errors": error_matrices(alone), "laws": law_curves(errors, fits)},
            {
                "start": plan.start,
                "end": plan.end,
                "satellites": satellites,
                "exponents": exponents,
                "laws": [row.dropna().to_dict() for _, row in fits.iterrows()],
                "span_laws": spans.to_dict("records"),
            },
        )


def averaged(single: Array, span: int, count: int) -> Array:
    """Means of [satellite, revolution] over every `span` revolutions in a row and `count` equally spaced satellites."""
    longer = sliding_window_view(single, span, axis=1).mean(axis=2)
    return longer.reshape(count, -1).mean(axis=0)


@dataclass(frozen=True)
class _Trial:
    flight: Result
    rows: range
    tier: str
    method: str
    target_sigma: float
    seed: int


def _errors(trial: _Trial) -> dict[str, Any]:
    """Over the mean true density, and NaN for an arc that was set aside. Both methods get the same noise."""
    flight = load_flight(trial.flight)
    rows = trial.rows
    rng = np.random.default_rng([trial.seed, rows[0], *trial.tier.encode()])
    orbits = [with_orbit_noise(flight.ephemeris(row), TIERS[trial.tier], rng) for row in rows]
    craft = starlink().spacecraft
    errors = []
    lengths = []
    for span in 1, "auto":
        arcs = retrieve(
            orbits, dict.fromkeys(flight.names, craft), Retrieval(trial.method, "common", span, trial.target_sigma)
        )
        truth = flight.true_means(arcs)
        errors.append(np.where(arcs.status == Status.OK, arcs.density_kg_m3 - truth, np.nan) / truth.mean())
        lengths.append(arcs.end_utc - arcs.start_utc)
    drag = drag_m_s2(
        flight.density_kg_m3[rows].ravel(), craft.ballistic_m2_kg, flight.states[rows, :, 3:].reshape(-1, 3)
    )
    return {
        "drag_m_s2": np.linalg.norm(drag, axis=1).mean(),
        "single": errors[0].reshape(len(rows), -1),
        "chosen": errors[1],
        "spans": np.rint(lengths[1] / np.median(lengths[0])),
    }


def _sizes(error: Array) -> dict[str, float]:
    return {"rms": float(np.sqrt(np.nanmean(error**2))), "median": float(np.nanmedian(np.abs(error)))}


def _wide(errors: pd.DataFrame, across: str, size: str) -> pd.DataFrame:
    table = errors.pivot_table(size, ["method", "tier", "height_km", "drag_m_s2"], across, sort=False)
    return table.add_prefix(f"{across}_").reset_index()


def _method(plan: FlightPlan, satellites: int, target_sigma: float) -> str:
    return (
        f"At each height, {satellites} satellites share the track of Table 1 of Constant et al. (2025) from "
        f"{plan.start[:16]} to {plan.end[:16]} UTC. Their positions get its noise, with the medium tier of its section "
        "3.1, and their velocities stay exact. Arcs end at common epochs. A fixed span is the mean of that many single "
        "revolutions, which is what retrieving the longer arc gives; the span 'auto' is retrieved, with a target sigma "
        f"of {target_sigma:.1%}. The paper's exponent for drag is its rule that three times the drag halves the error, "
        "and its R² for eq. 8 is the middle of the range that it gives. "
        f"The truth is not HASDM but '{plan.truth}', so compare at equal drag and not at equal height. "
        "docs/laboratory.md says where the results differ from the paper's, and why."
    )
