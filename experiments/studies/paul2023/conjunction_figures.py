"""The encounter planes, the brute-force probabilities and the tests of normality."""

import numpy as np
from matplotlib.figure import Figure

from ...output.plotting import ANALYSED, ASIDE, BACKGROUND, MEASURED, finish
from . import cases as paper
from .tables import SIGNIFICANCE, UNCERTAINTIES, Encounters, hours_tested, normality_of, shares_within


def _panels(encounters: Encounters, share_y: bool) -> tuple[Figure, dict]:
    weathers = list(dict.fromkeys(weather for weather, _ in encounters))
    figure = Figure((1 + 2.6 * len(weathers), 3.4), layout="constrained")
    panels = dict(zip(weathers, figure.subplots(1, len(weathers), sharey=share_y, squeeze=False)[0], strict=True))
    for weather, axes in panels.items():
        axes.set_title(weather.replace("_", " "), pad=30, fontsize="medium")
    return figure, panels


def _finished(figure: Figure, x_label: str, y_label: str) -> Figure:
    for number, axes in enumerate(figure.axes):
        finish(axes, "" if number else y_label)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize="x-small")
        axes.set_xlabel(x_label)
    return figure


def planes_figure(encounters: Encounters) -> Figure:
    figure, panels = _panels(encounters, share_y=False)
    for weather, axes in panels.items():
        planes_km = encounters[weather, "A1"]["plane_m"] / 1000
        principal = np.linalg.eigh(np.cov(planes_km[0].T))[1]
        for name, points, colour in zip(UNCERTAINTIES, planes_km @ principal, (ASIDE, ANALYSED), strict=True):
            axes.plot(points[:, 1], points[:, 0], ".", markersize=2, color=colour, label=f"A1, {name}")
        axes.plot(0, 0, "k+", markersize=10, label="Sat-X")
    return _finished(figure, "major axis (km)", "Sat-D in the encounter plane:\nminor axis (km)")


def thresholds_figure(encounters: Encounters) -> Figure:
    figure, panels = _panels(encounters, share_y=True)
    for (weather, model), found in encounters.items():
        for name, shares, style in zip(UNCERTAINTIES, shares_within(found["least_m"]), ("--", ".-"), strict=True):
            colour = ANALYSED if model == "A1" else ASIDE
            shown = np.where(shares > 0, shares, np.nan)
            panels[weather].loglog(
                np.divide(paper.THRESHOLDS_M, 1000), shown, style, color=colour, label=f"{model}, {name}"
            )
        panels[weather].set_xlim(0.04, 120)
    return _finished(figure, "threshold (km)", "brute-force probability")


def normality_figure(encounters: Encounters) -> Figure:
    figure, panels = _panels(encounters, share_y=True)
    for weather, p_values in normality_of(encounters).items():
        for name, values, colour in zip("xyz", p_values.T, (ANALYSED, MEASURED, ASIDE), strict=True):
            panels[weather].semilogy(
                hours_tested(values), values.clip(1e-8), ".", markersize=2, color=colour, label=name
            )
        panels[weather].axhline(SIGNIFICANCE, color=BACKGROUND, label="1%")
    return _finished(figure, "hours", "p-value of Sat-D's position\n(at least 10⁻⁸)")
