"""Two-line element sets that keep the standard columns, read all at once. A catalogue has hundreds of thousands."""

from collections.abc import Sequence

import numpy as np

from ...models.arrays import Array, Indices, Mask
from .element_records import Records, in_range

LAST_DIGIT_OF_DAY_NS = 864_000

# What each column may hold: a digit (9), a digit or a leading space (_), a sign (s, e), or a letter too (A, ?).
_FIRST = "1 A9999U ???????? 99999.99999999 s.99999999 s99999e9 s99999e9 0 ___99"
_SECOND = "2 A9999 __9.9999 __9.9999 9999999 __9.9999 __9.9999 _9.99999999____99"
_DIGITS = "0123456789"
_ALPHA_5 = _DIGITS + "ABCDEFGHJKLMNPQRSTUVWXYZ"
_ALLOWED = {"9": _DIGITS, "_": _DIGITS + " ", "s": " +-", "e": "+-", "A": _ALPHA_5, "?": _ALPHA_5 + "IO "}

_VALUE = np.zeros(256, dtype=np.uint8)
_VALUE[list(_ALPHA_5.encode())] = np.arange(len(_ALPHA_5))
_IN_CHECKSUM = np.where(_VALUE < 10, _VALUE, 0)
_IN_CHECKSUM[ord("-")] = 1


def standard_sets(lines: Sequence[str]) -> tuple[Records, Indices]:
    """The sets that are beyond doubt, and the index of each one's first line."""
    lines = [line.rstrip() for line in lines]
    whole = np.flatnonzero([len(line) == len(_FIRST) for line in lines])
    text = "".join([lines[index] for index in whole.tolist()]).encode("ascii", "replace")
    cells = np.frombuffer(text, dtype=np.uint8).reshape(-1, len(_FIRST))
    pairs = np.flatnonzero((cells[:-1, 0] == ord("1")) & (np.diff(whole) == 1))
    first = cells[pairs]
    second = cells[pairs + 1]
    sound = _fits(first, _FIRST) & _fits(second, _SECOND) & (first[:, 2:7] == second[:, 2:7]).all(axis=1)

    year = 1957 + (_integer(first, 18, 20) - 57) % 100
    day = _integer(first, 20, 32) - 10**8
    epoch_utc = (year - 1970).astype("datetime64[Y]") + (day * LAST_DIGIT_OF_DAY_NS).astype("timedelta64[ns]")
    power = _sign(first[:, 59]) * _integer(first, 60, 61) - 5
    elements = np.column_stack(
        [
            _integer(second, 52, 63) / 1e8,
            _integer(second, 26, 33) / 1e7,
            *(_integer(second, column, column + 8) / 1e4 for column in (8, 17, 34, 43)),
            _sign(first[:, 53]) * _integer(first, 54, 59) / 10.0**-power,
        ]
    )
    sound &= (day >= 0) & (day < 367 * 10**8) & (power <= 0) & in_range(elements)
    return Records(_integer(first, 2, 7), epoch_utc, elements).where(sound), whole[pairs[sound]]


def _fits(cells: np.ndarray, layout: str) -> Mask:
    """Whether each line has that layout, and the right checksum."""
    fits = _IN_CHECKSUM[cells[:, :-1]].sum(axis=1) % 10 == _VALUE[cells[:, -1]]
    for column, kind in enumerate(layout):
        allowed = np.zeros(256, dtype=bool)
        allowed[list(_ALLOWED.get(kind, kind).encode())] = True
        fits &= allowed[cells[:, column]]
        if kind == "_" and layout[column - 1] == "_":
            fits &= (cells[:, column] != ord(" ")) | (cells[:, column - 1] == ord(" "))
    return fits


def _integer(cells: np.ndarray, first: int, stop: int) -> Indices:
    """The digits of those columns, without the decimal point."""
    number = np.zeros(len(cells), dtype=np.int64)
    for column in cells[:, first:stop].T:
        number = np.where(column == ord("."), number, 10 * number + _VALUE[column])
    return number


def _sign(column: np.ndarray) -> Array:
    return np.where(column == ord("-"), -1.0, 1.0)
