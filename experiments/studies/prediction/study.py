"""`study=prediction`, and its part of the scoreboard."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....assim.scores import rms
from ....models.earth.time import HOUR, iso
from ....models.errors import check_choice
from ...output.plotting import bars, finish
from ..harness.datasets import data_path
from ..harness.findings import Findings, Table
from ..harness.lab import Lab
from ..scoreboard.folds import Backgrounds, left_out_backgrounds
from .elements import ELEMENT_CASES, ElementTask, element_errors
from .orbits import LEAD_HOURS, ORBIT_CASES, OrbitTask, orbit_errors

# How the scores name each kind of run, and its `forecast_indices`.
_INDICES = {"observed": "observed", "none": "auto"}
_SOURCES = "all", "orbits", "elements"
_POOLED = "all precise orbits"
_SCOREBOARD_HOURS = 120
_METHOD = (
    "Each prediction knows the orbits and the element sets up to its start, and a background that has seen no density "
    "of that year. Its indices are those observed later, or none after the start. In October 2024 the run holds only "
    "the other Swarm satellite; of the element sets, it holds some objects, and as many others are predicted. The "
    "opponents have the same indices: NRLMSISE-00 with a Cd·A/m fitted to the last day, and SGP4 with the newest set. "
    "Errors are along the track. Those of element sets, which span objects of very different drag, are medians of the "
    "absolute error against a later set; the others are RMS."
)


@dataclass
class PredictionStudy:
    every_hours: int = 24  # between the starts of predictions
    source: str = "all"  # or orbits, or elements

    def __post_init__(self) -> None:
        check_choice("study.every_hours", str(self.every_hours), [str(hours) for hours in range(3, 14 * 24, 3)])
        check_choice("study.source", self.source, _SOURCES)

    def run(self, lab: Lab) -> Findings:
        errors = self.errors(lab, left_out_backgrounds(lab))
        scores = _scores(errors)
        formats = {name: ".0f" for name in errors if name.endswith("_m")}
        tables = [_table(scores)]
        if len(precise := errors.query("sgp4_m.isna()").drop(columns="sgp4_m")):
            tables.append(Table("starts", "Error along the track from each start", precise, formats))
        summary = {"scores": scores.astype(object).where(scores.notna(), None).to_dict("records")}
        return Findings("Predicting orbits", _METHOD, tables, {"ratios": _figure(scores)}, summary)

    def errors(self, lab: Lab, backgrounds: Backgrounds) -> pd.DataFrame:
        """A row for each start, object and lead."""
        frames = []
        if self.source != "elements":
            for case in ORBIT_CASES:
                data_path(lab.data, case.folder)
            frames += self._trials(lab, backgrounds, ORBIT_CASES, OrbitTask, orbit_errors)
        if self.source != "orbits":
            for case in ELEMENT_CASES:
                data_path(lab.data, case.file)
            frames += self._trials(lab, backgrounds, ELEMENT_CASES, ElementTask, element_errors)
        columns = ["case", "indices", "start", "lead_hours", "rhocast_m", "sigma_m", "msis_m", "sgp4_m"]
        return pd.concat(frames, ignore_index=True).reindex(columns=columns).astype({"lead_hours": int})

    def _trials(
        self, lab: Lab, backgrounds: Backgrounds, cases: Sequence[Any], task: type, trial: Callable[[Any], Any]
    ) -> list[pd.DataFrame]:
        labels = []
        tasks = []
        for case in cases:
            last_utc = np.datetime64(case.last, "ns") - LEAD_HOURS[0] * HOUR
            for start_utc in np.arange(np.datetime64(case.first, "ns"), last_utc, self.every_hours * HOUR):
                for name, indices in _INDICES.items():
                    labels.append({"case": case.title, "indices": name, "start": iso(start_utc)})
                    tasks.append(task(lab.data.absolute(), case, start_utc, indices, backgrounds))
        results = lab.map(trial, tasks, "Predicting")
        return [pd.DataFrame(result.arrays()).assign(**label) for label, result in zip(labels, results, strict=True)]


def scoreboard_part(lab: Lab, backgrounds: Backgrounds) -> list[Table]:
    """From a start every five days. `study=prediction` has one every day."""
    return [_table(_scores(PredictionStudy(_SCOREBOARD_HOURS).errors(lab, backgrounds)))]


def _scores(errors: pd.DataFrame) -> pd.DataFrame:
    pooled = errors[errors["sgp4_m"].isna()].assign(case=_POOLED)
    rows = []
    for case, of_case in pd.concat([pooled, errors]).groupby("case", sort=False):
        for (indices, hours), group in of_case.groupby(["indices", "lead_hours"]):  # pyright: ignore
            from_sets = bool(np.isfinite(group["sgp4_m"].to_numpy()).any())
            sizes = {name: np.abs(group[name].to_numpy()) for name in ("rhocast_m", "msis_m", "sgp4_m")}
            typical = {name: float(np.median(size)) if from_sets else rms(size) for name, size in sizes.items()}
            rows.append(
                {"case": case, "indices": indices, "lead_hours": hours, "count": len(group)}
                | typical
                | {
                    "ratio": typical["rhocast_m"] / typical["msis_m"],
                    "closer": float(np.mean(sizes["rhocast_m"] < sizes["msis_m"])),
                    "inside_1_sigma": float(np.mean(sizes["rhocast_m"] < group["sigma_m"].to_numpy())),
                }
            )
    return pd.DataFrame(rows)


def _table(scores: pd.DataFrame) -> Table:
    formats = {name: ".0f" for name in scores if name.endswith("_m")} | {"ratio": ".2f"}
    formats |= {"closer": ".0%", "inside_1_sigma": ".0%"}
    caption = "Error along the track of predicted orbits, and its ratio to that of NRLMSISE-00 with a fitted Cd·A/m"
    return Table("prediction", caption, scores, formats)


def _figure(scores: pd.DataFrame) -> Figure:
    day = scores[scores["lead_hours"] == LEAD_HOURS[1]]
    ratios = day.pivot_table("ratio", "case", "indices", sort=False)
    figure = Figure((11, 3.4), layout="constrained")
    axes = figure.subplots()
    bars(
        axes, [case.replace(", ", "\n") for case in ratios.index], {f"indices {name}": ratios[name] for name in ratios}
    )
    axes.axhline(1, color="black", linewidth=0.8)
    finish(axes, "error over NRLMSISE-00's, at 24 h")
    return figure
