"""Measured densities as training takes them: each is the mean over a few points."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...arrays import Array, Indices, Mask, Strings, Times
from ...earth.geodetic import GeodeticPoints

STRETCH_S = 468.0  # about a twelfth of an orbit
_NODES = np.array([1, 3, 5]) / 6
_FEWEST_SAMPLES = 6
_NOISE_KG_M3 = 5e-15


@dataclass(frozen=True)
class Measurements:
    """`nodes` has the same number of points for each density, one density's after another's.

    They stand for a whole orbit, for a short stretch of one, or for one point. `noise_kg_m3` is the error that does
    not shrink with the density. Without `weights`, the nodes count alike.
    """

    satellite: Strings
    nodes: GeodeticPoints
    density_kg_m3: Array
    noise_kg_m3: Array
    weights: Array | None = None

    @classmethod
    def from_track(
        cls, satellite: str, points: GeodeticPoints, density_kg_m3: Array, noise_kg_m3: float = _NOISE_KG_M3
    ) -> Self:
        """One satellite's samples, averaged over stretches. Of a stretch with few samples, the middle one stands."""
        known = np.flatnonzero(np.isfinite(density_kg_m3))
        known = known[np.argsort(points.utc[known], kind="stable")]
        stretch = points.utc[known].astype("datetime64[s]").astype(np.int64) // STRETCH_S
        _, first, member, count = np.unique(stretch, return_index=True, return_inverse=True, return_counts=True)
        dense = count >= _FEWEST_SAMPLES
        nodes = known[first[:, None] + (count[:, None] * np.where(dense[:, None], _NODES, 0.5)).astype(int)]
        density = np.where(dense, np.bincount(member, density_kg_m3[known]) / count, density_kg_m3[nodes[:, 1]])
        usable = density > 0
        size = int(usable.sum())
        names = np.full(size, satellite, dtype=object)
        return cls(names, points[nodes[usable].ravel()], density[usable], np.full(size, noise_kg_m3))

    def __len__(self) -> int:
        return len(self.density_kg_m3)

    def __getitem__(self, rows: Indices | Mask) -> "Measurements":
        nodes = self.by_density(np.arange(len(self.nodes)))[rows].ravel()
        weights = None if self.weights is None else self.weights[nodes]
        return Measurements(
            self.satellite[rows], self.nodes[nodes], self.density_kg_m3[rows], self.noise_kg_m3[rows], weights
        )

    @property
    def utc(self) -> Times:
        times = self.by_density(self.nodes.utc)
        return times[:, 0] + (times[:, -1] - times[:, 0]) // 2

    def by_density(self, values: np.ndarray) -> np.ndarray:
        """Values at the nodes, as [density, node]."""
        return values.reshape(len(self), len(values) // max(len(self), 1))
