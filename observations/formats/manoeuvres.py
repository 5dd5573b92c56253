"""The table of known burns: satellite,start,end, where duration_s may stand for end."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...models.arrays import Times
from ...models.earth.time import duration
from ...models.errors import InputError
from ..manoeuvres import Manoeuvres
from .parsing.table import Table, parse_table
from .parsing.text import OtherFormatError, Rows, read_text
from .states import rows_by_name

_STARTS = "start", "time", "ignition"
_DURATIONS_S = {"duration_s": 1, "duration": 1, "duration_min": 60, "duration_h": 3600}
_LONGEST_S = 1e9


def read_manoeuvres(path: str | Path) -> Manoeuvres:
    """A burn with neither an end nor a duration is an impulse. Without a column satellite, each is of all of them."""
    table = _table(read_text(path), path)
    if table is None:
        return Manoeuvres()
    start_utc = table.utc(next(name for name in _STARTS if name in table))
    end_utc = _end_utc(table, start_utc)
    if (backwards := end_utc < start_utc).any():
        raise table.rows.fault(int(backwards.argmax()), "the burn ends before it starts. Correct its times.")
    names = table.text("satellite") if "satellite" in table else np.full(len(table), "*", dtype=object)
    spans_utc = np.column_stack([start_utc, end_utc])
    return Manoeuvres({name: spans_utc[rows] for name, rows in rows_by_name(names, start_utc).items()}, str(path))


def _table(text: str, path: str | Path) -> Table | None:
    """Under the first name for the start that its header has. None if there is only a header, and so no burn yet."""
    first, _, rest = text.strip().partition("\n")
    if not rest and not any(map(str.isdigit, first)) and any(start in first.casefold() for start in _STARTS):
        return None
    for start in _STARTS:
        with suppress(OtherFormatError):
            return parse_table(text, path, [start], ["satellite", "end", *_DURATIONS_S])
    raise InputError(f"{path}: there is no column start. List the burns under the header satellite,start,end.")


def _end_utc(table: Table, start_utc: Times) -> Times:
    end_utc = start_utc.copy()
    for name, unit_s in _DURATIONS_S.items():
        length_s = table.numbers(name, blank_ok=True) * unit_s
        if (wrong := (length_s < 0) | (length_s > _LONGEST_S)).any():
            raise table.rows.fault(int(wrong.argmax()), f"{name} is out of range. Give the length of the burn.")
        given = ~np.isnan(length_s)
        end_utc[given] = start_utc[given] + duration(length_s[given])
    if rows := [row for row, cell in enumerate(table.cells.get("end", [])) if cell]:
        lines = Rows(table.rows.path, [table.rows.line(row) for row in rows])
        end_utc[rows] = replace(table, rows=lines, cells={"end": [table.cells["end"][row] for row in rows]}).utc("end")
    return end_utc
