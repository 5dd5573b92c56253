"""One series for a satellite from several files or segments."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from ....models.arrays import Times
from ....models.earth.time import iso, tai_to_utc
from ....models.errors import InputError, warn
from ....models.orbit.ephemeris import ORIGIN, Ephemeris

MAX_YEARS = 30  # longer than any mission's precise orbits

_GAP_STEPS = 3
# Far more than two predictions of one orbit differ by.
_SAME_SATELLITE_M = 500e3


@dataclass(frozen=True)
class _Run:
    """A stretch of one piece without a gap."""

    piece: int
    first_row: int
    tai: Times


def splice(paths: list[Path], pieces: list[Ephemeris]) -> Ephemeris:
    """Overlaps are cut at their middle, because the ends of an orbit fit are its worst part.

    A piece that lies inside another serves only where the other has a gap.
    """
    _check_span(paths, pieces)
    if len(pieces) == 1:
        return pieces[0]
    runs: list[_Run] = []
    candidates = [run for index, piece in enumerate(pieces) for run in _runs(index, piece.tai)]
    for run in sorted(candidates, key=lambda run: (run.tai[0], run.tai[0] - run.tai[-1], -len(run.tai))):
        if runs and run.tai[0] <= runs[-1].tai[-1]:
            _check_same_satellite(runs[-1], run, paths, pieces)
        if not runs or run.tai[-1] > runs[-1].tai[-1]:
            runs.append(run)
    cuts = [later.tai[0] + (earlier.tai[-1] - later.tai[0]) // 2 for earlier, later in pairwise(runs)]
    parts: list[tuple[int, slice]] = []
    for run, start, stop in zip(runs, [runs[0].tai[0], *cuts], [*cuts, runs[-1].tai[-1] + 1], strict=True):
        first, last = run.first_row + np.searchsorted(run.tai, [start, stop])
        if first < last:
            parts.append((run.piece, slice(first, last)))

    satellite = pieces[0].satellite
    used = {index for index, _ in parts}
    for index in sorted(set(range(len(pieces))) - used):
        span = " to ".join(map(iso, tai_to_utc(pieces[index].tai[[0, -1]])))
        warn(f"{paths[index]}: {satellite} from {span} is not used, as another file or segment covers that span.")
    velocities = [velocity[rows] for index, rows in parts if (velocity := pieces[index].velocity_m_s) is not None]
    if 0 < len(velocities) < len(parts):
        path = next(paths[index] for index, _ in parts if pieces[index].velocity_m_s is None)
        warn(f"{path}: {satellite} has no velocities here, so its positions alone are used from every file.")
    joins = [pieces[index].tai[rows.start] for (before, _), (index, rows) in pairwise(parts) if index != before]
    return Ephemeris(
        satellite,
        np.concatenate([pieces[index].tai[rows] for index, rows in parts]),
        np.concatenate([pieces[index].position_m[rows] for index, rows in parts]),
        np.concatenate(velocities) if len(velocities) == len(parts) else None,
        np.array(joins, dtype="datetime64[ns]"),
        any(pieces[index].predicted for index in used),
        _origins([(pieces[index], pieces[index].tai[int(rows.start)]) for index, rows in parts]),
    )


def _origins(parts: list[tuple[Ephemeris, np.datetime64]]) -> np.ndarray:
    """Of pieces, each with the first epoch that is used of it."""
    if not any(piece.predicted or len(piece.origins) for piece, _ in parts):
        return np.empty(0, ORIGIN)
    origins = np.concatenate([piece.origins_at(np.array([first_tai])) for piece, first_tai in parts])
    origins["first_tai"] = [first_tai for _, first_tai in parts]
    return origins


def _check_span(paths: list[Path], pieces: list[Ephemeris]) -> None:
    ends = np.array([piece.tai[[0, -1]] for piece in pieces])
    if np.ptp(ends.astype("datetime64[D]")) > np.timedelta64(round(365.25 * MAX_YEARS), "D"):
        first = ends[:, 0].argmin()
        last = ends[:, 1].argmax()
        start, end = map(iso, tai_to_utc(ends[[first, last], [0, 1]]))
        other = "" if paths[first] == paths[last] else f" in {paths[last]}"
        raise InputError(
            f"{paths[first]}: {pieces[0].satellite} runs from {start} to {end}{other}, more than the limit of "
            f"{MAX_YEARS} years. Correct or delete the epochs whose date is wrong."
        )


def _runs(piece: int, tai: Times) -> list[_Run]:
    steps = np.diff(tai).astype(float)
    breaks = np.flatnonzero(steps > _GAP_STEPS * np.median(steps)) + 1 if steps.size else []
    return [_Run(piece, first, tai[first:last]) for first, last in pairwise([0, *map(int, breaks), len(tai)])]


def _check_same_satellite(earlier: _Run, later: _Run, paths: list[Path], pieces: list[Ephemeris]) -> None:
    _, here, there = np.intersect1d(earlier.tai, later.tai, assume_unique=True, return_indices=True)
    one = pieces[earlier.piece]
    other = pieces[later.piece]
    apart_m = np.linalg.norm(
        one.position_m[earlier.first_row + here] - other.position_m[later.first_row + there], axis=1
    )
    if apart_m.size and np.median(apart_m) > _SAME_SATELLITE_M:
        raise InputError(
            f"{paths[later.piece]}: {one.satellite} is {np.median(apart_m) / 1e3:.0f} km from where "
            f"{paths[earlier.piece]} puts it at the same times. Give each satellite its own name, and check the frames."
        )
