"""Errors against drag and span, and the laws fitted to them."""

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ....observations.retrieval.prepare.spans import MAX_SPAN
from ...output.plotting import ANALYSED, ASIDE, BACKGROUND, finish
from . import laws

_COLOURS = {"edr": ASIDE, "auto": ANALYSED}
_SPANS = range(1, MAX_SPAN + 1)


def error_matrices(alone: pd.DataFrame) -> Figure:
    tiers = alone["tier"].unique()
    columns = [f"span_{span}" for span in (*_SPANS, "auto")]
    figure = Figure((10, 7), layout="constrained")
    percent = 100 * alone[columns].to_numpy()
    shades = LogNorm(percent.min(), percent.max())
    panels = figure.subplots(len(_COLOURS), len(tiers), sharex=True, sharey=True, squeeze=False)
    for (row, column), axes in np.ndenumerate(panels):
        method = list(_COLOURS)[row]
        tier = tiers[column]
        rows = ((alone["method"] == method) & (alone["tier"] == tier)).to_numpy()
        axes.imshow(percent[rows], "Oranges", shades, aspect="auto", alpha=0.7)
        for (y, x), value in np.ndenumerate(percent[rows]):
            axes.text(x, y, f"{value:.0f}" if value >= 10 else f"{value:.2g}", ha="center", va="center", size="small")
        axes.set_xticks(range(len(columns)), [name.removeprefix("span_") for name in columns])
        levels = alone[["height_km", "drag_m_s2"]].to_numpy()[rows]
        axes.set_yticks(range(len(levels)), [f"{km:g} km, {drag:.1e} m/s²" for km, drag in levels], size="small")
        axes.set_title(f"{method}, {tier} noise: RMS error (%)", fontsize="medium")
    figure.supxlabel("fit span (revolutions)", fontsize="medium")
    return figure


def law_curves(errors: pd.DataFrame, fits: pd.DataFrame) -> Figure:
    figure = Figure((10, 4), layout="constrained")
    by_drag, by_span = figure.subplots(1, 2)
    drag = np.geomspace(errors["drag_m_s2"].min(), errors["drag_m_s2"].max())
    span = np.linspace(1, MAX_SPAN)
    for method, colour in _COLOURS.items():
        cases = laws.cases_of(errors, method)
        by_drag.loglog(cases["drag_m_s2"], laws.normalised(cases, "drag_m_s2"), ".", color=colour, alpha=0.4)
        by_span.semilogy(cases["span"], laws.normalised(cases, "span"), ".", color=colour, alpha=0.4, label=method)
    for law in fits.query("equation == 6").to_dict("records"):
        curve = laws.logistic(drag, *(law[name] for name in laws.PAPER_LOGISTIC))
        by_drag.plot(drag, curve, color=_COLOURS.get(law["method"], BACKGROUND), label=law["method"])
    for (reading, shape), style in zip(laws.SPAN_LAWS.items(), ":-", strict=True):
        by_span.plot(span, shape(span), style, color=BACKGROUND, label=reading)
    by_span.set_xticks(_SPANS)
    for axes, label in (by_drag, "drag (m/s²)"), (by_span, "fit span (revolutions)"):
        axes.set_xlabel(label)
        finish(axes, "error over the largest")
    return figure
