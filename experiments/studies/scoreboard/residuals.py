"""What the learned background leaves of measured density, with each year left out of its training."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ....models.arrays import Array
from ....models.atmosphere import Atmosphere
from ....models.earth.time import HOUR, MJD_ZERO, seconds
from ....observations import MeasuredDensity
from ...commands.inputs.training_sets import read_daily_samples
from ..harness.lab import Lab, Result
from .folds import Backgrounds
from .records import Source, record_of, samples_of, storm_sources, swarm_sources
from .tables import as_arrays, joined

WAVES = 2, 4  # cycles a revolution
INSIDE = 0.683

_TEST_STORM = "grace_fo_1_2024-10-11"  # it is a withheld satellite of the scoreboard
_SWARM_DAYS = 10  # of each month, or Swarm A would outweigh the storms
_SAMPLES_APART = 2
_PERIOD_RANGE_S = 5300, 5900
_FEWEST_SAMPLES = 85


@dataclass(frozen=True)
class Residuals:
    """Of the even years if `parity` is 0, of the odd if it is 1, and else of all. It can be part of a task.

    Each table is in order of `utc`, and has that and `alt_km`.
    """

    mean_parts: tuple[Result, ...]
    shape_parts: tuple[Result, ...]
    parity: int | None = None

    def means(self) -> pd.DataFrame:
        """The `log_ratio` of each orbit mean, or of a daily sample if `is_point`, to `background_kg_m3`."""
        return self._chosen(self.mean_parts)

    def shapes(self) -> pd.DataFrame:
        """For each revolution of the storms, about its own scale: the RMS of each of `WAVES`, with a sign, and the
        `spread` that 68% of its points stay within.
        """
        return self._chosen(self.shape_parts)

    def _chosen(self, parts: Sequence[Result]) -> pd.DataFrame:
        table = joined(parts).sort_values("utc", kind="stable")
        return table if self.parity is None else table.loc[table["utc"].dt.year % 2 == self.parity]


def residuals(lab: Lab, backgrounds: Backgrounds) -> Residuals:
    storms = [(source, backgrounds) for source in storm_sources(lab.data) if source.name != _TEST_STORM]
    years = [(source, backgrounds) for source in swarm_sources(lab.data)]
    means = lab.map(_orbit_means, storms + years, "Residuals of orbits")
    means += lab.map(_daily_points, [(lab.data, backgrounds)], "Residuals of points")
    shapes = lab.map(_shapes, storms, "Residuals within orbits")
    return Residuals(tuple(means), tuple(shapes))


def _orbit_means(task: tuple[Source, Backgrounds]) -> Mapping[str, np.ndarray]:
    source, backgrounds = task
    record = record_of(source)
    day_of_month = record.utc.astype("datetime64[D]") - record.utc.astype("datetime64[M]")
    rows = np.flatnonzero(bool(source.storm) | (day_of_month.astype(int) < _SWARM_DAYS))
    operator = record.operator[rows]
    background_kg_m3 = operator.predict(backgrounds.without(source.year))
    return {
        "utc": record.utc[rows],
        "alt_km": operator.mean(operator.points.alt_km),
        "satellite": np.full(len(rows), source.name.rsplit("_", 1)[0]),
        "is_point": np.zeros(len(rows), dtype=bool),
        "background_kg_m3": background_kg_m3,
        "log_ratio": np.log(record.density_kg_m3[rows] / background_kg_m3),
    }


def _daily_points(task: tuple[Path, Backgrounds]) -> Mapping[str, np.ndarray]:
    """Swarm's are left out, for single points from GPS tracking are mostly noise."""
    data, backgrounds = task
    tables = []
    for series in read_daily_samples(data):
        if not str(series.satellite).startswith("swarm"):
            background_kg_m3 = backgrounds.density_kg_m3(series.points)
            columns = {
                "utc": series.points.utc,
                "alt_km": series.points.alt_km,
                "satellite": series.satellite,
                "is_point": True,
                "background_kg_m3": background_kg_m3,
                "log_ratio": np.log(series.density_kg_m3 / background_kg_m3),
            }
            tables.append(pd.DataFrame(columns).dropna())
    return as_arrays(tables)


def _shapes(task: tuple[Source, Backgrounds]) -> Mapping[str, np.ndarray]:
    source, backgrounds = task
    return as_arrays([_revolutions(samples_of(source), backgrounds.without(source.year))])


def _revolutions(samples: MeasuredDensity, background: Atmosphere) -> pd.DataFrame:
    """From node to node. Only the sine of each wave is kept: on a polar orbit the cosine is mostly the contrast of
    the poles with the equator, which does not tell one plane from another.
    """
    points = samples.points[::_SAMPLES_APART]
    measured = samples.density_kg_m3[::_SAMPLES_APART]
    modelled = background.density_kg_m3(points)
    time_s = seconds(points.utc - MJD_ZERO)
    after = np.flatnonzero((points.lat_deg[:-1] < 0) & (points.lat_deg[1:] >= 0)) + 1
    step_s = time_s[after] - time_s[after - 1]
    node_s = time_s[after] - step_s * points.lat_deg[after] / (points.lat_deg[after] - points.lat_deg[after - 1])

    rows = []
    for number, period_s in enumerate(np.diff(node_s)):
        part = slice(after[number], after[number + 1])
        whole = _PERIOD_RANGE_S[0] < period_s < _PERIOD_RANGE_S[1] and len(measured[part]) >= _FEWEST_SAMPLES
        if whole and np.isfinite(measured[part]).all():
            error = measured[part] / modelled[part] * modelled[part].sum() / measured[part].sum() - 1
            angle = 2 * np.pi * (time_s[part] - node_s[number]) / period_s
            place = {"utc": points.utc[part][len(angle) // 2], "alt_km": points.alt_km[part].mean()}
            rows.append(place | _waves(error, angle) | {"spread": np.quantile(np.abs(error), INSIDE)})
    return pd.DataFrame(rows)


def _waves(error: Array, angle: Array) -> dict[str, float]:
    """The cosine is taken to be as large as the sine, so the sine's amplitude stands for the RMS of both."""
    return {f"wave_{cycles}": 2 * float(np.mean(error * np.sin(cycles * angle))) for cycles in WAVES}


def hours_apart(table: pd.DataFrame) -> Array:
    """Of each row from the one before, which for the first is for ever."""
    return np.r_[np.inf, np.diff(table["utc"].to_numpy()) / HOUR]
