"""Files of element sets in any format, told apart by their content."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...models.errors import InputError, warn
from ..tles.sets import ElementSets
from .element_records import Record, Records, Rejected
from .omm import is_omm, is_omm_table, parse_omm, parse_omm_table
from .parsing.sources import Source, broken_if_named, read_each
from .parsing.text import OtherFormatError, as_text, read_text
from .tle import is_tle, parse_tle

MAX_SETS = 3_000_000
MAX_OBJECTS = 100_000

_MAX_WARNINGS = 5

_Result = Records | Record | Rejected


class _Opened(NamedTuple):
    """A file of about so many `sets`. Its `results` may be worked out only as they are taken."""

    sets: int
    results: Iterable[_Result]


def read_tles(source: Source) -> list[ElementSets]:
    """One for each object, by catalogue number, from files, folders or globs of TLEs and OMMs.

    A set that is damaged or not for SGP4 is left out with a warning. If that leaves none, its fault is the error.
    """
    sets = 0

    def counted(path: Path) -> _Opened:
        nonlocal sets
        with broken_if_named(path, ".tle", ".3le", ".omm"):
            opened = _opened(read_text(path), path)
        sets += opened.sets
        if sets > MAX_SETS:
            raise InputError(
                f"{path}: with this file there are more than the limit of {MAX_SETS:,} element sets. "
                "Give fewer days: a run that goes on needs only those that it shows, and 20 more."
            )
        return opened

    files = read_each(source, counted, "element set")
    return _by_object(_sound([result for path, opened in files.items() for result in _results(opened, path)]))


def parse_sets(content: bytes, name: str) -> Records:
    """As `read_tles`, for the content of one file."""
    return _sound(_results(_opened(as_text(content, name), name), name))


def _opened(text: str, path: str | Path) -> _Opened:
    # Space-Track's OMMs quote their TLE, so they are tried first.
    if is_omm(text):
        results = list(parse_omm(text, path))
        return _Opened(len(results), results)
    if is_tle(text):
        return _Opened(text.count("\n2 "), parse_tle(text, path))
    rows = _table_rows(text, path)
    return _Opened(text.count("\n"), rows if is_omm_table(text) else list(rows))


def _table_rows(text: str, path: str | Path) -> Iterator[_Result]:
    try:
        yield from parse_omm_table(text, path)
    except OtherFormatError:
        raise OtherFormatError(
            f"{path}: this holds no TLE, and is not an OMM as text, XML, JSON or CSV. Download the sets as one of "
            "these."
        ) from None


def _results(opened: _Opened, path: str | Path) -> list[_Result]:
    results = [result for result in opened.results if not isinstance(result, Records) or len(result.number)]
    if not results:
        raise InputError(f"{path}: the file holds no element set. Download it again.")
    return results


def _sound(results: list[_Result]) -> Records:
    """With warnings of the others."""
    errors = [result.error for result in results if isinstance(result, Rejected)]
    single = Records.of([result for result in results if isinstance(result, Record)])
    found = Records.joined([single, *(result for result in results if isinstance(result, Records))])
    if not len(found.number):
        raise errors[0]
    for error in errors[:_MAX_WARNINGS]:
        warn(f"{error} This set is left out.")
    if more := errors[_MAX_WARNINGS:]:
        warn(f"{len(more)} more element sets are left out. The last: {more[-1]}")
    return found


def _by_object(records: Records) -> list[ElementSets]:
    objects = len(np.unique(records.number))
    if objects > MAX_OBJECTS:
        raise InputError(
            f"the element sets are of {objects:,} objects, more than the limit of {MAX_OBJECTS:,}. "
            "Keep those in low orbits."
        )
    records = records.distinct()
    numbers, firsts = np.unique(records.number, return_index=True)
    every = ElementSets("", records.epoch_utc, *np.ascontiguousarray(records.elements.T))
    bounds = itertools.pairwise([*firsts, len(every)])
    return [replace(every[slice(*rows)], satellite=str(number)) for number, rows in zip(numbers, bounds, strict=True)]
