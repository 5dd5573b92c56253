"""How the learned background errs: the sizes and memories that the filter takes as its prior.

`rhocast study study=background_errors` fits them to measured density, and writes the file beside this one.
"""

from dataclasses import asdict, dataclass, fields, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from ..models.arrays import Array
from ..models.atmosphere import Atmosphere, LearnedMsis
from ..models.atmosphere.corrected import factor_shapes
from ..models.errors import InputError
from ..models.weather import Drivers
from ..observations.formats.parsing.table import read_table

FORMAT_VERSION = 1
FILE_NAME = "errors.csv"
# Of the level, beyond all that was learned. The densities behind the background share one scale, which rests on models
# of the drag coefficient, and so no residual shows its error.
SCALE_SIGMA = 0.13

_USUAL_AP = 10.0
_AP_OFFSET = 8.0
_USUAL_FLUX_SFU = 120.0
_FLUX_RANGE_SFU = 65.0, 250.0
_LEAST_GROWTH = 0.5  # that at 250 km, below which nothing was measured
_LIMITS = {"sigma": (0, 1), "memory_hours": (1, 1e6), "ap_power": (-2, 2), "flux_power": (-3, 3)}
_CURE = f"Give the {FILE_NAME} that rhocast study study=background_errors wrote."


def conditions(drivers: Drivers) -> Array:
    """[instant, 2]: the logarithms of the last six hours' ap and of the mean flux, each over its usual value."""
    ap = drivers.ap[:, 1:3].mean(axis=1)
    flux_sfu = np.clip(drivers.f107_mean_sfu, *_FLUX_RANGE_SFU)
    return np.log(np.column_stack([(ap + _AP_OFFSET) / (_USUAL_AP + _AP_OFFSET), flux_sfu / _USUAL_FLUX_SFU]))


def point_growth(alt_km: Array) -> Array:
    """The error at a point, over that at 450 km."""
    return np.maximum(factor_shapes(alt_km)[0], _LEAST_GROWTH)


@dataclass(frozen=True)
class Term:
    """A Gauss-Markov error in log density. `sigma` is its size at 450 km, at an ap of 10 and a mean flux of 120 sfu.

    The noise that drives it goes as (ap + 8) to the `ap_power`, and as the mean flux to the `flux_power`.
    """

    sigma: float
    memory_hours: float
    ap_power: float = 0.0
    flux_power: float = 0.0

    def unrest(self, drivers: Drivers) -> Array:
        """The noise at each instant, over the usual."""
        return np.exp(conditions(drivers) @ [self.ap_power, self.flux_power])

    def kept(self, hours: float) -> float:
        """The share that is left after so long."""
        return float(np.exp(-hours / self.memory_hours))


@dataclass(frozen=True)
class ErrorModel:
    """`season`, `week` and `day` are global, and named for how long they last. The two tilts are changes over 300 km
    of height. `tides` is the RMS of the harmonics of degree 2 in latitude and local time.

    Beyond those, the mean round one orbit errs by `plane`, which lasts, and by `orbit`, which is soon gone. A point
    errs by `point` more.
    """

    season: Term
    week: Term
    day: Term
    season_tilt: Term
    week_tilt: Term
    tides: Term
    plane: Term
    orbit: Term
    point: Term

    @property
    def level_sigma(self) -> float:
        """Of the level at 450 km, before any observation."""
        return float(np.linalg.norm([SCALE_SIGMA, self.season.sigma, self.week.sigma, self.day.sigma]))

    @property
    def whole_plane(self) -> Term:
        """`plane`, with the part of the tides that is left in an orbit's mean."""
        return replace(self.plane, sigma=float(np.hypot(self.plane.sigma, self.tides.sigma / 2)))

    def table(self) -> pd.DataFrame:
        """As `read_errors` takes it."""
        rows = [{"term": name, **term, "format_version": FORMAT_VERSION} for name, term in asdict(self).items()]
        return pd.DataFrame(rows)


def given_or(given: float | None, usual: float) -> float:
    """A setting that is None is left to the background."""
    return usual if given is None else given


def errors_of(given: str | ErrorModel | None, background: Atmosphere | None) -> ErrorModel | None:
    """Those `given`, or else the shipped ones if the background is the learned one. Others' errors are not known."""
    if given is None:
        return _shipped_errors() if isinstance(background, LearnedMsis) else None
    return given if isinstance(given, ErrorModel) else read_errors(str(given))


def read_errors(path: str | Path) -> ErrorModel:
    table = read_table(path, ["term", *_LIMITS], ["format_version"])
    table.check_version(FORMAT_VERSION)
    names = [name.lower() for name in table.text("term")]
    wanted = [each.name for each in fields(ErrorModel)]
    if sorted(names) != sorted(wanted):
        raise InputError(f"{path}: it needs one row for each of the terms {', '.join(wanted)}. {_CURE}")
    columns = {column: table.numbers(column) for column in _LIMITS}
    for column, (low, high) in _LIMITS.items():
        outside = (columns[column] < low) | (columns[column] > high)
        if outside.any():
            raise table.rows.fault(int(outside.argmax()), f"{column} must lie from {low:g} to {high:g}. {_CURE}")
    terms = {name: Term(*(float(values[row]) for values in columns.values())) for row, name in enumerate(names)}
    return ErrorModel(**terms)


@cache
def _shipped_errors() -> ErrorModel:
    return read_errors(Path(__file__).with_name(FILE_NAME))
