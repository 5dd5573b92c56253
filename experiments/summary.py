"""What a run found, as summary.json and as a few printed lines."""

from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np

from ..assim import Analysis
from ..models.arrays import Array
from ..models.earth.time import iso
from ..observations import Observations, Status
from .scores import retrieval_scores, withheld_scores

FORMAT_VERSION = 1


def summarise_retrieval(observations: Observations, measured_kg_m3: Array) -> dict[str, Any]:
    satellites: dict[str, dict[str, Any]] = {}
    for (name, status), count in Counter(zip(observations.satellite, observations.status, strict=True)).items():
        satellites.setdefault(name, {"arcs": {}})["arcs"][status] = count
    for name, score in retrieval_scores(observations, measured_kg_m3).items():
        satellites[name]["retrieval_against_measured"] = asdict(score)
    return {"satellites": satellites}


def summarise_analysis(analysis: Analysis, measured_kg_m3: Array) -> dict[str, Any]:
    field, used = analysis.field, analysis.observations.status == Status.OK
    return {
        "format_version": FORMAT_VERSION,
        "kind": "hindcast",
        "start": iso(field.start_utc),
        "end": iso(field.end_utc),
        "space_weather": field.background.weather.source,
        "predicted_indices": bool(field.background.weather.predicted.any()),
        "density_over_background": float(np.median(analysis.density_kg_m3[used] / analysis.background_kg_m3[used])),
        "relative_sigma": float(np.median(analysis.sigma_kg_m3[used] / analysis.density_kg_m3[used])),
        "innovation_rms_sigmas": float(np.sqrt(np.mean(analysis.innovation_sigmas[used] ** 2))),
        **summarise_retrieval(analysis.observations, measured_kg_m3),
        "withheld": {name: asdict(scores) for name, scores in withheld_scores(analysis, measured_kg_m3).items()},
    }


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
    return "\n".join(lines)
