"""CCSDS Conjunction Data Messages (CCSDS 508.0-B-1), as keyword-value text or as XML."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...models.arrays import Array, Times
from ...models.conjunction.pair import Conjunction, block_diagonal
from ...models.earth.time import tai_to_utc
from ...models.errors import InputError, warn
from .parsing.numbers import parse_numbers
from .parsing.text import OtherFormatError, Rows, fault, quoted, read_text
from .parsing.timestamps import parse_tai
from .parsing.xml import closed_elements
from .states import CCSDS_UNITS
from .uncertain_states import COVARIANCE_TERMS, gcrf_covariance, gcrf_state, rtn_to_gcrf

MAX_CHARACTERS = 2**20

_COVARIANCE_UNITS = "m**2", "m**2/s", "m**2/s**2"
_XML_OUTER_BLOCKS = {"cdm", "header", "body", "relativeMetadataData", "relativeStateVector", "userDefinedParameters"}
_XML_BLOCKS = {"segment", "metadata", "data", "odParameters", "additionalParameters", "stateVector", "covarianceMatrix"}
_XML_BLOCKS |= {"additionalCovarianceMetadata"}
_RADIUS = "HBR", "HARD_BODY_RADIUS", "COMBINED_HBR", "COMBINED_HARD_BODY_RADIUS"
_OWN_RADIUS = "HBR", "COMMENT OPERATOR_HARD_BODY_RADIUS"
_DENSITY_TERMS = {
    "DENSITY_FORECAST_UNCERTAINTY": "COMMENT DCP_DENSITY_FORECAST_UNCERTAINTY",
    "DCP_SENSITIVITY_VECTOR_POSITION": "COMMENT DCP_SENSITIVITY_VECTOR_RTN_POS",
    "DCP_SENSITIVITY_VECTOR_VELOCITY": "COMMENT DCP_SENSITIVITY_VECTOR_RTN_VEL",
}
_FARTHEST_M = 2e6
_MISMATCH = 0.01  # of the miss distance, beyond the metres to which messages round


@dataclass(frozen=True)
class CdmObject:
    """In the GCRF at the message's TCA. Terms of `covariance` [6, 6] and coefficients that it leaves out are NaN.

    `density_error` [6] is the part of the state's error that the originator puts down to one sigma of density.
    `predicted_from_utc` is the time of the last observation, or else that at which the message was made.
    """

    designator: str
    name: str
    state: Array
    covariance: Array
    ballistic_m2_kg: float
    radiation_m2_kg: float
    density_error: Array | None
    predicted_from_utc: np.datetime64 | None


@dataclass(frozen=True)
class Cdm:
    """`radius_m` is that of both objects together."""

    tca_utc: np.datetime64
    radius_m: float
    objects: tuple[CdmObject, CdmObject]

    def conjunction(self) -> Conjunction:
        states, covariances = zip(*((each.state, each.covariance) for each in self.objects), strict=True)
        return Conjunction(self.tca_utc, np.array(states), block_diagonal(np.array(covariances)), self.radius_m)


@dataclass(frozen=True)
class _Entry:
    """A comment of the form `name = value` has the keyword `COMMENT NAME`."""

    keyword: str
    text: str
    units: str
    line: int


@dataclass
class _Section:
    path: str | Path
    name: str
    line: int
    entries: dict[str, _Entry] = field(default_factory=dict)

    def add(self, entry: _Entry) -> None:
        earlier = self.entries.setdefault(entry.keyword, entry)
        if earlier.text != entry.text and entry.keyword in ("TCA", "REF_FRAME", *CCSDS_UNITS, *COVARIANCE_TERMS):
            cure = "Keep one, and give each message its own file."
            raise fault(self.path, entry.line, f"{entry.keyword} has another value on line {earlier.line}. {cure}")

    def find(self, *keywords: str) -> _Entry | None:
        return next((self.entries[keyword] for keyword in keywords if keyword in self.entries), None)

    def text(self, keyword: str) -> str:
        return entry.text if (entry := self.find(keyword)) else ""

    def required(self, keyword: str) -> _Entry:
        if not (entry := self.find(keyword)):
            raise fault(self.path, self.line, f"{self.name} has no {keyword}. Download the whole message again.")
        return entry

    def number(self, keyword: str, units: str) -> float:
        entry = self.required(keyword)
        if re.sub(r"[\s*^]", "", entry.units).lower() not in ("", units.replace("*", "")):
            raise fault(self.path, entry.line, f"{keyword} is in {quoted(entry.units)}. Give it in {units}.")
        return float(np.clip(parse_numbers([entry.text], Rows(self.path, [entry.line])).item(), -1e60, 1e60))

    def optional(self, keyword: str, units: str) -> float:
        return self.number(keyword, units) if self.find(keyword) else np.nan

    def tai(self, keyword: str) -> Times:
        entry = self.required(keyword)
        return parse_tai([entry.text], Rows(self.path, [entry.line]))

    def utc(self, keyword: str) -> np.datetime64 | None:
        return tai_to_utc(self.tai(keyword))[0] if self.find(keyword) else None


def read_cdm(path: str | Path, hard_body_radius_m: float | None = None) -> Cdm:
    """`hard_body_radius_m` is the sum of both radii, and takes the place of the message's."""
    text = read_text(path)
    if not re.search(r"(?mi)^[ \t]*(CCSDS_CDM_VERS|TCA)\s*=|<(\w+:)?cdm[\s>]", text[:MAX_CHARACTERS]):
        raise OtherFormatError(f"{path}: this is not a CDM. Give a Conjunction Data Message, as KVN or XML.")
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path}: the file is over the limit of {MAX_CHARACTERS >> 20} MiB for a CDM. Split it.")
    text = re.sub(r"(?m)^```.*", "", text)
    head, *parts = _sections(_xml_entries(text, path) if text.lstrip()[:1] == "<" else _kvn_entries(text, path), path)
    tai = head.tai("TCA")
    first, second = (_object(part, head, tai) for part in parts)
    _check_miss(head, float(np.linalg.norm((second.state - first.state)[:3])))
    return Cdm(
        tai_to_utc(tai)[0],
        _radius_m(head, parts) if hard_body_radius_m is None else hard_body_radius_m,
        (first, second),
    )


def _entry(keyword: str, text: str, line: int, units: str = "") -> _Entry:
    if keyword == "COMMENT":
        name, _, text = text.lstrip("= ").replace(":", "=", "=" not in text).partition("=")
        keyword = f"COMMENT {'_'.join(name.upper().replace('-', ' ').split())}"
    text = text.strip()
    if keyword != "OBJECT_NAME" and text.endswith("]") and "[" in text:
        text, _, units = text[:-1].rpartition("[")
    elif keyword.startswith("COMMENT") and (bare := re.fullmatch(r"(\S*[\d.]) ?(k?m)", text)):
        text, units = bare.groups()
    return _Entry(keyword, text.strip(), units, line)


def _kvn_entries(text: str, path: str | Path) -> Iterator[_Entry]:
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        keyword, equals, value = line.partition("=")
        if line[:7].upper() == "COMMENT":
            yield _entry("COMMENT", line[7:], number)
        elif equals:
            yield _entry(keyword.strip().upper(), value, number)
        elif line.upper().split()[:1] in ([name] for name in (*CCSDS_UNITS, *COVARIANCE_TERMS)):
            raise fault(path, number, f"{quoted(line)} is not KEYWORD = value. Correct it, or download it again.")


def _xml_entries(text: str, path: str | Path) -> Iterator[_Entry]:
    # The outer blocks close last, but belong to neither object. In an object's metadata, comments precede OBJECT.
    blocks = closed_elements(text, path, _XML_OUTER_BLOCKS | _XML_BLOCKS)
    for block in sorted(blocks, key=lambda block: block.name not in _XML_OUTER_BLOCKS):
        for child in sorted(block.children, key=lambda child: child.name != "OBJECT"):
            yield _entry(child.name.upper(), child.text, child.line, child.units or "")


def _sections(entries: Iterator[_Entry], path: str | Path) -> list[_Section]:
    """What comes before the objects, and then each of the two."""
    sections = [_Section(path, "the message", 1)]
    for entry in entries:
        if entry.keyword == "OBJECT":
            if len(sections) == 3:
                raise fault(path, entry.line, "there is a third OBJECT. Give each message its own file.")
            sections.append(_Section(path, f"OBJECT{len(sections)}", entry.line))
        elif entry.text.upper() not in ("", "NAN", "NULL"):
            sections[-1].add(entry)
    if len(sections) < 3:
        raise InputError(f"{path}: the message has no OBJECT{len(sections)}. Download the whole message again.")
    return sections


def _object(part: _Section, head: _Section, tai: Times) -> CdmObject:
    if (centre := part.find("ORBIT_CENTER")) and centre.text.upper() != "EARTH":
        raise fault(part.path, centre.line, f"the orbit is about {quoted(centre.text)}. Give an Earth orbit.")
    frame = part.required("REF_FRAME")
    given = 1e3 * np.array([part.number(keyword, units) for keyword, units in CCSDS_UNITS.items()])
    state = gcrf_state(given, frame.text, tai, Rows(part.path, [part.required("X").line, frame.line]))
    count = len(COVARIANCE_TERMS) if part.find(*COVARIANCE_TERMS[6:]) else 6
    terms = np.full(len(COVARIANCE_TERMS), np.nan)
    terms[:count] = [part.number(term, _COVARIANCE_UNITS[term.count("DOT")]) for term in COVARIANCE_TERMS[:count]]
    place = f"{part.path}, line {part.required('CR_R').line}"
    if not np.nan_to_num(terms).any():
        warn(f"{place}: the covariance of {part.name} is zero, so its orbit is taken as exact.")
    return CdmObject(
        part.text("OBJECT_DESIGNATOR"),
        part.text("OBJECT_NAME") or part.text("OBJECT_DESIGNATOR") or part.name,
        state,
        gcrf_covariance(terms, state, f"{place}: the position covariance of {part.name}", 3),
        part.optional("CD_AREA_OVER_MASS", "m**2/kg"),
        part.optional("CR_AREA_OVER_MASS", "m**2/kg"),
        _density_error(part, state),
        part.utc("TIME_LASTOB_END") or head.utc("CREATION_DATE"),
    )


def _density_error(part: _Section, state: Array) -> Array | None:
    """These terms are mostly comments, so any that are not numbers are passed over."""
    entries = [part.find(*keywords) for keywords in _DENSITY_TERMS.items()]
    try:
        numbers = np.array([word for entry in entries if entry for word in entry.text.split()], dtype=float)
    except ValueError:
        return None
    usable = len(numbers) == 7 and (np.abs(numbers) < 1e30).all()
    return rtn_to_gcrf(state) @ numbers[1:] * numbers[0] if usable else None


def _check_miss(head: _Section, miss_m: float) -> None:
    if miss_m > _FARTHEST_M:
        raise InputError(f"{head.path}: the states are {miss_m / 1e3:.0f} km apart. Check them and their frames.")
    stated_m = head.optional("MISS_DISTANCE", "m")
    if abs(miss_m - stated_m) > 3 + _MISMATCH * stated_m:
        warn(
            f"{head.path}, line {head.required('MISS_DISTANCE').line}: MISS_DISTANCE is {stated_m:g} m, but the states "
            f"are {miss_m:.6g} m apart. The states are used: check them and their frames."
        )


def _radius_m(head: _Section, parts: list[_Section]) -> float:
    """One comment, wherever it stands, gives both radii together. Otherwise each object needs its own."""
    comments = [f"COMMENT {name}" for name in _RADIUS]
    both = [(part, entry) for part in parts if (entry := part.find(*comments))]
    own = [(part, entry) for part in parts if (entry := part.find(*_OWN_RADIUS))]
    if entry := head.find(*_RADIUS, *comments):
        both = [(head, entry)]
    if len(both) == 2:
        warn(f"{head.path}: each object has a comment with a hard-body radius. Their sum is used.")
    if not both and len(own) < 2:
        found = f"a hard-body radius for {own[0][0].name} only" if own else "no hard-body radius"
        raise InputError(f"{head.path}: the message gives {found}. Add hard_body_radius_m= with the sum of both radii.")
    radii_m = [section.number(entry.keyword, "m") for section, entry in both or own]
    if min(radii_m) < 0 or not sum(radii_m):
        cure = "Add hard_body_radius_m= with the sum of both radii."
        raise fault(head.path, (both or own)[0][1].line, f"the hard-body radius is not positive. {cure}")
    return sum(radii_m)
