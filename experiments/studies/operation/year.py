"""A year of daily cycles, each resumed from the run's store: does the filter stay sound, and its cost flat?"""

import tempfile
import time
import tracemalloc
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....assim import Analysis, Cycle, Enkf, Forecast, MsisCorrections, ReducedOrder, Run, Srukf
from ....models.arrays import Indices
from ....models.atmosphere import Msis
from ....models.earth.time import DAY, HOUR
from ....models.errors import InputWarning, check_choice, check_range
from ....observations import Status
from ....observations.operators import orbit_mean
from ....observations.synthetic.truth import truth_of
from ...cli.config import instant
from ...output.plotting import ANALYSED, ASIDE, BACKGROUND, finish
from ..harness.findings import Findings, Table
from ..harness.lab import Lab
from .circles import ARC_SIGMA, BALLISTIC_SIGMA, SEASONAL, CircularFleet

_FILTERS = {"srukf": Srukf(), "enkf": Enkf()}
_MODELS = {"rom": ReducedOrder(), "msis": MsisCorrections()}
_WITHHELD = 6
_TURNOVER_DAYS = 30  # so often the oldest satellite leaves, and a new one joins
_ISSUE = 3 * HOUR  # after midnight
_OUTPUT_DAYS = 2
_ROWS = 12


@dataclass
class Year:
    start: str = "2024-01-01"  # the first day
    days: int = 365  # a cycle each
    satellites: int = 10  # how many
    truth: str = "perturbed"  # or jb2008, or gridded NetCDF files
    filter: str = "srukf"  # or enkf
    model: str = "rom"  # or msis
    ballistic_drift: float = Cycle.ballistic_drift
    seed: int = 0

    def __post_init__(self) -> None:
        self._start_utc = instant("study.start", self.start).astype("datetime64[D]").astype("datetime64[ns]")
        check_range("study.days", self.days, 4, 3660)
        check_range("study.satellites", self.satellites, 2, 1000)
        check_range("study.seed", self.seed, 0, 2**63)
        check_choice("study.filter", self.filter, list(_FILTERS))
        check_choice("study.model", self.model, list(_MODELS))

    def run(self, lab: Lab) -> Findings:
        options = {"filter": _FILTERS[self.filter], "model": _MODELS[self.model], "seed": self.seed}
        options["background"] = Msis()  # of which the simulated truth is made
        options |= {"cycle": Cycle(ballistic_drift=self.ballistic_drift), "forecast": Forecast(24, "persistence")}
        count = _WITHHELD + self.satellites + self.days // _TURNOVER_DAYS
        fleet = CircularFleet(count, self._start_utc, truth_of(self.truth), np.random.default_rng(self.seed))
        parts = np.array_split(np.arange(self.days), min(_ROWS, self.days // 2))
        traced = {part[-1] for part in parts}
        with tempfile.TemporaryDirectory(prefix="rhocast-") as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # of departures and outliers, which the table counts
            cycles = lab.progress(range(self.days), "Cycling")
            days = pd.DataFrame([self._cycle(day, fleet, Path(folder), options, day in traced) for day in cycles])
        table = pd.DataFrame(
            [{"days": f"{part[0] + 1} to {part[-1] + 1}"} | _pooled(days.iloc[part]) for part in parts]
        )
        whole = _pooled(days)
        settled = table.iloc[len(table) // 4 :]
        growth = {
            f"{name}_growth": float(settled[column].iloc[-1] / settled[column].iloc[0])
            for name, column in [("time", "cycle_s"), ("memory", "memory_mb")]
        }
        formats = {"cycle_s": ".2f", "memory_mb": ".1f", "store_mb": ".0f", "ballistic_rms_sigmas": ".2f"}
        return Findings(
            "A year of cycling",
            f"{self.satellites} satellites on circular orbits from 400 to 600 km give one density a revolution in the "
            f"'{self.truth}' truth, with {ARC_SIGMA:.0%} noise. Their ballistic coefficients are off by "
            f"{BALLISTIC_SIGMA:.0%} and swing by {SEASONAL:.0%} with the seasons. Every {_TURNOVER_DAYS} days one "
            f"leaves and another joins. Each of {self.days} daily cycles opens the run, adds a day and resumes from a "
            f"checkpoint. Errors are of orbit means along {_WITHHELD} other orbits: in the day up to the issue, and "
            "in the forecast of the day after. Memory is the most that a cycle allocates, and time is its median.",
            [Table("year", "Error, share inside 1 sigma, and cost", table, formats)],
            {"year": _figure(days)},
            whole
            | growth
            | {
                "cycles": self.days,
                "resumed": int(np.count_nonzero(days["resumed"])),
                "finite": bool(days["finite"].all()),
            },
        )

    def _cycle(self, day: int, fleet: CircularFleet, folder: Path, options: dict, traced: bool) -> dict[str, float]:
        issue_utc = self._start_utc + (day + 1) * DAY + _ISSUE
        oldest = _WITHHELD + day // _TURNOVER_DAYS
        members = np.arange(oldest, oldest + self.satellites)
        arcs = fleet.observed(members, issue_utc - DAY, issue_utc)
        if traced:
            tracemalloc.start()
        begun_s = time.process_time()
        with Run(folder) as run:
            run.add(arcs)
            analysis = run.assimilate(output_days=_OUTPUT_DAYS, end_utc=issue_utc, **options)
        row = {"cycle_s": time.process_time() - begun_s, "memory_mb": np.nan}
        if traced:
            row = {"cycle_s": np.nan, "memory_mb": tracemalloc.get_traced_memory()[1] / 1e6}
            tracemalloc.stop()
        row |= {"store_mb": sum(path.stat().st_size for path in folder.iterdir()) / 1e6}
        row |= {"resumed": run.resumed_utc is not None, "set_aside": np.mean(analysis.observations.status != Status.OK)}
        return row | _scores(analysis, fleet, members, issue_utc)


def _scores(analysis: Analysis, fleet: CircularFleet, members: Indices, issue_utc: np.datetime64) -> dict[str, float]:
    checks = fleet.arcs(np.arange(_WITHHELD), issue_utc - DAY + _ISSUE, issue_utc + DAY)[::2]
    at = analysis.field.sample((operator := orbit_mean(checks)).points)
    means = operator.mean(np.array([at.density_kg_m3, at.sigma_kg_m3, at.background_kg_m3]))
    density, sigma, background = means / operator.predict(fleet.truth)
    ballistics = analysis.ballistics
    past = checks.end_utc <= issue_utc
    place = np.searchsorted(ballistics.satellite, fleet.names[members])
    misfit = np.log(ballistics.estimate_m2_kg[-1, place]) - fleet.log_ballistic(members, np.array([issue_utc]))
    scores = {"finite": np.isfinite(means).all(), "msis": np.mean((background[past] - 1) ** 2)}
    for name, rows in ("nowcast", past), ("forecast", ~past):
        scores[name] = np.mean((density[rows] - 1) ** 2)
        scores[f"{name}_inside"] = np.mean(np.abs(density - 1)[rows] < sigma[rows])
    return scores | {"ballistic_rms_sigmas": np.mean((misfit / ballistics.sigma[-1, place]) ** 2)}


def _pooled(days: pd.DataFrame) -> dict[str, float]:
    mean = days.mean()
    names = "msis", "nowcast", "nowcast_inside", "forecast", "forecast_inside", "ballistic_rms_sigmas", "set_aside"
    shares = {name: mean[name] if name.endswith(("inside", "aside")) else np.sqrt(mean[name]) for name in names}
    costs = {
        "cycle_s": days["cycle_s"].median(),
        "memory_mb": days["memory_mb"].max(),
        "store_mb": days["store_mb"].max(),
    }
    return {name: float(value) for name, value in (shares | costs).items()}  # type: ignore[arg-type]


def _figure(days: pd.DataFrame) -> Figure:
    figure = Figure((9, 5), layout="constrained")
    errors, cost = figure.subplots(2, sharex=True)
    for name, colour in ("msis", BACKGROUND), ("forecast", ASIDE), ("nowcast", ANALYSED):
        errors.plot(days.index + 1, 100 * np.sqrt(days[name]), color=colour, label=name.replace("msis", "NRLMSISE-00"))
    finish(errors, "RMS error (%)")
    cost.plot(days.index + 1, days["cycle_s"], ".", color=ANALYSED, label="a cycle")
    cost.set(xlabel="day", ylim=(0, None))
    finish(cost, "CPU time (s)")
    return figure
