"""SWPC's live tables in JSON: Kyoto's quick-look Dst, and the solar wind as it reaches the Earth."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ....models.arrays import Array
from ....models.earth.time import DAY, HOUR, tai_to_utc
from ....models.errors import InputError
from ....models.weather.series import DST, MERGING_FIELD
from ..parsing.numbers import parse_typed_numbers
from ..parsing.text import OtherFormatError, Rows, fault
from ..parsing.timestamps import parse_tai
from .hourly import Hourly, checked_merging_field, hourly_means

_WIND_KEYS = "propagated_time_tag", "speed", "by", "bz"
_FILL = -9999  # or less


def parse_live(text: str, path: str | Path) -> list[Hourly]:
    records = _records(text, path)
    keys = set(records[0]) if records else set()
    # Such a file is often a single line, so its records are numbered in place of lines.
    rows = _Records(path, np.arange(len(records)) + 1)
    if keys >= set(_WIND_KEYS):
        utc = tai_to_utc(parse_tai(_cells(records, "propagated_time_tag"), rows))
        speed_km_s, by_nt, bz_nt = (_numbers(records, key, rows) for key in _WIND_KEYS[1:])
        merging = checked_merging_field(speed_km_s, by_nt, bz_nt, rows)
        if np.ptp(utc) > DAY:  # the file starts within an hour, which an earlier one has whole
            merging[utc < utc.min().astype("datetime64[h]") + HOUR] = np.nan
        return [hourly_means(MERGING_FIELD, utc, merging, rows, False)]
    if keys >= {"time_tag", "dst"}:
        utc = tai_to_utc(parse_tai(_cells(records, "time_tag"), rows))
        return [hourly_means(DST, utc, _numbers(records, "dst", rows), rows, False)]
    raise OtherFormatError(
        f"{path}: this JSON has neither Dst nor the solar wind at the Earth. "
        "Give SWPC's kyoto-dst.json or propagated-solar-wind.json."
    )


class _Records(Rows):
    def fault(self, row: Any, message: str) -> InputError:
        return InputError(f"{self.path}, record {self.line(row)}: {message}")


def _records(text: str, path: str | Path) -> list[dict[str, Any]]:
    """A list of objects, or a list of rows under a row of headings."""
    try:
        listed = json.loads(text, parse_float=str, parse_int=str)
    except (json.JSONDecodeError, RecursionError) as error:
        raise fault(path, getattr(error, "lineno", 1), "the JSON is broken or cut short. Download it again.") from None
    if listed and all(isinstance(row, list) for row in listed):
        return [dict(zip(map(str, listed[0]), row, strict=False)) for row in listed[1:]]
    return listed if all(isinstance(row, dict) for row in listed) else []


def _cells(records: list[dict[str, Any]], key: str) -> list[str]:
    return ["" if record.get(key) is None else str(record[key]) for record in records]


def _numbers(records: list[dict[str, Any]], key: str, rows: Rows) -> Array:
    values = parse_typed_numbers(_cells(records, key), rows, key, ".")
    return np.where(values <= _FILL, np.nan, values)
