"""SP3 orbit files, versions a to d (Hilla 2016, "The Extended Standard Product 3 Orbit Format")."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...models.arrays import Array, Indices, Times
from ...models.earth.frames import frame_name
from ...models.earth.time import duration, to_tai
from ...models.errors import InputError, warn
from ...models.orbit.ephemeris import Ephemeris
from .parsing.numbers import parse_numbers
from .parsing.text import Rows, fault, quoted
from .parsing.timestamps import YEARS
from .states import SPEED_UNITS_M_S, States, ephemerides, split_at_burns

_FIRST_LINE = re.compile(r"#[a-d][PV ]\d{4} ")
_RECORD_END, _WIDTH = 46, 80
_MANOEUVRE_COLUMN = 79
_PREDICTION_COLUMN = 80
_NO_VALUE = 999_999.0
# SP3 is Earth-fixed by definition, so a label that names no frame, or another terrestrial one, means that.
_EARTH_FIXED = re.compile(r"|UNDEF|NONE|(IG|IT|IER|WGS|PZ|GTRF|CGCS|CGS|BDCS|JGS|DPOD|DTRF|SLR).*", re.IGNORECASE)
# Versions a and b are in GPS time and leave the field unfilled. GLO is GLONASS's UTC, without Moscow's three hours.
_TIME_SYSTEMS = {"": "GPS", "CCC": "GPS", "GLO": "UTC", "BDS": "BDT"}


def is_sp3(text: str) -> bool:
    return any(map(_FIRST_LINE.match, text[:10_000].split("\n")))


def parse_sp3(text: str, path: str | Path) -> list[Ephemeris]:
    """One for each satellite, for each stretch between its flagged burns, and for each of several joined files."""
    lines = _Lines(text.rstrip(), path)
    starts = [index for index in np.flatnonzero(lines.kind == b"#").tolist() if _FIRST_LINE.match(lines[index])]
    return [each for span in pairwise([*starts, len(lines.kind)]) for each in _ephemerides(lines, range(*span))]


class _Lines:
    """A file's lines, as text one at a time, and as fixed columns many at a time."""

    def __init__(self, text: str, path: str | Path) -> None:
        self.text = text
        self.path = path
        self.bytes = np.frombuffer(text.encode("ascii", "replace") + b"\n".ljust(_WIDTH + 1), dtype=np.uint8)
        self.stops = np.flatnonzero(self.bytes == ord("\n"))
        self.starts = np.r_[0, self.stops[:-1] + 1]
        self.kind = self.bytes[self.starts].view("S1")

    def __getitem__(self, index: Any) -> str:
        return self.text[self.starts[index] : self.stops[index]]

    def columns(self, indices: Indices, first: int, stop: int) -> np.ndarray:
        """[line, column] of single bytes. A line that ends before `stop` is all blank."""
        cells = sliding_window_view(self.bytes, stop - first)[self.starts[indices] + first]
        cells[self.stops[indices] - self.starts[indices] < stop] = ord(" ")
        return cells.view("S1")

    def fault(self, index: Any, cause: str) -> InputError:
        return fault(self.path, int(index) + 1, f"{cause}. Download the file again.")


def _ephemerides(lines: _Lines, span: range) -> list[Ephemeris]:
    states = _states(lines, span)
    # The flag says that there was a manoeuvre since the epoch before.
    burnt = np.flatnonzero(_flags(lines, states, _MANOEUVRE_COLUMN) == b"M")
    pieces = []
    for orbit in _unpredicted(lines, states):
        pieces += split_at_burns(orbit, states.tai[burnt[states.satellite[burnt] == orbit.satellite]], lines.path)
    return pieces


def _flags(lines: _Lines, states: States, column: int) -> np.ndarray:
    return lines.columns(np.asarray(states.rows.lines) - 1, column - 1, column).ravel()


def _unpredicted(lines: _Lines, states: States) -> list[Ephemeris]:
    """A predicted position measures no drag, so it serves only a satellite that has no other."""
    flagged = _flags(lines, states, _PREDICTION_COLUMN) == b"P"
    if not flagged.any():
        return ephemerides(states)
    observed = set(states.satellite[~flagged & (np.abs(states.position_m) > 0).any(axis=1)])
    dropped = flagged & [name in observed for name in states.satellite]
    states.position_m[dropped] = np.nan
    if dropped.any():
        place = f"{lines.path}, line {states.rows.line(dropped.argmax())}"
        warn(f"{place}: {dropped.sum()} of {len(dropped)} positions are flagged as predicted, and are left out.")
    return [replace(each, predicted=each.satellite not in observed) for each in ephemerides(states)]


def _states(lines: _Lines, span: range) -> States:
    epochs, positions, velocities = _records(lines, span)
    ids, which = np.unique(lines.columns(positions, 1, 4).view("S3").ravel(), return_inverse=True)
    satellite = np.array([each.decode().strip() for each in ids], dtype=object)[which]
    if (unnamed := satellite == "").any():
        raise lines.fault(positions[unnamed.argmax()], "the record names no satellite")
    owner = np.searchsorted(positions, velocities) - 1
    stray = lines.columns(velocities, 1, 4).view("S3").ravel() != np.append(ids[which], b"")[owner]
    if stray.any():
        raise lines.fault(velocities[stray.argmax()], "the velocity follows no position of its satellite")
    velocity_m_s = np.full((len(positions), 3), np.nan)
    velocity_m_s[owner] = _vectors(lines, velocities) * SPEED_UNITS_M_S["dm/s"]
    tai = _tai(lines, range(span.start, epochs[0]), epochs)
    return States(
        rows=Rows(lines.path, positions + 1),
        satellite=satellite,
        tai=tai[np.searchsorted(epochs, positions) - 1],
        position_m=_vectors(lines, positions) * 1e3,
        velocity_m_s=velocity_m_s,
        speed_unit="dm/s",
        frame=_frame(lines[span.start][46:51].strip(), lines.path, span.start + 1),
    )


def _records(lines: _Lines, span: range) -> tuple[Indices, Indices, Indices]:
    """The lines of the epochs, of the positions and of the velocities."""
    epochs = span.start + np.flatnonzero(lines.kind[span.start : span.stop] == b"*")
    if not epochs.size:
        raise lines.fault(span[-1], "the file ends before its first epoch")
    body = np.arange(epochs[0], span.stop)
    kind = lines.kind[epochs[0] : span.stop]
    for index in body[~np.isin(kind, [b"*", b"P", b"V", b"\n"])]:
        if (line := lines[index]).strip() == "EOF":
            break
        if line.strip() and not line.startswith(("EP", "EV", "/*")) and index != span[-1]:
            raise lines.fault(index, f"{quoted(line)} is not an SP3 record")
    else:
        _check_ending(lines, span, epochs, body[np.isin(kind, [b"P", b"V"])])
    return epochs, body[kind == b"P"], body[kind == b"V"]


def _check_ending(lines: _Lines, span: range, epochs: Indices, records: Indices) -> None:
    """A file without EOF is whole if its last epoch is as complete as the one before."""
    counts = np.diff(np.searchsorted(records, [*epochs[-2:], span.stop]))
    announced = lines[span.start][32:39].strip()
    path = lines.path
    if counts[-1] < max(counts[0], 1) or len(lines[records[-1]]) < _RECORD_END:
        read = f"{len(epochs) - 1} of {announced} read"
        raise fault(path, span.stop, f"the file ends inside an epoch ({read}). Download it again.")
    if announced.isdecimal() and len(epochs) < int(announced):
        warn(f"{path}: the file ends without EOF after {len(epochs)} of {announced} epochs. It may be cut short.")


def _vectors(lines: _Lines, records: Indices) -> Array:
    fields = lines.columns(records, 4, _RECORD_END).reshape(-1, 3, 14)
    # Six or seven decimals in 14 columns put the points here.
    regular = (fields[..., 7] == b".").all(axis=1) | (fields[..., 6] == b".").all(axis=1)
    vectors = np.full((len(records), 3), np.nan)
    with suppress(ValueError):
        vectors[regular] = fields[regular].view("S14")[..., 0].astype(float)
    others = ~np.isfinite(vectors).all(axis=1)
    cells: list[str] = []
    for index, in_columns in zip(records[others], regular[others], strict=True):
        line = lines[index][4:_WIDTH]
        words = [line[:14], line[14:28], line[28:42]] if in_columns else re.sub(r"(?<=\d)-", " -", line).split()[:3]
        if len(words) < 3:
            raise lines.fault(index, "the record has fewer than three coordinates")
        cells += words
    vectors[others] = parse_numbers(cells, Rows(lines.path, records[others] + 1), width=3)
    vectors[(np.abs(vectors) >= _NO_VALUE).any(axis=1)] = np.nan
    return vectors


def _tai(lines: _Lines, header: range, epochs: Indices) -> Times:
    spans = zip(lines.starts[epochs].tolist(), lines.stops[epochs].tolist(), strict=True)
    fields = _calendar_fields(["* " + lines.text[start + 1 : stop] for start, stop in spans])
    # Some producers round up to minute 60 or hour 24.
    valid = ((fields >= [YEARS.start, 1, 1, 0, 0, 0]) & (fields < [YEARS.stop, 13, 32, 25, 61, 61])).all(axis=1)
    year, month, day, hour, minute = whole = np.where(valid, fields.T[:5], 1).astype(np.int64)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid &= (whole == fields.T[:5]).all(axis=0) & (days.astype("datetime64[M]") == months)
    if not valid.all():
        index = epochs[valid.argmin()]
        raise lines.fault(index, f"{quoted(lines[index].strip())} is not an epoch")
    minutes = days.astype("datetime64[ns]") + (60 * hour + minute).astype("timedelta64[m]")
    at = next((index for index in header if lines[index].startswith("%c")), None)
    system = "" if at is None else lines[at][9:12].strip().upper()
    try:
        return to_tai(minutes, _TIME_SYSTEMS.get(system, system)) + duration(fields[:, 5])
    except InputError as error:
        raise fault(lines.path, (at or 0) + 1, str(error)) from None


def _calendar_fields(lines: list[str]) -> Array:
    """[line, 6], and NaN from the first line on that has no six numbers after its mark."""
    try:
        return np.loadtxt(lines, usecols=range(1, 7), ndmin=2, comments=None)
    except ValueError:
        fields = np.full((len(lines), 6), np.nan)
        half = len(lines) // 2
    if half:
        fields[:half] = _calendar_fields(lines[:half])
        if not np.isnan(fields[half - 1, 0]):
            fields[half:] = _calendar_fields(lines[half:])
    return fields


def _frame(label: str, path: str | Path, line: int) -> str:
    try:
        return "ITRF" if _EARTH_FIXED.fullmatch(label) else frame_name({"EME00": "EME2000"}.get(label, label))
    except InputError as error:
        raise fault(path, line, str(error)) from None
