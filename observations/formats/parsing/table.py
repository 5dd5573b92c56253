"""Tables as people and spreadsheets save them."""

import csv
import difflib
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from ....models.arrays import Array, Strings, Times
from ....models.earth.time import tai_to_utc
from ....models.errors import InputError, warn
from .numbers import decimal_marks, parse_typed_numbers
from .text import LONGEST_VALUE, OtherFormatError, Rows, fault, quoted, read_text, write_text
from .timestamps import iso_labels, parse_tai

MAX_CELLS = 50_000_000

_HEADER_WITHIN_LINES = 200
_SEPARATORS = ",;\t|"
_RULE = "-–: \t\n"  # a row of these alone is blank, or a rule under the header
_OTHER_UNITS = {"_m": ("_km", 1e3), "_m_s": ("_km_s", 1e3), "_km": ("_m", 1e-3), "_deg": ("_rad", 180 / np.pi)}
_SYNONYMS = {"timeutc": "time", "latitude": "lat", "longitude": "lon", "altitude": "alt"}
# Text that a spreadsheet would run as a formula, or the reader take for a comment, is written after an apostrophe.
# A spreadsheet that splits at semicolons or tabs starts a cell after each, whatever the quotes.
_CELL_START = r"(?<![^;\t\n])"
_ACTIVE = r"""(?=(?![-+](?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d+)?\Z)(?:['"]|[^\S\t\n])*+[-=+@#＝＋－＠])"""
_NEEDS_GUARD, _GUARD = re.compile(_CELL_START + _ACTIVE), re.compile(f"{_CELL_START}'{_ACTIVE}")
_NEEDS_QUOTES = re.compile(r'[,"\n]')


@dataclass(frozen=True)
class Table:
    """Cells as text, in the file's order of rows and columns.

    A column that was asked for goes by that name, whatever its spelling and unit in the file; `scales` holds the
    factor that converts its unit. Other columns go by the file's own heading.
    """

    rows: Rows
    cells: dict[str, list[str]]
    scales: dict[str, float]

    def __len__(self) -> int:
        return len(self.rows.lines)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def text(self, column: str, *, blank_ok: bool = False) -> Strings:
        cells = self.cells[column] if blank_ok else self._filled(column)
        plain = {cell: _GUARD.sub("", cell) for cell in set(cells)}
        return np.array([plain[cell] for cell in cells], dtype=object)

    def numbers(self, column: str, *, blank_ok: bool = False) -> Array:
        """With `blank_ok`, a blank cell or an absent column gives NaN, and numbers need not be finite."""
        if blank_ok and column not in self:
            return np.full(len(self), np.nan)
        cells = self.cells[column] if blank_ok else self._filled(column)
        with np.errstate(over="ignore"):
            values = parse_typed_numbers(cells, self.rows, column, self._decimal_marks) * self.scales.get(column, 1.0)
        if not blank_ok and not (finite := np.isfinite(values)).all():
            row = finite.argmin()
            raise self.rows.fault(row, f"{column} {quoted(cells[row])} is not a finite number. Give its value.")
        return values

    def tai(self, column: str) -> Times:
        """A column of times, which are UTC unless they state a zone."""
        return parse_tai(self._filled(column), self.rows)

    def utc(self, column: str) -> Times:
        return tai_to_utc(self.tai(column))

    def check_version(self, newest: int) -> None:
        """Refuse a later `format_version`. A user's own table has none."""
        cells = self.cells.get("format_version", [])
        if newer := [cell for cell in set(cells) if re.fullmatch(r"\d+(\.0)?", cell) and float(cell) > newest]:
            raise self.rows.fault(
                cells.index(min(newer)), "a newer rhocast wrote this format version. Upgrade rhocast."
            )

    def _filled(self, column: str) -> list[str]:
        cells = self.cells[column]
        if "" in cells:
            raise self.rows.fault(cells.index(""), f"{column} is blank. Fill it in, or delete the row.")
        return cells

    @cached_property
    def _decimal_marks(self) -> str:
        return decimal_marks(itertools.chain.from_iterable(self.cells[column] for column in self.scales))


@dataclass(frozen=True)
class _Header:
    line: int
    separator: str
    headings: list[str]
    found: dict[int, tuple[str, float]]

    @property
    def names(self) -> set[str]:
        return {name for name, _ in self.found.values()}

    def is_units(self, row: list[str]) -> bool:
        """Whether a row only repeats the units with which the headings end."""
        units = {index: _key(row[index]).replace("utc", "") for index in self.found}
        agree = all(_key(self.headings[index]).endswith(unit) and not unit.isdigit() for index, unit in units.items())
        return agree and any(units.values())


def read_table(path: str | Path, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """A table with at least one row."""
    return parse_table(read_text(path), path, required, optional)


def parse_table(text: str, path: str | Path, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    header = _find_header(text, path, required, optional)
    width = len(header.headings)
    if max(text.count("\n") * width, text.count(header.separator)) > MAX_CELLS:
        raise InputError(f"{path}: the table has more than the limit of {MAX_CELLS:,} cells. Split it by date.")
    least = 1 + max(index for index, (name, _) in header.found.items() if name in required)
    if header.separator == " ":  # nothing shows which cell is missing
        least = width
    flat: list[str] = []
    lines: list[int] = []
    for line, row in _records(text, path, header):
        if len(row) != width:
            if len(row) < least or "".join(row[width:]).strip():
                raise fault(
                    path,
                    line,
                    f"the header has {width} cells and this row {len(row)}. "
                    f"Complete or delete the row, and put quotes round any cell that holds {header.separator!r}.",
                )
            row = (row + [""] * width)[:width]
        if lines or not header.is_units(row):
            flat += row
            lines.append(line)
    if not lines:
        raise fault(path, header.line, "no rows follow the header. Add some, or export the file again.")
    cells: dict[str, list[str]] = {}
    for index, heading in enumerate(header.headings):
        column = list(map(str.strip, flat[index::width]))
        if index in header.found:
            cells[header.found[index][0]] = column
        elif heading.strip() or any(column):
            name = _GUARD.sub("", heading.strip())
            cells[name if name and name not in cells else f"{name or 'column'}_{index + 1}"] = column
    return Table(Rows(path, lines), cells, dict(header.found.values()))


def write_table(frame: pd.DataFrame, path: str | Path) -> None:
    """Write CSV that `read_table` gives back unchanged. Times without a zone are UTC, and NaN is a blank cell."""
    rows = zip(*([_cell(name), *_written(column)] for name, column in frame.items()), strict=True)
    write_text("\n".join([*map(",".join, rows), ""]), path)


def _written(column: pd.Series) -> list[str]:
    which, distinct = column.factorize()
    if pd.api.types.is_datetime64_any_dtype(column):
        cells = iso_labels(distinct.to_numpy(dtype="datetime64[ns]"))
    else:
        cells = map(repr if pd.api.types.is_numeric_dtype(column) else _cell, distinct.tolist())
    return np.array([*cells, ""], dtype=object)[which].tolist()


def _cell(value: object) -> str:
    text = _NEEDS_GUARD.sub("'", str(value).replace("\r", "\n"))
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


@lru_cache(maxsize=1024)
def _key(heading: str) -> str:
    """What is left of a heading without case, spacing and punctuation, so that "X (m)" is x_m."""
    key = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading[:LONGEST_VALUE]).casefold().replace("°", "deg"))
    return next((short + key.removeprefix(long) for long, short in _SYNONYMS.items() if key.startswith(long)), key)


def _find_header(text: str, path: str | Path, required: Sequence[str], optional: Sequence[str]) -> _Header:
    spellings = {_key(name): (name, 1.0) for name in (*required, *optional)}
    for name, (unit, (other, scale)) in itertools.product((*required, *optional), _OTHER_UNITS.items()):
        if name.endswith(unit) and "_" not in (stem := name.removesuffix(unit)):
            spellings.setdefault(_key(stem + other), (name, scale))

    lines = list(enumerate(text[: 2**20].split("\n", _HEADER_WITHIN_LINES)[:_HEADER_WITHIN_LINES], start=1))
    candidates = []
    # Spaces come last, as they also separate the words of a title.
    for separators, (line, content) in itertools.product([_SEPARATORS, " "], lines):
        for separator in separators:
            headings = next(csv.reader([content[:100_000].strip(" ")], delimiter=separator, skipinitialspace=True))
            found = {index: spellings[key] for index, key in enumerate(map(_key, headings)) if key in spellings}
            if separator != " " or (len(found) > 1 and content[:1] != "#" and len(found) >= len(required)):
                candidates.append(_Header(line, separator, headings, found))
        if any(candidate.names >= set(required) for candidate in candidates[-len(separators) :]):
            break
    header = max(candidates, key=lambda candidate: len(candidate.names & set(required)))
    _check_header(header, path, required, optional)
    return header


def _check_header(header: _Header, path: str | Path, required: Sequence[str], optional: Sequence[str]) -> None:
    place = f"{path}, line {header.line}"
    others = {_key(heading): heading for index, heading in enumerate(header.headings) if index not in header.found}
    if missing := [name for name in required if name not in header.names]:
        cure = f"The header must name {','.join(required)}."
        if not header.names:
            raise OtherFormatError(f"{path}: no header was found. {cure}")
        near = difflib.get_close_matches(_key(missing[0]), others, n=1, cutoff=0.5)
        hint = f" (is it {quoted(others[near[0]])}?)" if near else ""
        without_unit = [name for name in missing if name.partition("_")[0] in others]
        error = InputError if len(missing) - len(without_unit) < len(required) / 2 else OtherFormatError
        raise error(f"{place}: there is no column {missing[0]}{hint}. {cure}")
    names = Counter(name for name, _ in header.found.values())
    if repeated := [name for name, count in names.items() if count > 1]:
        raise InputError(f"{place}: more than one column gives {repeated[0]}. Keep one.")
    for name in optional:
        if name not in names and (near := difflib.get_close_matches(_key(name), others, n=1, cutoff=0.8)):
            warn(f"{place}: the column {quoted(others[near[0]])} is not used. If it is {name}, rename it.")


def _records(text: str, path: str | Path, header: _Header) -> Iterator[tuple[int, list[str]]]:
    """Each row with its first line, leaving out blank rows, comments and repeats of the header."""
    # No text holds a zero byte, so this last row goes missing only if an open quote swallows it.
    content = [*text.split("\n")[header.line :], "\0"]
    if header.separator == " ":
        content = [line.strip() for line in content]
    if '"' in text:
        content = [f"{line}\n" for line in content]
    reader = csv.reader(content, delimiter=header.separator, skipinitialspace=True)
    first, last, headings = header.line + 1, len(content), header.headings
    line = first
    try:
        for row in reader:
            if (read := reader.line_num) == last:
                if row == ["\0"]:
                    return
                break
            if row and (row[0][:1].isalnum() or _is_data(row, len(headings))) and row != headings:
                yield line, row
            line = first + read
    except csv.Error:
        pass
    raise fault(path, line, "a quote is never closed, or a cell is too long. Close the quote or shorten the cell.")


def _is_data(row: list[str], width: int) -> bool:
    # A name may start with "#" too, as "#1" does.
    return not row[0].startswith("# " if len(row) >= width else ("#", "```")) and bool("".join(row).strip(_RULE))
