"""TU Delft's thermosphere density files (http://thermosphere.tudelft.nl), from GPS tracking or accelerometers."""

import re
from pathlib import Path

import numpy as np

from ...models.earth.geodetic import GeodeticPoints
from ...models.earth.time import tai_to_utc
from ..measured import MeasuredDensity
from .parsing.numbers import parse_numbers
from .parsing.text import OtherFormatError, Rows, fault, quoted
from .parsing.timestamps import parse_tai

_COLUMN = re.compile(r"(?m)^#\s*Column\s+(\d{1,2}):(.*)")
_ALT_LON_LAT = 3, 4, 5
# The fill value is 0.999e33. No air is denser than at sea level.
_MAX_DENSITY_KG_M3 = 1.3
# Flags of another quantity, or of a circumstance: GOCE's tell the direction of the pass and the state of its thruster.
_NO_FAULT_OF_DENSITY = re.compile(r"average|mean|ascending|thruster|^(?!.*density).*wind")
_NAME = re.compile(r"([A-Z]{2})_DNS_", re.IGNORECASE)
_SATELLITES = {
    "CH": "champ",
    "GA": "grace_a",
    "GB": "grace_b",
    "GC": "grace_fo_1",
    "GD": "grace_fo_2",
    "GO": "goce",
    "SA": "swarm_a",
    "SB": "swarm_b",
    "SC": "swarm_c",
}


def is_tudelft(text: str) -> bool:
    return bool(
        _COLUMN.search(text[:100_000]) and re.search(r"(?m)^[ \t]*[-\d]+\s+[:.\d]+\s+[A-Z]{3}\s", text[:100_000])
    )


def parse_tudelft(text: str, path: Path) -> MeasuredDensity:
    """Only the file's name tells its satellite."""
    width, columns = _layout(text, path)
    lines = []
    times = []
    scales = []
    cells = []
    for number, line in enumerate(text.split("\n"), start=1):
        words = line.split()
        if not words or words[0].startswith("#"):
            continue
        if len(words) != width:
            raise fault(path, number, f"the row has {len(words)} columns, not {width}. Download the file again.")
        if words[2] not in ("UTC", "GPS"):
            raise fault(path, number, f"the time system {quoted(words[2])} is not UTC or GPS. Download the file again.")
        # A row cut inside its last number would otherwise pass for a dense atmosphere.
        if "e" not in words[columns[3]].lower() and words[columns[3]].lower() != "nan":
            raise fault(path, number, f"the density {quoted(words[columns[3]])} is cut short. Download the file again.")
        lines.append(number)
        times.append(f"{words[0]}T{words[1]}")
        scales.append(words[2])
        cells += ["1e33" if (cell := words[column]).lower() == "nan" else cell for column in columns]
    if not lines:
        raise fault(path, text.count("\n"), "no rows follow the header. Download the file again.")

    rows = Rows(path, lines)
    tai = np.empty(len(lines), dtype="datetime64[ns]")
    for scale in set(scales):
        np.copyto(tai, parse_tai(times, rows, scale), where=np.array(scales) == scale)
    alt_m, lon_deg, lat_deg, density, *flags = parse_numbers(cells, rows, len(columns)).T
    density = np.where((np.abs(density) > _MAX_DENSITY_KG_M3) | np.any(flags, axis=0), np.nan, density)
    placed = (np.abs(alt_m) < 1e8) & (np.abs(lon_deg) <= 360) & (np.abs(lat_deg) <= 90)
    points = GeodeticPoints(tai_to_utc(tai), lat_deg, lon_deg, alt_m / 1e3)
    satellite = _SATELLITES.get(prefix[1].upper()) if (prefix := _NAME.search(path.name)) else None
    return MeasuredDensity(path.name, points[placed], density[placed], satellite=satellite)


def _layout(text: str, path: Path) -> tuple[int, list[int]]:
    """The number of columns, and those of altitude, longitude, latitude, density and any flags of its faults."""
    described = {int(number) - 1: words.lower() for number, words in _COLUMN.findall(text[:100_000])}
    density = [column for column, words in described.items() if re.match(r"(?!.*(flag|average|error)).*density", words)]
    flags = [
        column for column, words in described.items() if "flag" in words and not _NO_FAULT_OF_DENSITY.search(words)
    ]
    if not density or min(density + flags) <= max(_ALT_LON_LAT):
        raise OtherFormatError(
            f"{path}: no '# Column' line describes a density. Give a TU Delft density file, with its header."
        )
    return max(described) + 1, [*_ALT_LON_LAT, density[0], *flags]
