"""The scenario of a forecast: time,f107_sfu,ap, where kp may stand for ap."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...models.arrays import Array, Indices
from ...models.errors import InputError
from ...models.weather.outlook import Scenario
from ...models.weather.storms import ap_of
from .parsing.table import Table, read_table

_RANGES = {"f107_sfu": (50, 400), "f107": (50, 400), "ap": (0, 400), "kp": (0, 9)}
_THIRDS = {"-": -1, "−": -1, "o": 0, "+": 1}


def read_scenario(path: str | Path) -> Scenario:
    """One row for each time, with NaN for an index that is not given. Where a row has ap and Kp, ap stands."""
    table = read_table(path, ["time"], list(_RANGES))
    utc, which = np.unique(table.utc("time"), return_inverse=True)
    flux, bare_flux, ap = (_within_range(table, column) for column in ("f107_sfu", "f107", "ap"))
    flux = np.where(np.isnan(flux), bare_flux, flux)
    ap = np.where(np.isnan(ap), _ap_from_kp(table), ap)
    if np.isnan([flux, ap]).all():
        raise InputError(f"{path}: the scenario gives no index. Fill in a column f107_sfu, ap or kp.")
    return Scenario(utc, _merged(table, "F10.7", flux, which), _merged(table, "ap", ap, which), str(path))


def _within_range(table: Table, column: str) -> Array:
    values = table.numbers(column, blank_ok=True)
    (low, high) = _RANGES[column]
    if (outside := (values < low) | (values > high)).any():
        row = int(outside.argmax())
        hint = " If it is in tenths, divide it by 10." if column == "kp" and 9 < values[row] <= 90 else ""
        message = f"{column} is {values[row]:g}. Give a value from {low} to {high}, or leave it blank.{hint}"
        raise table.rows.fault(row, message)
    return values


def _ap_from_kp(table: Table) -> Array:
    """Kp may be written 5-, 5o and 5+, or as thirds rounded to 4.7 or 4.67."""
    if "kp" not in table:
        return np.full(len(table), np.nan)
    marked = [re.fullmatch(r"(\d)([-−o+])", cell) for cell in table.cells["kp"]]
    cells = [mark[1] if mark else cell for mark, cell in zip(marked, table.cells["kp"], strict=True)]
    kp = _within_range(replace(table, cells=table.cells | {"kp": cells}), "kp")
    return ap_of(kp + np.array([_THIRDS[mark[2]] if mark else 0 for mark in marked]) / 3)


def _merged(table: Table, name: str, values: Array, which: Indices) -> Array:
    """Rows of one time may each give an index."""
    merged = np.full(which.max() + 1, np.nan)
    given = np.flatnonzero(~np.isnan(values))
    times, firsts = np.unique(which[given], return_index=True)
    merged[times] = values[given[firsts]]
    if (differs := merged[which[given]] != values[given]).any():
        raise table.rows.fault(given[differs.argmax()], f"an earlier row has another {name} for this time. Keep one.")
    return merged
