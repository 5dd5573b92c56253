"""The table of known burns: satellite,start,end, where duration_s may stand for end."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...models.arrays import Times
from ...models.earth.time import duration
from ...models.errors import InputError
from ..manoeuvres import Manoeuvres
from .parsing.table import Table, parse_table
from .parsing.text import Rows, read_text
from .states import rows_by_name

_STARTS = "start", "start_utc", "start_time", "time", "epoch", "ignition"
_ENDS = "end", "end_utc", "end_time", "stop", "stop_utc", "stop_time"
_DURATIONS_S = {"duration_s": 1, "duration": 1, "duration_min": 60, "duration_h": 3600}
_LONGEST_S = 1e9


def read_manoeuvres(path: str | Path) -> Manoeuvres:
    """A burn with neither an end nor a duration is an impulse. Without a column satellite, each is of all of them."""
    table = _table(read_text(path), path)
    start_utc = table.utc(next(name for name in _STARTS if name in table))
    end_utc = _end_utc(table, start_utc)
    if (backwards := end_utc < start_utc).any():
        raise table.rows.fault(int(backwards.argmax()), "the burn ends before it starts. Correct its times.")
    names = table.text("satellite") if "satellite" in table else np.full(len(table), "*", dtype=object)
    spans_utc = np.column_stack([start_utc, end_utc])
    return Manoeuvres({name: spans_utc[rows] for name, rows in rows_by_name(names, start_utc).items()}, str(path))


def _table(text: str, path: str | Path) -> Table:
    """Under the first name for the start that its header has."""
    errors = []
    for start in _STARTS:
        try:
            return parse_table(text, path, [start], ["satellite", *_ENDS, *_DURATIONS_S])
        except InputError as error:
            errors.append(error)
    raise next((error for error in errors if "The header must name" not in str(error)), _no_header(path))


def _no_header(path: str | Path) -> InputError:
    return InputError(f"{path}: there is no column start. List the burns under the header satellite,start,end.")


def _end_utc(table: Table, start_utc: Times) -> Times:
    end_utc = start_utc.copy()
    for name, unit_s in _DURATIONS_S.items():
        length_s = table.numbers(name, blank_ok=True) * unit_s
        if (wrong := (length_s < 0) | (length_s > _LONGEST_S)).any():
            raise table.rows.fault(int(wrong.argmax()), f"{name} is out of range. Give the length of the burn.")
        given = ~np.isnan(length_s)
        end_utc[given] = start_utc[given] + duration(length_s[given])
    for name in (name for name in _ENDS if name in table):
        rows = [row for row, cell in enumerate(table.cells[name]) if cell]
        if rows:
            lines = Rows(table.rows.path, [table.rows.line(row) for row in rows])
            end_utc[rows] = replace(table, rows=lines, cells={name: [table.cells[name][row] for row in rows]}).utc(name)
    return end_utc
