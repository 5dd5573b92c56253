"""What a network is trained on: densities at scattered points."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from ...arrays import Array, Indices, Mask, Times
from ...earth.geodetic import GeodeticPoints
from ..interface import Atmosphere


@dataclass(frozen=True)
class Samples:
    """`source` names them in messages. A density that is NaN is left out of training."""

    source: str
    points: GeodeticPoints
    density_kg_m3: Array

    @classmethod
    def joined(cls, source: str, parts: Sequence["Samples"]) -> Self:
        columns = zip(*(astuple(part.points) for part in parts), strict=True)
        points = GeodeticPoints(*map(np.concatenate, columns))
        return cls(source, points, np.concatenate([part.density_kg_m3 for part in parts]))

    def __getitem__(self, rows: Indices | Mask) -> "Samples":
        return Samples(self.source, self.points[rows], self.density_kg_m3[rows])


def draw_samples(
    source: str,
    atmosphere: Atmosphere,
    utc: Times,
    alt_range_km: tuple[float, float],
    rng: np.random.Generator,
    sigma_kg_m3: Callable[[GeodeticPoints], Array] | None = None,
) -> Samples:
    """One sample at each instant, at a random place over the globe.

    If the atmosphere has a sigma of its own, each density is drawn with that error, so that a network learns it.
    """
    sine, lon_deg, alt_km = (rng.uniform(*ends, len(utc)) for ends in ((-1, 1), (-180, 180), alt_range_km))
    points = GeodeticPoints(np.sort(utc), np.degrees(np.arcsin(sine)), lon_deg, alt_km)
    error = rng.normal(0, sigma_kg_m3(points)) if sigma_kg_m3 else 0
    return Samples(source, points, atmosphere.density_kg_m3(points) + error)
