"""Estimates against measured density along a withheld orbit, as table rows and as a figure."""

from dataclasses import asdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ....assim import Analysis
from ....assim.scores import Score
from ....models.arrays import Array
from ....observations import Status
from ...output.plotting import BACKGROUND, MEASURED, band, density_unit, finish_times


def score_row(labels: dict[str, Any], score: Score) -> dict[str, Any]:
    return labels | asdict(score)


def draw_withheld(axes: Axes, analysis: Analysis, measured_kg_m3: Array, satellite: str) -> None:
    arcs = analysis.observations
    rows = (arcs.satellite == satellite) & (arcs.status == Status.WITHHELD) & np.isfinite(measured_kg_m3)
    utc = arcs.middle_utc[rows]
    (unit, label) = density_unit(measured_kg_m3[rows])
    axes.plot(utc, analysis.background_kg_m3[rows] / unit, color=BACKGROUND, label="NRLMSISE-00")
    band(axes, utc, analysis.density_kg_m3[rows] / unit, analysis.sigma_kg_m3[rows] / unit, "rhocast ± 1σ")
    axes.plot(utc, measured_kg_m3[rows] / unit, color=MEASURED, linewidth=1, label="TU Delft")
    finish_times(axes, f"{satellite}\n({label})")
