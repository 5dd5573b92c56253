"""The encounter plane of one message."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ...models.conjunction import Assessment
from ...models.earth.time import iso
from ...observations.formats import Cdm
from ..output.plotting import ANALYSED, ASIDE, MEASURED, OBSERVED

_COLOURS = {"message": OBSERVED, "without_density": MEASURED, "with_density": ANALYSED}


def encounter_figure(cdm: Cdm, assessments: Mapping[str, Assessment]) -> Figure:
    """The axes are those of the last case's ellipse, each to its own scale, as ellipses are often needles."""
    figure = Figure((7, 4.6 + 0.2 * len(assessments)))
    figure.subplots_adjust(left=0.13, right=0.97, top=0.88, bottom=0.19 + 0.035 * len(assessments))
    axes = figure.subplots()
    angle = np.linspace(0, 2 * np.pi, 200)
    circle = np.array([np.cos(angle), np.sin(angle)])
    last = list(assessments.values())[-1].plane
    view = (np.linalg.eigh(last.covariance_m2)[1].T @ last.axes)[::-1]
    for case, assessment in assessments.items():
        plane = assessment.plane
        style = {"color": _COLOURS[case], "linewidth": 1.2}
        turn = view @ plane.axes.T
        (variances, principal) = np.linalg.eigh(plane.covariance_m2)
        centre = turn @ plane.miss_m[:, None]
        ellipse = turn @ (principal * np.sqrt(variances)) @ circle
        axes.plot(*centre, "+", **style)
        axes.plot(*(centre + ellipse), label=_label(case, assessment), **style)
        axes.plot(*(centre + 3 * ellipse), linestyle=":", **style)
    axes.fill(*(cdm.radius_m * circle), color=ASIDE, linewidth=2, zorder=3, label=f"hard body, {cdm.radius_m:g} m")
    names = " and ".join(each.name[:30] for each in cdm.objects)
    axes.set_title(f"{names}\n{iso(cdm.tca_utc)}: encounter plane, with 1σ and 3σ", fontsize="medium")
    axes.set(xlabel="Along the major axis (m)", ylabel="Along the minor axis (m)")
    axes.grid(alpha=0.2)
    figure.legend(loc="lower center", frameon=False, fontsize="small")
    return figure


def _label(case: str, assessment: Assessment) -> str:
    label = f"{case.replace('_', ' ')}: 2D {assessment.pc:.2e}{' (in doubt)' * bool(assessment.doubts)}"
    if count := assessment.count:
        label += ", Monte Carlo {:.2e} to {:.2e}".format(*count.interval)
    return label
