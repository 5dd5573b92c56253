"""CCSDS Orbit Mean-Elements Messages (CCSDS 502.0-B): keyword-value text, XML, and the catalogues' JSON and CSV."""

import gzip
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...models.earth.time import tai_to_utc
from .element_records import RANGES, Record, Records, Rejected, catalogue_number, checked, in_range
from .parsing.json import listed_values
from .parsing.numbers import parse_numbers
from .parsing.table import parse_table
from .parsing.text import OtherFormatError, Rows, fault, quoted
from .parsing.timestamps import parse_tai
from .parsing.xml import closed_elements

_REQUIRED = "NORAD_CAT_ID", "EPOCH", *RANGES
# The catalogues' JSON and CSV may leave these out.
_FOR_SGP4 = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
    "EPHEMERIS_TYPE": ("0", "0.0", "2", "3", "SGP4", "SGP/SGP4"),
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
}
_UNITS = dict(zip(RANGES, ["rev/day", "", "deg", "deg", "deg", "deg", "1/er"], strict=True))
_NUMBER = re.compile(r"\d{1,9}", re.ASCII)
_KEYWORD = re.compile(r"\s*(\w+)\s*=([^\[]*)(?:\[(.*)\])?")


@dataclass
class _Message:
    """`values` maps a keyword to its text, its units and its line."""

    line: int
    values: dict[str, tuple[str, str, int]] = field(default_factory=dict)


def is_omm(text: str) -> bool:
    """Whether it is one in any form but CSV."""
    forms = r"(?m)^[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)\s*=", r"<(\w+:)?omm[\s>]", r'"MEAN_MOTION"\s*:'
    return any(re.search(form, text[:100_000], re.IGNORECASE) for form in forms)


def parse_omm(text: str, path: str | Path) -> Iterator[Record | Rejected]:
    text = re.sub(r"(?m)^(```|//).*", "", text)
    parse = {"<": _xml_messages, "[": _json_messages, "{": _json_messages}.get(text.lstrip()[:1], _kvn_messages)
    return (checked(_record, path, message) for message in parse(text, path))


def is_omm_table(text: str) -> bool:
    """Whether it starts as the catalogues' CSV does."""
    return set(_REQUIRED) <= set(text[:1000].partition("\n")[0].split(","))


def parse_omm_table(text: str, path: str | Path) -> Iterator[Records | Record | Rejected]:
    """The rows that are beyond doubt are read all at once, and the others one by one."""
    whole, _, last_line = text.rpartition("\n")
    commas = text.count(",", 0, text.find("\n"))
    if is_omm_table(whole) and last_line.strip() and last_line.count(",") < commas:
        yield Rejected(fault(path, text.count("\n") + 1, "the last row is cut short. Download the file again."))
        text = whole
        if "\n" not in whole:
            return
    table = parse_table(text, path, _REQUIRED, list(_FOR_SGP4))
    # The whole table settles the decimal mark and the order of day and month.
    elements = np.column_stack([table.numbers(name, blank_ok=True) for name in RANGES])
    epoch_utc = table.utc("EPOCH")
    numbers = np.array(
        [int(cell) if _NUMBER.fullmatch(cell) else -1 for cell in table.cells["NORAD_CAT_ID"]], dtype=int
    )
    plain = in_range(elements) & (numbers >= 0)
    for keyword in _FOR_SGP4.keys() & table.scales.keys():
        plain &= np.isin(table.cells[keyword], ["", *_FOR_SGP4[keyword]])
    yield Records(numbers, epoch_utc, elements).where(plain)

    for row in np.flatnonzero(~plain):
        line = table.rows.line(row)
        cells = {name: table.cells[name][row] for name in table.scales}
        cells |= dict(zip(RANGES, map(repr, elements[row].tolist()), strict=True))
        cells["EPOCH"] = str(epoch_utc[row])
        values = {name: (cell, "", line) for name, cell in cells.items() if cell != "nan"}
        yield checked(_record, path, _Message(line, values))


def packed_omm_table(records: Records) -> bytes:
    """As gzipped CSV. The same sets always give the same bytes."""
    columns = records.number.tolist(), records.epoch_utc.astype(str).tolist(), *records.elements.T.tolist()
    lines = [",".join(map(str, row)) + "\n" for row in [_REQUIRED, *zip(*columns, strict=True)]]
    return gzip.compress("".join(lines).encode(), mtime=0)


def _kvn_messages(text: str, path: str | Path) -> list[_Message]:
    messages: list[_Message] = []
    for number, line in enumerate(text.split("\n"), start=1):
        if not (match := _KEYWORD.match(line)) or (keyword := match[1].upper()) == "COMMENT":
            continue
        if not messages or keyword == "CCSDS_OMM_VERS" or keyword in messages[-1].values:
            messages.append(_Message(number))
        messages[-1].values[keyword] = match[2].strip(), match[3] or "", number
    return messages


def _xml_messages(text: str, path: str | Path) -> Iterator[_Message]:
    values = {}
    for element in closed_elements(text, path, {"metadata", "meanElements", "tleParameters", "segment"}):
        values |= {child.name: (child.text, child.units or "", child.line) for child in element.children}
        if element.name == "segment":
            yield _Message(element.line, values)
            values = {}


def _json_messages(text: str, path: str | Path) -> Iterator[_Message]:
    """The objects of an array, of several arrays, or one to a line."""
    for line, content in listed_values(text, path):
        if not isinstance(content, dict) or "MEAN_MOTION" not in map(str.upper, content):
            raise OtherFormatError(f"{path}, line {line}: this is not an OMM. Give a JSON array of OMM objects.")
        yield _Message(line, {key.upper(): (str(value or "").strip(), "", line) for key, value in content.items()})


def _record(path: str | Path, message: _Message) -> Record:
    values = {keyword: value for keyword, value in message.values.items() if value[0]}
    for keyword, allowed in _FOR_SGP4.items():
        text, _, line = values.get(keyword, (allowed[0], "", 0))
        if text.upper() not in allowed:
            found = "4 (SGP4-XP)" if text == "4" else quoted(text)
            raise fault(path, line, f"{keyword} is {found}, not {allowed[0]}. Download SGP4 sets.")
    if missing := [keyword for keyword in _REQUIRED if keyword not in values]:
        raise fault(path, message.line, f"the set has no {missing[0]}. Download it again, with its TLE parameters.")
    for keyword, due in _UNITS.items():
        _, units, line = values[keyword]
        if due and units.strip().lower() not in ("", due, "1/[earth radii]" if keyword == "BSTAR" else ""):
            raise fault(path, line, f"{keyword} is in {quoted(units)}. Export it in {due}, as OMM requires.")
    (number, epoch, *elements), _, (number_at, epoch_at, *lines) = zip(*map(values.__getitem__, _REQUIRED), strict=True)
    return Record(
        message.line,
        catalogue_number(number, path, number_at),
        tai_to_utc(parse_tai([epoch], Rows(path, [epoch_at])))[0],
        tuple(parse_numbers(elements, Rows(path, lines)).ravel().tolist()),
    )
