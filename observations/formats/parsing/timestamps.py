"""Dates and times in any spelling that has one meaning."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date, datetime

import numpy as np

from ....models.arrays import Times
from ....models.earth.time import to_tai
from .text import LONGEST_VALUE, Rows, quoted

YEARS = range(1900, 2100)  # nanoseconds overflow 292 years after the zero of the MJD

_PLAIN = re.compile(r"(19|20)\d\d-\d\d-\d\d([T ]\d\d:\d\d:[0-5]\d(\.\d{1,9})?Z?)?", re.ASCII)
_SPELLED = re.compile(
    r"""(?P<date>.{6,40}?)
    (?:(?:T|_|,?\ (?:AT\ )?)(?P<hour>\d\d?)(?P<colon>:?)(?P<minute>[0-5]\d)
        (?:(?P=colon)(?P<second>[0-5]\d|60)(?:[.,](?P<fraction>\d+))?)?
        \ ?(?:(?P<half>[AP])\.?M\.?)?
        \ ?(?:Z|UTC?|GMT)?\ ?(?:(?P<sign>[-+])(?P<zone_hour>[01]?\d)(?::?(?P<zone_minute>[0-5]\d))?)?
    )""",
    re.VERBOSE | re.ASCII,
)
_DATE_FORMATS = {
    r"\d{4} \d\d? \d\d?": "%Y %m %d",
    r"\d{4} \d{3}": "%Y %j",
    r"\d{8}": "%Y%m%d",
    r"\d{4} [A-Z]{3} \d\d?": "%Y %b %d",
    r"\d\d? [A-Z]{3} \d{4}": "%d %b %Y",
    r"[A-Z]{3} \d\d? \d{4}": "%b %d %Y",
}
_SHOWS_ORDER = re.compile(r"(?:(?:1[3-9]|[23]\d)[-/ ]\d\d?|\d\d?[-/ ](?:1[3-9]|[23]\d))[-/ ]\d{4}")
_CURE = "Write it as in 2024-10-01T12:00:00Z."


def parse_tai(cells: Sequence[str], rows: Rows, scale: str = "UTC", elsewhere: Callable[[], str] = str) -> Times:
    """The instants that `cells` label in the time scale `scale`, in TAI so that a leap second keeps its place.

    If they are part of a column, `elsewhere` gives its `telling_date`.
    """
    if all(map(_PLAIN.fullmatch, cells)):
        try:
            labels = np.array([cell.removesuffix("Z") for cell in cells], dtype="datetime64[ns]")
        except ValueError:
            pass
        else:
            return to_tai(labels, scale)
    dates, minutes, nanoseconds = zip(*(_split(cell, row, rows) for row, cell in enumerate(cells)), strict=True)
    minute = _days(dates, cells, rows, elsewhere).astype("datetime64[ns]") + np.array(minutes, dtype="timedelta64[m]")
    return to_tai(minute, scale) + np.array(nanoseconds, dtype="timedelta64[ns]")


def telling_date(cells: Sequence[str]) -> str:
    """The first date that shows whether the day or the month comes first, or else nothing."""
    return next((found[0] for found in map(_SHOWS_ORDER.match, cells) if found), "")


def iso_labels(utc: Times) -> list[str]:
    """ISO 8601, with a fraction of a second only where there is one."""
    return [f"{label.rstrip('0').rstrip('.')}Z" for label in np.datetime_as_string(utc, unit="ns").tolist()]


def _split(cell: str, row: int, rows: Rows) -> tuple[str, int, int]:
    """The date as written, the minutes from its midnight at Greenwich, and the nanoseconds into that minute."""
    text = " ".join(unicodedata.normalize("NFKC", cell[:LONGEST_VALUE]).upper().replace("−", "-").split())
    parts = _SPELLED.fullmatch(text)
    if not parts or not (parts["colon"] or text[parts.end("date")] == "T" or parts["second"]):
        if ":" in text:
            raise rows.fault(row, f"the time {quoted(cell)} has a clock or a time zone that is not understood. {_CURE}")
        return text, 0, 0
    hour = int(parts["hour"])
    minute = int(parts["minute"])
    nanoseconds = int((parts["second"] or "0") + (parts["fraction"] or "")[:9].ljust(9, "0"))
    if (hour, minute, nanoseconds) > (24, 0, 0) or (parts["half"] and hour > 12):
        raise rows.fault(row, f"the time {quoted(cell)} does not exist. {_CURE}")
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "P")
    zone = 60 * int(parts["zone_hour"] or 0) + int(parts["zone_minute"] or 0)
    return parts["date"], 60 * hour + minute + (zone if parts["sign"] == "-" else -zone), nanoseconds


def _days(dates: Sequence[str], cells: Sequence[str], rows: Rows, elsewhere: Callable[[], str]) -> Times:
    """Whether day or month comes first is settled by the whole column."""
    distinct = {text: index for index, text in enumerate(dict.fromkeys(dates))}
    which = np.array([distinct[text] for text in dates])
    day_first, month_first = (
        np.array([_date(text, order) for text in distinct], dtype="datetime64[D]")[which]
        for order in ("%d %m %Y", "%m %d %Y")
    )
    days, other = sorted([day_first, month_first], key=lambda days: int(np.isnat(days).sum()))
    if np.isnat(days).any():
        row = int(np.isnat(days).argmax())
        span = f"from {YEARS[0]} to {YEARS[-1]}"
        raise rows.fault(row, f"{quoted(cells[row])} is not a date with a four-digit year {span}. {_CURE}")
    if not np.isnat(other).any() and (days != other).any():
        if telling := elsewhere():
            return day_first if _date(telling, "%d %m %Y") else month_first
        row = int((days != other).argmax())
        raise rows.fault(row, f"the date {quoted(cells[row])} is ambiguous: {days[row]} or {other[row]}. {_CURE}")
    return days


def _date(text: str, year_last_format: str) -> date | None:
    words = re.sub(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*|(?<=\d)(ST|ND|RD|TH)\b", "", text[:60])
    fields = " ".join(word[:3] if word.isalpha() else word for word in re.findall(r"\d+|[^\W\d]+", words))
    # Dates with dots put the day first everywhere.
    formats = _DATE_FORMATS | {r"\d\d? \d\d? \d{4}": "%d %m %Y" if "." in text else year_last_format}
    layout = next((layout for pattern, layout in formats.items() if re.fullmatch(pattern, fields)), None)
    try:
        day = datetime.strptime(fields, layout).date() if layout else None
    except ValueError:
        return None
    # strptime lets day 366 of a common year run into the next.
    return day if day and day.year in YEARS and str(day.year) in fields else None
