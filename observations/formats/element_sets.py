"""Files of element sets in any format, told apart by their content."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...models.errors import InputError, warn
from ..tles.sets import ElementSets
from .element_records import Record, Rejected
from .omm import is_omm, parse_omm, parse_omm_table
from .parsing.sources import Source, broken_if_named, read_each
from .parsing.text import OtherFormatError, read_text
from .tle import is_tle, parse_tle

_MAX_WARNINGS = 5


def read_tles(source: Source) -> list[ElementSets]:
    """One for each object, by catalogue number, from files, folders or globs of TLEs and OMMs.

    A set that is damaged or not for SGP4 is left out with a warning. If that leaves none, its fault is the error.
    """
    found: dict[str, list[Record]] = {}
    errors: list[InputError] = []
    for results in read_each(source, _read_file, "element set").values():
        for result in results:
            if isinstance(result, Rejected):
                errors.append(result.error)
            else:
                found.setdefault(result.satellite, []).append(result)
    if not found:
        raise errors[0]
    for error in errors[:_MAX_WARNINGS]:
        warn(f"{error} This set is left out.")
    if more := errors[_MAX_WARNINGS:]:
        warn(f"{len(more)} more element sets are left out. The last: {more[-1]}")
    return [_joined(satellite, found[satellite]) for satellite in sorted(found, key=int)]


def _read_file(path: Path) -> list[Record | Rejected]:
    with broken_if_named(path, ".tle", ".3le", ".omm"):
        results = list(_parse(read_text(path), path))
    if not results:
        raise InputError(f"{path}: the file holds no element set. Download it again.")
    return results


def _parse(text: str, path: Path) -> Iterator[Record | Rejected]:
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


def _joined(satellite: str, records: list[Record]) -> ElementSets:
    """Of sets with one epoch, the one with the highest mean motion stands, so that their order does not matter."""
    by_epoch = {record.epoch_utc: record.elements for record in sorted(records, key=lambda record: record.elements)}
    epoch_utc = np.array(list(by_epoch), dtype="datetime64[ns]")
    return ElementSets(satellite, epoch_utc, *np.transpose(list(by_epoch.values())))[np.argsort(epoch_utc)]
