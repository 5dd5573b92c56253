"""The satellites file: satellite,mass_kg,area_m2,drag_coefficient[,reflectivity][,ballistic_sigma]."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from ...models.orbit.spacecraft import Spacecraft
from .table import read_table, write_table

_REQUIRED = "mass_kg", "area_m2", "drag_coefficient"
_OPTIONAL = "reflectivity", "ballistic_sigma"


def read_satellites(path: str | Path) -> dict[str, Spacecraft]:
    table = read_table(path, ["satellite", *_REQUIRED], _OPTIONAL)
    columns = {name: table.numbers(name, blank_ok=name in _OPTIONAL) for name in (*_REQUIRED, *_OPTIONAL)}
    names = table.text("satellite").tolist()
    satellites: dict[str, Spacecraft] = {}
    for row, name in enumerate(names):
        given = {key: float(values[row]) for key, values in columns.items() if not np.isnan(values[row])}
        for key, value in given.items():
            if not (0 < value < np.inf or (key, value) == ("reflectivity", 0)):
                raise table.rows.fault(row, f"{key} of {name} is {value:g}. Give a finite, positive value.")
        spacecraft = Spacecraft(**given)
        if spacecraft.ballistic_sigma > 1:
            message = f"ballistic_sigma of {name} is {spacecraft.ballistic_sigma:g}. Give a fraction: 0.2 for 20%."
            raise table.rows.fault(row, message)
        if satellites.setdefault(name, spacecraft) != spacecraft:
            first = table.rows.line(names.index(name))
            raise table.rows.fault(row, f"{name} has other values on line {first}. Keep one row for it.")
    return satellites


def write_satellites(satellites: Mapping[str, Spacecraft], path: str | Path) -> None:
    rows = [{"satellite": name, **asdict(spacecraft)} for name, spacecraft in satellites.items()]
    write_table(pd.DataFrame(rows, columns=["satellite", *_REQUIRED, *_OPTIONAL]), path)
