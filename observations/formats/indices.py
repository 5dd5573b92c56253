"""Space weather files: CelesTrak's text and CSV, and GFZ's Kp_ap_Ap_SN_F107."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...models.arrays import Array, Times
from ...models.errors import InputError
from ...models.weather import SpaceWeather, bundled_weather
from ...models.weather.assembly import MEAN_DAYS, Published, assemble
from ...models.weather.table import MAX_AP, Caveat
from .parsing.numbers import parse_numbers
from .parsing.table import parse_table
from .parsing.text import OtherFormatError, Rows, fault, quoted, read_text
from .parsing.timestamps import parse_tai

_CURE = "Give CelesTrak's SW-All.txt or SW-All.csv, or GFZ's Kp_ap_Ap_SN_F107 file."
_JB2008 = re.compile(r"(?m)^DTC +\d{4} |F10, S10, M10|^ *\d{4} +\d{1,3} +24\d{5}\.\d ")
_GFZ_ROW = re.compile(r"(?m)^ *\d{4}\s+\d\d\s+\d\d\s+\d+\s+\d+\.5\s|^#YYY MM DD +days")
_GFZ_WIDTH = 28
_CELESTRAK_BLOCK = re.compile(r"(?m)^BEGIN (OBSERVED|DAILY_PREDICTED|MONTHLY_PREDICTED)")
# From the file's own FORMAT line: eight ap, then the observed F10.7 and its centred mean.
_CELESTRAK_FIELDS = [*(slice(start, start + 4) for start in range(46, 78, 4)), slice(112, 118), slice(118, 124)]
_CELESTRAK_COLUMNS = [*(f"AP{slot}" for slot in range(1, 9)), "F10.7_OBS", "F10.7_OBS_CENTER81"]
_F107_RANGE_SFU = 30, 100_000


def read_space_weather(path: str | Path) -> SpaceWeather:
    """The file alone decides which dates are covered. Warnings wait for `SpaceWeather.between`."""
    return parse_space_weather(read_text(path), path)


def parse_space_weather(text: str, path: str | Path) -> SpaceWeather:
    """The table's `source` gives its last observed day, which tells the editions of one file apart."""
    rows = _rows(text, path)
    observed = rows.days[~rows.predicted & np.isfinite(rows.ap).any(axis=1)]
    source = Path(path).name + (f", observed to {observed[-1]}" if observed.size else "")
    rows, caveats = _with_mean(rows, source) if np.isnan(rows.f107_mean_sfu).all() else (rows, ())
    return assemble(rows, source, caveats)


def _rows(text: str, path: str | Path) -> Published:
    head = text[:100_000]
    if re.match(r"(?i)\s*<(!doctype html|html|head|body)", head):
        raise InputError(f"{path}: this is a web page, not a file of indices. {_CURE}")
    if _CELESTRAK_BLOCK.search(head):
        return _celestrak_text(text, path)
    if _GFZ_ROW.search(head):
        return _gfz(text, path)
    if _JB2008.search(head):
        raise InputError(f"{path}: this is an index file of JB2008 (SOLFSMY or DTCFILE), which has no ap. {_CURE}")
    try:
        return _celestrak_csv(text, path)
    except OtherFormatError:
        raise InputError(f"{path}: this is not a file of daily F10.7 and three-hourly ap. {_CURE}") from None


def _celestrak_text(text: str, path: str | Path) -> Published:
    lines = []
    dates = []
    cells = []
    predicted = []
    block, number = None, 0
    for number, line in enumerate(text.rstrip().split("\n"), start=1):
        if line.startswith(("BEGIN", "END")):
            block = line[5:].strip() if line.startswith("BEGIN") else None
        elif block and line.strip() and not line.startswith("#"):
            if len(line.rstrip()) != 130:
                raise fault(path, number, "the row does not fill CelesTrak's 130 columns. Download the file again.")
            lines.append(number)
            dates.append(line[:10].replace(" ", "-").replace("--", "-0"))
            cells += [line[columns].strip() or "-1" for columns in _CELESTRAK_FIELDS]
            predicted.append(block != "OBSERVED")
    if block:
        raise fault(path, number, f"the file ends inside the block {quoted(block)}. Download it again.")
    rows = Rows(path, lines)
    return _published(rows, _days(dates, rows), parse_numbers(cells, rows, width=10), np.array(predicted))


def _celestrak_csv(text: str, path: str | Path) -> Published:
    table = parse_table(text, path, ["DATE", *_CELESTRAK_COLUMNS, "F10.7_DATA_TYPE"])
    values = np.column_stack([table.numbers(name, blank_ok=True) for name in _CELESTRAK_COLUMNS])
    predicted = np.array([kind.upper() in ("PRD", "PRM") for kind in table.text("F10.7_DATA_TYPE", blank_ok=True)])
    return _published(table.rows, table.utc("DATE").astype("datetime64[D]"), values, predicted)


def _gfz(text: str, path: str | Path) -> Published:
    lines = []
    dates = []
    cells = []
    for number, line in enumerate(text.split("\n"), start=1):
        words = line.split()
        if words and not words[0].startswith("#"):
            if len(words) != _GFZ_WIDTH:
                raise fault(path, number, f"the row has {len(words)} columns, not {_GFZ_WIDTH}. {_CURE}")
            lines.append(number)
            dates.append("-".join(words[:3]))
            cells += [*words[15:23], words[25], "-1"]
    rows = Rows(path, lines)
    return _published(rows, _days(dates, rows), parse_numbers(cells, rows, width=10), np.zeros(len(lines), dtype=bool))


def _days(dates: list[str], rows: Rows) -> Times:
    return parse_tai(dates, rows, "TAI").astype("datetime64[D]")


def _published(rows: Rows, days: Times, values: Array, predicted: np.ndarray) -> Published:
    """`values` has eight columns of ap, then F10.7 and its mean. −1 marks a missing value, as does a flux of 0."""
    if not len(days):
        raise InputError(f"{rows.path}: the file has no rows. Download it again.")
    values = np.where((values == -1) | ((values == 0) & (np.arange(10) >= 8)), np.nan, values)
    for name, part, (low, high) in ("ap", values[:, :8], (0, MAX_AP)), ("F10.7", values[:, 8:], _F107_RANGE_SFU):
        if (wrong := (part < low) | (part > high)).any():
            message = f"{name} is {part[wrong][0]:g}, outside {low} to {high}. Correct it, or download the file again."
            raise rows.fault(wrong.any(axis=1).argmax(), message)
    # A prediction may fall on a day that also has an observed row, and a monthly one on a day that has its own.
    order = np.lexsort((np.isnan(values).sum(axis=1), predicted, days))
    first = order[np.unique(days[order], return_index=True)[1]]
    distinct, which = np.unique(days, return_inverse=True)
    differs = (np.nan_to_num(values) != np.nan_to_num(values[first][which])).any(axis=1) & ~predicted
    if differs.any():
        row = differs.argmax()
        raise rows.fault(row, f"{days[row]} has other values on line {rows.line(first[which[row]])}. Keep one row.")
    return Published(distinct, values[first, :8], values[first, 8], values[first, 9], predicted[first])


def _with_mean(rows: Published, source: str) -> tuple[Published, tuple[Caveat, ...]]:
    """Add the centred mean. Where its window passes an end of the file, the bundled table completes it."""
    reach = MEAN_DAYS // 2
    measured = rows.days[np.isfinite(rows.f107_sfu)]
    if not measured.size:
        return rows, ()
    days = np.arange(rows.days[0] - reach, rows.days[-1] + reach + 1)
    flux = np.full(len(days), np.nan)
    at = (rows.days - days[0]).astype(int)
    flux[at] = rows.f107_sfu
    bundled = bundled_weather()
    beyond = ((days < measured[0]) | (days > measured[-1])) & np.isin(days, bundled.days)
    flux[beyond] = bundled.f107_sfu[(days[beyond] - bundled.days[0]).astype(int)]
    mean = np.asarray(pd.Series(flux).rolling(MEAN_DAYS, center=True, min_periods=reach + 1).mean())

    message = (
        f"space weather ({source}): F10.7 from {measured[0]} to {measured[-1]} does not fill the window of the "
        f"81-day mean. The table {bundled.source} completes it, where that has observed or predicted the days."
    )
    ends = [(rows.days[0], measured[0] + reach - 1), (measured[-1] - reach + 1, rows.days[-1])]
    return replace(rows, f107_mean_sfu=mean[at]), tuple(Caveat(first, last, message) for first, last in ends)
