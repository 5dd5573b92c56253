"""The IERS table of Earth orientation, finals2000A, in its fixed columns."""

import re
from pathlib import Path

import numpy as np

from ...models.earth.orientation import ARCSECOND_RAD, FILE_NAME, OrientationTable, has_values
from ...models.errors import InputError
from .parsing.text import fault, quoted, read_text

_DATE = re.compile(r"[ \d]{6} \d{5}\.00(?= |$)", re.ASCII)
_VALUE, _OPTIONAL = r"[ \d-]{2}\.\d{6}", r"[ \d.-]{0,9}"
_ROW = re.compile(
    rf"{_DATE.pattern} [IP] {_VALUE}{_VALUE} {_VALUE}{_VALUE}  [IP][ \d-]{{2}}\.\d{{7}}.{{0,29}}{_OPTIONAL}", re.ASCII
)
_LAST_MJD = 99_000
_LARGEST_POLE_RAD = 2 * ARCSECOND_RAD


def read_orientation(path: str | Path) -> OrientationTable:
    return parse_orientation(read_text(path), path)


def parse_orientation(text: str, path: str | Path) -> OrientationTable:
    """Lines that start with no date are notes, and are skipped."""
    lines = enumerate(text.split("\n"), start=1)
    dated = [(number, line) for number, line in lines if _DATE.match(line) and line[15:].strip()]
    if len(dated) < 2:
        raise InputError(f"{path}: this is not the IERS table {FILE_NAME}. Give that file, as it was downloaded.")
    for number, line in dated:
        if not (has_values(line) and _ROW.match(line) and int(line[7:12]) < _LAST_MJD):
            raise fault(path, number, f"{quoted(line)} is not a whole row of {FILE_NAME}. Download the file again.")
    try:
        table = OrientationTable.from_lines([line for _, line in dated])
    except ValueError as error:
        raise InputError(f"{path}: a column of {FILE_NAME} is broken ({error}). Download the file again.") from None
    days = np.array([int(line[7:12]) for _, line in dated])
    wrong = np.r_[False, np.diff(days) != 1] | ~np.isfinite(table.values).all(axis=0)
    wrong |= (np.abs(table.values[:2]) > _LARGEST_POLE_RAD).any(axis=0)
    if wrong.any():
        number = dated[int(wrong.argmax())][0]
        raise fault(path, number, "this row does not follow from the one before it. Download the file again.")
    return table
