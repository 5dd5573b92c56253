"""What the bulletins that were out at a time say of the slots and the days after it. The latest stands."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

import numpy as np

from ...arrays import Array, Indices
from ...earth.time import DAY
from ..bulletin import Bulletin
from ..table import SLOT, SpaceWeather

_LONGEST_USE = 45 * DAY


def table_bulletin(weather: SpaceWeather) -> list[Bulletin]:
    """The table's predicted rows, if it has any, as issued when the first of them began."""
    if not weather.predicted.any():
        return []
    first = int(weather.predicted.argmax())
    day = weather.days[first]
    return [Bulletin(day.astype("datetime64[ns]"), day, weather.ap[first:], weather.f107_sfu[first:], weather.source)]


def out_by(bulletins: Sequence[Bulletin], issued_utc: np.datetime64) -> Sequence[Bulletin]:
    """Those of `bulletins`, which are in order of issue, that were out by then and may still say something."""
    first, stop = (
        bisect_right(bulletins, utc, key=lambda bulletin: bulletin.issued_utc)
        for utc in (issued_utc - _LONGEST_USE, issued_utc)
    )
    return bulletins[first:stop]


def issued_ap(bulletins: Iterable[Bulletin], start_utc: np.datetime64, slots: int) -> Array:
    """[3, slot] from `start_utc` on: the root of ap, its mean over the day, and the days since its issue, or NaN."""
    found = np.full((3, slots), np.nan)
    reaching = [each for each in bulletins if each.first_day + len(each.ap) > start_utc]
    # Of two that were issued together, the one that tells the hours apart.
    for bulletin in sorted(reaching, key=lambda each: (each.issued_utc, bool(np.ptp(each.ap, axis=1).any()))):
        root = np.sqrt(bulletin.ap)
        day_root = root.mean(axis=1).repeat(root.shape[1])
        leads, rows = _overlap(day_root, int((start_utc - bulletin.first_day) // SLOT), slots)
        age_days = (start_utc + leads * SLOT - bulletin.issued_utc) / DAY
        found[:, leads] = root.ravel()[rows], day_root[rows], age_days
    return found


def issued_flux_sfu(bulletins: Iterable[Bulletin], first_day: np.datetime64, days: int) -> Array:
    found = np.full(days, np.nan)
    for bulletin in sorted(bulletins, key=lambda each: each.issued_utc):
        leads, rows = _overlap(bulletin.f107_sfu, int((first_day - bulletin.first_day) // DAY), days)
        found[leads] = bulletin.f107_sfu[rows]
    return found


def _overlap(values: Array, first_row: int, count: int) -> tuple[Indices, Indices]:
    """The leads below `count` for which `values` has a number, and its rows for them."""
    rows = np.arange(max(first_row, 0), min(first_row + count, len(values)))
    rows = rows[np.isfinite(values[rows])]
    return rows - first_row, rows
