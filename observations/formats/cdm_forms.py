"""The forms in which conjunction messages come: keyword-value text, XML, and Space-Track's JSON and CSV."""

import itertools
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ...models.errors import InputError
from .parsing.json import listed_values
from .parsing.numbers import decimal_marks
from .parsing.table import has_columns, parse_table
from .parsing.text import OtherFormatError, fault, quoted, read_text
from .parsing.xml import closed_elements
from .states import CCSDS_UNITS
from .uncertain_states import COVARIANCE_TERMS

MAX_CHARACTERS = 2**20  # of one message
MAX_FILE_CHARACTERS = 2**26
MAX_MESSAGES = 10_000

_KVN = re.compile(r"(?mi)^[ \t]*(CCSDS_CDM_VERS|TCA)[ \t]*=")
_KVN_START = re.compile(r"(?i)CCSDS_CDM_VERS[ \t]*=")
_XML_START = re.compile(r"(?i)<(\w{1,40}:)?cdm[\s>]")
_XML_END = re.compile(r"(?i)</(\w{1,40}:)?cdm\s*>")
_XML_OUTER_BLOCKS = {"cdm", "header", "body", "relativeMetadataData", "relativeStateVector", "userDefinedParameters"}
_XML_BLOCKS = {"segment", "metadata", "data", "odParameters", "additionalParameters", "stateVector", "covarianceMatrix"}
_XML_BLOCKS |= {"additionalCovarianceMetadata"}
_DECIMAL_COMMA = re.compile(r"^([-+]?\d+),(?=\d)")
_OBJECT_PREFIXES = "SAT1_", "SAT2_"


@dataclass(frozen=True)
class Entry:
    """A comment of the form `name = value` has the keyword `COMMENT NAME`."""

    keyword: str
    text: str
    units: str
    line: int


@dataclass(frozen=True)
class Message:
    """One message of a file. Its faults come to light only in `entries`, so that they spoil no other."""

    path: str | Path
    line: int
    entries: Callable[[], Iterator[Entry]]


def messages_in(path: str | Path) -> list[Message]:
    """At least one."""
    text = read_text(path)
    head = text[:MAX_CHARACTERS]
    if _XML_START.search(head) or _KVN.search(head):
        find = _marked_up
    elif re.search(r'(?i)"TCA"\s*:', head):
        find = _json_messages
    elif has_columns([head], ["TCA", "SAT1_X"]) or has_columns([head], ["TCA", "MIN_RNG"]):
        find = _table_messages
    else:
        raise OtherFormatError(f"{path}: this is not a CDM. Give Conjunction Data Messages as KVN, XML, JSON or CSV.")
    if len(text) > MAX_FILE_CHARACTERS:
        raise InputError(f"{path}: the file is over the limit of {MAX_FILE_CHARACTERS >> 20} MiB for CDMs. Split it.")
    messages = list(itertools.islice(find(re.sub(r"(?m)^(```|//).*", "", text), path), MAX_MESSAGES + 1))
    if len(messages) > MAX_MESSAGES:
        raise InputError(f"{path}: the file holds more than the limit of {MAX_MESSAGES:,} messages. Split it.")
    return messages


def _entry(keyword: str, text: str, line: int, units: str = "") -> Entry:
    if keyword == "COMMENT":
        name, _, text = text.lstrip("= ").replace(":", "=", "=" not in text).partition("=")
        keyword = f"COMMENT {'_'.join(name.upper().replace('-', ' ').split())}"
    text = text.strip()
    if keyword != "OBJECT_NAME" and text.endswith("]") and "[" in text:
        text, _, units = text[:-1].rpartition("[")
    elif keyword.startswith("COMMENT") and (bare := re.fullmatch(r"(\S*[\d.]) ?(k?m)", text)):
        text, units = bare.groups()
    return Entry(keyword, text.strip(), units, line)


def _marked_up(text: str, path: str | Path) -> Iterator[Message]:
    """Messages in XML or keyword-value text, joined end to end or gathered under one root."""
    is_xml = text.lstrip()[:1] == "<"
    found = itertools.islice((_XML_START if is_xml else _KVN_START).finditer(text), MAX_MESSAGES + 1)
    starts = [start.start() for start in found]
    several = len(starts) > 1
    if not (several and is_xml):
        starts = [0, *starts[1:]]
    line = 1 + text.count("\n", 0, starts[0])
    for start, stop in itertools.pairwise([*starts, len(text)]):
        part = text[start:stop]
        if len(part) > MAX_CHARACTERS and len(starts) <= MAX_MESSAGES:
            raise fault(path, line, f"the message is over the limit of {MAX_CHARACTERS >> 20} MiB for a CDM. Split it.")
        end = _XML_END.search(part) if several and is_xml else None
        own = part[: end.end()] if end else part
        yield Message(path, line, partial(_xml_entries if is_xml else _kvn_entries, own, path, line))
        line += part.count("\n")


def _kvn_entries(text: str, path: str | Path, first_line: int) -> Iterator[Entry]:
    for number, line in enumerate(map(str.strip, text.split("\n")), start=first_line):
        keyword, equals, value = line.partition("=")
        if line[:7].upper() == "COMMENT":
            yield _entry("COMMENT", line[7:], number)
        elif equals:
            yield _entry(keyword.strip().upper(), value, number)
        elif line.upper().split()[:1] in ([name] for name in (*CCSDS_UNITS, *COVARIANCE_TERMS)):
            raise fault(path, number, f"{quoted(line)} is not KEYWORD = value. Correct it, or download it again.")


def _xml_entries(text: str, path: str | Path, first_line: int) -> Iterator[Entry]:
    # The outer blocks close last, but belong to neither object. In an object's metadata, comments precede OBJECT.
    blocks = closed_elements(text, path, _XML_OUTER_BLOCKS | _XML_BLOCKS, first_line)
    for block in sorted(blocks, key=lambda block: block.name not in _XML_OUTER_BLOCKS):
        for child in sorted(block.children, key=lambda child: child.name != "OBJECT"):
            yield _entry(child.name.upper(), child.text, child.line, child.units or "")


def _json_messages(text: str, path: str | Path) -> Iterator[Message]:
    for line, record in listed_values(text, path):
        # Space-Track wraps the array when it is asked for metadata too.
        wrapped = record.get("data") if isinstance(record, dict) else None
        for each in wrapped if isinstance(wrapped, list) and wrapped else [record]:
            yield Message(path, line, partial(_flat_entries, each, path, line))


def _table_messages(text: str, path: str | Path) -> Iterator[Message]:
    table = parse_table(text, path, ["TCA"])
    columns = {"_".join(heading.split()): cells for heading, cells in table.cells.items()}
    if decimal_marks(itertools.chain.from_iterable(columns.values())) == ",":
        columns = {key: [_DECIMAL_COMMA.sub(r"\1.", cell) for cell in cells] for key, cells in columns.items()}
    for row in range(len(table)):
        line = table.rows.line(row)
        record = {key: cells[row] for key, cells in columns.items()}
        yield Message(path, line, partial(_flat_entries, record, path, line))


def _flat_entries(record: Any, path: str | Path, line: int) -> Iterator[Entry]:
    """Space-Track starts an object's keywords with SAT1_ or SAT2_, and gives each unit a keyword of its own."""
    given = record.items() if isinstance(record, Mapping) else ()
    values = {key.upper(): value for key, value in given if isinstance(value, str)}
    if "SAT1_X" not in values:
        raise fault(
            path,
            line,
            "the message has no SAT1_X. Space-Track's public summaries hold no states or covariances, and give no "
            "probability. Download the class cdm, not cdm_public.",
        )
    yield from _prefixed(
        {key: value for key, value in values.items() if not key.startswith(_OBJECT_PREFIXES)}, "", line
    )
    for number, prefix in enumerate(_OBJECT_PREFIXES, start=1):
        yield Entry("OBJECT", f"OBJECT{number}", "", line)
        yield from _prefixed(values, prefix, line)


def _prefixed(values: dict[str, str], prefix: str, line: int) -> Iterator[Entry]:
    for key, value in values.items():
        keyword = key.removeprefix(prefix)
        if not key.startswith(prefix) or keyword == "OBJECT" or keyword.endswith("_UNIT"):
            continue
        if keyword.startswith("COMMENT"):
            # A comment is there under the name in its key, and under any that its text starts with.
            yield _entry("COMMENT", value, line)
            keyword = keyword.replace("COMMENT_", "COMMENT ")
            value = value.rpartition("=")[2]
        yield _entry(keyword, value, line, values.get(f"{key}_UNIT", ""))
