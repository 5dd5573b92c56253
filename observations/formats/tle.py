"""Two-line element sets, with or without name lines."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sgp4.io import compute_checksum

from ...models.errors import InputError, warn
from .element_records import Record, Records, Rejected, catalogue_number, checked
from .parsing.text import fault, quoted
from .tle_columns import LAST_DIGIT_OF_DAY_NS, standard_sets

# Fields are found by their shape, since web pages and mail collapse the spaces that keep them in their columns.
_NUMBER = r"(?P<number>[A-Z]\d{4}|\d{1,5})"
_POWER = r"[-+]?(?:[ \d]{4}\d[-+ ]\d|\d{5}-\d\d)"
_FIRST = re.compile(
    rf"1 +{_NUMBER}[A-Z]? .{{0,12}}?(?P<year>\d\d)(?P<day>[ \d]{{2}}\d\.\d{{8}}) +[-+]?0?\.\d{{8}}"
    rf" +(?:{_POWER} +)?(?P<bstar>{_POWER})(?P<tail>(?: (?P<type>\d))?[ \d]{{0,8}})",
    re.ASCII,
)
_ANGLE = r" +(\d{0,3}\.\d{4})"
_SECOND = re.compile(
    rf"2 +{_NUMBER}{_ANGLE}{_ANGLE} +([ \d]{{6}}\d){_ANGLE}{_ANGLE} +(\d{{0,2}}\.\d{{8}})(?P<tail>[ \d]{{0,6}})",
    re.ASCII,
)
_REMAINS = re.compile(r"[12] ([ \d]{4}\d|[A-Z]\d{4})[A-Z]?( |$)|[12].*\d\.\d{8}", re.ASCII)
_START = re.compile(r"[12] +[A-Z]?\d{1,5}[A-Z]? .*\.", re.ASCII)
_WIDTH, _LONGEST = 69, 160
_TAIL_COLUMN = {_FIRST: 61, _SECOND: 63}
_SGP4_TYPES = None, "0", "2", "3"


def is_tle(text: str) -> bool:
    return any(_START.match(line) and len(line) > 50 for line in map(_trimmed, text[:100_000].split("\n")))


def parse_tle(text: str, path: str | Path) -> Iterator[Records | Record | Rejected]:
    """Sets in the standard columns are read all at once, and the others one by one."""
    every = text.split("\n")
    standard, first_lines = standard_sets(every)
    yield standard
    left = np.ones(len(every), dtype=bool)
    left[first_lines + 1] = False
    for index in first_lines.tolist():
        every[index] = "-"  # like a name, it parts the lines before it from those after
    left[first_lines[np.isin(first_lines - 2, first_lines)]] = False
    lines = [(index + 1, line) for index in np.flatnonzero(left).tolist() if (line := _trimmed(every[index]))]
    kinds = "".join(_kind(line) for _, line in lines)
    groups = [lines[match.start() : match.end()] for match in re.finditer("12|1|2", kinds)]
    sums = [_wrong_checksum(path, group) for group in groups]
    # Some programs write a placeholder, and then no checksum of the file tells anything.
    wrong = sum(error is not None for error in sums)
    count = len(groups) + len(first_lines)
    unchecked = 2 * wrong > count
    if unchecked:
        warn(f"{next(filter(None, sums))} With {wrong} of {count} sets like this, checksums are ignored.")
    for group, error in zip(groups, sums, strict=True):
        if len(group) == 1:
            ((number, line),) = group
            message = f"line {line[0]} of a set stands alone: {quoted(line)}. Download the file again."
            yield Rejected(fault(path, number, message))
        else:
            yield Rejected(error) if error and not unchecked else checked(_record, path, *group)


def _trimmed(line: str) -> str:
    line = line[:_LONGEST].replace("\t", " ").replace("−", "-").strip(' ",;')
    # Some archives add columns after the checksum.
    return line[:_WIDTH] if re.match(r"\d [-+ \d]", line[_WIDTH - 1 :]) and line[_WIDTH - 2] != " " else line


def _kind(line: str) -> str:
    """The number of a line of a set, even of its stump or its wreck, and "-" for a name or a title."""
    return line[0] if _START.match(line) or _REMAINS.match(line) else "-"


def _record(path: str | Path, *lines: tuple[int, str]) -> Record:
    (at, _), (second_at, _) = lines
    first, second = (_fields(path, *line, layout) for line, layout in zip(lines, (_FIRST, _SECOND), strict=True))
    satellite = catalogue_number(first["number"], path, at)
    if (other := catalogue_number(second["number"], path, second_at)) != satellite:
        raise fault(path, at, f"line 1 is of object {satellite} and line 2 of {other}. Download the file again.")
    if first["type"] not in _SGP4_TYPES:
        theory = "SGP4-XP" if first["type"] == "4" else f"ephemeris type {first['type']}"
        raise fault(path, at, f"the set of object {satellite} is for {theory}, not SGP4. Download SGP4 sets.")
    year = np.datetime64(str(1957 + (int(first["year"]) - 57) % 100), "ns")
    day = int(first["day"].replace(" ", "0").replace(".", ""))
    if not 10**8 <= day < 368 * 10**8:
        raise fault(path, at, f"the epoch is on day {first['day'].strip()} of its year. Download the file again.")
    inclination, node, eccentricity, perigee, anomaly, motion = (
        float(cell.replace(" ", "0")) for cell in second.groups()[1:7]
    )
    digits, power = re.split(r"(?<=\d)(?=[-+ ]\d+$)", first["bstar"])
    bstar = float(f"{digits.replace(' ', '0')}e{int(power) - 5}")
    epoch_utc = year + np.timedelta64((day - 10**8) * LAST_DIGIT_OF_DAY_NS, "ns")
    return Record(at, satellite, epoch_utc, (motion, eccentricity / 1e7, inclination, node, perigee, anomaly, bstar))


def _fields(path: str | Path, number: int, line: str, layout: re.Pattern[str]) -> re.Match[str]:
    if not (match := layout.fullmatch(line)):
        raise fault(path, number, f"{quoted(line)} is cut short or damaged. Download the file again.")
    return match


def _wrong_checksum(path: str | Path, lines: list[tuple[int, str]]) -> InputError | None:
    """A line may lack the checksum only if it keeps its columns and its twin has none: else a digit may be lost."""
    bare = all(len(line) < _WIDTH for _, line in lines)
    for number, line in lines:
        layout = _FIRST if line[0] == "1" else _SECOND
        if not (match := layout.fullmatch(line)) or (bare and match.start("tail") == _TAIL_COLUMN[layout]):
            continue
        if (due := str(compute_checksum(" ".join(line[:-1].encode("ascii", "replace").decode().split())))) != line[-1]:
            return fault(path, number, f"the checksum is {line[-1]}, but the line sums to {due}. Download it again.")
    return None
