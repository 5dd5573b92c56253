"""Real conjunctions, beside the probabilities that NASA's CARA team published for them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....models.conjunction import MonteCarlo, assess
from ....observations.formats import read_cdm
from ....observations.formats.parsing.table import read_table
from ...output.plotting import ANALYSED, ASIDE, BACKGROUND, finish
from ..harness.datasets import data_path
from ..harness.findings import Findings, Table
from ..harness.lab import Lab

_NASA = {
    "Pc2D": "nasa_pc",
    "PcSDMC": "nasa_mc",
    "PcSDMCLo": "nasa_mc_low",
    "PcSDMCHi": "nasa_mc_high",
    "ViolationsPc2D": "nasa_warned",
}
_LIKELY = 1e-4


@dataclass
class NasaConjunctions:
    hits: int = MonteCarlo.hits
    max_trials: int = MonteCarlo.max_trials
    seed: int = 0

    def run(self, lab: Lab) -> Findings:
        expected = read_table(data_path(lab.data, "conjunctions/expected.csv"), ["cdm_file", *_NASA])
        paths = [data_path(lab.data, f"conjunctions/{name}") for name in expected.text("cdm_file")]
        effort = MonteCarlo(self.hits, max(self.max_trials, 1))
        results = lab.map(_assessed, [(path, effort, self.seed) for path in paths], "Assessing")
        rows = pd.DataFrame([{name: value.item() for name, value in each.arrays().items()} for each in results])
        rows = rows.assign(**{ours: expected.numbers(theirs) for theirs, ours in _NASA.items()})
        rows.insert(0, "file", [path.name for path in paths])
        rows["nasa_warned"] = rows.nasa_warned > 0
        rows["overlap"] = (rows.mc_low <= rows.nasa_mc_high) & (rows.nasa_mc_low <= rows.mc_high)
        likely = rows[rows.nasa_mc > _LIKELY]
        summary = {
            "messages": len(rows),
            "largest_2d_difference": float((rows.pc / rows.nasa_pc - 1).abs().max()),
            "above_1e-4": len(likely),
            "above_1e-4_with_overlapping_intervals": int(likely.overlap.sum()),
            "overlapping_intervals": int(rows.overlap.sum()),
            "warned_as_nasa_does": int((rows.warned == rows.nasa_warned).sum()),
            "with_curved_pc": int(rows.curved_pc.count()),
            "largest_curved_difference_from_nasa_mc": float((rows.curved_pc / rows.nasa_mc - 1).abs().max()),
        }
        formats = dict.fromkeys(["pc", "curved_pc", "mc", "nasa_pc", "nasa_mc"], ".2e") | {"speed_m_s": ".1f"}
        totals = pd.DataFrame({"figure": [name.replace("_", " ") for name in summary], "value": summary.values()})
        return Findings(
            "NASA's test conjunctions",
            "Foster's probability and the Monte Carlo probability of each message, with 95% intervals, beside NASA's "
            "two-dimensional probability at the refined TCA and its two-body Monte Carlo. A message is warned of when "
            "the assumptions of the two-dimensional method fail.",
            [Table("conjunctions", "Each message", rows, formats), Table("totals", "In all", totals, {"value": ".2g"})],
            {"probabilities": _figure(rows)},
            summary,
        )


def _assessed(task: tuple[Path, MonteCarlo, int]) -> dict[str, Any]:
    path, effort, seed = task
    result = assess(read_cdm(path).conjunction(), effort, np.random.default_rng(seed))
    counted = (result.count.pc, *result.count.interval) if result.count else [np.nan] * 3
    return {
        "speed_m_s": result.relative_speed_m_s,
        "pc": result.pc,
        "curved_pc": result.curved_pc,
        **dict(zip(("mc", "mc_low", "mc_high"), counted, strict=True)),
        "warned": bool(result.doubts),
    }


def _figure(rows: pd.DataFrame) -> Figure:
    figure = Figure((7, 5), layout="constrained")
    limits = (1e-8, 0.1)
    axes = figure.subplots()
    axes.plot(limits, limits, color=BACKGROUND, linewidth=0.8)
    axes.vlines(rows.nasa_mc, rows.mc_low, rows.mc_high, color=ANALYSED, linewidth=2, label="Monte Carlo interval")
    axes.plot(rows.nasa_mc, rows.pc.clip(lower=limits[0]), "x", color=ASIDE, clip_on=False, label="2D, or lower")
    axes.plot(rows.nasa_mc, rows.curved_pc, "o", color=BACKGROUND, markerfacecolor="none", label="2D on curved orbits")
    axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits, xlabel="NASA's Monte Carlo probability")
    finish(axes, "rhocast's probability")
    return figure
