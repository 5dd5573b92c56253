"""CCSDS Orbit Ephemeris Messages (CCSDS 502.0-B), as keyword-value text or as XML."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...models.arrays import Times
from ...models.earth.frames import frame_name, gcrf_to_itrf, to_itrf
from ...models.earth.time import SECOND, tai_to_utc, to_tai
from ...models.errors import InputError, warn
from ...models.orbit.ephemeris import NEVER, ORIGIN, Ephemeris
from .parsing.numbers import parse_numbers
from .parsing.text import Rows, fault, quoted, write_text
from .parsing.timestamps import iso_labels, parse_tai
from .parsing.xml import Element, closed_elements
from .states import CCSDS_UNITS, States, ephemerides

_FRAMES_OF_DATE = "TOD", "TEME"
# As NASA's ephemerides of the ISS state them, with the keywords and units of a CCSDS orbit parameter message.
_BODY_UNITS = {"MASS": "kg", "DRAG_AREA": "m**2", "DRAG_COEFF": ""}
_BODY_COMMENT = re.compile(
    r"\s*(MASS|DRAG_AREA|DRAG_COEFF)\s*=\s*(\d{1,9}(?:\.\d*)?(?:E[-+]?\d{1,2})?)\s*\[?([^\s\]]*)\]?\s*",
    re.IGNORECASE | re.ASCII,
)


@dataclass
class _Segment:
    """`metadata` maps a keyword to its value and line. `numbers` holds six cells for each epoch.

    The metadata start with the message's CREATION_DATE. `body` holds what comments say of mass, area and Cd.
    """

    path: str | Path
    line: int
    metadata: dict[str, tuple[str, int]] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)
    epochs: list[str] = field(default_factory=list)
    numbers: list[str] = field(default_factory=list)
    may_be_cut: bool = False
    body: dict[str, float] = field(default_factory=dict)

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
    pieces = []
    bodies: dict[str, dict[str, float]] = {}  # a later segment need not repeat the comments
    for segment in segments:
        for piece in ephemerides(_states(segment)):
            bodies[piece.satellite] = bodies.get(piece.satellite, {}) | segment.body
            pieces.append(_with_origin(piece, _created_tai(segment), bodies[piece.satellite]))
    return pieces


def write_prediction(ephemeris: Ephemeris, path: str | Path) -> None:
    """An Earth-fixed message that was made a second before its first state. Absent velocities are zero."""
    utc = tai_to_utc(ephemeris.tai)
    created, *epochs = (label.removesuffix("Z") for label in iso_labels(np.r_[utc[:1] - SECOND, utc]))
    velocity_m_s = 0 * ephemeris.position_m if ephemeris.velocity_m_s is None else ephemeris.velocity_m_s
    states_km = np.hstack([ephemeris.position_m, velocity_m_s]) / 1000
    lines = ["CCSDS_OEM_VERS = 2.0", f"CREATION_DATE = {created}", "ORIGINATOR = RHOCAST", "META_START"]
    lines += [f"OBJECT_NAME = {ephemeris.satellite}", "OBJECT_ID = UNKNOWN", "CENTER_NAME = EARTH", "REF_FRAME = ITRF"]
    lines += ["TIME_SYSTEM = UTC", f"START_TIME = {epochs[0]}", f"STOP_TIME = {epochs[-1]}", "META_STOP"]
    lines += [" ".join([epoch, *map(repr, state)]) for epoch, state in zip(epochs, states_km.tolist(), strict=True)]
    write_text("\n".join([*lines, ""]), path)


def _with_origin(piece: Ephemeris, created_tai: np.datetime64, body: dict[str, float]) -> Ephemeris:
    """No state after a message was made can have been measured."""
    predicted = bool(piece.tai[-1] > created_tai)
    whole = len(body) == len(_BODY_UNITS)
    if not (predicted or whole):
        return piece
    values = [body[keyword] if whole else np.nan for keyword in _BODY_UNITS]
    origins = np.array([(piece.tai[0], created_tai if predicted else NEVER, *values)], ORIGIN)
    return replace(piece, predicted=predicted, origins=origins)


def _created_tai(segment: _Segment) -> np.datetime64:
    if not segment.get("CREATION_DATE"):
        return NEVER
    try:
        return segment.tai("CREATION_DATE", "UTC")[0]
    except InputError:
        warn(f"{segment.path}: CREATION_DATE is not a time, so no state is taken for a prediction.")
        return NEVER


def _stated_body(comment: str) -> dict[str, float]:
    found = _BODY_COMMENT.fullmatch(comment[:200])
    if not found:
        return {}
    keyword = found[1].upper()
    value = float(found[2])
    unit = re.sub(r"\^?2$", "**2", found[3].lower().replace("**", ""))
    return {keyword: value} if value > 0 and unit in ("", _BODY_UNITS[keyword]) else {}


def _kvn_segments(text: str, path: str | Path) -> list[_Segment]:
    segments: list[_Segment] = []
    block, number = "header", 0
    header: dict[str, tuple[str, int]] = {}
    stated: dict[str, float] = {}  # in the header, for the segment that follows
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
            body = stated if block == "header" else segments[-1].body
            body.update(_stated_body(line.strip()[len("COMMENT") :]))
            continue
        if first in blocks or first.startswith("CCSDS_OEM_VERS"):
            block = blocks.get(first, "header")
            if block == "header":
                header = {}
            elif block == "metadata" or not segments:
                segments.append(_Segment(path, number, dict(header), body=stated))
                stated = {}
        elif block == "header" and first.startswith("CREATION_DATE"):
            header["CREATION_DATE"] = line.partition("=")[2].strip(), number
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
    header: dict[str, tuple[str, int]] = {}
    stated: dict[str, float] = {}  # before any state, or among the metadata
    for element in closed_elements(text, path, {"CREATION_DATE", "COMMENT", "metadata", "stateVector"}):
        if element.name == "CREATION_DATE":
            header = {element.name: (element.text, element.line)}
        elif element.name == "COMMENT":
            body = segments[-1].body if segments and not segments[-1].lines else stated
            body.update(_stated_body(element.text))
        elif element.name == "metadata":
            metadata = {child.name: (child.text, child.line) for child in element.children}
            segments.append(_Segment(path, element.line, header | metadata, body=stated))
            stated = {}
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
