"""The stored arcs, and what the filter made of each."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...models.arrays import Array, Indices, Times
from ...observations.densities import Observations
from ..updates.statuses import tracked
from .checkpoints import rewind
from .database import EARLIEST, LATEST, Database

SOURCES = "orbits", "observations", "added", "densities", "measured"

_NUMBERS = "density_kg_m3", "sigma_kg_m3", "ballistic_m2_kg", "ballistic_sigma", "correlation"
_NUMBERS += "unsmoothed_ratio", "unsmoothed_sigma_ratio"
_STATE = "x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"
_COLUMNS = ", ".join(["satellite", "start_ns", "end_ns", "status", "flags", *_NUMBERS, *_STATE])
_RESULTS = "used", "innovation_sigmas", "background_kg_m3", "analysis_kg_m3", "analysis_sigma_kg_m3"
_ROWS_A_STEP = 50_000


@dataclass(frozen=True)
class Stored:
    """`results` [5, arc]: whether the filter used it, its innovation, and the three means along it."""

    ids: Indices
    arcs: Observations
    results: Array


class ArcTable:
    def __init__(self, database: Database) -> None:
        self._database = database

    def replace(self, source: str, arcs: Observations | None) -> None:
        self._replace(source, arcs, "")

    def replace_between(
        self, source: str, satellite: str, arcs: Observations | None, from_ns: int = EARLIEST, to_ns: int = LATEST
    ) -> None:
        """In place of those of the satellite that reach in between the two times."""
        self._replace(source, arcs, "AND satellite = ? AND end_ns > ? AND start_ns < ?", satellite, from_ns, to_ns)

    def _replace(self, source: str, arcs: Observations | None, condition: str, *values: Any) -> None:
        """Rows that stay the same keep their place, and the checkpoints that hold them."""
        database = self._database
        new = {} if arcs is None else dict(zip(_rows(arcs), tracked(arcs), strict=True))
        found = database.cursor(f"SELECT id, {_COLUMNS} FROM arcs WHERE source = ? {condition}", source, *values)
        gone = {row[0]: row[3] for row in found if new.pop(row[1:], None) is None}
        if not (gone or new):
            return
        database.many("DELETE FROM arcs WHERE id = ?", ((each,) for each in gone))
        database.many(
            f"INSERT INTO arcs (source, tracked, {_COLUMNS}) VALUES (?, ?{', ?' * (_COLUMNS.count(',') + 1)})",
            ((source, int(has_track), *row) for row, has_track in new.items()),
        )
        rewind(database, min([*gone.values(), *(row[2] for row in new)]))
        written, removed = self.turnover()
        database.set_note("turnover", [written + len(new), removed + len(gone)])

    def turnover(self) -> tuple[int, int]:
        """How many arcs have ever been written, and removed."""
        written, removed = self._database.note("turnover") or (0, 0)
        return written, removed

    def extent(self) -> Times:
        """The first and last instant of the arcs that have a track, if any has."""
        first = self._database.rows("SELECT start_ns FROM arcs WHERE tracked ORDER BY start_ns LIMIT 1")
        last = self._database.rows("SELECT end_ns FROM arcs WHERE tracked ORDER BY end_ns DESC LIMIT 1")
        return np.array(first + last, dtype=np.int64).ravel().astype("datetime64[ns]")

    def has_track(self, source: str, satellite: str) -> bool:
        found = "SELECT 1 FROM arcs WHERE source = ? AND satellite = ? AND +tracked LIMIT 1"
        return bool(self._database.value(found, source, satellite))

    def end_before(self, source: str, satellite: str, latest_ns: int) -> int | None:
        found = "SELECT max(end_ns) FROM arcs WHERE source = ? AND satellite = ? AND end_ns <= ?"
        return self._database.value(found, source, satellite, latest_ns)

    def ends(self, source: str, satellite: str, from_ns: int, to_ns: int) -> list[int]:
        found = "SELECT end_ns FROM arcs WHERE source = ? AND satellite = ? AND end_ns BETWEEN ? AND ?"
        return [end for (end,) in self._database.rows(found, source, satellite, from_ns, to_ns)]

    def load(self, after_ns: int = EARLIEST, also: Sequence[int] = (), sources: Sequence[str] = SOURCES) -> Stored:
        """Those that end after that time, and `also` those ids, in order of source, satellite and time."""
        selected = f"SELECT id, source, {_COLUMNS}, {', '.join(_RESULTS)} FROM arcs WHERE"
        found = self._database.cursor(
            f"{selected} end_ns > ?1 UNION ALL {selected} +end_ns <= ?1 AND id IN (SELECT value FROM json_each(?2))",
            *(after_ns, json.dumps(list(also))),
        )
        width = 7 + len(_NUMBERS + _STATE + _RESULTS)
        texts = {}
        blocks = [_columns(np.empty((0, width), dtype=object), texts)]
        while rows := found.fetchmany(_ROWS_A_STEP):
            blocks.append(_columns(np.array(rows, dtype=object), texts))
        whole, text, numbers = (np.concatenate(part) for part in zip(*blocks, strict=True))
        rank = pd.Index(sources).get_indexer(pd.Index(text[:, 0], dtype=object))
        order = np.lexsort((whole[:, 2], whole[:, 1], pd.factorize(text[:, 1], sort=True)[0], rank))
        order = order[rank[order] >= 0]
        (ids, *times) = whole[order].T.copy()
        (_, satellite, status, flags) = text[order].T.copy()
        start_utc, end_utc = (each.astype("datetime64[ns]") for each in times)
        own, state, results = np.split(numbers[order].T.copy(), np.cumsum([len(_NUMBERS), len(_STATE)]))
        named = dict(zip(_NUMBERS, own, strict=True))
        arcs = Observations(satellite, start_utc, end_utc, status=status, flags=flags, middle_state=state.T, **named)
        return Stored(ids, arcs, results)

    def set_results(self, ids: Indices, results: Array) -> None:
        self._database.many(
            f"UPDATE arcs SET {', '.join(f'{name} = ?' for name in _RESULTS)} WHERE id = ?",
            zip(*results.tolist(), ids.tolist(), strict=True),  # SQLite stores NaN as NULL
        )


def _rows(arcs: Observations) -> list[tuple[Any, ...]]:
    """As the store gives them back."""
    numbers = np.vstack([*(getattr(arcs, name) for name in _NUMBERS), arcs.middle_state.T])
    times = (utc.astype("datetime64[ns]").astype(np.int64).tolist() for utc in (arcs.start_utc, arcs.end_utc))
    satellite, status, flags = (map(str, column) for column in (arcs.satellite, arcs.status, arcs.flags))
    columns = np.where(np.isnan(numbers), np.array(None), numbers).tolist()
    return list(zip(satellite, *times, status, flags, *columns, strict=True))


def _columns(rows: np.ndarray, texts: dict[str, str]) -> tuple[np.ndarray, np.ndarray, Array]:
    """The whole numbers, the texts and the rest. Equal texts share one object, by way of `texts`."""
    text = np.frompyfunc(lambda each: texts.setdefault(each, each), 1, 1)(rows[:, [1, 2, 5, 6]])
    return rows[:, [0, 3, 4]].astype(np.int64), np.asarray(text), rows[:, 7:].astype(float)
