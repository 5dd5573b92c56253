"""Numbers as programs write them, and as people and spreadsheets do."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from ....models.arrays import Array
from .text import LONGEST_VALUE, Rows, quoted

_MISSING = {"", "-", "na", "n/a", "#n/a", "null", "none"}
# 1,234 and 1.234 are each a fraction in one country and a thousand in another.
_EITHER = r"[-+−]?[1-9]\d{0,2}[.,]\d{3}"
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}(?P<group>[., '’])\d{3}(?:(?P=group)\d{3})*)((?!(?P=group))[.,]\d*)?")


def parse_numbers(cells: Sequence[str], rows: Rows, width: int = 1) -> Array:
    """Finite numbers from a format that programs write, `width` cells to a row."""
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        values = np.array([_fortran(cell) for cell in cells])
    if not (finite := np.isfinite(values)).all():
        at = int(finite.argmin())
        raise rows.fault(
            at // width, f"{quoted(cells[at].strip())} is not a number. Download or export the file again."
        )
    return values.reshape(-1, width)


def decimal_marks(cells: Iterable[str]) -> str:
    """Those of "." and "," that some cell uses in a way that can only be a decimal mark."""
    text = "\n".join(cells)
    return "".join(
        mark
        for mark, other in (".,", ",.")
        if mark in text
        and re.search(rf"(?m)^(?!{_EITHER}$)[-+−]?[\d{other}'’ \u202f]*[{mark}]\d+([eE][-+]?\d+)?$", text)
    )


def parse_typed_numbers(cells: Sequence[str], rows: Rows, column: str, marks: str) -> Array:
    """Numbers from a table whose `decimal_marks` are `marks`. A blank cell is NaN."""
    try:
        if "," not in marks:
            return np.array([cell or "nan" for cell in cells], dtype=float)
        if marks == "," and not any("." in cell for cell in cells):
            return np.array([cell.replace(",", ".") or "nan" for cell in cells], dtype=float)
    except ValueError:
        pass
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        if re.fullmatch(_EITHER, cell) and cell[-4] != (marks or "."):
            raise rows.fault(
                row,
                f"{column} {quoted(cell)} is ambiguous: {cell[-4]!r} may mark decimals or thousands. "
                "Write every number with a decimal point and no thousands separator.",
            )
        try:
            values[row] = _typed(cell)
        except ValueError:
            raise rows.fault(row, f"{column} {quoted(cell)} is not a number. Write one such as 1234.5.") from None
    return values


def _fortran(cell: str) -> float:
    try:
        return float(cell.lower().replace("d", "e"))
    except ValueError:
        return np.nan


def _typed(cell: str) -> float:
    if len(cell) > LONGEST_VALUE:
        raise ValueError
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    if cell.casefold() in _MISSING:
        return np.nan
    if not re.fullmatch(_EITHER, cell) and (grouped := _GROUPED.fullmatch(cell)):
        cell = grouped[1].replace(grouped["group"], "") + (grouped[3] or "")
    return float(cell.replace(",", "."))
