"""Finding the header of a table, its separator, and the columns that were asked for."""

import csv
import difflib
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ....models.errors import InputError
from .headings import Meaning, key_of, meanings
from .text import OtherFormatError, quoted

HEADER_WITHIN_CHARACTERS = 2**20
WIDE_GAP = "  "  # as the separator of aligned columns, whose cells may hold single spaces

_HEADER_WITHIN_LINES = 200
_SEPARATORS = ",", ";", "\t", "|"


@dataclass(frozen=True)
class Header:
    """`found` holds, by their position, the columns that were asked for. `known` has every heading for them."""

    line: int
    separator: str
    headings: list[str]
    found: dict[int, Meaning]
    known: dict[str, Meaning]

    @property
    def names(self) -> set[str]:
        return {meaning.name for meaning in self.found.values()}

    @property
    def delimiter(self) -> str:
        """Of a line that has been `delimited`."""
        return _delimiter(self.separator)

    def with_units(self, row: list[str]) -> "Header | None":
        """If `row` gives or repeats the units of the headings, the header that both make."""
        found = dict(self.found)
        units = {index: key_of(row[index]) for index in found}
        for index, unit in units.items():
            heading = key_of(self.headings[index])
            completed = self.known.get(heading + unit)
            if unit.isdigit():
                return None
            if completed and completed.name == found[index].name:
                found[index] = completed
            elif not heading.endswith(unit.replace("utc", "")):
                return None
        return replace(self, found=found) if any(unit.replace("utc", "") for unit in units.values()) else None


def delimited(line: str, separator: str) -> str:
    """The line as the csv module can split it."""
    if separator == WIDE_GAP:
        return re.sub(r" {2,}", "\t", line.strip())
    return line.strip() if separator == " " else line


def find_header(text: str, required: Sequence[str], optional: Sequence[str] = ()) -> Header:
    """The first line that names all that is required, or else the one that names most."""
    known = meanings((*required, *optional))
    lines = text[:HEADER_WITHIN_CHARACTERS].split("\n", _HEADER_WITHIN_LINES)[:_HEADER_WITHIN_LINES]
    candidates = []
    # Spaces come last, as they also separate the words of a title.
    for separators, (line, content) in itertools.product([_SEPARATORS, (WIDE_GAP, " ")], enumerate(lines, start=1)):
        headers = [_header(line, content, separator, known) for separator in separators]
        if separators != _SEPARATORS:
            fewest = max(2, len(required))
            headers = [header for header in headers if len(header.found) >= fewest and content[:1] != "#"]
        candidates += headers
        # One word alone, such as "Date", may be a title's.
        if any(header.names >= set(required) and len(header.found) > bool(optional) for header in headers):
            break
    return max(candidates, key=lambda header: (len(header.names & set(required)), len(header.found)))


def check_header(header: Header, path: str | Path, required: Sequence[str]) -> None:
    place = f"{path}, line {header.line}"
    others = {key_of(heading): heading for index, heading in enumerate(header.headings) if index not in header.found}
    if missing := [name for name in required if name not in header.names]:
        cure = f"The header must name {','.join(required)}."
        if not header.names:
            raise OtherFormatError(f"{path}: no header was found. {cure}")
        near = difflib.get_close_matches(key_of(missing[0]), others, n=1, cutoff=0.5)
        hint = f" (is it {quoted(others[near[0]])}?)" if near else ""
        without_unit = [name for name in missing if name.partition("_")[0] in others]
        error = InputError if len(missing) - len(without_unit) < len(required) / 2 else OtherFormatError
        raise error(f"{place}: there is no column {missing[0]}{hint}. {cure}")
    names = Counter(meaning.name for meaning in header.found.values())
    if repeated := [name for name, count in names.items() if count > 1]:
        raise InputError(f"{place}: more than one column gives {repeated[0]}. Keep one.")


def _delimiter(separator: str) -> str:
    return "\t" if separator == WIDE_GAP else separator


def _header(line: int, content: str, separator: str, known: dict[str, Meaning]) -> Header:
    content = delimited(content[:100_000].strip(" "), separator)
    headings = next(csv.reader([content], delimiter=_delimiter(separator), skipinitialspace=True))
    meant = {index: known[key] for index, key in enumerate(map(key_of, headings)) if key in known}
    best: dict[str, float] = {}
    for meaning in meant.values():
        best[meaning.name] = min(meaning.rank, best.get(meaning.name, meaning.rank))
    found = {index: meaning for index, meaning in meant.items() if meaning.rank == best[meaning.name]}
    return Header(line, separator, headings, found, known)
