"""Orbit files of any format, told apart by their content."""

from pathlib import Path

from ...models.earth.frames import frame_name
from ...models.errors import InputError
from ...models.orbit.ephemeris import Ephemeris
from .oem import is_oem, parse_oem
from .orbit_csv import parse_orbit_csv
from .sources import Source, read_each
from .sp3 import is_sp3, parse_sp3
from .splicing import splice
from .text import OtherFormatError, read_text


def read_orbits(source: Source, frame: str = "ITRF") -> list[Ephemeris]:
    """One series for each satellite, sorted by name, from files, folders or globs of SP3, OEM and CSV.

    `frame` is that of the CSV files. The other formats state their own.
    """
    frame = frame_name(frame)
    found: dict[str, tuple[list[Path], list[Ephemeris]]] = {}
    for path, in_file in read_each(source, lambda path: _read_file(path, frame), "orbit").items():
        for piece in in_file:
            paths, pieces = found.setdefault(piece.satellite, ([], []))
            paths.append(path)
            pieces.append(piece)
    return [splice(*found[satellite]) for satellite in sorted(found)]


def _read_file(path: Path, frame: str) -> list[Ephemeris]:
    try:
        pieces = _parse(read_text(path), path, frame)
    except OtherFormatError as error:
        # A failed download is a broken orbit file, not some other file that may be skipped.
        if {".sp3", ".oem"} & set(
            map(str.lower, path.suffixes[-2:] if path.suffix in (".gz", ".Z") else [path.suffix])
        ):
            raise InputError(str(error)) from None
        raise
    if not pieces:
        raise InputError(f"{path}: every position is absent, or outside the useable span. Export the orbit again.")
    return pieces


def _parse(text: str, path: Path, frame: str) -> list[Ephemeris]:
    if is_sp3(text):
        return parse_sp3(text, path)
    if is_oem(text):
        return parse_oem(text, path)
    try:
        return parse_orbit_csv(text, path, frame)
    except OtherFormatError:
        raise OtherFormatError(
            f"{path}: this is not SP3, not a CCSDS OEM, and not a table with the header time,satellite,x_m,y_m,z_m. "
            "Export the orbit as one of these."
        ) from None
