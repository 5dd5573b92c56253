"""Drivers in tables: SWPC's past forecasts with a row for each issue, and a user's own Dst and merging field."""

from pathlib import Path

import numpy as np

from ....models.earth.time import HOUR
from ....models.weather.bulletin import Bulletin
from ....models.weather.series import DST, MERGING_FIELD
from ....models.weather.storms import ap_of
from ..parsing.table import parse_table
from ..parsing.text import OtherFormatError
from .bulletins import checked, whole_days
from .hourly import Hourly, hourly_means

_AP_COLUMNS = [f"{day}dAp" for day in (1, 2, 3)]
_KP_COLUMNS = [f"{hours}hrKp" for hours in range(3, 73, 3)]
_ISSUED_AT = 22 * HOUR


def parse_past_forecasts(text: str, path: str | Path, of_kp: bool) -> list[Bulletin]:
    """Each row was issued on its `date` at 22:00, for the three days after."""
    columns = _KP_COLUMNS if of_kp else _AP_COLUMNS
    table = parse_table(text, path, ["date", *columns])
    values = np.column_stack([table.numbers(column, blank_ok=True) for column in columns])
    values = checked("Kp" if of_kp else "ap", values, table.rows)
    ap = ap_of(values).reshape(-1, 3, 8) if of_kp else whole_days(values)
    days = table.utc("date").astype("datetime64[D]")
    issued_utc = days.astype("datetime64[ns]") + _ISSUED_AT
    no_flux = np.full(3, np.nan)
    source = Path(path).name
    return [Bulletin(*row, no_flux, source) for row in zip(issued_utc, days + 1, ap, strict=True)]


def parse_own_series(text: str, path: str | Path) -> list[Hourly]:
    table = parse_table(text, path, ["time"], [DST, MERGING_FIELD])
    names = [name for name in (DST, MERGING_FIELD) if name in table]
    if not names:
        raise OtherFormatError(f"{path}: the table has no column {DST} or {MERGING_FIELD}. Add one.")
    utc = table.utc("time")
    return [hourly_means(name, utc, table.numbers(name, blank_ok=True), table.rows, False) for name in names]
