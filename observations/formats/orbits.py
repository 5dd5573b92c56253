"""Orbit files of any format, told apart by their content."""

from pathlib import Path

import numpy as np

from ...models.earth.frames import frame_name
from ...models.errors import InputError, warn
from ...models.orbit.ephemeris import Ephemeris
from .oem import is_oem, parse_oem
from .orbit_csv import parse_orbit_csv
from .sources import Source, read_each
from .sp3 import is_sp3, parse_sp3
from .splicing import splice
from .starlink import is_starlink, parse_starlink, until
from .text import OtherFormatError, read_text


def read_orbits(source: Source, frame: str = "ITRF") -> list[Ephemeris]:
    """One series for each satellite, sorted by name, from files, folders or globs of SP3, OEM, CSV or Starlink.

    `frame` is that of the CSV files. The other formats state their own.
    """
    frame = frame_name(frame)
    found: dict[str, tuple[list[Path], list[Ephemeris]]] = {}
    files = read_each(source, lambda path: _read_file(path, frame), "orbit")
    predictions = {path: in_file[0] for path, (in_file, predicted) in files.items() if predicted}
    newest = _newest(predictions) if predictions else {}
    for path, (in_file, predicted) in files.items():
        for piece in [newest[path]] if predicted else in_file:
            paths, pieces = found.setdefault(piece.satellite, ([], []))
            paths.append(path)
            pieces.append(piece)
    return [splice(*found[satellite]) for satellite in sorted(found)]


def _newest(predictions: dict[Path, Ephemeris]) -> dict[Path, Ephemeris]:
    """Each file's orbit up to the start of that satellite's next file."""
    more = f" and {len(predictions) - 1} more" if len(predictions) > 1 else ""
    warn(
        f"{next(iter(predictions))}{more}: Starlink's ephemerides are predictions, not measurements. Densities from "
        "them repeat the drag that SpaceX forecast, with its planned manoeuvres, and their sigma leaves that error out."
    )
    starts: dict[str, list[np.datetime64]] = {}
    for piece in predictions.values():
        starts.setdefault(piece.satellite, []).append(piece.tai[0])
    newer = {path: [t for t in starts[piece.satellite] if t > piece.tai[0]] for path, piece in predictions.items()}
    return {path: until(piece, min(newer[path])) if newer[path] else piece for path, piece in predictions.items()}


def _read_file(path: Path, frame: str) -> tuple[list[Ephemeris], bool]:
    """The orbits, and whether they are predictions."""
    try:
        predicted = is_starlink(text := read_text(path))
        pieces = parse_starlink(text, path) if predicted else _parse(text, path, frame)
    except OtherFormatError as error:
        # A failed download is a broken orbit file, not some other file that may be skipped.
        if {".sp3", ".oem"} & set(
            map(str.lower, path.suffixes[-2:] if path.suffix in (".gz", ".Z") else [path.suffix])
        ):
            raise InputError(str(error)) from None
        raise
    if not pieces:
        raise InputError(f"{path}: every position is absent, or outside the useable span. Export the orbit again.")
    return pieces, predicted


def _parse(text: str, path: Path, frame: str) -> list[Ephemeris]:
    if is_sp3(text):
        return parse_sp3(text, path)
    if is_oem(text):
        return parse_oem(text, path)
    try:
        return parse_orbit_csv(text, path, frame)
    except OtherFormatError:
        raise OtherFormatError(
            f"{path}: this is not SP3, not a CCSDS OEM, and not a table with the header time,satellite,x_m,y_m,z_m, "
            "nor a Starlink ephemeris. Export the orbit as one of these."
        ) from None
