"""The files of a prediction's folder, and its printed lines."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...assim import DensityField
from ...assim.prediction import Prediction, Unpredicted
from ...assim.prediction.results import MEANINGS, Outcome
from ...models.earth.time import iso
from ...models.errors import InputError, warn
from ...models.progress import Progress
from ...observations.formats.oem_writer import FRAME, OrbitMessage, write_oem
from ...observations.formats.parsing.table import write_table, write_tables
from .naming import file_stem

FORMAT_VERSION = 1  # of prediction.csv and ranking.csv
REPORT_FILE = "report.html"

_FEW, _MANY = 50, 1000  # satellites, beyond which the default step grows
_MOST_ROWS = 50_000_000
_SATELLITES_A_BLOCK = 20
_COVARIANCE_STEP_S = 1800.0
_LISTED = 10
_DECIMALS = {"_m": 4, "_m_s": 7, "_kg_m3": 22}
_RANKING = ["satellite", "status", "start", "end", "along_track_shift_m", "along_track_sigma_m", "decay_m"]
_RANKING += ["decay_sigma_m", "density_kg_m3", "density_change", "ballistic_m2_kg", "ballistic_sigma"]

Result = Prediction | Unpredicted


def ranked(results: Sequence[Result]) -> list[Result]:
    """Re-entries first, then by how far the change of the air moves each, and last those with no prediction."""

    def order(result: Result) -> tuple[bool, float]:
        return result.status != Outcome.REENTERS, -abs(result.shift_m) if isinstance(result, Prediction) else np.inf

    return sorted(results, key=order)


def warn_of_statuses(results: Sequence[Result]) -> None:
    for status in Outcome:
        names = [each.satellite for each in results if each.status == status]
        if names and status != Outcome.OK:
            warn(f"{_some(names)}: status {status}, as {MEANINGS[status]}.")


def write_tables_of(results: Sequence[Result], folder: Path, step_s: float | None, progress: Progress) -> pd.DataFrame:
    """prediction.csv and ranking.csv. Returns the ranking."""
    predictions = [each for each in results if isinstance(each, Prediction)]
    step_s = step_s or (3600.0 if len(predictions) > _MANY else _fine_step_s(predictions))
    if sum(each.end_s for each in predictions) / step_s > _MOST_ROWS:
        raise InputError(f"step_seconds={step_s:g} would make more than {_MOST_ROWS:,} rows. Give a longer step.")
    write_tables(_blocks(predictions, step_s, progress), folder / "prediction.csv")
    ranking = pd.DataFrame(map(_ranking_row, results), columns=_RANKING)
    write_table(ranking.assign(format_version=FORMAT_VERSION), folder / "ranking.csv")
    return ranking


def write_oems(
    predictions: Sequence[Prediction],
    most: int,
    field: DensityField,
    folder: Path,
    step_s: float | None,
    progress: Progress,
) -> None:
    if len(predictions) > most > 0:
        warn(f"only the {most:,} most affected of {len(predictions):,} satellites get an OEM. Raise oems= for more.")
    step_s = step_s or _fine_step_s(predictions)
    for prediction in progress(predictions[:most], "Writing OEMs"):
        steps_s = prediction.steps_s(step_s)
        stride = max(round(_COVARIANCE_STEP_S / step_s), 1)
        sparse_s = np.union1d(steps_s[::stride], steps_s[-1:])
        message = OrbitMessage(
            satellite=prediction.satellite,
            utc=prediction.orbit.utc(steps_s),
            states=prediction.inertial_states(steps_s, FRAME),
            covariance_utc=prediction.orbit.utc(sparse_s),
            covariances=prediction.covariances(sparse_s, FRAME),
            comments=[
                f"A prediction with no thrust. Status: {prediction.status}.",
                f"Cd*A/m = {prediction.ballistic_m2_kg:.5g} m**2/kg, in the density of the run.",
                f"After {iso(field.span.observed_until_utc)} the density takes {field.outlook.described}.",
            ],
        )
        write_oem(message, folder / f"{file_stem(prediction.satellite)}.oem")


def warn_of_stale_oems(out: Path, folder: Path) -> None:
    """`folder` holds the new files, which are about to join those in `out`."""
    stale = sorted(path.name for path in out.glob("*.oem") if not (folder / path.name).exists())
    if stale and (out / "ranking.csv").exists():
        warn(f"{out}: {_some(stale)} did not come from this prediction, and may be out of date.")


def printed(ranking: pd.DataFrame) -> str:
    shown = ranking.head(_LISTED)
    width = max(len("satellite"), *map(len, shown["satellite"]))
    lines = [
        "At the end of each prediction. The shift is how far ahead the change of the air puts the satellite.",
        f"{'satellite':<{width}}  {'end':<20}  {'decay (m)':>15}  {'shift (km)':>10}  along-track sigma (km)  status",
    ]
    for row in shown.to_dict("records"):
        numbers = ""
        if pd.notna(row["end"]):
            decay = f"{row['decay_m']:,.0f} ± {row['decay_sigma_m']:,.0f}"
            numbers = f"{iso(row['end'].to_datetime64())}  {decay:>15}  {row['along_track_shift_m'] / 1000:+10,.2f}"
            numbers += f"  {row['along_track_sigma_m'] / 1000:22,.2f}"
        lines.append(f"{row['satellite']:<{width}}  {numbers:<73}  {row['status']}")
    if len(ranking) > _LISTED:
        lines.append(f"ranking.csv has {len(ranking) - _LISTED:,} more.")
    return "\n".join(lines)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if names[3:] else "")


def _fine_step_s(predictions: Sequence[Prediction]) -> float:
    """One that a reader can interpolate."""
    return 60.0 if len(predictions) <= _FEW else 300.0


def _blocks(predictions: Sequence[Prediction], step_s: float, progress: Progress) -> Iterator[pd.DataFrame]:
    for first in progress(range(0, len(predictions), _SATELLITES_A_BLOCK), "Writing the table"):
        parts = [each.columns(each.steps_s(step_s)) for each in predictions[first : first + _SATELLITES_A_BLOCK]]
        columns = {name: _rounded(name, np.concatenate([part[name] for part in parts])) for name in parts[0]}
        yield pd.DataFrame(columns).assign(format_version=FORMAT_VERSION)


def _rounded(name: str, values: np.ndarray) -> np.ndarray:
    return next((values.round(places) for unit, places in _DECIMALS.items() if name.endswith(unit)), values)


def _ranking_row(result: Result) -> dict[str, Any]:
    row: dict[str, Any] = {"satellite": result.satellite, "status": str(result.status)}
    if isinstance(result, Unpredicted):
        return row
    ends = result.columns(np.array([0, result.end_s]))
    revolutions = result.revolutions
    density_kg_m3 = np.average(revolutions.density_kg_m3, weights=np.diff(revolutions.edges_s))
    return row | {
        "start": ends["time"][0],
        "end": ends["time"][1],
        "along_track_shift_m": round(result.shift_m, 1),
        **{name: round(ends[name][1], 2) for name in ("along_track_sigma_m", "decay_m", "decay_sigma_m")},
        "density_kg_m3": density_kg_m3,
        "density_change": round(density_kg_m3 / result.recent_kg_m3 - 1, 4),
        "ballistic_m2_kg": result.ballistic_m2_kg,
        "ballistic_sigma": round(result.ballistic_sigma, 4),
    }
