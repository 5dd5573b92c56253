"""The satellites file: mass, area and drag coefficient, or the ballistic coefficient that they make."""

import itertools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.errors import warn
from ...models.orbit.spacecraft import Spacecraft
from .element_records import catalogue_number
from .parsing.numbers import decimal_marks, parse_typed_numbers
from .parsing.table import Table, parse_table, write_table
from .parsing.text import Rows, fault, quoted, read_text

FORMAT_VERSION = 1

_BODY = "mass_kg", "area_m2", "drag_coefficient"
_OPTIONAL = "reflectivity", "ballistic_sigma"
_BALLISTIC = "ballistic_m2_kg"
_DRAG_COEFFICIENT = 2.2
_CALIBRATION_SIGMA = 0.05
_MAX_BALLISTIC_M2_KG = 20.0
_PAIR = re.compile(r'"?([A-Za-z]?\d+(?:\.0)?)"?(?:[\s;|]+"?([^\s;|"]+)"?|\s*,\s*("[^"]+"|[^\s,"]+))[\s,;|]*')
_HEADING = re.compile(r"(?i)satellite\W*[,;|\t]|[,;|\t]\W*satellite|mass")
_NUMBERED = re.compile(r'"?[A-Za-z]?\d+\b')


def read_satellites(path: str | Path) -> dict[str, Spacecraft]:
    """A table, or a bare list of catalogue number and Cd·A/m, which stands for calibration objects.

    A ballistic coefficient becomes a spacecraft of 1 kg with a drag coefficient of 2.2.
    """
    text = read_text(path)
    lines = [(number, line.partition("#")[0].strip()) for number, line in enumerate(text.split("\n"), start=1)]
    lines = [(number, line) for number, line in lines if line.strip(',;|"\t ') and not line.startswith(("```", "sep="))]
    titles = list(itertools.takewhile(lambda entry: not _NUMBERED.match(entry[1]), lines))
    rows = lines[len(titles) :]
    if any(_PAIR.fullmatch(line) for _, line in rows[:2]) and not any(_HEADING.search(line) for _, line in titles):
        if titles:
            warn(f"{path}, line {titles[0][0]}: skipped. The rows are read as catalogue number and Cd·A/m in m²/kg.")
        return _from_list(rows, path)
    if re.search(r"(?i)ballistic[\W_]*m[2²]", text):
        table = parse_table(text, path, ["satellite"], [_BALLISTIC, *_BODY, *_OPTIONAL])
        if _BALLISTIC in table:
            return _from_table(table)
    return _from_table(parse_table(text, path, ["satellite", *_BODY], _OPTIONAL))


def write_satellites(satellites: Mapping[str, Spacecraft], path: str | Path) -> None:
    rows = [{"satellite": name, **vars(spacecraft)} for name, spacecraft in satellites.items()]
    table = pd.DataFrame(rows, columns=["satellite", *_BODY, *_OPTIONAL])
    write_table(table.assign(format_version=FORMAT_VERSION), path)


def _from_table(table: Table) -> dict[str, Spacecraft]:
    table.check_version(FORMAT_VERSION)
    columns = {
        name: table.numbers(name, blank_ok=name in _OPTIONAL or _BALLISTIC in table)
        for name in (*_BODY, _BALLISTIC, *_OPTIONAL)
        if name in table
    }
    given = [
        {key: float(values[row]) for key, values in columns.items() if not np.isnan(values[row])}
        for row in range(len(table))
    ]
    return _collected(table.text("satellite").tolist(), given, table.rows)


def _from_list(lines: list[tuple[int, str]], path: str | Path) -> dict[str, Spacecraft]:
    names = []
    cells = []
    for number, line in lines:
        if not (pair := _PAIR.fullmatch(line)):
            raise fault(path, number, f"{quoted(line)} is not a catalogue number and a Cd·A/m. Correct or delete it.")
        names.append(catalogue_number(pair[1], path, number))
        cells.append(pair[2] or pair[3].strip('"'))
    rows = Rows(path, [number for number, _ in lines])
    values = parse_typed_numbers(cells, rows, _BALLISTIC, decimal_marks(cells)).tolist()
    return _collected(names, [{_BALLISTIC: value, "ballistic_sigma": _CALIBRATION_SIGMA} for value in values], rows)


def _collected(names: list[str], given: list[dict[str, float]], rows: Rows) -> dict[str, Spacecraft]:
    satellites: dict[str, Spacecraft] = {}
    for row, (name, values) in enumerate(zip(names, given, strict=True)):
        spacecraft = _spacecraft(name, values, rows, row)
        if satellites.setdefault(name, spacecraft) != spacecraft:
            first = rows.line(names.index(name))
            raise rows.fault(row, f"{name} has other values on line {first}. Keep one row for it.")
    return satellites


def _spacecraft(name: str, given: dict[str, Any], rows: Rows, row: int) -> Spacecraft:
    for key, value in given.items():
        if not (0 < value < np.inf or (key, value) == ("reflectivity", 0)):
            raise rows.fault(row, f"{key} of {name} is {value:g}. Give a finite, positive value.")
    if (sigma := given.get("ballistic_sigma", 0)) > 1:
        raise rows.fault(row, f"ballistic_sigma of {name} is {sigma:g}. Give a fraction: 0.2 for 20%.")
    ballistic = given.pop(_BALLISTIC, None)
    if all(key in given for key in _BODY):
        spacecraft = Spacecraft(**given)
        if ballistic and abs(spacecraft.ballistic_m2_kg / ballistic - 1) > 0.05:
            product = f"its mass, area and drag coefficient give {spacecraft.ballistic_m2_kg:g}"
            raise rows.fault(row, f"{_BALLISTIC} of {name} is {ballistic:g}, but {product}. Keep one or the other.")
        return spacecraft
    if ballistic is None:
        raise rows.fault(row, f"{name} has no {_BALLISTIC}. Give it, or all of {', '.join(_BODY)}.")
    if ballistic > _MAX_BALLISTIC_M2_KG:
        raise rows.fault(row, f"{_BALLISTIC} of {name} is {ballistic:g}, probably in kg/m². Give Cd·A/m in m²/kg.")
    body: dict[str, Any] = dict(zip(_BODY, (1.0, ballistic / _DRAG_COEFFICIENT, _DRAG_COEFFICIENT), strict=True))
    return Spacecraft(**given | body)
