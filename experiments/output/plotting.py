"""The look that the figures of reports and studies share."""

import io
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.typing import ArrayLike

from ...models.arrays import Array, Times
from ...models.atmosphere.network import Calibration

ANALYSED, BACKGROUND, OBSERVED, ASIDE = "#0072b2", "#8a8a8a", "#222222", "#d55e00"
MEASURED = "#009e73"

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LONGEST_NAME, _LONGEST_LINE = 40, 100


def power_of_ten(power: int) -> str:
    return "10" + str(power).translate(_SUPERSCRIPTS)


def density_unit(density_kg_m3: Array) -> tuple[float, str]:
    power = int(np.floor(np.log10(np.nanmax(density_kg_m3))))
    return 10.0**power, f"{power_of_ten(power)} kg/m³"


def band(axes: Axes, time: Times, centre: Array, sigma: Array, label: str) -> None:
    axes.fill_between(time, centre - sigma, centre + sigma, color=ANALYSED, alpha=0.25, linewidth=0)
    axes.plot(time, centre, color=ANALYSED, linewidth=1.2, label=label)


def bars(axes: Axes, groups: Sequence[str], series: Mapping[Any, ArrayLike]) -> None:
    """Up to three series, side by side in each group."""
    width = 0.8 / len(series)
    place = np.arange(len(groups))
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


def png(figure: Figure, dpi: int = 130) -> bytes:
    """Labels may hold users' names: none is read as mathematics, and a very long one is cut short."""
    texts = set(figure.findobj(Text))
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if axis.get_scale() != "linear":  # whose ticks are mathematics
            texts -= set(axis.findobj(Text)) - {axis.label}
            continue
        labels = [label.get_text() for label in axis.get_ticklabels()]
        if any(len(label) > _LONGEST_NAME for label in labels):
            axis.set_ticks(axis.get_ticklocs(), [_shortened(label, _LONGEST_NAME) for label in labels])
        texts |= set(axis.findobj(Text))
    for text in texts:
        text.set(text=_shortened(text.get_text(), _LONGEST_LINE), parse_math=False)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()


def _shortened(text: str, longest: int) -> str:
    return "\n".join(line if len(line) <= longest else f"{line[: longest - 1]}…" for line in text.split("\n"))


def draw_calibrations(axes: Axes, curves: Mapping[str, Calibration]) -> None:
    """Up to four curves."""
    axes.plot([0, 100], [0, 100], color=BACKGROUND, linestyle=":")
    for (name, curve), colour in zip(curves.items(), (ANALYSED, MEASURED, ASIDE, OBSERVED), strict=False):
        axes.plot(100 * curve.expected, 100 * curve.observed, ".-", color=colour, label=name)
    axes.set(xlim=(0, 101), ylim=(0, 101), xlabel="probability of the interval (%)")
    finish(axes, "values inside it (%)")
    axes.legend(loc="lower right", frameon=False, fontsize="small")
