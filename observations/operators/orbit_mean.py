"""The density that an arc measures, as any atmosphere predicts it."""

import itertools
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Protocol, runtime_checkable

import numpy as np
from scipy.special import roots_legendre

from ...models.arrays import Array, Indices, Mask, Times
from ...models.atmosphere import Atmosphere
from ...models.earth.geodetic import GeodeticPoints
from ...models.earth.time import MJD_ZERO, duration, seconds
from ...models.parallel import in_order
from ...models.weather.table import SLOT
from ..densities import Observations
from .tracks import orbit_shapes, states_along

_NODES_A_REVOLUTION = 16
_SPARE_NODES = 1
_PERIGEE_NODES = 6.5  # a revolution, for each radian in the reciprocal of the width of the peak at perigee
_SCALE_HEIGHT_M = 25e3  # the least that a perigee meets
_NODES_A_BLOCK = 25_000
_ARCS_A_BLOCK = 4000


@runtime_checkable
class Averaging(Protocol):
    """An ensemble that has a quicker way to its arcs' means than through every member's density at every node."""

    def arc_means_kg_m3(self, operator: "OrbitMean") -> Array: ...


@dataclass(frozen=True)
class OrbitMean:
    """Quadrature along each arc, with weights in proportion to speed cubed (Constant et al. 2025, eq. 4).

    `points` and `weights` hold the nodes of all arcs, one arc after another; `counts` says how many each has.
    """

    points: GeodeticPoints
    weights: Array
    counts: Indices

    def predict(self, atmosphere: Atmosphere, executor: Executor | None = None) -> Array:
        """One density an arc along the last axis."""
        return self.by_blocks(_predicted, atmosphere, executor)

    def by_blocks(self, function: Callable[["OrbitMean", Any], Array], given: Any, executor: Executor | None) -> Array:
        """`function(block, given)` joined along the last axis. The blocks are the same whoever evaluates them."""
        edges = np.r_[0, np.flatnonzero(np.diff(self._first // _NODES_A_BLOCK)) + 1, len(self.counts)]
        if len(edges) == 2:
            return function(self, given)
        tasks = ((self[np.arange(first, stop)], given) for first, stop in itertools.pairwise(edges))
        return np.concatenate(list(in_order(function, tasks, executor)), axis=-1)

    def mean(self, values: Array) -> Array:
        return np.add.reduceat(values * self.weights, self._first, axis=-1)

    def __getitem__(self, arcs: Indices | Mask) -> "OrbitMean":
        counts = self.counts[arcs]
        nodes = np.repeat(self._first[arcs], counts) + _numbered(counts)[1]
        return OrbitMean(self.points[nodes], self.weights[nodes], counts)

    @cached_property
    def _first(self) -> Indices:
        return np.cumsum(self.counts) - self.counts


def orbit_mean(arcs: Observations, executor: Executor | None = None) -> OrbitMean:
    """The operator for `arcs`, each of which needs its `middle_state`."""
    blocks = (slice(first, first + _ARCS_A_BLOCK) for first in range(0, max(len(arcs), 1), _ARCS_A_BLOCK))
    tasks = ((arcs.start_utc[rows], arcs.end_utc[rows], arcs.middle_state[rows]) for rows in blocks)
    parts = in_order(_nodes, tasks, executor if len(arcs) > _ARCS_A_BLOCK else None)
    *columns, weights, counts = map(np.concatenate, zip(*parts, strict=True))
    return OrbitMean(GeodeticPoints(*columns), weights, counts)


def _predicted(operator: OrbitMean, atmosphere: Atmosphere) -> Array:
    if isinstance(atmosphere, Averaging):
        return atmosphere.arc_means_kg_m3(operator)
    return operator.mean(atmosphere.density_kg_m3(operator.points))


def _nodes(start_utc: Times, end_utc: Times, middle_state: Array) -> tuple[np.ndarray, ...]:
    """Gauss's rule on each part of an arc that lies within one slot, for NRLMSISE-00 jumps with its indices."""
    first = (start_utc - MJD_ZERO) // SLOT
    stop = -((MJD_ZERO - end_utc) // SLOT)
    arc, slot = _numbered(np.maximum(stop - first, 1))
    slot_utc = MJD_ZERO + (first[arc] + slot) * SLOT
    middle_utc = start_utc + (end_utc - start_utc) // 2
    from_utc = np.maximum(slot_utc, start_utc[arc])
    length_s = seconds(np.minimum(slot_utc + SLOT, end_utc[arc]) - from_utc)

    axis_m, eccentricity, period_s = orbit_shapes(middle_state)
    peak = _PERIGEE_NODES * np.sqrt(axis_m * eccentricity / _SCALE_HEIGHT_M) / (1 - eccentricity)
    orders = np.ceil(length_s * (np.hypot(_NODES_A_REVOLUTION, peak) / period_s)[arc] + _SPARE_NODES).astype(int)
    part, place = _numbered(orders)
    known, rule = np.unique(orders, return_inverse=True)
    rules = np.hstack([np.empty((2, 0)), *map(_gauss, known.tolist())])
    share, weights = rules[:, (np.cumsum(known) - known)[rule][part] + place]

    arc = arc[part]
    utc = from_utc[part] + duration(share * length_s[part])
    states = states_along(middle_state, arc, seconds(utc - middle_utc[arc]))
    weights *= length_s[part] * np.linalg.norm(states[:, 3:], axis=1) ** 3
    points = GeodeticPoints.from_itrf(utc, states[:, :3])
    return *vars(points).values(), weights / np.bincount(arc, weights)[arc], np.bincount(arc)


@cache
def _gauss(order: int) -> Array:
    """The nodes within 0 to 1, and their weights."""
    nodes, weights = roots_legendre(order)
    return np.array([nodes + 1, weights]) / 2


def _numbered(counts: Indices) -> tuple[Indices, Indices]:
    """For groups of those sizes, one after another: each item's group, and its place in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]
