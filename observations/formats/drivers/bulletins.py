"""SWPC's forecasts of ap, Kp and F10.7, as the text that it issues, and as CelesTrak passes them on."""

import re
from pathlib import Path

import numpy as np

from ....models.arrays import Array, Times
from ....models.errors import InputError
from ....models.weather.bulletin import Bulletin
from ....models.weather.storms import ap_of
from ..indices import parse_space_weather
from ..parsing.numbers import parse_numbers
from ..parsing.text import OtherFormatError, Rows, fault
from ..parsing.timestamps import parse_tai

ISSUED = re.compile(r"(?m)^[ \t]*:?Issued:[ \t]*(\d{4} \w{3} +\d\d?) (\d\d)(\d\d) UTC?")
_PRODUCT = re.compile(r"(?m)^(?=[ \t]*:?Product:)")
_RANGES = {"ap": (0, 400), "Kp": (0, 9), "F10.7": (50, 500)}
_LONGEST_DAYS = 60
_EDITION_DAYS = 45
_UPDATED = re.compile(r"(?m)^UPDATED (.*)")

_KP_DAYS = re.compile(r"(?m)^[ \t]*([A-Z][a-z]{2}) +(\d\d?)(?:[ \t]+[A-Z][a-z]{2} +\d\d?){2}\s*\n[ \t]*00-03UT")
_KP_ROW = re.compile(r"(?m)^[ \t]*\d\d-\d\dUT(.*)")
_STORM_GRADE = re.compile(r"\(G\d\)")
_THREE_DATES = re.compile(r":Prediction_dates:[ \t]*(\d{4} \w{3} +\d\d?)")
_THREE_AP = re.compile(r"A_Planetary(.*)")
_THREE_FLUXES = re.compile(r":10cm_flux:\s*(.*)")
_45_DAY_FLUX = "45-DAY F10.7"
_45_DAY_PAIR = re.compile(r"\b(\d\d)([A-Z][a-z]{2})(\d\d)[ \t]+(\S+)")
_27_DAY_ROW = re.compile(r"(?m)^[ \t]*(\d{4} [A-Z][a-z]{2} +\d\d?)[ \t](.*)")


def parse_bulletins(text: str, path: str | Path) -> list[Bulletin]:
    """A file may hold several, one after another."""
    bulletins = []
    line = 1
    for part in _PRODUCT.split(text):
        if ISSUED.search(part):
            bulletins.append(_Text(part, path, line).bulletin())
        line += part.count("\n")
    return bulletins


def parse_edition(text: str, path: str | Path) -> list[Bulletin]:
    """The daily predictions in a past edition of CelesTrak's text file."""
    weather = parse_space_weather(text, path)
    if not (updated := _UPDATED.search(text)) or not weather.predicted.any():
        raise OtherFormatError(f"{path}: this table has no dated predictions. Name it with space_weather=.")
    line = text.count("\n", 0, updated.start()) + 1
    issued_utc = parse_tai([updated[1]], Rows(path, [line]), "TAI")[0]
    rows = np.flatnonzero(weather.predicted)[:_EDITION_DAYS]
    return [Bulletin(issued_utc, weather.days[int(rows[0])], weather.ap[rows], weather.f107_sfu[rows], Path(path).name)]


def checked(name: str, values: Array, rows: Rows) -> Array:
    """`values` of ap, Kp or F10.7, with a row for each of `rows`."""
    low, high = _RANGES[name]
    if (outside := (values < low) | (values > high)).any():
        message = f"{name} is {values[outside][0]:g}, outside {low} to {high}. Correct it, or download the file again."
        raise rows.fault(outside.any(axis=1).argmax(), message)
    return values


def whole_days(daily_ap: Array) -> Array:
    return np.repeat(daily_ap[..., None], 8, axis=-1)


class _Text:
    """One bulletin, which starts on line `first_line` of its file."""

    def __init__(self, text: str, path: str | Path, first_line: int) -> None:
        self._text = text
        self._path = path
        self._first_line = first_line
        issued = self._found(ISSUED, "time of issue")
        self._issued_utc = self._times([f"{issued[1]} {issued[2]}:{issued[3]}"], [issued])[0]

    def bulletin(self) -> Bulletin:
        if _THREE_DATES.search(self._text):
            return self._three_day_predictions()
        if "Kp index" in self._text or "Ap Index Forecast" in self._text:
            return self._three_day_kp()
        if "45-DAY AP" in self._text:
            return self._45_days()
        if "27-day" in self._text:
            return self._27_days()
        raise OtherFormatError(
            f"{self._path}: this bulletin holds no forecast of ap, Kp or F10.7, or is cut short. "
            "Give SWPC's 3-day, 27-day or 45-day forecast."
        )

    def _three_day_predictions(self) -> Bulletin:
        dates = self._found(_THREE_DATES, "dates")
        ap = self._numbers("ap", [self._found(_THREE_AP, "A_Planetary")], 3)[0]
        flux_sfu = self._numbers("F10.7", [self._found(_THREE_FLUXES, "10cm_flux")], 3)[0]
        return self._made(self._times([dates[1]], [dates])[0], whole_days(ap), flux_sfu)

    def _three_day_kp(self) -> Bulletin:
        heading = self._found(_KP_DAYS, "table of Kp")
        rows = list(_KP_ROW.finditer(self._text))
        if len(rows) != 8:
            raise self._rows(rows).fault(-1, f"the table of Kp has {len(rows)} rows, not 8. Download it again.")
        year = self._issued_utc.astype("datetime64[Y]")
        if heading[1] == "Jan" and self._issued_utc >= np.datetime64(f"{year}-12"):
            year += 1
        first_day = self._times([f"{year} {heading[1]} {heading[2]}"], [heading])[0]
        return self._made(first_day, ap_of(self._numbers("Kp", rows, 3).T), np.full(3, np.nan))

    def _45_days(self) -> Bulletin:
        pairs = list(_45_DAY_PAIR.finditer(self._text))
        flux_start = self._text.find(_45_DAY_FLUX)
        count = sum(pair.start() < flux_start for pair in pairs)
        if not count or 2 * count != len(pairs):
            raise self._cut_short("F10.7 for each day of ap")
        days = self._times([f"20{pair[3]} {pair[2]} {pair[1]}" for pair in pairs], pairs)
        self._require_consecutive(days[:count], pairs[:count])
        ap = self._numbers("ap", pairs[:count], 1)[:, 0]
        return self._made(days[0], whole_days(ap), self._numbers("F10.7", pairs[count:], 1)[:, 0])

    def _27_days(self) -> Bulletin:
        self._found(_27_DAY_ROW, "rows")
        rows = list(_27_DAY_ROW.finditer(self._text))
        days = self._times([row[1] for row in rows], rows)
        self._require_consecutive(days, rows)
        values = self._numbers(None, rows, 3)
        flux_sfu = checked("F10.7", values[:, :1], self._rows(rows))[:, 0]
        ap = checked("ap", values[:, 1:2], self._rows(rows))[:, 0]
        return self._made(days[0], whole_days(ap), flux_sfu)

    def _made(self, first_day: np.datetime64, ap: Array, flux_sfu: Array) -> Bulletin:
        return Bulletin(self._issued_utc, first_day.astype("datetime64[D]"), ap, flux_sfu, Path(self._path).name)

    def _require_consecutive(self, days: Times, matches: list[re.Match[str]]) -> None:
        if (skipped := np.diff(days) != np.timedelta64(1, "D")).any():
            message = "this day does not follow the one before. Download the file again."
            raise self._rows(matches).fault(skipped.argmax() + 1, message)

    def _numbers(self, name: str | None, matches: list[re.Match[str]], width: int) -> Array:
        """[match, width], from the last group of each match."""
        rows = self._rows(matches)
        cells = []
        for row, match in enumerate(matches):
            words = _STORM_GRADE.sub(" ", match.groups()[-1]).split()
            if len(words) != width:
                raise rows.fault(row, f"the row has {len(words)} values, not {width}. Download the file again.")
            cells += words
        values = parse_numbers(cells, rows, width)
        return values if name is None else checked(name, values, rows)

    def _times(self, labels: list[str], matches: list[re.Match[str]]) -> Times:
        return parse_tai(labels, self._rows(matches), "TAI")

    def _rows(self, matches: list[re.Match[str]]) -> Rows:
        if len(matches) > 2 * _LONGEST_DAYS:
            raise fault(self._path, self._first_line, "the bulletin is longer than any of SWPC's. Download it again.")
        return Rows(self._path, [self._first_line + self._text.count("\n", 0, match.end()) for match in matches])

    def _found(self, pattern: re.Pattern[str], what: str) -> re.Match[str]:
        if not (match := pattern.search(self._text)):
            raise self._cut_short(what)
        return match

    def _cut_short(self, what: str) -> InputError:
        line = self._first_line + self._text.rstrip().count("\n")
        return fault(self._path, line, f"the bulletin ends without its {what}. Download it again.")
