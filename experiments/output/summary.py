"""What a run found, as summary.json and as a few printed lines."""

from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np

from ...assim import Analysis
from ...assim.field.density import KINDS
from ...assim.forecast import Outlook
from ...assim.scores import retrieval_scores, rms, withheld_scores
from ...models.arrays import Array
from ...models.earth.time import iso
from ...observations import Observations, Status
from .report.fleet import REASONS

FORMAT_VERSION = 1

_LISTED = 20  # satellites, in the printed lines
_RESTARTS = {
    "new": "",
    "settings": ", as the settings have changed",
    "code": ", as rhocast itself has changed",
    "history": ", as no checkpoint lies before what has changed",
    "fleet": ", as the fleet or the model now needs another state",
    "tles": ", as it always does with cycle.element_sets=orbits or model.jb2008_indices=",
}


def summarise_retrieval(observations: Observations, measured_kg_m3: Array) -> dict[str, Any]:
    satellites: dict[str, dict[str, Any]] = {}
    for (name, status), count in Counter(zip(observations.satellite, observations.status, strict=True)).items():
        satellites.setdefault(name, {"arcs": {}})["arcs"][status] = count
    for name, score in retrieval_scores(observations, measured_kg_m3).items():
        satellites[name]["retrieval_against_measured"] = asdict(score)
    return {"satellites": satellites}


def summarise_analysis(analysis: Analysis, measured_kg_m3: Array) -> dict[str, Any]:
    field = analysis.field
    used = analysis.observations.status == Status.OK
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


def printed_update(update: dict[str, Any]) -> str:
    """What a cycle found new, and where the filter resumed."""
    if update["resumed_from"]:
        filtered = f"The filter resumed from {update['resumed_from']}."
    else:
        filtered = f"The filter ran from the start{_RESTARTS[update['restart']]}."
    arcs = f"Arcs: {update['arcs']['written']:,} written, {update['arcs']['removed']:,} removed."
    return f"{printed_files(update['files'])}{arcs} {filtered}"


def printed_files(files: dict[str, list[str]]) -> str:
    counts = [f"{len(names):,} {kind}" for kind, names in files.items() if names]
    kept = " The run keeps what the removed ones held." if files["removed"] else ""
    return f"Orbit files: {', '.join(counts)}.{kept} " if counts else ""


def _printed_fleet(arcs_of_each: list[dict[str, int]]) -> str:
    """A satellite with no sound arc counts under the commonest of its statuses that tells why."""
    counts: Counter[str] = Counter()
    for arcs in arcs_of_each:
        sound = [status for status in (Status.OK, Status.WITHHELD) if status in arcs]
        counts[sound[0] if sound else max(arcs, key=lambda status: (status != Status.OUTSIDE, arcs[status]))] += 1
    line = f"Satellites: {counts.pop(Status.OK, 0):,} used"
    if withheld := counts.pop(Status.WITHHELD, 0):
        line += f", {withheld:,} withheld"
    reasons = {str(status): f" ({reason})" for status, reason in REASONS.items()}
    left_out = [f"\n  {count:,} {status}{reasons.get(status, '')}" for status, count in counts.most_common()]
    return f"{line}. Left out, as summary.json tells for each:{''.join(left_out)}" if left_out else f"{line}."


def printed(summary: dict[str, Any]) -> str:
    lines = []
    satellites = summary["satellites"]
    if len(satellites) > _LISTED:
        lines.append(_printed_fleet([satellite["arcs"] for satellite in satellites.values()]))
        totals: Counter[str] = Counter()
        for satellite in satellites.values():
            totals.update(satellite["arcs"])
        satellites = {f"{len(satellites):,} satellites": {"arcs": totals}}
    for name, satellite in satellites.items():
        lines.append(f"{name}: arcs {', '.join(f'{count} {status}' for status, count in satellite['arcs'].items())}")
        if score := satellite.get("retrieval_against_measured"):
            lines[-1] += f"; against measured density, bias {score['bias']:+.1%} and scatter {score['scatter']:.2%}"
    if withheld := summary.get("withheld"):
        width = max(len("withheld"), *map(len, withheld))
        lines.append("\nOrbit-mean RMS error, before (NRLMSISE-00), before times a running scale, and after:")
        lines.append(f"{'withheld':<{width}}  before  scaled   after  inside 1 sigma  reference")
        for name, scores in list(withheld.items())[:_LISTED]:
            errors = "".join(f"{scores[key]['rms']:8.1%}" for key in ("background", "scaled_background", "analysis"))
            lines.append(f"{name:<{width}}{errors}{scores['analysis']['inside_1_sigma']:16.0%}  {scores['reference']}")
        if len(withheld) > _LISTED:
            lines.append(f"summary.json has {len(withheld) - _LISTED:,} more.")
    if summary.get("forecast_end"):
        lines.append(
            f"\n{summary['kind'].capitalize()} from {summary['end']} to {summary['forecast_end']}. "
            f"It takes {Outlook(summary['forecast_indices']).described}."
        )
    if outlook := summary.get("outlook"):
        means = (
            f"{at['density_kg_m3']:.2e} kg/m³ ± {at['sigma_kg_m3'] / at['density_kg_m3']:.0%} at {at['time']}"
            for at in (outlook["now"], outlook["tomorrow"])
            if at
        )
        lines.append(f"Global mean at {outlook['alt_km']:g} km: {', and '.join(means)}.")
    return "\n".join(lines)
