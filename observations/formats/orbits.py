"""Orbit files of any format, told apart by their content."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ...models.earth.frames import frame_name
from ...models.errors import InputError, warn
from ...models.orbit.ephemeris import Ephemeris
from .earth_explorer import is_earth_explorer, parse_earth_explorer
from .oem import is_oem, parse_oem
from .orbit_csv import parse_orbit_csv
from .parsing.predictions import newest
from .parsing.sources import Source, broken_if_named, read_each
from .parsing.splicing import splice
from .parsing.text import OtherFormatError, read_text
from .sp3 import is_sp3, parse_sp3
from .starlink import is_starlink, parse_starlink
from .stk import is_stk, parse_stk


def read_orbits(source: Source, frame: str = "ITRF") -> list[Ephemeris]:
    """One series for each satellite, sorted by name, from files, folders or globs of any of the formats.

    `frame` is that of the CSV files. The other formats state their own.
    """
    frame = frame_name(frame)
    return joined_orbits(read_each(source, lambda path: read_orbit_file(path, frame), "orbit"))


def read_orbit_file(path: Path, frame: str) -> list[Ephemeris]:
    """One for each satellite and segment."""
    with broken_if_named(path, ".sp3", ".oem", ".eof", ".e"):
        pieces = _parse(read_text(path), path, frame)
    if not pieces:
        raise InputError(f"{path}: every position is absent, or outside the useable span. Export the orbit again.")
    return pieces


def joined_orbits(files: Mapping[Path, Sequence[Ephemeris]]) -> list[Ephemeris]:
    """One series for each satellite, sorted by name."""
    found: dict[str, list[tuple[Path, Ephemeris]]] = {}
    for path, pieces in files.items():
        for piece in pieces:
            found.setdefault(piece.satellite, []).append((path, piece))
    if predicted := [path for path, pieces in files.items() if any(piece.predicted for piece in pieces)]:
        more = f" and {len(predicted) - 1} more" if len(predicted) > 1 else ""
        warn(
            f"{predicted[0]}{more}: these ephemerides are predictions, not measurements, at least after they were "
            "made. Densities from them repeat the drag that their producer forecast, with its planned manoeuvres. "
            "They get the flag predicted, and a sigma to match."
        )
    series = []
    for satellite in sorted(found):
        paths, pieces = zip(*newest(found[satellite]), strict=True)
        series.append(splice(list(paths), list(pieces)))
    return series


def _parse(text: str, path: Path, frame: str) -> list[Ephemeris]:
    if is_starlink(text):
        return parse_starlink(text, path)
    if is_sp3(text):
        return parse_sp3(text, path)
    if is_earth_explorer(text):
        return parse_earth_explorer(text, path)
    if is_stk(text):
        return parse_stk(text, path)
    if is_oem(text):
        return parse_oem(text, path)
    try:
        return parse_orbit_csv(text, path, frame)
    except OtherFormatError:
        raise OtherFormatError(
            f"{path}: this is not SP3, not a CCSDS OEM, and not a table with the header time,satellite,x_m,y_m,z_m, "
            "nor a Starlink, STK or Earth Explorer ephemeris. Export the orbit as one of these."
        ) from None
