"""Swarm B's orbit predicted through the forecast from Swarm A, in October 2024."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....assim import FieldDraws, Forecast, assimilate
from ....assim.scores import rms
from ....models.arrays import Array, Times
from ....models.atmosphere import Msis
from ....models.conjunction.trials import propagate_nominal, propagate_trials
from ....models.earth import tai_to_utc, utc_to_tai
from ....models.earth.frames import gcrf_to_itrf, rotate_back
from ....models.earth.time import DAY, HOUR, iso
from ....models.errors import InputError, check_choice, check_range
from ....models.orbit import Ephemeris, ForceModel, Spacecraft
from ....observations.formats import read_orbits, read_satellites
from ....observations.retrieval import retrieve
from ...output.plotting import ANALYSED, BACKGROUND, finish_times
from ..harness.datasets import data_path
from ..harness.findings import Findings, Table
from ..harness.lab import Lab
from ..scoreboard.folds import Backgrounds, left_out_backgrounds
from .determination import guessed, refitted

_ASSIMILATED, _PREDICTED = "swarm_a", "swarm_b"
_FIRST_START_UTC = np.datetime64("2024-10-02", "ns")
_LAST_END_UTC = np.datetime64("2024-10-15T23:59", "ns")
_STATE_FIT = 3 * HOUR
_STATE_FIT_STEPS = 2
_SPREAD_DEGREE = 12  # of gravity in the trials, whose spread does not depend on it
_CASES = {"given": "", "fitted": "_fitted"}


@dataclass(frozen=True)
class _Task:
    folder: Path
    start_utc: np.datetime64
    study: "SwarmPrediction"
    backgrounds: Backgrounds


@dataclass
class SwarmPrediction:
    every_hours: int = 24  # between issues
    lead_hours: int = 24  # after each issue
    indices: str = "persistence"  # after each issue, as forecast_indices
    trials: int = 300  # flights from each issue
    seed: int = 0  # of the random numbers

    def __post_init__(self) -> None:
        check_choice("study.every_hours", str(self.every_hours), [str(hours) for hours in range(3, 14 * 24, 3)])
        check_range("study.lead_hours", self.lead_hours, 1, 7 * 24)
        check_choice("study.indices", self.indices, ["persistence", "observed"])
        check_range("study.trials", self.trials, 10, 100_000)
        check_range("study.seed", self.seed, 0, 2**63)

    def run(self, lab: Lab) -> Findings:
        folder = data_path(lab.data, "swarm-2024-10").absolute()
        starts = np.arange(_FIRST_START_UTC, _LAST_END_UTC - self.lead_hours * HOUR, self.every_hours * HOUR)
        backgrounds = left_out_backgrounds(lab)
        results = lab.map(_scored, [_Task(folder, start, self, backgrounds) for start in starts], "Predicting")
        each = pd.DataFrame(
            {"start": iso(start)} | {name: value.item() for name, value in result.arrays().items()}
            for start, result in zip(starts, results, strict=True)
        )
        summary = {}
        for case, suffix in _CASES.items():
            msis, ours = (each[f"{name}{suffix}_m"].to_numpy() for name in ("msis", "rhocast"))
            summary[case] = {"msis_m": rms(msis), "rhocast_m": rms(ours), "ratio": rms(ours) / rms(msis)}
            summary[case]["rhocast_closer"] = int((np.abs(ours) < np.abs(msis)).sum())
        errors = pd.DataFrame({"ballistic_coefficient": case} | row for case, row in summary.items())
        sigmas = np.abs(each["rhocast_m"].to_numpy() / each["sigma_m"].to_numpy())
        coverage = {"starts": len(each), "sigma_m": float(np.median(each["sigma_m"]))}
        coverage |= {f"inside_{k}_sigma": float(np.mean(sigmas < k)) for k in (1, 2)}
        formats = {name: ".0f" for name in each if name.endswith("_m")} | {"ratio": ".2f"}
        return Findings(
            "Predicting the orbit of Swarm B",
            f"Every {self.every_hours} hours from 2 October 2024, a state is fitted to the last three hours of Swarm "
            f"B's positions and flown for {self.lead_hours} hours: through NRLMSISE-00, and through the forecast from "
            f"Swarm A alone, both with indices={self.indices}. The ballistic coefficient is the given one, or is "
            "fitted under each model to the day before. An error is positive if the prediction runs ahead. The sigma "
            f"is that of {self.trials} trials through atmospheres drawn from the forecast, with the given coefficient.",
            [
                Table("errors", "RMS error along track", errors, formats),
                Table(
                    "coverage", "The median sigma of the trials, and its coverage", pd.DataFrame([coverage]), formats
                ),
                Table("starts", "Error along track from each start", each, formats),
            ],
            {"starts": _figure(starts, each)},
            summary | coverage,
        )


def _scored(task: _Task) -> dict[str, float]:
    orbits = {each.satellite: each for each in read_orbits(task.folder / "orbits")}
    known = {name: _before(each, task.start_utc) for name, each in orbits.items()}
    predictions, trials = _predicted(known, read_satellites(task.folder / "satellites.csv"), task)
    utc, gcrf_m = _inertial(orbits[_PREDICTED])
    if not (at_end := utc == (end_utc := task.start_utc + task.study.lead_hours * HOUR)).any():
        raise InputError(f"{task.folder}: {_PREDICTED} has no position at {iso(end_utc)}. Restore its orbit file.")
    errors = {f"{name}_m": float(_ahead_m(state, gcrf_m[at_end][0])) for name, state in predictions.items()}
    return errors | {"sigma_m": float(_ahead_m(trials, trials[:, :3].mean(axis=0)).std(ddof=1))}


def _predicted(
    known: dict[str, Ephemeris], satellites: dict[str, Spacecraft], task: _Task
) -> tuple[dict[str, Array], Array]:
    """The last state of each prediction, and of each trial."""
    study = task.study
    start_utc = task.start_utc
    forces = ForceModel()
    end_utc = np.array([start_utc + study.lead_hours * HOUR])
    field = assimilate(
        retrieve([known[_ASSIMILATED]], satellites),
        end_utc=start_utc,
        forecast=Forecast(study.lead_hours + 3, study.indices),
        background=task.backgrounds.without(2024),
    ).field
    atmospheres = {"msis": Msis(field.span.weather), "rhocast": field}

    # Drag is free in this fit, so one state serves both models and favours neither.
    utc, gcrf_m = _inertial(known[_PREDICTED])
    recent = utc >= start_utc - _STATE_FIT
    last_day = utc >= start_utc - DAY
    orbit = guessed(utc, gcrf_m, start_utc, satellites[_PREDICTED])
    for _ in range(_STATE_FIT_STEPS):
        orbit = refitted(orbit, start_utc, utc[recent], gcrf_m[recent], forces, atmospheres["msis"])
    orbit = replace(orbit, spacecraft=satellites[_PREDICTED])

    predictions = {}
    for name, atmosphere in atmospheres.items():
        fitted = refitted(orbit, start_utc, utc[last_day], gcrf_m[last_day], forces, atmosphere).spacecraft
        ends = propagate_nominal([orbit, replace(orbit, spacecraft=fitted)], start_utc, end_utc, forces, atmosphere)
        predictions |= {name + suffix: end[0] for suffix, end in zip(_CASES.values(), ends, strict=True)}
    smooth = ForceModel(forces.gravity.truncated(_SPREAD_DEGREE))
    rng = np.random.default_rng(study.seed)
    trials = propagate_trials([orbit], start_utc, end_utc, smooth, FieldDraws(field), study.trials, rng)
    return predictions, trials[0, :, 0]


def _before(orbit: Ephemeris, utc: np.datetime64) -> Ephemeris:
    earlier = orbit.tai < utc_to_tai(np.array([utc]))
    return Ephemeris(orbit.satellite, orbit.tai[earlier], orbit.position_m[earlier])


def _inertial(orbit: Ephemeris) -> tuple[Times, Array]:
    return tai_to_utc(orbit.tai), rotate_back(gcrf_to_itrf(orbit.tai), orbit.position_m)


def _ahead_m(state: Array, position_m: Array) -> Array:
    return np.vecdot(state[..., :3] - position_m, state[..., 3:]) / np.linalg.norm(state[..., 3:], axis=-1)


def _figure(starts: Times, each: pd.DataFrame) -> Figure:
    figure = Figure((9, 3.2), layout="constrained")
    for axes, (case, suffix) in zip(figure.subplots(1, 2, sharey=True), _CASES.items(), strict=True):
        axes.plot(starts, each[f"msis{suffix}_m"] / 1000, "o", color=BACKGROUND, label="NRLMSISE-00")
        sigma_km = None if suffix else each["sigma_m"] / 1000
        axes.errorbar(starts, each[f"rhocast{suffix}_m"] / 1000, sigma_km, fmt="o", color=ANALYSED, label="rhocast")
        axes.set_xlabel(f"start, with the {case} ballistic coefficient")
        finish_times(axes, "error along track (km)")
    return figure
