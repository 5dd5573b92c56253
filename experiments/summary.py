"""What a run found, as summary.json and as a few printed lines."""

from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np

from ..assim import Analysis
from ..assim.field import KINDS
from ..models.arrays import Array
from ..models.earth.time import iso
from ..observations import Observations, Status
from .scores import retrieval_scores, rms, withheld_scores

FORMAT_VERSION = 1

_INDICES = {
    "persistence": "persistence",
    "predicted": "the table's predictions",
    "scenario": "the scenario",
    "observed": "later observations",
}


def summarise_retrieval(observations: Observations, measured_kg_m3: Array) -> dict[str, Any]:
    satellites: dict[str, dict[str, Any]] = {}
    for (name, status), count in Counter(zip(observations.satellite, observations.status, strict=True)).items():
        satellites.setdefault(name, {"arcs": {}})["arcs"][status] = count
    for name, score in retrieval_scores(observations, measured_kg_m3).items():
        satellites[name]["retrieval_against_measured"] = asdict(score)
    return {"satellites": satellites}


def summarise_analysis(analysis: Analysis, measured_kg_m3: Array) -> dict[str, Any]:
    field, used = analysis.field, analysis.observations.status == Status.OK
    span = field.span
    return {
        "format_version": FORMAT_VERSION,
        "kind": KINDS[field.kind(np.array([field.end_utc]))[0]],
        "start": iso(field.start_utc),
        "end": iso(span.observed_until_utc),
        "issued": None if field.issued_utc is None else iso(field.issued_utc),
        "forecast_end": iso(field.end_utc) if span.slots > span.observed_slots else None,
        "forecast_indices": field.outlook.indices,
        "space_weather": span.weather.source,
        "predicted_indices": bool(field.given_weather.predicted.any()),
        "density_over_background": _median(analysis.density_kg_m3[used] / analysis.background_kg_m3[used]),
        "relative_sigma": _median(analysis.sigma_kg_m3[used] / analysis.density_kg_m3[used]),
        "innovation_rms_sigmas": rms(analysis.innovation_sigmas[used]),
        **summarise_retrieval(analysis.observations, measured_kg_m3),
        "withheld": {name: asdict(scores) for name, scores in withheld_scores(analysis, measured_kg_m3).items()},
    }


def _median(values: Array) -> float | None:
    """None if no arc has a value, as when all lie above the field."""
    return float(np.nanmedian(values)) if np.isfinite(values).any() else None


def printed(summary: dict[str, Any]) -> str:
    lines = []
    for name, satellite in summary["satellites"].items():
        lines.append(f"{name}: arcs {', '.join(f'{count} {status}' for status, count in satellite['arcs'].items())}")
        if score := satellite.get("retrieval_against_measured"):
            lines[-1] += f"; against measured density, bias {score['bias']:+.1%} and scatter {score['scatter']:.2%}"
    if withheld := summary.get("withheld"):
        width = max(len("withheld"), *map(len, withheld))
        lines.append("\nOrbit-mean RMS error, before (NRLMSISE-00), before times a running scale, and after:")
        lines.append(f"{'withheld':<{width}}  before  scaled   after  inside 1 sigma  reference")
        for name, scores in withheld.items():
            errors = "".join(f"{scores[key]['rms']:8.1%}" for key in ("background", "scaled_background", "analysis"))
            lines.append(f"{name:<{width}}{errors}{scores['analysis']['inside_1_sigma']:16.0%}  {scores['reference']}")
    if summary.get("forecast_end"):
        lines.append(
            f"\n{summary['kind'].capitalize()} from {summary['end']} to {summary['forecast_end']}, "
            f"with indices from {_INDICES[summary['forecast_indices']]}."
        )
    return "\n".join(lines)
