"""observations.csv: one row an arc."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ...models.arrays import Array
from ..densities import Observations
from .parsing.table import read_table, write_table
from .parsing.text import quoted
from .states import STATE_COLUMNS

FORMAT_VERSION = 2  # version 1 has no correlation, and no ratios

_REQUIRED = "satellite", "start", "end", "density_kg_m3", "sigma_kg_m3"
_RATIOS = "unsmoothed_ratio", "unsmoothed_sigma_ratio"
_OPTIONAL = "status", "flags", "correlation", *_RATIOS, "ballistic_m2_kg", "ballistic_sigma", *STATE_COLUMNS


def read_observations(path: str | Path) -> Observations:
    """A column that the file lacks is NaN, and a missing or blank status is `ok`."""
    table = read_table(path, _REQUIRED, _OPTIONAL)
    table.check_version(FORMAT_VERSION)
    satellite = table.text("satellite")
    start = table.utc("start")
    end = table.utc("end")
    if (backwards := end < start).any():
        raise table.rows.fault(int(backwards.argmax()), "the arc ends before it starts. Correct its times.")
    if (repeated := pd.MultiIndex.from_arrays([satellite, start, end]).duplicated()).any():
        row = int(repeated.argmax())
        raise table.rows.fault(row, f"this arc of {quoted(satellite[row])} is given twice. Keep one row.")
    status, flags = (
        table.text(column, blank_ok=True) if column in table else np.full(len(table), "", dtype=object)
        for column in ("status", "flags")
    )
    correlation = table.numbers("correlation", blank_ok=True)
    if (beyond := np.abs(correlation) > 1).any():
        raise table.rows.fault(int(beyond.argmax()), "a correlation lies from -1 to 1. Correct it, or leave it blank.")
    ratio, sigma_ratio = (table.numbers(column, blank_ok=True) for column in _RATIOS)
    if (impossible := sigma_ratio <= 0).any():
        raise table.rows.fault(
            int(impossible.argmax()), f"{_RATIOS[1]} must be above 0. Correct it, or leave it blank."
        )
    observations = Observations(
        satellite=satellite,
        start_utc=start,
        end_utc=end,
        density_kg_m3=table.numbers("density_kg_m3", blank_ok=True),
        sigma_kg_m3=table.numbers("sigma_kg_m3", blank_ok=True),
        status=np.array([word.casefold() or "ok" for word in status], dtype=object),
        flags=flags,
        ballistic_m2_kg=table.numbers("ballistic_m2_kg", blank_ok=True),
        ballistic_sigma=table.numbers("ballistic_sigma", blank_ok=True),
        middle_state=np.column_stack([table.numbers(column, blank_ok=True) for column in STATE_COLUMNS]),
        correlation=correlation,
        unsmoothed_ratio=ratio,
        unsmoothed_sigma_ratio=sigma_ratio,
    )
    return observations[np.lexsort((start, satellite))]


def write_observations(observations: Observations, path: str | Path, extra: Mapping[str, Array] | None = None) -> None:
    """`extra` holds further columns, with one value an arc."""
    columns = {
        "satellite": observations.satellite,
        "start": observations.start_utc,
        "end": observations.end_utc,
        "density_kg_m3": observations.density_kg_m3,
        "sigma_kg_m3": observations.sigma_kg_m3,
        "status": observations.status,
        "flags": observations.flags,
        **(extra or {}),
        "correlation": observations.correlation,
        **{column: getattr(observations, column) for column in _RATIOS},
        "ballistic_m2_kg": observations.ballistic_m2_kg,
        "ballistic_sigma": observations.ballistic_sigma,
        **dict(zip(STATE_COLUMNS, observations.middle_state.T, strict=True)),
        "format_version": FORMAT_VERSION,
    }
    write_table(pd.DataFrame(columns), path)
