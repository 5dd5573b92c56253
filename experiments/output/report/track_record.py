"""How a run's own earlier forecasts turned out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....assim.run.forecasts import LEAD_HOURS, IssuedForecast
from ....assim.scores import rms
from ..plotting import density_unit
from .charts import Chart, Curve, chart


@dataclass(frozen=True)
class LeadScore:
    """Relative errors. `held_rms` is that of holding the density of the issue."""

    hours: int
    count: int
    rms: float
    held_rms: float
    inside_1_sigma: float


def lead_scores(forecasts: Sequence[IssuedForecast]) -> list[LeadScore]:
    scores = []
    for hours in LEAD_HOURS:
        if own := [each for each in forecasts if each.lead_hours == hours]:
            held, density, sigma, outcome = _columns(own)
            inside = float(np.mean(np.abs(density - outcome) < sigma))
            scores.append(LeadScore(hours, len(own), rms(density / outcome - 1), rms(held / outcome - 1), inside))
    return scores


def outcome_charts(forecasts: Sequence[IssuedForecast]) -> list[Chart]:
    """One for each lead with two or more outcomes, at the height of the newest."""
    charts = []
    for hours in LEAD_HOURS:
        own = [each for each in forecasts if each.lead_hours == hours and each.alt_km == forecasts[-1].alt_km]
        if len(own) > 1:
            _, density, sigma, outcome = _columns(own)
            unit, label = density_unit(outcome)
            curves = [
                Curve("forecast ± 1σ", "analysed", density / unit, sigma / unit),
                Curve("later analysis", "measured", outcome / unit),
            ]
            title = f"{hours} hours ahead: global mean at {own[0].alt_km:g} km ({label})"
            charts.append(chart(title, np.array([each.valid_utc for each in own]), curves))
    return charts


def _columns(forecasts: Sequence[IssuedForecast]) -> np.ndarray:
    rows = [(each.at_issue_kg_m3, each.density_kg_m3, each.sigma_kg_m3, each.outcome_kg_m3) for each in forecasts]
    return np.array(rows, dtype=float).T
