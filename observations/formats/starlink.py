"""SpaceX's public ephemerides, in Space-Track's "modified ITC" layout: EME2000, UTC, km and km/s."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...models.earth.time import iso, tai_to_utc
from ...models.errors import InputError, warn
from ...models.orbit.ephemeris import Ephemeris
from .parsing.numbers import parse_numbers
from .parsing.text import Rows, fault, quoted
from .parsing.timestamps import parse_tai
from .states import States, ephemerides

_HEADER = re.compile(r"^\W*ephemeris_start\s*:", re.IGNORECASE | re.MULTILINE)
_STOP = re.compile(r"ephemeris_stop\s*:\s*(\d{4}-\d\d-\d\d)[ T]+(\d\d:\d\d:\d\d)", re.IGNORECASE)
_EPOCH = re.compile(r"(\d{4})(\d{3})(\d\d)(\d\d)(\d\d(?:\.\d+)?)", re.ASCII)
_NAME = re.compile(r"STARLINK-\d+", re.IGNORECASE)
_HEADER_CHARACTERS = 2000


def is_starlink(text: str) -> bool:
    return bool(_HEADER.search(text[:_HEADER_CHARACTERS]))


def parse_starlink(text: str, path: str | Path) -> list[Ephemeris]:
    """The content names no satellite, so the file's name does. Covariances are not used."""
    times = []
    cells = []
    lines = []
    following = []
    for number, line in enumerate(text.split("\n"), start=1):
        fields = line.split()
        epoch = _EPOCH.fullmatch(fields[0]) if fields else None
        if not fields or fields[0].startswith(("#", "```")) or not (epoch or lines):
            continue
        if len(fields) != 7 or not (epoch or following[-1] < 3):
            raise fault(
                path, number, f"{quoted(line.strip())} is not a state or a row of its covariance. Download it again."
            )
        if epoch:
            times.append("{}-{}T{}:{}:{}".format(*epoch.groups()))
            cells += fields[1:]
            lines.append(number)
            following.append(0)
        else:
            following[-1] += 1
    if not lines:
        raise InputError(f"{path}: no states follow the header of this Starlink ephemeris. Download it again.")
    if following[-1] < following[0]:
        raise fault(path, lines[-1], "the file ends inside this record. Download it again.")
    rows = Rows(path, lines)
    tai = parse_tai(times, rows)
    state = 1000 * np.clip(parse_numbers(cells, rows, 6), -1e100, 1e100)
    last = iso(tai_to_utc(tai).max())
    if (stop := _STOP.search(text[:_HEADER_CHARACTERS])) and last < f"{stop[1]}T{stop[2]}Z":
        warn(f"{path}: the states end at {last}, before the header's ephemeris_stop. Was the download cut short?")
    named = _NAME.search(Path(path).name)
    satellite = np.full(len(lines), named[0].upper() if named else Path(path).name.split(".")[0], dtype=object)
    states = States(rows, satellite, tai, state[:, :3], state[:, 3:], "km/s", "EME2000")
    return [replace(ephemeris, predicted=True) for ephemeris in ephemerides(states)]
