"""An operator's own orbits before a conjunction: a row for each object, with its covariance and Cd·A/m."""

from pathlib import Path

import numpy as np

from ...models.conjunction.reflight import DatedOrbit, cannonball
from ...models.conjunction.trials import UncertainOrbit
from ...models.earth.time import tai_to_utc
from ...models.errors import InputError
from ...models.orbit import Spacecraft
from .parsing.table import read_table
from .parsing.text import Rows, quoted
from .states import STATE_COLUMNS
from .uncertain_states import COVARIANCE_TERMS, gcrf_covariance, gcrf_state

_TERMS = [term.lower() for term in COVARIANCE_TERMS]
_VARIANCES = "cr_r", "ct_t", "cn_n", "crdot_rdot", "ctdot_tdot", "cndot_ndot"
_DEFAULTS = {"ballistic_sigma": Spacecraft.ballistic_sigma, "radiation_m2_kg": 0.0}
_DEFAULTS |= {term: 0.0 for term in _TERMS if term not in _VARIANCES}
_HIGHEST = {"ballistic_m2_kg": 100.0, "radiation_m2_kg": 100.0, "ballistic_sigma": 1.0}


def read_states(path: str | Path) -> dict[str, DatedOrbit]:
    """By the name in the column `satellite`."""
    numeric = *STATE_COLUMNS, "ballistic_m2_kg", *_VARIANCES
    table = read_table(path, ["satellite", "time", "frame", *numeric], list(_DEFAULTS))
    columns = {name: table.numbers(name) for name in numeric}
    columns |= {name: np.nan_to_num(table.numbers(name, blank_ok=True), nan=usual) for name, usual in _DEFAULTS.items()}
    tai = table.tai("time")
    frames = table.text("frame")
    orbits = {}
    for row, name in enumerate(table.text("satellite")):
        cells = {column: float(np.clip(values[row], -1e60, 1e60)) for column, values in columns.items()}
        if name in orbits:
            raise table.rows.fault(row, f"{quoted(name)} has an earlier row. Keep one.")
        for column, highest in _HIGHEST.items():
            if not 0 <= cells[column] <= highest:
                raise table.rows.fault(row, f"{column} is {cells[column]:g}. Give a value from 0 to {highest:g}.")
        line = table.rows.line(row)
        terms = np.array([cells[term] for term in _TERMS])
        state = gcrf_state(
            np.array([cells[axis] for axis in STATE_COLUMNS]), frames[row], tai[[row]], Rows(path, [line] * 2)
        )
        covariance = gcrf_covariance(terms, state, f"{path}, line {line}: the covariance of {quoted(name)}", 6)
        try:
            orbit = UncertainOrbit(state, covariance, cannonball(*(cells[column] for column in _HIGHEST)))
        except InputError as error:
            raise table.rows.fault(row, str(error)) from None
        orbits[name] = DatedOrbit(tai_to_utc(tai)[row], orbit)
    return orbits
