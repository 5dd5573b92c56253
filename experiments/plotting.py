"""The look that the figures of reports and studies share."""

import base64
import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..models.arrays import Array, Times

ANALYSED, BACKGROUND, OBSERVED, ASIDE = "#0072b2", "#8a8a8a", "#222222", "#d55e00"
MEASURED = "#009e73"


def density_unit(density_kg_m3: Array) -> tuple[float, str]:
    power = int(np.floor(np.log10(np.nanmax(density_kg_m3))))
    return 10.0**power, f"$10^{{{power}}}$ kg/m³"


def band(axes: Axes, time: Times, centre: Array, sigma: Array, label: str) -> None:
    axes.fill_between(time, centre - sigma, centre + sigma, color=ANALYSED, alpha=0.25, linewidth=0)
    axes.plot(time, centre, color=ANALYSED, linewidth=1.2, label=label)


def bars(axes: Axes, groups: Sequence[str], series: Mapping[Any, ArrayLike]) -> None:
    """Up to three series, side by side in each group."""
    width, place = 0.8 / len(series), np.arange(len(groups))
    for number, ((name, values), colour) in enumerate(zip(series.items(), (ANALYSED, BACKGROUND, ASIDE), strict=False)):
        axes.bar(place - 0.4 + (number + 0.5) * width, values, width, color=colour, label=name.replace("_", " "))
    axes.set_xticks(place, [name.replace("_", " ") for name in groups])


def finish_times(axes: Axes, label: str) -> None:
    axes.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
    finish(axes, label)


def finish(axes: Axes, label: str) -> None:
    axes.set_ylabel(label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.2)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, fontsize="small", borderaxespad=0)


def data_url(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
