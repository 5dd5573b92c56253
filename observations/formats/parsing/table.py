"""Tables as people and spreadsheets save them."""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from ....models.arrays import Array, Strings, Times
from ....models.earth.time import tai_to_utc
from ....models.errors import InputError, warn
from .header import HEADER_WITHIN_CHARACTERS, WIDE_GAP, Header, check_header, delimited, find_header
from .headings import Meaning, key_of, likely_meant
from .numbers import decimal_marks, parse_typed_numbers
from .sources import undated_name
from .text import Rows, fault, opened_for_text, quoted, read_text
from .timestamps import iso_labels, parse_tai, telling_date

MAX_CELLS = 50_000_000

_BLOCK_CELLS = 400_000
_MOST_UNUSED = 100  # columns that are looked at for one that was meant
_RULE = "-–: \t\n"  # a row of these alone is blank, or a rule under the header
_CLOCK = re.compile(r"\d\d?:\d\d")
# Text that a spreadsheet would run as a formula, or the reader take for a comment, is written after an apostrophe.
# A spreadsheet that splits at semicolons or tabs starts a cell after each, whatever the quotes.
_CELL_START = r"(?<![^;\t\n])"
_ACTIVE = r"""(?=(?![-+](?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d+)?\Z)(?:['"]|[^\S\t\n])*+[-=+@#＝＋－＠])"""
_NEEDS_GUARD = re.compile(_CELL_START + _ACTIVE)
_GUARD = re.compile(f"{_CELL_START}'{_ACTIVE}")
_NEEDS_QUOTES = re.compile(r'[,"\n]')


@dataclass(frozen=True)
class Table:
    """Cells as text, in the file's order of rows and columns.

    A column that was asked for goes by that name, whatever its spelling and unit in the file, and has a place in
    `meanings`. Other columns go by the file's own heading. `whole` is there if this is one block of a long table.
    """

    rows: Rows
    cells: dict[str, list[str]]
    meanings: dict[str, Meaning]
    whole: "_Whole | None" = None

    @property
    def scales(self) -> dict[str, float]:
        """The factor that converts the unit of each column that was asked for."""
        return {name: meaning.factor for name, meaning in self.meanings.items()}

    def __len__(self) -> int:
        return len(self.rows.lines)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def text(self, column: str, *, blank_ok: bool = False) -> Strings:
        cells = self.cells[column] if blank_ok else self._filled(column)
        plain = {cell: _GUARD.sub("", cell) for cell in set(cells)}
        return np.array([plain[cell] for cell in cells], dtype=object)

    def satellites(self, nameless: str) -> Strings:
        """A table without that column has one satellite, named by its file less any date, or else `nameless`."""
        if "satellite" in self:
            return self.text("satellite")
        return np.full(len(self), undated_name(self.rows.path) or nameless, dtype=object)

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
        """A column of times, which are UTC unless they state a zone, or their heading another time system."""
        clock = self.meanings[column].clock if column in self.meanings else "UTC"
        return parse_tai(self._filled(column), self.rows, clock, lambda: self.whole.date(column) if self.whole else "")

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

    def own_decimal_marks(self) -> str:
        return decimal_marks(itertools.chain.from_iterable(self.cells[column] for column in self.meanings))

    @cached_property
    def _decimal_marks(self) -> str:
        return self.own_decimal_marks() or (self.whole.decimal_marks if self.whole else "")


class _Whole:
    """What the other blocks of a table show, for a block that leaves it in doubt. They are read again if need be."""

    def __init__(self, blocks: Callable[[], Iterator[Table]]) -> None:
        self._blocks = blocks
        self._dates: dict[str, str] = {}

    @cached_property
    def decimal_marks(self) -> str:
        return next(filter(None, (block.own_decimal_marks() for block in self._blocks())), "")

    def date(self, column: str) -> str:
        if column not in self._dates:
            self._dates[column] = next(
                filter(None, (telling_date(block.cells[column]) for block in self._blocks())), ""
            )
        return self._dates[column]


def read_table(path: str | Path, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """A table with at least one row."""
    return parse_table(read_text(path), path, required, optional)


def parse_table(text: str, path: str | Path, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    header = _checked_header([text], path, required, optional)
    table = next(_blocks([text], path, header, required, MAX_CELLS + 2 * len(header.headings)))
    _warn_of_unused(table, header, optional)
    return table


def table_blocks(
    pieces: Iterable[str], path: str | Path, required: Sequence[str], optional: Sequence[str] = ()
) -> Iterator[Table]:
    """What `parse_table` gives, in blocks of rows. `pieces` holds whole lines, and is gone through more than once."""
    header = _checked_header(pieces, path, required, optional)
    whole = _Whole(lambda: _blocks(pieces, path, header, required, _BLOCK_CELLS))
    columns: list[str] = []
    for block in _blocks(pieces, path, header, required, _BLOCK_CELLS):
        if not columns:
            _warn_of_unused(block, header, optional)
            columns = list(block.cells)
        # A column without a heading is there only while it holds something, so the first block decides.
        cells = {name: block.cells.get(name) or [""] * len(block) for name in columns}
        yield Table(block.rows, cells, block.meanings, whole)


def has_columns(pieces: Iterable[str], names: Sequence[str]) -> bool:
    return find_header(_beginning(pieces), names).names >= set(names)


def write_table(frame: pd.DataFrame, path: str | Path) -> None:
    """Write CSV that `read_table` gives back unchanged. Times without a zone are UTC, and NaN is a blank cell."""
    write_tables([frame], path)


def write_tables(frames: Iterable[pd.DataFrame], path: str | Path) -> int:
    """Write frames with the same columns as one table, holding one at a time. Returns the number of rows."""
    count = 0
    with opened_for_text(path) as file:
        for number, frame in enumerate(frames):
            if not number and len(frame.columns):
                file.write(",".join(map(_cell, frame.columns)) + "\n")
            rows = zip(*(_written(column) for _, column in frame.items()), strict=True)
            file.write("\n".join([*map(",".join, rows), ""]))
            count += len(frame)
    return count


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


def _beginning(pieces: Iterable[str]) -> str:
    text = ""
    for piece in pieces:
        text += piece[:HEADER_WITHIN_CHARACTERS]
        if len(text) >= HEADER_WITHIN_CHARACTERS:
            break
    return text


def _checked_header(
    pieces: Iterable[str], path: str | Path, required: Sequence[str], optional: Sequence[str]
) -> Header:
    header = find_header(_beginning(pieces), required, optional)
    check_header(header, path, required)
    lines = separators = 0
    for piece in pieces:
        lines += piece.count("\n")
        separators += piece.count(header.separator)
    if max(lines * len(header.headings), separators) > MAX_CELLS:
        raise InputError(f"{path}: the table has more than the limit of {MAX_CELLS:,} cells. Split it by date.")
    return header


def _blocks(
    pieces: Iterable[str], path: str | Path, header: Header, required: Sequence[str], most_cells: int
) -> Iterator[Table]:
    width = len(header.headings)
    least = 1 + max(index for index, meaning in header.found.items() if meaning.name in required)
    if header.separator in (" ", WIDE_GAP):  # nothing shows which cell is missing
        least = width
    flat: list[str] = []
    lines: list[int] = []
    for line, row in _records(pieces, path, header):
        if len(row) != width:
            if len(row) < least or "".join(row[width:]).strip():
                raise fault(
                    path,
                    line,
                    f"the header has {width} cells and this row {len(row)}. "
                    f"Complete or delete the row, and put quotes round any cell that holds {header.separator!r}.",
                )
            row = (row + [""] * width)[:width]
        if not lines and (completed := header.with_units(row)):
            header = completed
            continue
        if len(flat) >= most_cells:
            yield _table(Rows(path, lines), flat, header)
            flat = []
            lines = []
        flat += row
        lines.append(line)
    if not lines:
        raise fault(path, header.line, "no rows follow the header. Add some, or export the file again.")
    yield _table(Rows(path, lines), flat, header)


def _table(rows: Rows, flat: list[str], header: Header) -> Table:
    cells: dict[str, list[str]] = {}
    for index, heading in enumerate(header.headings):
        column = list(map(str.strip, flat[index :: len(header.headings)]))
        if index in header.found:
            cells[header.found[index].name] = column
        elif heading.strip() or any(column):
            name = _GUARD.sub("", heading.strip())
            cells[name if name and name not in cells else f"{name or 'column'}_{index + 1}"] = column
    dates = next((column for name, column in cells.items() if key_of(name).startswith("date")), None)
    if dates and "time" in header.names and _CLOCK.match(cells["time"][0]):
        cells["time"] = [f"{date} {clock}" if clock else "" for date, clock in zip(dates, cells["time"], strict=True)]
    return Table(rows, cells, {meaning.name: meaning for meaning in header.found.values()})


def _warn_of_unused(table: Table, header: Header, optional: Sequence[str]) -> None:
    """Names each column that was not asked for, if it could be meant for one that is absent."""
    absent = [name for name in optional if name not in table.meanings]
    unused = [
        heading for heading in table.cells if heading not in table.meanings and key_of(heading) not in header.known
    ]
    for heading in unused[:_MOST_UNUSED] if absent else ():
        # What rhocast wrote has further columns of numbers on purpose.
        cells = [] if "format_version" in table else table.cells[heading]
        if meant := likely_meant(heading, cells, absent, table.meanings):
            warn(
                f"{table.rows.path}, line {header.line}: the column {quoted(heading)} is not used. "
                f"If it is {' or '.join(meant)}, rename it."
            )


def _records(pieces: Iterable[str], path: str | Path, header: Header) -> Iterator[tuple[int, list[str]]]:
    """Each row with its first line, leaving out blank rows, comments and repeats of the header."""
    content = itertools.chain.from_iterable(_lines(piece, header.separator) for piece in pieces)
    # No text holds a zero byte, so this last row goes missing only if an open quote swallows it.
    content = itertools.chain(itertools.islice(content, header.line, None), ["\0"])
    reader = csv.reader(content, delimiter=header.delimiter, skipinitialspace=True)
    headings = header.headings
    line = first = header.line + 1
    try:
        for row in reader:
            if row and row[-1][-1:] == "\0":
                if row == ["\0"]:
                    return
                break
            if row and (row[0][:1].isalnum() or _is_data(row, len(headings))) and row != headings:
                yield line, row
            line = first + reader.line_num
    except csv.Error:
        pass
    raise fault(path, line, "a quote is never closed, or a cell is too long. Close the quote or shorten the cell.")


def _lines(piece: str, separator: str) -> list[str]:
    lines = piece.split("\n")
    if not lines[-1]:
        lines.pop()
    if separator in (" ", WIDE_GAP):
        lines = [delimited(line, separator) for line in lines]
    return [f"{line}\n" for line in lines] if '"' in piece else lines


def _is_data(row: list[str], width: int) -> bool:
    # A name may start with "#" too, as "#1" does.
    return not row[0].startswith("# " if len(row) >= width else ("#", "```")) and bool("".join(row).strip(_RULE))
