"""CCSDS Conjunction Data Messages (CCSDS 508.0-B-1): what a message says, in whichever form it came."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...models.arrays import Array, Times
from ...models.conjunction.pair import Conjunction, block_diagonal
from ...models.earth.geodetic import EQUATORIAL_RADIUS_M
from ...models.earth.time import tai_to_utc
from ...models.errors import InputError, warn
from .cdm_forms import Entry, Message, messages_in
from .parsing.numbers import parse_numbers
from .parsing.text import Rows, fault, quoted
from .parsing.timestamps import parse_tai
from .states import CCSDS_UNITS
from .uncertain_states import COVARIANCE_TERMS, gcrf_covariance, gcrf_state, rtn_to_gcrf

_COVARIANCE_UNITS = "m**2", "m**2/s", "m**2/s**2"
_RADIUS = "HBR", "HARD_BODY_RADIUS", "COMBINED_HBR", "COMBINED_HARD_BODY_RADIUS"
_OWN_RADIUS = "HBR", "COMMENT OPERATOR_HARD_BODY_RADIUS"
_EXCLUSION_RADIUS = "COMMENT EXCLUSION_VOLUME_RADIUS"
_DENSITY_TERMS = {
    "DENSITY_FORECAST_UNCERTAINTY": "COMMENT DCP_DENSITY_FORECAST_UNCERTAINTY",
    "DCP_SENSITIVITY_VECTOR_POSITION": "COMMENT DCP_SENSITIVITY_VECTOR_RTN_POS",
    "DCP_SENSITIVITY_VECTOR_VELOCITY": "COMMENT DCP_SENSITIVITY_VECTOR_RTN_VEL",
}
# An originator with no covariance writes a sigma of ten Earth radii. NASA's CARA draws the line just under that.
_PLACEHOLDER_SIGMA_M = 9.9 * EQUATORIAL_RADIUS_M
_FARTHEST_M = 2e6
_MISMATCH = 0.01  # of the miss distance, beyond the metres to which messages round


class UnknownRiskError(InputError):
    """The message is sound, but says too little for a probability."""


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
        for each in self.objects:
            sigma_m = np.sqrt(np.linalg.norm(each.covariance[:3, :3], 2))
            if sigma_m >= _PLACEHOLDER_SIGMA_M:
                raise UnknownRiskError(
                    f"the covariance of {each.name} is a placeholder, with a sigma of "
                    f"{sigma_m / EQUATORIAL_RADIUS_M:.3g} Earth radii. The risk is unknown, not small. "
                    "Ask for a message with a calculated covariance."
                )
        states, covariances = zip(*((each.state, each.covariance) for each in self.objects), strict=True)
        return Conjunction(self.tca_utc, np.array(states), block_diagonal(np.array(covariances)), self.radius_m)


@dataclass
class _Section:
    path: str | Path
    name: str
    line: int
    entries: dict[str, Entry] = field(default_factory=dict)

    def add(self, entry: Entry) -> None:
        earlier = self.entries.setdefault(entry.keyword, entry)
        if earlier.text != entry.text and entry.keyword in ("TCA", "REF_FRAME", *CCSDS_UNITS, *COVARIANCE_TERMS):
            cure = "Keep one, and start each message with CCSDS_CDM_VERS."
            raise fault(self.path, entry.line, f"{entry.keyword} has another value on line {earlier.line}. {cure}")

    def find(self, *keywords: str) -> Entry | None:
        return next((self.entries[keyword] for keyword in keywords if keyword in self.entries), None)

    def text(self, keyword: str) -> str:
        return entry.text if (entry := self.find(keyword)) else ""

    def required(self, keyword: str) -> Entry:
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
    """A file's only message. `hard_body_radius_m` is the sum of both radii, and takes the place of the message's."""
    first, *others = messages_in(path)
    if others:
        cure = "Read them with read_cdms."
        raise fault(path, others[0].line, f"a second message starts here, so there is a third OBJECT. {cure}")
    return parse_cdm(first, hard_body_radius_m)


def read_cdms(path: str | Path, hard_body_radius_m: float | None = None) -> list[Cdm]:
    """Every message of a file, in its order."""
    return [parse_cdm(message, hard_body_radius_m) for message in messages_in(path)]


def parse_cdm(message: Message, hard_body_radius_m: float | None = None) -> Cdm:
    head, *parts = _sections(message)
    tai = head.tai("TCA")
    first, second = (_object(part, head, tai) for part in parts)
    _check_miss(head, float(np.linalg.norm((second.state - first.state)[:3])))
    return Cdm(
        tai_to_utc(tai)[0],
        _radius_m(head, parts) if hard_body_radius_m is None else hard_body_radius_m,
        (first, second),
    )


def _sections(message: Message) -> list[_Section]:
    """What comes before the objects, and then each of the two."""
    path = message.path
    sections = [_Section(path, "the message", message.line)]
    for entry in message.entries():
        if entry.keyword == "OBJECT":
            if len(sections) == 3:
                raise fault(path, entry.line, "there is a third OBJECT. Start each message with CCSDS_CDM_VERS.")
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
    elif part.text("COVARIANCE_METHOD").upper() == "DEFAULT" and terms[:6].max() < _PLACEHOLDER_SIGMA_M**2:
        warn(f"{place}: the covariance of {part.name} is a DEFAULT, not calculated, so the probability is a guess.")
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
    own = [(part, entry) for part in parts if (entry := _own_radius(part))]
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
    if not both and (stand_ins := [part.name for part, entry in own if entry.keyword == _EXCLUSION_RADIUS]):
        warn(
            f"{head.path}: the message gives no hard-body radius for {' and '.join(stand_ins)}, so the Exclusion "
            f"Volume Radius stands in. The sum is {sum(radii_m):g} m. If you know better, add hard_body_radius_m=."
        )
    return sum(radii_m)


def _own_radius(part: _Section) -> Entry | None:
    """The US Space Force writes a radius of zero for an operator who has given none."""
    stated = part.find(*_OWN_RADIUS)
    if stated and part.number(stated.keyword, "m"):
        return stated
    return part.find(_EXCLUSION_RADIUS) or stated
