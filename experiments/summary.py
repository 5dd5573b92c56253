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
    for name, scores in summary.get("withheld", {}).items():
        lines.append(
            f"Orbit-mean RMS error along {name} (withheld), against its {scores['reference']} density:\n"
            f"  before, NRLMSISE-00        {scores['background']['rms']:6.1%}\n"
            f"  NRLMSISE-00, running scale {scores['scaled_background']['rms']:6.1%}\n"
            f"  after, rhocast             {scores['analysis']['rms']:6.1%}"
            f"  ({scores['analysis']['inside_1_sigma']:.0%} of orbits inside 1 sigma)"
        )
    return "\n".join(lines)
