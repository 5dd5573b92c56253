"""STK ephemeris files (.e), which GMAT, FreeFlyer and ODTK write too."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...models.arrays import Array, Times
from ...models.earth.geodetic import GeodeticPoints
from ...models.earth.time import duration
from ...models.orbit.ephemeris import Ephemeris
from .parsing.numbers import parse_numbers
from .parsing.sources import undated_name
from .parsing.text import Rows, fault, quoted
from .parsing.timestamps import parse_tai
from .states import States, ephemerides, split

_STAMP = re.compile(r"(?mi)^[ \t]*stk\.v\.\d")
# The first of each table is the format's default.
_FRAMES = {"Fixed": "ITRF", "ICRF": "GCRF", "Inertial": "GCRF", "J2000": "EME2000"}
_FRAMES |= {"TrueOfDate": "TOD", "TEMEOfDate": "TEME"}
_UNITS_M = {"Meters": 1.0, "Kilometers": 1e3, "m": 1.0, "km": 1e3, "Feet": 0.3048}
_ELAPSED_S = {"EpSec": 1.0, "EpMin": 60.0, "EpHr": 3600.0, "EpDay": 86_400.0}
_CALENDARS = {"UTCG": (4, "UTC"), "TAIG": (4, "TAI"), "GPSG": (4, "GPS"), "ISO-YMD": (1, "UTC")}  # words, and system
_NUMBERS = {"EphemerisTimePos": 3, "EphemerisTimePosVel": 6, "EphemerisTimePosVelAcc": 9}
_NUMBERS |= {"EphemerisLLATimePos": 3, "EphemerisLLATimePosVel": 6}
_LONGEST_S = 3e9  # a century


@dataclass
class _Block:
    """From BEGIN Ephemeris to END Ephemeris. `keywords` maps each, in lower case, to its value and its line."""

    path: str | Path
    line: int
    keywords: dict[str, tuple[str, int]] = field(default_factory=dict)
    boundaries: list[tuple[int, list[str]]] = field(default_factory=list)
    points: list[tuple[int, list[str]]] = field(default_factory=list)

    def choice(self, keyword: str, choices: Collection[str]) -> str:
        value, line = self.keywords.get(keyword.lower(), (next(iter(choices)), self.line))
        known = {name.lower(): name for name in choices}
        if value.lower() not in known:
            cure = f"Export the orbit with {' or '.join(choices)}."
            raise fault(self.path, line, f"the {keyword} {quoted(value)} is not supported. {cure}")
        return known[value.lower()]


def is_stk(text: str) -> bool:
    return bool(_STAMP.search(text[:10_000]) and re.search(r"(?i)BEGIN\s+Ephemeris", text[:10_000]))


def parse_stk(text: str, path: str | Path) -> list[Ephemeris]:
    """One for each segment. The content names no satellite, so the file's name does, less any date."""
    return [piece for block in _blocks(text, path) for piece in _pieces(block)]


def _blocks(text: str, path: str | Path) -> list[_Block]:
    blocks: list[_Block] = []
    section = "outside"
    number = 0
    for number, line in enumerate(text.split("\n"), start=1):
        if not (words := line.partition("#")[0].split()):
            continue
        start = " ".join(words[:2]).lower()
        if start == "begin ephemeris" and section == "outside":
            blocks.append(_Block(path, number))
            section = "keywords"
        elif start == "end ephemeris" or section == "outside":
            section = "outside"
        elif start in ("begin segmentboundarytimes", "end segmentboundarytimes"):
            section = "boundaries" if start.startswith("begin") else "keywords"
        elif start.startswith("ephemeris") and len(words) == 1:
            blocks[-1].keywords["layout"] = words[0], number
            section = "points"
        elif start.startswith(("covariancetime", "stateerrortransition")):
            section = "keywords"  # whose rows of numbers are passed over
        elif section == "points" and not _is_keyword(words[0]):
            blocks[-1].points.append((number, words))
        elif section == "boundaries":
            blocks[-1].boundaries.append((number, words))
        elif _is_keyword(words[0]):
            blocks[-1].keywords[words[0].lower()] = " ".join(words[1:]), number
    if section != "outside" or not blocks:
        raise fault(path, number, "the file ends before END Ephemeris. Download or export it again.")
    return blocks


def _is_keyword(word: str) -> bool:
    return word[0].isalpha() and word.isalnum() and len(word) > 3


def _pieces(block: _Block) -> list[Ephemeris]:
    if not block.points:
        raise fault(block.path, block.line, "the ephemeris has no points. Export it again.")
    block.choice("CentralBody", ["Earth"])
    block.choice("TimeScale", ["TAI"])
    layout = block.choice("layout", _NUMBERS)
    frame = _FRAMES[block.choice("CoordinateSystem", _FRAMES)]
    unit_m = _UNITS_M[block.choice("DistanceUnit", _UNITS_M)]
    rows = Rows(block.path, [line for line, _ in block.points])
    tai, numbers = _timed(block, block.points, _NUMBERS[layout])
    vectors = np.full((len(tai), 6), np.nan)
    if "LLA" in layout:
        frame = "ITRF"
        vectors[:, :3] = GeodeticPoints(tai, numbers[:, 0], numbers[:, 1], numbers[:, 2] * unit_m / 1e3).to_itrf()
    else:
        vectors[:, : min(_NUMBERS[layout], 6)] = numbers[:, :6] * unit_m
    boundaries_tai = _timed(block, block.boundaries, 0)[0] if block.boundaries else tai[:0]
    # At a boundary there is a state from before the burn and one from after it.
    vectors[:-1][(tai[:-1] == tai[1:]) & np.isin(tai[1:], boundaries_tai)] = np.nan
    satellite = np.full(len(tai), undated_name(block.path) or "satellite", dtype=object)
    states = States(rows, satellite, tai, vectors[:, :3], vectors[:, 3:], "km/s" if unit_m == 1e3 else "m/s", frame)
    return [piece for orbit in ephemerides(states) for piece in split(orbit, boundaries_tai)]


def _timed(block: _Block, lines: list[tuple[int, list[str]]], width: int) -> tuple[Times, Array]:
    """The time with which each line starts, and the `width` numbers that follow it."""
    time_format = block.choice("TimeFormat", [*_ELAPSED_S, *_CALENDARS])
    time_words, system = _CALENDARS.get(time_format, (1, ""))
    for line, words in lines:
        if len(words) != time_words + width:
            found = quoted(" ".join(words))
            raise fault(block.path, line, f"{found} is not a time with {width} numbers. Export the file again.")
    rows = Rows(block.path, [line for line, _ in lines])
    times = [" ".join(words[:time_words]) for _, words in lines]
    tai = parse_tai(times, rows, system) if system else _after_epoch(block, times, rows, _ELAPSED_S[time_format])
    cells = [word for _, words in lines for word in words[time_words:]]
    return tai, np.clip(parse_numbers(cells, rows, width or 1), -1e100, 1e100)


def _after_epoch(block: _Block, times: list[str], rows: Rows, unit_s: float) -> Times:
    """The seconds that have elapsed include leap seconds."""
    if "scenarioepoch" not in block.keywords:
        cure = "Add one, such as ScenarioEpoch 1 Oct 2024 00:00:00.000."
        raise fault(block.path, block.line, f"there is no ScenarioEpoch, from which the times count. {cure}")
    epoch, line = block.keywords["scenarioepoch"]
    elapsed = parse_numbers(times, rows).ravel()
    if (far := np.abs(elapsed) > _LONGEST_S / unit_s).any():
        raise rows.fault(far.argmax(), "the time is a century from the ScenarioEpoch. Correct or delete the point.")
    return parse_tai([epoch], Rows(block.path, [line])) + duration(elapsed * unit_s)
