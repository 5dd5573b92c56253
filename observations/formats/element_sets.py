"""Files of element sets in any format, told apart by their content."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...models.errors import InputError, warn
from ..tles.sets import ElementSets
from .element_records import Record, Records, Rejected
from .omm import is_omm, parse_omm, parse_omm_table
from .parsing.sources import Source, broken_if_named, read_each
from .parsing.text import OtherFormatError, read_text
from .tle import is_tle, parse_tle

_MAX_WARNINGS = 5


def read_tles(source: Source) -> list[ElementSets]:
    """One for each object, by catalogue number, from files, folders or globs of TLEs and OMMs.

    A set that is damaged or not for SGP4 is left out with a warning. If that leaves none, its fault is the error.
    """
    results = [result for results in read_each(source, _read_file, "element set").values() for result in results]
    errors = [result.error for result in results if isinstance(result, Rejected)]
    parts = [result for result in results if isinstance(result, Records)]
    parts.append(Records.of([result for result in results if isinstance(result, Record)]))
    found = Records(*map(np.concatenate, zip(*parts, strict=True)))
    if not len(found.number):
        raise errors[0]
    for error in errors[:_MAX_WARNINGS]:
        warn(f"{error} This set is left out.")
    if more := errors[_MAX_WARNINGS:]:
        warn(f"{len(more)} more element sets are left out. The last: {more[-1]}")
    return _by_object(found)


def _read_file(path: Path) -> list[Records | Record | Rejected]:
    with broken_if_named(path, ".tle", ".3le", ".omm"):
        parsed = _parse(read_text(path), path)
        results = [result for result in parsed if not isinstance(result, Records) or len(result.number)]
    if not results:
        raise InputError(f"{path}: the file holds no element set. Download it again.")
    return results


def _parse(text: str, path: Path) -> Iterator[Records | Record | Rejected]:
    # Space-Track's OMMs quote their TLE, so they are tried first.
    if is_omm(text):
        yield from parse_omm(text, path)
    elif is_tle(text):
        yield from parse_tle(text, path)
    else:
        try:
            yield from parse_omm_table(text, path)
        except OtherFormatError:
            raise OtherFormatError(
                f"{path}: this holds no TLE, and is not an OMM as text, XML, JSON or CSV. Download the sets as one of "
                "these."
            ) from None


def _by_object(records: Records) -> list[ElementSets]:
    """Of sets with one epoch, the one with the highest mean motion stands, so that their order does not matter."""
    records = records.where(np.lexsort((*records.elements.T[::-1], records.epoch_utc, records.number)))
    repeated = (np.diff(records.number) == 0) & (records.epoch_utc[1:] == records.epoch_utc[:-1])
    records = records.where(np.r_[~repeated, True])
    numbers, firsts = np.unique(records.number, return_index=True)
    every = ElementSets("", records.epoch_utc, *np.ascontiguousarray(records.elements.T))
    bounds = itertools.pairwise([*firsts, len(every)])
    return [replace(every[slice(*rows)], satellite=str(number)) for number, rows in zip(numbers, bounds, strict=True)]
