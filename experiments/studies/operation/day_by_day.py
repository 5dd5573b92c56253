"""Swarm's orbits fed to a run a day at a time, against all of them at once."""

import shutil
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import qmc

from ....assim import Analysis, Forecast, Run
from ....assim.scores import rms
from ....models.arrays import Array
from ....models.earth import GeodeticPoints, tai_to_utc
from ....models.errors import check_choice, check_range
from ....observations import Status, formats
from ...output.plotting import finish_times
from ..harness.datasets import data_path
from ..harness.findings import Findings, Table
from ..harness.lab import Lab, sweep

_DATA = {"2018": "swarm-2018-10", "2024": "swarm-2024-10"}
_HEIGHTS_KM = 200, 800
_POINTS = 4096


@dataclass
class DayByDay:
    years: list[str] = field(default_factory=lambda: [*_DATA])
    indices: list[str] = field(default_factory=lambda: ["persistence", "observed"])  # as forecast_indices
    days: int = 15  # at most

    def __post_init__(self) -> None:
        for key, choices in ("years", list(_DATA)), ("indices", ["persistence", "observed"]):
            sweep(f"study.{key}", getattr(self, key))
            for value in getattr(self, key):
                check_choice(f"study.{key}", value, choices)
        check_range("study.days", self.days, 3, 15)

    def run(self, lab: Lab) -> Findings:
        tasks = [
            (data_path(lab.data, _DATA[year]).absolute(), kind, self.days)
            for year in self.years
            for kind in self.indices
        ]
        trials = [result.arrays() for result in lab.map(_compared, tasks, "Cycling")]
        rows = []
        figure = Figure((9, 2.4 * len(self.years)), layout="constrained")
        panels = np.repeat(figure.subplots(len(self.years), squeeze=False), len(self.indices))
        for (folder, indices, _), trial, axes in zip(tasks, trials, panels, strict=True):
            row: dict[str, Any] = {"data": folder.name, "indices": indices, "resumed": int(trial["resumed"])}
            for name in "arcs_sigmas", "field", "field_sigmas", "band":
                row |= {f"{name}_rms": rms(trial[name]), f"{name}_most": float(np.abs(trial[name]).max())}
            rows.append(row | {"other_arcs": int(trial["other_arcs"])})
            axes.plot(trial["utc"], 100 * trial["field"], ".", markersize=2, label=f"{folder.name}, {indices}")
            finish_times(axes, "difference (%)")
        sigmas = {column: ".2f" for column in rows[0] if "sigmas" in column}
        return Findings(
            "Day by day, against one batch",
            "One run gets a day's orbit files at each cycle, and another gets them all at once. The files of 2018 are "
            "ESA's daily ones; those of 2024 are cut at midnight. The table gives the differences of the arcs in their "
            f"own sigmas, and of the field and of its band at {_POINTS} points from {_HEIGHTS_KM[0]} to "
            f"{_HEIGHTS_KM[1]} km, over all the days and a day of forecast. Other arcs are those whose ends or status "
            "differ. With observed indices, only the retrieval's seams are left.",
            [Table("differences", "Day by day less batch", pd.DataFrame(rows), sigmas)],
            {"differences": figure},
            {"differences": rows},
        )


def _compared(task: tuple[Path, str, int]) -> dict[str, Any]:
    data, indices, days = task
    satellites = formats.read_satellites(table) if (table := data / "satellites.csv").exists() else {}
    with tempfile.TemporaryDirectory(prefix="rhocast-") as name:
        (arrived := Path(name, "orbits")).mkdir()

        def cycle(out: str) -> tuple[Analysis, bool]:
            with Run(Path(name, out)) as run:
                run.retrieve(arrived, satellites)
                return run.assimilate(forecast=Forecast(24, indices)), run.resumed_utc is not None

        cycles = []
        for files in _daily_files(data / "orbits", Path(name))[:days]:
            for file in files:
                shutil.copy(file, arrived)
            cycles.append(cycle("daily"))
        daily = cycles[-1][0]
        batch = cycle("batch")[0]
    when, latitude, longitude, height = qmc.Halton(4, scramble=False).random(_POINTS + 1)[1:].T
    utc = batch.field.start_utc + when * (batch.field.end_utc - batch.field.start_utc)
    places = np.degrees(np.arcsin(2 * latitude - 1)), 360 * longitude, np.interp(height, [0, 1], _HEIGHTS_KM)
    ours, theirs = (each.field.sample(GeodeticPoints(utc, *places)) for each in (daily, batch))
    arcs_sigmas, other_arcs = _arc_differences(daily, batch)
    return {
        "resumed": sum(resumed for _, resumed in cycles),
        "utc": utc,
        "field": ours.density_kg_m3 / theirs.density_kg_m3 - 1,
        "field_sigmas": (ours.density_kg_m3 - theirs.density_kg_m3) / theirs.sigma_kg_m3,
        "band": ours.sigma_kg_m3 / theirs.sigma_kg_m3 - 1,
        "arcs_sigmas": arcs_sigmas,
        "other_arcs": other_arcs,
    }


def _daily_files(orbits: Path, scratch: Path) -> list[list[Path]]:
    if files := sorted(orbits.glob("*.sp3")):
        return [[file] for file in files]
    days: dict[np.datetime64, list[Path]] = {}
    for number, whole in enumerate(formats.read_orbits(orbits)):
        dates = tai_to_utc(whole.tai).astype("datetime64[D]")
        for date in np.unique(dates)[np.unique_counts(dates).counts > 1]:
            days.setdefault(date, []).append(path := scratch / f"{date}-{number}.csv")
            rows = dates == date
            formats.write_orbit_csv(replace(whole, tai=whole.tai[rows], position_m=whole.position_m[rows]), path)
    return [days[date] for date in sorted(days)]


def _arc_differences(daily: Analysis, batch: Analysis) -> tuple[Array, int]:
    columns = "satellite", "start_utc", "end_utc", "status", "density_kg_m3", "sigma_kg_m3"
    ours, theirs = (
        pd.DataFrame({name: getattr(each.observations, name) for name in columns}) for each in (daily, batch)
    )
    both = ours.merge(theirs, on=list(columns[:4]), suffixes=("", "_batch"))
    sigmas = ((both["density_kg_m3"] - both["density_kg_m3_batch"]) / both["sigma_kg_m3_batch"]).to_numpy()
    return sigmas[both["status"] == Status.OK], max(len(ours), len(theirs)) - len(both)
