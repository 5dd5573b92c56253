"""`rhocast train model=background`: learn the background afresh, or fit the shipped one to a user's densities."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...models.atmosphere.learned import Measurements, Period, TrainingSet, save_coefficients
from ...models.atmosphere.learned.coefficients import shipped_coefficients
from ...models.atmosphere.learned.scores import left_out_coverage, left_out_errors, mean_percent, msis_error
from ...models.errors import InputError, warn
from ...models.progress import Progress
from ...models.weather import SpaceWeather
from ...observations import formats
from ...observations.completion import completed
from ...observations.densities import Observations, Status
from ...observations.operators.orbit_mean import orbit_mean
from ..cli.config import instant
from .inputs.training_sets import shipped_training_set

_ARCS_FILE = "observations.csv"
_LONGEST_ARC = np.timedelta64(6, "h")
_HEIGHTS_KM = 150.0, 1000.0
_MOST_SATELLITES = 200
_MOST_DENSITIES = 500_000
_LARGEST_FACTOR = 5.0


@dataclass
class BackgroundTraining:
    data: str | None
    leave_out: list[str]

    def __post_init__(self) -> None:
        self.periods = [_period(text) for text in self.leave_out]


def rebuild(training: BackgroundTraining, weather: SpaceWeather | None, path: Path, progress: Progress) -> str:
    """Returns the scores."""
    prepared = shipped_training_set(Path(str(training.data)), weather, progress)
    coefficients = prepared.fit(training.periods).coefficients
    save_coefficients(coefficients, path)
    return (
        f"Learned from {len(prepared.rows)} densities. Error in percent, with each year left out in turn:\n"
        f"{left_out_errors(prepared).round(1)}\n"
        f"Percentage within one sigma:\n{left_out_coverage(prepared, coefficients).round(0).astype(int)}"
    )


def refine(
    source: Any,
    span: Period,
    training: BackgroundTraining,
    weather: SpaceWeather | None,
    path: Path,
    progress: Progress,
) -> str:
    """Fits the shipped weights to the densities of `source` within `span`. Returns the scores."""
    entries = [str(entry) for entry in (source if isinstance(source, list) else [source])]
    name = ", ".join(entries)
    sets = _usable(name, [measured for entry in entries for measured in _read(entry)], span, training.periods)
    shipped = shipped_coefficients()
    credit = f"{shipped.credit} Fitted to further densities."
    prepared = TrainingSet(sets, weather, credit, progress, start=shipped)
    before = prepared.rows.error(shipped.weights)
    factor = float(np.exp(np.median(before)))
    if not 1 / _LARGEST_FACTOR < factor < _LARGEST_FACTOR:
        raise InputError(
            f"{name}: the densities are {factor:.2g} times the background's, which no fit should follow. Check their "
            "unit (kg/m³), their heights, and the ballistic coefficient."
        )
    save_coefficients(prepared.fit().coefficients, path)
    report = (
        f"Fitted to {len(prepared.rows)} densities. Mean error: NRLMSISE-00 "
        f"{mean_percent(msis_error(prepared.rows)):.1f}%, the shipped background {mean_percent(before):.1f}%"
    )
    if len(prepared.folds) < 2:
        return f"{report}. The record is too short to test the fit on a part that it has not seen."
    after = mean_percent(prepared.left_out.from_indices)
    if after > mean_percent(before):
        warn("on densities that it had not seen, the fit is worse than the shipped background. Prefer that one.")
    return (
        f"{report}, and the fit {after:.1f}% with each of {len(prepared.folds)} parts of the record left out in turn."
    )


def _period(text: str) -> Period:
    start, slash, end = text.partition("/")
    if slash:
        period = instant("training.leave_out", start), instant("training.leave_out", end)
        if period[0] < period[1]:
            return period
    raise InputError(f"training.leave_out={text} is not a period. Write it as [2024-10-01/2024-10-16].")


def _read(entry: str) -> list[Measurements]:
    path = Path(entry)
    table = path / _ARCS_FILE if path.is_dir() else path
    if table.name.endswith(_ARCS_FILE) and table.is_file():
        return _arcs(entry, formats.read_observations(table))
    return [
        Measurements.from_track(series.satellite or series.source, series.points, series.density_kg_m3)
        for series in formats.read_densities(entry)
    ]


def _arcs(name: str, arcs: Observations) -> list[Measurements]:
    """One set for each number of nodes that an arc can have."""
    arcs = completed(arcs, [], {})
    known = np.isfinite(arcs.middle_state).all(axis=1) & np.isfinite(arcs.sigma_kg_m3)
    predicted = np.array(["predicted" in flags for flags in arcs.flags], dtype=bool)
    arcs = arcs[(arcs.status == Status.OK) & known & ~predicted & (arcs.density_kg_m3 > 0)]
    long = arcs.end_utc - arcs.start_utc > _LONGEST_ARC
    if long.any():
        warn(f"{name}: {long.sum()} arcs of more than six hours are left out.")
    arcs = arcs[~long]
    operator = orbit_mean(arcs)
    sets = []
    for count in np.unique(operator.counts):
        alike = operator.counts == count
        nodes = operator[alike]
        columns = arcs.density_kg_m3[alike], arcs.sigma_kg_m3[alike], nodes.weights
        sets.append(Measurements(arcs.satellite[alike], nodes.points, *columns))
    return sets


def _usable(name: str, sets: list[Measurements], span: Period, left_out: list[Period]) -> list[Measurements]:
    low_km, high_km = _HEIGHTS_KM
    kept = []
    for measured in filter(len, sets):
        lowest_km = measured.by_density(measured.nodes.alt_km).min(axis=1)
        wanted = (lowest_km >= low_km) & (lowest_km <= high_km) & (measured.utc >= span[0]) & (measured.utc < span[1])
        for start, end in left_out:
            wanted &= (measured.utc < start) | (measured.utc >= end)
        if wanted.any():
            kept.append(measured[wanted])
    if not kept:
        raise InputError(
            f"{name}: no density above zero is from {low_km:g} to {high_km:g} km high and in the period asked for. "
            "Give other densities, or another period."
        )
    satellites = {satellite for measured in kept for satellite in measured.satellite}
    count = sum(map(len, kept))
    if len(satellites) > _MOST_SATELLITES or count > _MOST_DENSITIES:
        raise InputError(
            f"{name}: {count} densities from {len(satellites)} satellites are more than a fit takes, which is "
            f"{_MOST_DENSITIES} from {_MOST_SATELLITES}. Give fewer satellites, or a shorter period."
        )
    return kept
