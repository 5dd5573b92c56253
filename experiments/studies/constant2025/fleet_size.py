"""Error against the number of satellites on one track (Constant et al. 2025, sections 2.7 and 3.3)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ....assim import assimilate
from ....models.arrays import Array
from ....models.errors import InputError, check_choice, check_range
from ....observations import Status
from ....observations.retrieval import Retrieval, retrieve
from ....observations.synthetic.constellation import starlink
from ....observations.synthetic.noise import TIERS, with_orbit_noise
from ..harness.findings import Findings, Table
from ..harness.fleets import window
from ..harness.flights import FlightPlan, flown, load_flight
from ..harness.intervals import mean_of
from ..harness.lab import Lab, Result, sized, sweep
from ..harness.schemes import matched_offset_sfu, paper_filter, scheme
from .fleet_size_figures import errors_by_size

_MAX_FLOWN = 360
# Each way to a mean density, with the paper's exponent (eq. 9).
_METHODS = {"mean": 0.6, "enkf": 0.25, "enkf_printed_offset": 0.25}
_TRIED = {"exact": list(_METHODS), "derived": ["mean", "enkf"]}  # for each source of velocities


@dataclass
class FleetSize:
    """Without `days` or `seeds`, `size` sets them."""

    satellites: list[int] = field(default_factory=lambda: [1, 2, 3, 6, 9, 18])  # the sizes of the fleet to try
    tiers: list[str] = field(default_factory=lambda: ["low", "medium", "high"])  # of orbit noise
    truth: str = "perturbed"  # or jb2008, or gridded NetCDF files
    days: float | None = None  # about the peak of the storm: 2, or its whole week with size=paper
    seeds: int | None = None  # draws of the noise: 3, or 8 with size=paper
    size: str = "default"
    seed: int = 0

    def __post_init__(self) -> None:
        self._days, self._seeds = sized(self.days, self.size, 2.0, 7.0), sized(self.seeds, self.size, 3, 8)
        sweep("study.satellites", self.satellites)
        sweep("study.tiers", self.tiers)
        for count in self.satellites:
            check_range("study.satellites", count, 1, _MAX_FLOWN)
        if len(self.satellites) < 2 or math.lcm(*self.satellites) > _MAX_FLOWN:
            raise InputError(
                f"study.satellites={self.satellites} gives no law to fit. "
                f"List two or more counts that all divide one fleet of at most {_MAX_FLOWN}."
            )
        for tier in self.tiers:
            check_choice("study.tiers", tier, list(TIERS))
        check_range("study.days", self._days, 0.25, 7)
        check_range("study.seeds", self._seeds, 2, 1000)
        check_range("study.seed", self.seed, 0, 2**63)

    def run(self, lab: Lab) -> Findings:
        days = self._days
        seeds = self._seeds
        counts = sorted(self.satellites)
        plan = FlightPlan(starlink(math.lcm(*counts)), *window("storm", days), self.truth)
        (flight,) = flown(lab, [plan])
        offset_sfu = matched_offset_sfu(load_flight(flight))
        draws = [_Draw(flight, offset_sfu, tier, self.seed, number) for tier in self.tiers for number in range(seeds)]
        results = lab.map(_estimates, draws, "Retrieving, filtering")

        errors = []
        laws = []
        for velocities, method in ((source, each) for source, methods in _TRIED.items() for each in methods):
            pairs = [(result[f"{velocities}_{method}"], result[f"{velocities}_truth"]) for result in results]
            moments = [[error_of_means(*pair, count) for count in counts] for pair in pairs]
            rms, bias = np.moveaxis(np.reshape(moments, (len(self.tiers), seeds, len(counts), 2)), -1, 0)
            case = {"velocities": velocities, "method": method}
            errors += [
                case
                | {
                    "tier": tier,
                    "satellites": count,
                    "rms": np.sqrt(np.mean(rms[t, :, c] ** 2)),
                    "bias": bias[t, :, c].mean(),
                }
                for t, tier in enumerate(self.tiers)
                for c, count in enumerate(counts)
            ]
            for tier, values in zip([*self.tiers, "all"], [*rms, stats.gmean(rms)], strict=True):
                laws.append(case | {"tier": tier, **power_law(counts, values), "paper": _METHODS[method]})

        table = pd.DataFrame(errors)
        fitted = pd.DataFrame(laws)
        summary: dict[str, Any] = {"start": plan.start, "end": plan.end, "seeds": seeds, "offset_sfu": offset_sfu}
        for law in laws:
            summary.setdefault(law.pop("velocities"), {}).setdefault(law.pop("method"), {})[law.pop("tier")] = law
        return Findings(
            "Error against the size of the fleet",
            _method(plan, seeds, offset_sfu),
            [
                Table(
                    "exponents",
                    "The law E(1)·N^−b, with a 95% interval of b over the seeds",
                    fitted,
                    dict.fromkeys(["exponent", "low", "high", "paper"], ".2f"),
                ),
                Table("errors", "Error of the mean of N satellites, for each revolution", table),
            ],
            {"errors": errors_by_size(table, summary)},
            summary,
        )


def error_of_means(estimate: Array, truth: Array, count: int) -> tuple[float, float]:
    """The RMS error (eq. 5) and the bias over all sets of `count` equally spaced rows of [satellite, arc]."""
    error = (estimate - truth).reshape(count, -1).mean(axis=0) / truth.mean()
    return float(np.sqrt(np.mean(error**2))), float(error.mean())


def power_law(counts: Sequence[int], rms: Array) -> dict[str, float]:
    """Eq. 9, fitted in logarithms to each row of `rms` [seed, count]. The interval is Student's, of 95%."""
    slopes, intercepts = np.polyfit(np.log(counts), np.log(rms).T, 1)
    exponent, low, high = mean_of(-slopes)
    return {"one_satellite": float(np.exp(intercepts.mean())), "exponent": exponent, "low": low, "high": high}


@dataclass(frozen=True)
class _Draw:
    flight: Result
    offset_sfu: float
    tier: str
    seed: int
    number: int


def _estimates(draw: _Draw) -> dict[str, Array]:
    """For each source of velocities, the true densities and each method's, as [satellite, arc]."""
    flight = load_flight(draw.flight)
    rng = np.random.default_rng([draw.seed, draw.number, *draw.tier.encode()])
    orbits = [with_orbit_noise(flight.ephemeris(index), TIERS[draw.tier], rng) for index in range(len(flight.names))]
    sources = {"exact": orbits, "derived": [replace(orbit, velocity_m_s=None) for orbit in orbits]}
    printed = scheme("constant2025")
    matched = paper_filter(draw.offset_sfu)
    columns = {}
    satellites = dict.fromkeys(flight.names, starlink().spacecraft)
    for velocities, ephemerides in sources.items():
        arcs = retrieve(ephemerides, satellites, Retrieval("edr", "common"))
        arcs.status[:] = Status.OK.value  # the orbits have no faults, and the paper screens for none
        columns[f"{velocities}_truth"], columns[f"{velocities}_mean"] = flight.true_means(arcs), arcs.density_kg_m3
        for method, options in ("enkf", matched), ("enkf_printed_offset", printed):
            if method in _TRIED[velocities]:
                columns[f"{velocities}_{method}"] = np.concatenate(
                    [
                        assimilate(arcs[arcs.satellite == name], seed=int(rng.integers(2**62)), **options).density_kg_m3
                        for name in flight.names
                    ]
                )
    return {name: values.reshape(len(orbits), -1) for name, values in columns.items()}


def _method(plan: FlightPlan, seeds: int, offset_sfu: float) -> str:
    return (
        f"{len(plan.constellation.names)} satellites share the track of Table 1 of Constant et al. (2025) from "
        f"{plan.start[:16]} to {plan.end[:16]} UTC, with {seeds} draws of each tier of noise. Two-point EDR gives "
        "each a density for the same revolutions. Every equally spaced set of N is averaged, and compared with the "
        "truth along those satellites (eq. 5). 'mean' averages the retrieved densities, and 'enkf' the estimates of "
        "one filter a satellite. 'enkf_printed_offset' lowers F10.7 by the paper's 40 sfu, and 'enkf' takes the "
        f"{offset_sfu:+g} sfu that suit this truth in calm hours. Velocities are either exact or derived from the "
        "noisy positions, and the medium tier is that of section 3.1. "
        f"The truth is not HASDM but '{plan.truth}'. "
        "docs/laboratory.md says where the results differ from the paper's, and why."
    )
