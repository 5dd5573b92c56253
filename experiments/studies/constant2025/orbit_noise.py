"""Retrieval under each kind of orbit noise (Constant et al. 2025, sections 2.3 and 3.1)."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ....models.arrays import Array
from ....models.errors import check_choice, check_range
from ....observations import Status
from ....observations.retrieval import Retrieval, retrieve
from ....observations.synthetic.constellation import starlink
from ....observations.synthetic.noise import TIERS, with_orbit_noise
from ..harness.findings import Findings, Table
from ..harness.fleets import window
from ..harness.flights import FlightPlan, flown, load_flight
from ..harness.intervals import Interval, mean_of, rms_of, rms_ratio
from ..harness.lab import Lab, Result, sized, sweep
from .orbit_noise_figures import error_bars, noise_stages

_EDR = Retrieval("edr", "perigee")
# The retrieval, and whether it gets the velocities.
_METHODS = {"auto": (Retrieval(), False), "edr": (_EDR, True), "edr_positions": (_EDR, False)}
_VELOCITY_NOISE = "medium_with_velocity"


@dataclass
class OrbitNoise:
    """The medium and white tiers always run, and so does the medium one with `velocity_m_s` on each axis."""

    tiers: list[str] = field(default_factory=lambda: list(TIERS))
    velocity_m_s: float = 0.001  # on each axis, in one more run of the medium tier
    height_km: float = 550  # above the equator
    truth: str = "perturbed"  # or jb2008, or gridded NetCDF files
    days: float = 7  # of the quiet week
    seeds: int | None = None  # draws of the noise: 16, or 50 with size=paper
    size: str = "default"
    seed: int = 0

    def __post_init__(self) -> None:
        self._seeds = sized(self.seeds, self.size, 16, 50)
        sweep("study.tiers", self.tiers)
        for tier in self.tiers:
            check_choice("study.tiers", tier, list(TIERS))
        check_range("study.velocity_m_s", self.velocity_m_s, 0, 1)
        check_range("study.days", self.days, 0.25, 7)
        check_range("study.seeds", self._seeds, 2, 1000)
        check_range("study.seed", self.seed, 0, 2**63)

    def run(self, lab: Lab) -> Findings:
        plan = FlightPlan(starlink(1, self.height_km), *window("quiet", self.days), self.truth)
        (flight,) = flown(lab, [plan])
        seeds = self._seeds
        noises = {tier: (tier, 0.0) for tier in TIERS if tier in (*self.tiers, "medium", "white")}
        noises[_VELOCITY_NOISE] = "medium", self.velocity_m_s
        draws = [_Draw(flight, *noise, self.seed, number) for noise in noises.values() for number in range(seeds)]
        results = lab.map(_moments, draws, "Retrieving")
        moments = {
            name: {
                method: np.array([each[method] for each in results[k * seeds : (k + 1) * seeds]]).T
                for method in _METHODS
            }
            for k, name in enumerate(noises)
        }

        scores = {name: _scores(of_methods) for name, of_methods in moments.items()}
        colour = {
            method: {
                "coloured": scores["medium"][method],
                "white": scores["white"][method],
                "white_over_coloured": rms_ratio(moments["white"][method][0], moments["medium"][method][0]),
            }
            for method in _METHODS
        }
        radial_ratio = TIERS["white"].radial_m / TIERS["medium"].radial_m
        paper = {"paper": [None, "above 1", None], "ratio_of_radial_sigmas": [None, radial_ratio, None]}
        formats = dict.fromkeys(["auto_over_edr", "white_over_coloured", "ratio_of_radial_sigmas"], ".2f")
        formats |= {"auto": ".2%", "auto_kept": ".0%"}
        return Findings(
            "Retrieval under orbit noise",
            _method(plan, seeds, self.velocity_m_s),
            [
                _table("tiers", "RMS error (eq. 5), with 95% intervals over the draws", "noise", scores, formats),
                _table("colour", "White against coloured noise of equal RMS", "method", colour, formats, **paper),
            ],
            {"noise": noise_stages(load_flight(flight).ephemeris(0), self.seed), "errors": error_bars(scores)},
            {"start": plan.start, "end": plan.end, "seeds": seeds, "tiers": _flat(scores), "colour": _flat(colour)},
        )


@dataclass(frozen=True)
class _Draw:
    flight: Result
    tier: str
    velocity_m_s: float
    seed: int
    number: int


def _moments(draw: _Draw) -> dict[str, Any]:
    """For each method: the mean square of eq. 5, the share of errors inside their sigma, and the share of arcs kept."""
    flight = load_flight(draw.flight)
    rng = np.random.default_rng([draw.seed, draw.number, *draw.tier.encode()])
    orbit = with_orbit_noise(flight.ephemeris(0), replace(TIERS[draw.tier], velocity_m_s=draw.velocity_m_s), rng)
    moments = {}
    for method, (retrieval, velocities) in _METHODS.items():
        given = orbit if velocities else replace(orbit, velocity_m_s=None)
        arcs = retrieve([given], {orbit.satellite: starlink().spacecraft}, retrieval)
        sound = arcs[arcs.status == Status.OK]
        truth = flight.true_means(sound)
        error = sound.density_kg_m3 - truth
        moments[method] = (
            np.mean(error**2) / truth.mean() ** 2,
            np.mean(np.abs(error) < sound.sigma_kg_m3),
            len(sound) / len(arcs),
        )
    return moments


def _scores(moments: dict[str, Array]) -> dict[str, Interval]:
    return {method: rms_of(values[0]) for method, values in moments.items()} | {
        "auto_over_edr": rms_ratio(moments["auto"][0], moments["edr"][0]),
        "auto_inside_1_sigma": mean_of(moments["auto"][1]),
        "edr_inside_1_sigma": mean_of(moments["edr"][1]),
        "auto_kept": mean_of(moments["auto"][2]),
    }


def _flat(scores: dict[str, dict[str, Interval]]) -> dict[str, dict[str, float]]:
    return {
        label: {key: value for name, interval in row.items() for key, value in interval.columns(name).items()}
        for label, row in scores.items()
    }


def _table(
    name: str, caption: str, key: str, scores: dict[str, dict[str, Interval]], formats: dict[str, str], **more: list
) -> Table:
    rows = pd.DataFrame([{key: label, **row} for label, row in _flat(scores).items()]).assign(**more)
    return Table(name, caption, rows, {k + end: style for k, style in formats.items() for end in ("", "_low", "_high")})


def _method(plan: FlightPlan, seeds: int, velocity_m_s: float) -> str:
    return (
        "One satellite flies the orbit of Table 1 of Constant et al. (2025) at "
        f"{plan.constellation.shells[0].height_km:g} km from {plan.start[:16]} to {plan.end[:16]} UTC, with {seeds} "
        "draws of each noise. Every method gets the same "
        "positions. 'edr' also gets the exact velocities, as the paper's noise is on positions alone; 'edr positions' "
        "derives them, and 'auto' needs none. The last row adds "
        f"{1000 * velocity_m_s:g} mm/s on each axis of the velocity. The medium tier is that of section 3.1. "
        f"The truth is not HASDM but '{plan.truth}'. "
        "docs/laboratory.md says where the results differ from the paper's, and why."
    )
