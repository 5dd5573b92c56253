"""Two-line element sets, with or without name lines."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sgp4.io import compute_checksum

from .element_records import Record, Rejected, catalogue_number, checked
from .text import fault, quoted

# Fields are found by their shape, since web pages and mail collapse the spaces that keep them in their columns.
_NUMBER = r"(?P<number>[A-Z]\d{4}|\d{1,5})"
_POWER = r"[-+]?\d{1,5}[-+ ]\d"
_FIRST = re.compile(
    rf"1 +{_NUMBER}[A-Z]? .{{0,12}}?(?P<year>\d\d)(?P<day>[ \d]{{2}}\d\.\d{{8}}) +[-+]?0?\.\d{{8}}"
    rf" +(?:{_POWER} +)?(?P<bstar>{_POWER})(?: +(?P<type>\d)(?= |$))?(?P<tail>[ \d]{{0,8}})",
    re.ASCII,
)
_ANGLE = r" +(\d{0,3}\.\d{4})"
_SECOND = re.compile(
    rf"2 +{_NUMBER}{_ANGLE}{_ANGLE} +(\d{{1,7}}){_ANGLE}{_ANGLE} +(\d{{0,2}}\.\d{{8}})(?P<tail>[ \d]{{0,6}})", re.ASCII
)
_START = re.compile(r"([12]) +[A-Z]?\d{1,5}[A-Z]? .*\.", re.ASCII)
_WIDTH = 69
_SGP4_TYPES = None, "0", "2", "3"
_LAST_DIGIT_OF_DAY_NS = 864_000


def is_tle(text: str) -> bool:
    return any(_START.match(line) and len(line) > 50 for line in map(_trimmed, text[:100_000].split("\n")))


def parse_tle(text: str, path: str | Path) -> Iterator[Record | Rejected]:
    lines = [(number, line) for number, line in enumerate(map(_trimmed, text.split("\n")), start=1) if line]
    kinds = "".join(start[1] if (start := _START.match(line)) else _kind_if_cut(line) for _, line in lines)
    for match in re.finditer("12|1|2", kinds):
        number, line = lines[match.start()]
        if match[0] == "12":
            yield checked(_record, path, lines[match.start()], lines[match.start() + 1])
        else:
            message = f"line {match[0]} of a set stands alone: {quoted(line)}. Download the file again."
            yield Rejected(fault(path, number, message))


def _trimmed(line: str) -> str:
    return line.replace("\t", " ").replace("−", "-").strip(' ",;')


def _kind_if_cut(line: str) -> str:
    """Any other line is a name or a title, unless it is the stump or the wreck of a set's line."""
    return line[0] if re.match(r"[12] ([ \d]{4}\d|[A-Z]\d{4})[A-Z]?( |$)|[12] (.*\d{4}){4}", line[:100]) else "-"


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
    inclination, node, eccentricity, perigee, anomaly, motion = map(float, second.groups()[1:7])
    bstar = float(f"{first['bstar'][:-2]}e{int(first['bstar'][-2:]) - 5}")
    epoch_utc = year + np.timedelta64((day - 10**8) * _LAST_DIGIT_OF_DAY_NS, "ns")
    return Record(at, satellite, epoch_utc, (motion, eccentricity / 1e7, inclination, node, perigee, anomaly, bstar))


def _fields(path: str | Path, number: int, line: str, layout: re.Pattern[str]) -> re.Match[str]:
    # Some archives add columns after the checksum.
    line = line[:_WIDTH] if line[_WIDTH : _WIDTH + 1] == " " else line
    if not (match := layout.fullmatch(line)):
        raise fault(path, number, f"{quoted(line)} is cut short or damaged. Download the file again.")
    if len(line) == _WIDTH and (due := str(compute_checksum(line))) != line[-1]:
        raise fault(
            path,
            number,
            f"the checksum is {line[-1]}, but the line sums to {due}. "
            "Download the file again or, if the line was edited on purpose, delete its last digit.",
        )
    return match
