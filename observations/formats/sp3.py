"""SP3 orbit files, versions a to d (Hilla 2016, "The Extended Standard Product 3 Orbit Format")."""

import re
from datetime import date
from functools import lru_cache
from pathlib import Path

import numpy as np

from ...models.arrays import Array, Times
from ...models.earth.frames import frame_name
from ...models.earth.time import duration, to_tai
from ...models.errors import InputError, warn
from ...models.orbit.ephemeris import Ephemeris
from .numbers import parse_numbers
from .states import SPEED_UNITS_M_S, States, ephemerides
from .text import Rows, fault, quoted
from .timestamps import YEARS

_FIRST_LINE = re.compile(r"#[a-d][PV ]\d{4} ")
_RECORD_END = 46
_NO_VALUE = 999_999.0
# SP3 is Earth-fixed by definition, so a label that names no frame, or another terrestrial one, means that.
_EARTH_FIXED = re.compile(r"|UNDEF|NONE|(IG|IT|IER|WGS|PZ|GTRF|CGCS|CGS|BDCS|JGS|DPOD|DTRF|SLR).*", re.IGNORECASE)
# Versions a and b are in GPS time and leave the field unfilled. GLO is GLONASS's UTC, without Moscow's three hours.
_TIME_SYSTEMS = {"": "GPS", "CCC": "GPS", "GLO": "UTC", "BDS": "BDT"}


def is_sp3(text: str) -> bool:
    return any(map(_FIRST_LINE.match, text[:10_000].split("\n")))


def parse_sp3(text: str, path: str | Path) -> list[Ephemeris]:
    """One for each satellite, and for each file if several were joined end to end."""
    lines = text.rstrip().split("\n")
    starts = [index for index, line in enumerate(lines) if line[:1] == "#" and _FIRST_LINE.match(line)]
    ends = [*starts[1:], len(lines)]
    return [
        ephemeris
        for start, end in zip(starts, ends, strict=True)
        for ephemeris in ephemerides(_states(lines, range(start, end), path))
    ]


def _states(lines: list[str], span: range, path: str | Path) -> States:
    epochs: list[int] = []
    positions: list[int] = []
    velocities: list[int] = []
    closed = False
    for index in span:
        line = lines[index]
        kind = line[:1]
        if kind == "*":
            epochs.append(index)
        elif not epochs:
            continue
        elif kind == "P":
            positions.append(index)
        elif kind == "V":
            velocities.append(index)
        elif line.strip() == "EOF":
            closed = True
        elif line.strip() and not (closed or line.startswith(("EP", "EV", "/*")) or index == span[-1]):
            raise fault(path, index + 1, f"{quoted(line)} is not an SP3 record. Download the file again.")
    if not epochs:
        raise fault(path, span.stop, "the file ends before its first epoch. Download it again.")
    if not closed:
        _check_ending(lines, span, epochs, sorted(positions + velocities), path)

    satellite = np.array([lines[index][1:4].strip() for index in positions], dtype=object)
    if (unnamed := satellite == "").any():
        raise fault(path, positions[unnamed.argmax()] + 1, "the record names no satellite. Download the file again.")
    owner = np.searchsorted(positions, velocities) - 1
    for index, row in zip(velocities, owner.tolist(), strict=True):
        if row < 0 or lines[index][1:4].strip() != satellite[row]:
            raise fault(path, index + 1, "the velocity follows no position of its satellite. Download the file again.")
    velocity_m_s = np.full((len(positions), 3), np.nan)
    velocity_m_s[owner] = _vectors(lines, velocities, path) * SPEED_UNITS_M_S["dm/s"]
    tai = _tai(lines, range(span.start, epochs[0]), epochs, path)
    return States(
        rows=Rows(path, np.array(positions) + 1),
        satellite=satellite,
        tai=tai[np.searchsorted(epochs, positions) - 1],
        position_m=_vectors(lines, positions, path) * 1e3,
        velocity_m_s=velocity_m_s,
        speed_unit="dm/s",
        frame=_frame(lines[span.start][46:51].strip(), path, span.start + 1),
    )


def _check_ending(lines: list[str], span: range, epochs: list[int], records: list[int], path: str | Path) -> None:
    """A file without EOF is whole if its last epoch is as complete as the one before."""
    counts = np.diff(np.searchsorted(records, [*epochs[-2:], span.stop]))
    announced = lines[span.start][32:39].strip()
    if counts[-1] < max(counts[0], 1) or len(lines[records[-1]]) < _RECORD_END:
        read = f"{len(epochs) - 1} of {announced} read"
        raise fault(path, span.stop, f"the file ends inside an epoch ({read}). Download it again.")
    if announced.isdecimal() and len(epochs) < int(announced):
        warn(f"{path}: the file ends without EOF after {len(epochs)} of {announced} epochs. It may be cut short.")


def _vectors(lines: list[str], records: list[int], path: str | Path) -> Array:
    cells: list[str] = []
    for index in records:
        line = lines[index]
        if "..." in (line[11:40:14], line[10:39:14]) and len(line) >= _RECORD_END:
            cells += line[4:18], line[18:32], line[32:46]
            continue
        # The points are not where six or seven decimals in 14 columns put them.
        fields = re.sub(r"(?<=\d)-", " -", line[4:]).split()[:3]
        if len(fields) < 3:
            raise fault(path, index + 1, "the record has fewer than three coordinates. Download the file again.")
        cells += fields
    vectors = parse_numbers(cells, Rows(path, np.array(records) + 1), width=3)
    vectors[(np.abs(vectors) >= _NO_VALUE).any(axis=1)] = np.nan
    return vectors


def _tai(lines: list[str], header: range, epochs: list[int], path: str | Path) -> Times:
    minutes, seconds = [], []
    for index in epochs:
        try:
            year, month, day, hour, minute, second = lines[index][1:].split()[:6]
            minutes.append(_midnight_minute(year, month, day) + _minute_of_day(hour, minute))
            seconds.append(float(second))
            if not 0 <= seconds[-1] < 61:
                raise ValueError
        except (ValueError, OverflowError):
            raise fault(
                path, index + 1, f"{quoted(lines[index].strip())} is not an epoch. Download the file again."
            ) from None
    at = next((index for index in header if lines[index].startswith("%c")), None)
    system = "" if at is None else lines[at][9:12].strip().upper()
    try:
        minute_tai = to_tai(
            np.array(minutes, "datetime64[m]").astype("datetime64[ns]"), _TIME_SYSTEMS.get(system, system)
        )
    except InputError as error:
        raise fault(path, (at or 0) + 1, str(error)) from None
    return minute_tai + duration(np.array(seconds))


@lru_cache(maxsize=16)
def _midnight_minute(year: str, month: str, day: str) -> int:
    """Counted from 1970, as datetime64 does."""
    if int(year) not in YEARS:
        raise ValueError
    return 1440 * (date(int(year), int(month), int(day)) - date(1970, 1, 1)).days


@lru_cache(maxsize=16)
def _minute_of_day(hour: str, minute: str) -> int:
    """Some producers round up to minute 60 or hour 24."""
    if int(hour) not in range(25) or int(minute) not in range(61):
        raise ValueError
    return 60 * int(hour) + int(minute)


def _frame(label: str, path: str | Path, line: int) -> str:
    try:
        return "ITRF" if _EARTH_FIXED.fullmatch(label) else frame_name({"EME00": "EME2000"}.get(label, label))
    except InputError as error:
        raise fault(path, line, str(error)) from None
