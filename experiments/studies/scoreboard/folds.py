"""The learned background, fitted again without each year in turn."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import lru_cache
from pathlib import Path

import numpy as np

from ....models.arrays import Array
from ....models.atmosphere import LearnedMsis
from ....models.atmosphere.learned import Coefficients
from ....models.earth.geodetic import GeodeticPoints
from ...commands.inputs.training_sets import DAILY_SAMPLES, STORMS, SWARM_A, shipped_training_set
from ..harness.datasets import data_path
from ..harness.lab import Lab, Result

_TRAINED_YEARS = range(2000, 2026)
_KEPT = [each.name for each in fields(Coefficients) if each.name not in ("credit", "covariance_root")]


@dataclass(frozen=True)
class Backgrounds:
    """It can be part of a task."""

    fits: Result

    def without(self, year: int) -> LearnedMsis:
        """No density of that calendar year, from any satellite, has entered it."""
        return _background(self.fits, year)

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        """Each point's is that of the background without its year."""
        years = points.utc.astype("datetime64[Y]").astype(int) + 1970
        density = np.empty(len(points))
        for year in np.unique(years):
            density[years == year] = self.without(int(year)).density_kg_m3(points[years == year])
        return density


def left_out_backgrounds(lab: Lab) -> Backgrounds:
    for name in STORMS, SWARM_A, DAILY_SAMPLES:
        data_path(lab.data, name)
    return Backgrounds(lab.map(_fits, [lab.data], "Leaving out each year")[0])


def _fits(data: Path) -> Mapping[str, np.ndarray]:
    training = shipped_training_set(data)
    arrays = {}
    for year in _TRAINED_YEARS:
        first = np.datetime64(str(year))
        coefficients = training.fit([(first, first + 1)]).coefficients
        arrays |= {f"{name}_{year}": getattr(coefficients, name) for name in _KEPT}
    return arrays


@lru_cache(maxsize=4)
def _background(fits: Result, year: int) -> LearnedMsis:
    if year not in _TRAINED_YEARS:
        return LearnedMsis()
    numbers = {name: fits[f"{name}_{year}"] for name in _KEPT}
    return LearnedMsis(fitted=Coefficients(credit=f"Learned without {year}.", **numbers))
