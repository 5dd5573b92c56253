"""ESA's Earth Explorer orbit files (.EOF), as the Copernicus Sentinels' precise and restituted orbits come."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...models.arrays import Mask, Times
from ...models.earth.frames import frame_name
from ...models.errors import InputError, warn
from ...models.orbit.ephemeris import Ephemeris
from .parsing.numbers import parse_numbers
from .parsing.sources import undated_name
from .parsing.text import OtherFormatError, Rows, fault, quoted
from .parsing.timestamps import parse_tai
from .parsing.xml import Element, closed_elements
from .states import States, ephemerides, split, split_at_burns

_ROOT = re.compile(r"<(\w+:)?Earth_(Explorer|Observation)_File[\s>]")
_HEADERS = "Fixed_Header", "Source", "Variable_Header"
_UNITS = {"X": "m", "Y": "m", "Z": "m", "VX": "m/s", "VY": "m/s", "VZ": "m/s"}
_FRAMES = {"GEO_MEAN_2000": "EME2000", "TRUE_DATE": "TOD"}
# The qualities of the Copernicus service, and those of CNES, which start with a digit.
_BURN = re.compile("MANOEUVRE|MANEUVER|DMAN")
_DEGRADED = re.compile("DEGRADED|INTERP|EXTRAP")


def is_earth_explorer(text: str) -> bool:
    return bool(_ROOT.search(text[:10_000]))


def parse_earth_explorer(text: str, path: str | Path) -> list[Ephemeris]:
    """One for each stretch between flagged burns. States after the file was made are predictions."""
    header: dict[str, Element] = {}
    lines = []
    times = []
    cells = []
    qualities = []
    for element in closed_elements(text, path, {*_HEADERS, "OSV"}):
        children = {child.name: child for child in element.children}
        if element.name in _HEADERS:
            header |= children
            continue
        _check_state(children, element.line, path)
        lines.append(element.line)
        times.append(children["UTC"].text.removeprefix("UTC="))
        cells += [children[name].text for name in _UNITS]
        qualities.append(children["Quality"].text.upper() if "Quality" in children else "")
    if not lines:
        raise OtherFormatError(f"{path}: this Earth Explorer file has no state vectors (OSV). Give an orbit file.")

    rows = Rows(path, lines)
    tai = parse_tai(times, rows)
    vectors = parse_numbers(cells, rows, width=6)
    burning = np.array([bool(_BURN.search(quality)) for quality in qualities])
    vectors[burning | _degraded(qualities, burning, rows)] = np.nan
    mission = header["Mission"].text if "Mission" in header else ""
    satellite = np.full(len(tai), mission or undated_name(path), dtype=object)
    states = States(rows, satellite, tai, vectors[:, :3], vectors[:, 3:], "m/s", _frame(header, path))
    pieces = [piece for orbit in ephemerides(states) for piece in split_at_burns(orbit, tai[burning], path)]
    if "Creation_Date" not in header:
        return pieces
    created = header["Creation_Date"]
    return _with_predictions(pieces, parse_tai([created.text.removeprefix("UTC=")], Rows(path, [created.line])))


def _check_state(children: dict[str, Element], line: int, path: str | Path) -> None:
    for name in "UTC", *_UNITS:
        if name not in children:
            raise fault(path, line, f"the state vector has no {name}. Download the file again.")
    for name, due in _UNITS.items():
        if (unit := children[name].units) and unit != due:
            raise fault(path, children[name].line, f"{name} is in {quoted(unit)}. Export it in {due}.")


def _degraded(qualities: list[str], burning: Mask, rows: Rows) -> Mask:
    degraded = np.array([bool(_DEGRADED.search(quality)) for quality in qualities]) & ~burning
    if degraded.any():
        first = int(degraded.argmax())
        outcome = "They are used, as there are no others." if degraded.all() else "They count as gaps."
        warn(
            f"{rows.path}, line {rows.line(first)}: {degraded.sum()} of {len(qualities)} states have a quality such "
            f"as {quoted(qualities[first])}. {outcome}"
        )
    return degraded & ~degraded.all()


def _frame(header: dict[str, Element], path: str | Path) -> str:
    if "Ref_Frame" not in header:
        return "ITRF"
    stated = header["Ref_Frame"]
    try:
        return frame_name(_FRAMES.get(stated.text.upper(), stated.text))
    except InputError as error:
        raise fault(path, stated.line, str(error)) from None


def _with_predictions(pieces: list[Ephemeris], created_tai: Times) -> list[Ephemeris]:
    parts = [part for piece in pieces for part in split(piece, created_tai + np.timedelta64(1, "s"))]
    return [replace(part, predicted=bool(part.tai[0] > created_tai[0])) for part in parts]
