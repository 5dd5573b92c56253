"""Measured densities: TU Delft's files, or time,lat_deg,lon_deg,alt_km,density_kg_m3[,sigma_kg_m3][,satellite]."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...models.arrays import Mask
from ...models.errors import warn
from ..measured import MAX_DENSITY_KG_M3, MeasuredDensity
from .parsing.sources import Source, read_each, undated_name
from .parsing.table import Table, parse_table, write_table
from .parsing.text import read_text
from .points import COLUMNS, table_points
from .states import rows_by_name
from .tudelft import is_tudelft, parse_tudelft

FORMAT_VERSION = 1

_NAMELESS = "measured"


def read_densities(source: Source) -> list[MeasuredDensity]:
    """One for each satellite of each file that `source` names: a file, a folder, a glob or a list.

    A table without a satellite column goes by its file's name, less any date.
    """
    return [series for in_file in read_each(source, _read_file, "measured density").values() for series in in_file]


def write_densities(series: MeasuredDensity | Sequence[MeasuredDensity], path: str | Path) -> None:
    frames = [_frame(each) for each in ([series] if isinstance(series, MeasuredDensity) else series)]
    table = pd.concat(frames) if frames else pd.DataFrame(columns=["satellite", *COLUMNS, "density_kg_m3"])
    write_table(table.assign(format_version=FORMAT_VERSION), path)


def _frame(series: MeasuredDensity) -> pd.DataFrame:
    points = series.points
    columns = {
        "satellite": series.satellite,
        **dict(zip(COLUMNS, (points.utc, points.lat_deg, points.lon_deg, points.alt_km), strict=True)),
        "density_kg_m3": series.density_kg_m3,
        "sigma_kg_m3": series.sigma_kg_m3,
    }
    return pd.DataFrame({name: values for name, values in columns.items() if values is not None})


def _read_file(path: Path) -> list[MeasuredDensity]:
    text = read_text(path)
    if is_tudelft(text):
        series = parse_tudelft(text, path)
        return [replace(series, satellite=series.satellite or undated_name(path) or _NAMELESS)]
    return _parse_table(text, path)


def _parse_table(text: str, path: Path) -> list[MeasuredDensity]:
    table = parse_table(text, path, [*COLUMNS, "density_kg_m3"], ["sigma_kg_m3", "satellite", "validity_flag"])
    table.check_version(FORMAT_VERSION)
    points = table_points(table)
    density, sigma = (table.numbers(column, blank_ok=True) for column in ("density_kg_m3", "sigma_kg_m3"))
    fill = np.abs(density) > MAX_DENSITY_KG_M3
    if fill[np.isfinite(density)].all() and len(np.unique(density[fill & (density > 0)])) > 1:
        row = int(fill.argmax())
        raise table.rows.fault(row, f"density_kg_m3 is {density[row]:g}, too dense for orbit. Give it in kg/m³.")
    density[fill | _flagged(table)] = np.nan
    names = table.satellites(_NAMELESS)
    return [
        MeasuredDensity(path.name, points[rows], density[rows], sigma[rows] if "sigma_kg_m3" in table else None, name)
        for name, rows in rows_by_name(names, points.utc).items()
    ]


def _flagged(table: Table) -> Mask:
    """As in ESA's products, a flag of 0 marks a sound value. Flags in words say nothing that can be relied on."""
    cells = table.cells.get("validity_flag", [""] * len(table))
    flagged = np.nan_to_num(np.asarray(pd.to_numeric(cells, errors="coerce"), dtype=float)) != 0
    if flagged.any():
        warn(
            f"{table.rows.path}, line {table.rows.line(flagged.argmax())}: {flagged.sum()} of {len(table)} densities "
            "have a flag other than 0, and count as missing. If that flag marks no fault, rename its column."
        )
    return flagged
