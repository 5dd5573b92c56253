"""CCSDS Orbit Ephemeris Messages (CCSDS 502.0-B), as keyword-value text or as XML."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...models.arrays import Times
from ...models.earth.frames import frame_name, gcrf_to_itrf, to_itrf
from ...models.earth.time import to_tai
from ...models.errors import InputError, warn
from ...models.orbit.ephemeris import Ephemeris
from .parsing.numbers import parse_numbers
from .parsing.text import Rows, fault, quoted
from .parsing.timestamps import parse_tai
from .parsing.xml import Element, closed_elements
from .states import CCSDS_UNITS, States, ephemerides

_FRAMES_OF_DATE = "TOD", "TEME"


@dataclass
class _Segment:
    """`metadata` maps a keyword to its value and line. `numbers` holds six cells for each epoch."""

    path: str | Path
    line: int
    metadata: dict[str, tuple[str, int]] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)
    epochs: list[str] = field(default_factory=list)
    numbers: list[str] = field(default_factory=list)
    may_be_cut: bool = False

    def add(self, line: int, state: list[str]) -> None:
        self.lines.append(line)
        self.epochs.append(state[0])
        self.numbers += state[1:7]

    def get(self, keyword: str) -> str:
        return self.metadata.get(keyword, ("", 0))[0]

    @contextmanager
    def value(self, keyword: str) -> Iterator[str]:
        """The value of a mandatory keyword, for a block whose errors get the keyword's place."""
        if not self.get(keyword):
            raise fault(self.path, self.line, f"the segment has no {keyword}. Add it to the metadata.")
        try:
            yield self.get(keyword).upper()
        except InputError as error:
            raise fault(self.path, self.metadata[keyword][1], str(error)) from None

    def tai(self, keyword: str, scale: str) -> Times:
        value, line = self.metadata[keyword]
        return parse_tai([value], Rows(self.path, [line]), scale)


def is_oem(text: str) -> bool:
    head = text[:10_000].lower()
    return "oem" in head and bool(re.search(r"(?m)^[ \t]*ccsds_oem_vers\s*=|\A\s*<(?s:.*)\b(?<=[<:])oem[\s>]", head))


def parse_oem(text: str, path: str | Path) -> list[Ephemeris]:
    """One for each segment."""
    segments = _xml_segments(text, path) if text.lstrip().startswith("<") else _kvn_segments(text, path)
    return [ephemeris for segment in segments for ephemeris in ephemerides(_states(segment))]


def _kvn_segments(text: str, path: str | Path) -> list[_Segment]:
    segments: list[_Segment] = []
    block, number = "header", 0
    blocks = {
        "META_START": "metadata",
        "META_STOP": "data",
        "COVARIANCE_START": "covariance",
        "COVARIANCE_STOP": "data",
    }
    for number, line in enumerate(text.split("\n"), start=1):
        words = line.split()
        first = words[0].upper() if words else "COMMENT"
        if first.startswith("COMMENT"):
            continue
        if first in blocks or first.startswith("CCSDS_OEM_VERS"):
            block = blocks.get(first, "header")
            if block == "metadata" or (block != "header" and not segments):
                segments.append(_Segment(path, number))
        elif block == "metadata":
            keyword, equals, value = line.partition("=")
            if not equals:
                raise fault(path, number, f"{quoted(line)} is not KEYWORD = value. Correct it, or add META_STOP.")
            segments[-1].metadata[keyword.strip().upper()] = value.strip(), number
        elif block == "data":
            if len(words) not in (7, 10):
                raise fault(path, number, f"{quoted(line)} is not an epoch with 6 or 9 numbers. Export the file again.")
            segments[-1].add(number, words)
    if block != "data":
        raise fault(path, number, f"the file ends inside its {block}. Download it again.")
    segments[-1].may_be_cut = segments[-1].lines[-1:] == [number]
    return segments


def _xml_segments(text: str, path: str | Path) -> list[_Segment]:
    segments: list[_Segment] = []
    for element in closed_elements(text, path, {"metadata", "stateVector"}):
        if element.name == "metadata":
            metadata = {child.name: (child.text, child.line) for child in element.children}
            segments.append(_Segment(path, element.line, metadata))
        elif segments:
            segments[-1].add(element.line, _xml_state(element, path))
        else:
            raise fault(path, element.line, "a stateVector comes before any metadata. Export the file again.")
    return segments


def _xml_state(vector: Element, path: str | Path) -> list[str]:
    children = {child.name: child for child in vector.children}
    for name in "EPOCH", *CCSDS_UNITS:
        if name not in children:
            raise fault(path, vector.line, f"the stateVector has no {name}. Export the file again.")
        if (units := children[name].units) and units.lower() != (due := CCSDS_UNITS.get(name, units.lower())):
            raise fault(
                path, children[name].line, f"{name} is in {quoted(units)}. Export it in {due}, as OEM requires."
            )
    return [children[name].text for name in ("EPOCH", *CCSDS_UNITS)]


def _states(segment: _Segment) -> States:
    with segment.value("CENTER_NAME") as centre:
        if centre != "EARTH":
            raise InputError(f"the orbit is about {quoted(centre)}, not the Earth. Give an Earth orbit.")
    with segment.value("TIME_SYSTEM") as scale:
        to_tai(np.array([], dtype="datetime64[ns]"), scale)
    with segment.value("REF_FRAME") as label:
        frame = frame_name(label)
    names = [name for name in map(segment.get, ["OBJECT_NAME", "OBJECT_ID"]) if name.upper() not in ("", "UNKNOWN")]
    if not names:
        raise fault(segment.path, segment.line, "the segment names no object. Fill in OBJECT_NAME.")
    if not segment.lines:
        raise fault(segment.path, segment.line, "the segment has no states. Download the file again.")

    rows = Rows(segment.path, segment.lines)
    tai = parse_tai(segment.epochs, rows, scale)
    vectors = np.clip(parse_numbers(segment.numbers, rows, width=6), -1e100, 1e100) * 1e3
    if segment.get("USEABLE_START_TIME"):
        vectors[tai < segment.tai("USEABLE_START_TIME", scale)] = np.nan
    if segment.get("USEABLE_STOP_TIME"):
        vectors[tai > segment.tai("USEABLE_STOP_TIME", scale)] = np.nan
    if segment.may_be_cut and segment.get("STOP_TIME") and tai[-1] < segment.tai("STOP_TIME", scale)[0]:
        warn(f"{segment.path}, line {segment.lines[-1]}: the file ends in this line, before STOP_TIME. It is left out.")
        vectors[-1] = np.nan
    states = States(rows, np.full(len(tai), names[0], dtype=object), tai, vectors[:, :3], vectors[:, 3:], "km/s", frame)
    if frame in _FRAMES_OF_DATE and segment.get("REF_FRAME_EPOCH"):
        return _from_frozen_frame(states, segment.tai("REF_FRAME_EPOCH", scale))
    return states


def _from_frozen_frame(states: States, epoch_tai: Times) -> States:
    """The states in the GCRF, when their frame of date is held at one epoch."""
    axes_itrf, _ = to_itrf(states.frame, np.repeat(epoch_tai, 3), np.eye(3), None)
    axes = axes_itrf @ gcrf_to_itrf(epoch_tai)[0]
    return replace(states, position_m=states.position_m @ axes, velocity_m_s=states.velocity_m_s @ axes, frame="GCRF")
