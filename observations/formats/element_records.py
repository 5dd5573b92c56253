"""One element set as a file gives it, whatever the format."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sgp4.alpha5 import from_alpha5

from ...models.arrays import Array, Indices, Mask, Times
from ...models.errors import InputError
from .parsing.text import fault, quoted

# OMM's keywords, in the order of the fields of `ElementSets`.
RANGES = {
    "MEAN_MOTION": (0.001, 20),
    "ECCENTRICITY": (0, 0.9999999),
    "INCLINATION": (0, 180),
    "RA_OF_ASC_NODE": (-360, 360),
    "ARG_OF_PERICENTER": (-360, 360),
    "MEAN_ANOMALY": (-360, 360),
    "BSTAR": (-1000, 1000),
}


class Record(NamedTuple):
    line: int
    satellite: str
    epoch_utc: np.datetime64
    elements: tuple[float, ...]


class Records(NamedTuple):
    """Many sets at once, with their catalogue numbers. `elements` is [set, element]."""

    number: Indices
    epoch_utc: Times
    elements: Array

    @classmethod
    def of(cls, records: Sequence[Record]) -> "Records":
        number = np.array([int(record.satellite) for record in records], dtype=int)
        epoch_utc = np.array([record.epoch_utc for record in records], dtype="datetime64[ns]")
        return cls(number, epoch_utc, np.reshape([record.elements for record in records], (-1, len(RANGES))))

    @classmethod
    def joined(cls, parts: Sequence["Records"]) -> "Records":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def where(self, rows: Mask | Indices) -> "Records":
        return Records(self.number[rows], self.epoch_utc[rows], self.elements[rows])

    def distinct(self) -> "Records":
        """By object and epoch. Of sets with one epoch the highest mean motion stands, whatever their order."""
        ordered = self.where(np.lexsort((*self.elements.T[::-1], self.epoch_utc, self.number)))
        repeated = (np.diff(ordered.number) == 0) & (ordered.epoch_utc[1:] == ordered.epoch_utc[:-1])
        return ordered.where(np.r_[~repeated, True])


def in_range(elements: Array) -> Mask:
    """The sets whose `elements` [set, element] are those of an orbit."""
    low, high = np.transpose(list(RANGES.values()))
    return ((elements >= low) & (elements <= high)).all(axis=1)


class Rejected(NamedTuple):
    """A set that cannot be used, which need not spoil the rest of its file."""

    error: InputError


def checked(parse: Callable[..., Record], path: str | Path, *content: Any) -> Record | Rejected:
    """`parse(path, *content)`, if it succeeds and the elements are those of an orbit."""
    try:
        record = parse(path, *content)
    except InputError as error:
        return Rejected(error)
    for (name, (low, high)), value in zip(RANGES.items(), record.elements, strict=True):
        if not low <= value <= high:
            message = f"{name} is {value:g}, not from {low:g} to {high:.7g}. Download the file again."
            return Rejected(fault(path, record.line, message))
    return record


def catalogue_number(text: str, path: str | Path, line: int) -> str:
    """In decimal, without leading zeros."""
    if not (match := re.fullmatch(r"(\d{1,9}|[A-HJ-NP-Z]\d{4})(\.0)?", text.upper(), re.ASCII)):
        raise fault(path, line, f"{quoted(text)} is not a catalogue number. Give one such as 25544 or A0001.")
    return str(from_alpha5(match[1]))
