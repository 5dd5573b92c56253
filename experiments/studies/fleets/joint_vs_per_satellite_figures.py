"""Error and coverage in each mode, as the fleet grows."""

import pandas as pd
from matplotlib.figure import Figure

from ...output.plotting import ANALYSED, ASIDE, BACKGROUND, finish


def growth_figure(growth: pd.DataFrame) -> Figure:
    figure = Figure((9, 3.4), layout="constrained")
    counts = sorted(set(growth["satellites"]))
    error, coverage = figure.subplots(1, 2)
    for mode, colour in ("joint", ANALYSED), ("per_satellite", ASIDE):
        rows = growth.query("mode == @mode").sort_values("satellites")
        for axes, column in (error, "withheld"), (coverage, "inside_1_sigma"):
            axes.plot(counts, 100 * rows[column], "o-", color=colour, label=mode.replace("_", " "))
            axes.fill_between(
                counts, 100 * rows[f"{column}_low"], 100 * rows[f"{column}_high"], color=colour, alpha=0.15, linewidth=0
            )
        if mode == "joint":
            error.plot(counts, 100 * rows["running_scale"], ":", color=BACKGROUND, label="running scale")
    coverage.axhspan(60, 76, color="0.85", zorder=0, label="60–76%")
    for axes, label in (error, "RMS error on withheld orbits (%)"), (coverage, "inside 1 sigma (%)"):
        axes.set(xscale="log", xlabel="satellites", ylim=(0, None))
        axes.set_xticks(counts, counts)
        axes.minorticks_off()
        finish(axes, label)
    return figure
