"""NASA's OMNI2 hourly files, and Dst in the format of the World Data Center in Kyoto."""

import re
from pathlib import Path

import numpy as np

from ....models.earth.time import HOUR
from ....models.weather.series import DST, MERGING_FIELD
from ..parsing.numbers import parse_numbers
from ..parsing.text import Rows, fault
from ..parsing.timestamps import parse_tai
from .hourly import Hourly, checked_merging_field, hourly_means

OMNI_ROW = re.compile(r"\s*(?:19|20)\d\d[ \t]+\d{1,3}[ \t]+\d\d?[ \t]+\d{4}(?:[ \t]+[-\d.]+){30}")
KYOTO_ROW = re.compile(r"\s*DST[ \d]{4}\*[ \d]{2}")

_OMNI_WIDTHS = 55, 57  # the extended files add two
# The words of a row, from zero, with their fill values: By and Bz in the GSM frame, the flow's speed, and Dst.
_OMNI_FILLS = {15: 999.9, 16: 999.9, 24: 9999, 40: 99999}
_KYOTO_WIDTH = 120
_KYOTO_FILL = 9999
_KYOTO_FINAL = "23456789"


def parse_omni(text: str, path: str | Path) -> list[Hourly]:
    lines = []
    dates = []
    cells = []
    for number, line in enumerate(text.split("\n"), start=1):
        if not (words := line.split()):
            continue
        if len(words) not in _OMNI_WIDTHS:
            raise fault(path, number, f"the row has {len(words)} columns, and OMNI2 has 55. Download the file again.")
        lines.append(number)
        dates.append(f"{words[0]} {words[1]:0>3}")
        cells += [words[2], *(words[column] for column in _OMNI_FILLS)]
    rows = Rows(path, lines)
    values = parse_numbers(cells, rows, width=1 + len(_OMNI_FILLS))
    hour = values[:, 0]
    if (wrong := ~np.isin(hour, np.arange(24))).any():
        raise rows.fault(wrong.argmax(), f"the hour is {hour[wrong][0]:g}, not 0 to 23. Download the file again.")
    utc = np.asarray(_midnights(dates, rows) + hour.astype(int) * HOUR, "datetime64[ns]")
    by_nt, bz_nt, speed_km_s, dst_nt = np.where(values[:, 1:] == list(_OMNI_FILLS.values()), np.nan, values[:, 1:]).T
    merging = checked_merging_field(speed_km_s, by_nt, bz_nt, rows)
    return [hourly_means(DST, utc, dst_nt, rows, True), hourly_means(MERGING_FIELD, utc, merging, rows, True)]


def parse_kyoto(text: str, path: str | Path) -> list[Hourly]:
    """A row is a day: its date and version, a base in hundreds of nT, 24 values and their mean."""
    lines = []
    dates = []
    cells = []
    final = []
    for number, padded in enumerate(text.split("\n"), start=1):
        line = padded.strip()
        if not line or line.startswith("["):  # the live file ends with the time of its making
            continue
        if not KYOTO_ROW.match(line) or len(line) != _KYOTO_WIDTH:
            raise fault(path, number, "the row does not fill Kyoto's 120 columns. Download the file again.")
        century = line[14:16].strip() or "19"
        lines.append(number)
        dates.append(f"{century}{line[3:5]}-{line[5:7]}-{line[8:10]}".replace(" ", "0"))
        cells += [line[start : start + 4] for start in range(16, 116, 4)]
        final.append(line[13] in _KYOTO_FINAL)
    rows = Rows(path, lines)
    values = parse_numbers(cells, rows, width=25)
    dst_nt = np.where(values[:, 1:] == _KYOTO_FILL, np.nan, values[:, 1:] + 100 * values[:, :1])
    utc = np.asarray(_midnights(dates, rows)[:, None] + np.arange(24) * HOUR, "datetime64[ns]")
    return [hourly_means(DST, utc.ravel(), dst_nt.ravel(), Rows(path, np.repeat(lines, 24)), all(final))]


def _midnights(dates: list[str], rows: Rows) -> np.ndarray:
    distinct, first, which = np.unique(dates, return_index=True, return_inverse=True)
    return parse_tai(distinct.tolist(), Rows(rows.path, np.asarray(rows.lines)[first]), "TAI")[which]
