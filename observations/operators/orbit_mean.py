"""The density that an arc measures, as any atmosphere predicts it."""

from dataclasses import dataclass

import numpy as np

from ...models.arrays import Array, Indices, Mask
from ...models.atmosphere import Atmosphere
from ...models.earth.geodetic import GeodeticPoints
from ...models.earth.time import duration, seconds
from ...models.orbit.propagation import coast
from ..densities import Observations

_NODE_SPACING_S = 240.0  # 24 nodes a revolution
_MIN_NODES = 8


@dataclass(frozen=True)
class OrbitMean:
    """The midpoint rule along each arc, with weights in proportion to speed cubed (Constant et al. 2025, eq. 4).

    `points` and `weights` hold the nodes of all arcs, one arc after another; `counts` says how many each has.
    """

    points: GeodeticPoints
    weights: Array
    counts: Indices

    def predict(self, atmosphere: Atmosphere) -> Array:
        """One density an arc along the last axis."""
        return self.mean(atmosphere.density_kg_m3(self.points))

    def mean(self, values: Array) -> Array:
        return np.add.reduceat(values * self.weights, np.cumsum(self.counts) - self.counts, axis=-1)

    def __getitem__(self, arcs: Indices | Mask) -> "OrbitMean":
        counts = self.counts[arcs]
        shift = (np.cumsum(self.counts) - self.counts)[arcs] - (np.cumsum(counts) - counts)
        nodes = np.arange(counts.sum()) + np.repeat(shift, counts)
        return OrbitMean(self.points[nodes], self.weights[nodes], counts)


def orbit_mean(arcs: Observations) -> OrbitMean:
    """The operator for `arcs`, each of which needs its `middle_state`."""
    length_s = seconds(arcs.end_utc - arcs.start_utc)
    counts = 2 * np.ceil(np.maximum(length_s / _NODE_SPACING_S, _MIN_NODES) / 2).astype(int)
    spacing_s, middles = length_s / counts, np.cumsum(counts) - counts // 2
    states, offset_s = np.empty((counts.sum(), 6)), np.empty(counts.sum())
    for direction in -1, 1:
        state = arcs.middle_state.copy()
        for k in range(counts.max(initial=0) // 2):
            live = k < counts // 2
            state[live] = coast(state[live], direction * spacing_s[live] * (1 if k else 0.5))
            nodes = middles[live] + (k if direction > 0 else -1 - k)
            states[nodes], offset_s[nodes] = state[live], direction * (k + 0.5) * spacing_s[live]
    weights = np.linalg.norm(states[:, 3:], axis=1) ** 3
    arc = np.repeat(np.arange(len(arcs)), counts)
    points = GeodeticPoints.from_itrf(arcs.middle_utc[arc] + duration(offset_s), states[:, :3])
    return OrbitMean(points, weights / np.bincount(arc, weights)[arc], counts)
