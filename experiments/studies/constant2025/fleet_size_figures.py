"""Errors against the number of satellites, with their power laws."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from ...output.plotting import ANALYSED, ASIDE, BACKGROUND, finish

_COLOURS = {"mean": ANALYSED, "enkf": ASIDE, "enkf_printed_offset": BACKGROUND}


def errors_by_size(errors: pd.DataFrame, laws: dict[str, Any]) -> Figure:
    sources = errors["velocities"].unique().tolist()
    tiers = errors["tier"].unique()
    counts = errors["satellites"].unique()
    figure = Figure((9, 6), layout="constrained")
    panels = figure.subplots(len(sources), len(tiers), sharex=True, sharey=True, squeeze=False)
    for (row, column), axes in np.ndenumerate(panels):
        velocities, tier = sources[row], tiers[column]
        for method in laws[velocities]:
            law = laws[velocities][method][tier]
            colour = _COLOURS[method]
            rms = errors["rms"][(errors[["velocities", "method", "tier"]] == [velocities, method, tier]).all(axis=1)]
            axes.loglog(counts, 100 * rms, "o", color=colour, markersize=4, label=method.replace("_", " "))
            for exponent, style in (law["exponent"], "-"), (law["paper"], ":"):
                axes.plot(counts, 100 * law["one_satellite"] / counts**exponent, style, color=colour, linewidth=1)
        axes.set_xticks(counts, counts)
        axes.minorticks_off()
        axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
        axes.set_title(f"{tier} noise, {velocities} velocities", fontsize="medium")
        finish(axes, "" if column else "RMS error (%)")
        axes.legend().remove()
    figure.supxlabel("satellites", fontsize="medium")
    figure.legend(
        *panels[0, 0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=len(_COLOURS),
        frameon=False,
        title="Solid lines are fitted, and dotted ones have the paper's exponents",
    )
    return figure
