"""The density along orbits, from few calls of an atmosphere."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.interpolate import make_interp_spline

from ..arrays import Array, Indices
from ..atmosphere import Atmosphere
from ..earth.geodetic import GeodeticPoints
from ..errors import InputError

CEILING_KM = 2500.0
RISE_KM = 1.0  # over which the scale height is measured
VACUUM_KG_M3 = 1e-40

_NODE_SPACING_S = 240.0
_NODES_AN_E_FOLD = 3.0  # further nodes as the height above the thermosphere's base changes by a factor of e
_BASE_KM = 80.0


@dataclass(frozen=True)
class Air:
    """What one orbit meets. `weights` [row, node] interpolate from the nodes to the rows of its path."""

    weights: Array
    log_density: Array  # [node, member], with one member if all share the atmosphere
    node_decay_1_m: Array

    def density_kg_m3(self, rows: slice) -> Array:
        """[row, member]"""
        return np.exp(self.weights[rows] @ self.log_density) * self.weights[rows].any(axis=1, keepdims=True)

    def central_density_kg_m3(self) -> Array:
        return np.exp(self.weights @ self.log_density.mean(axis=1)) * self.weights.any(axis=1)

    def decay_1_m(self) -> Array:
        """The inverse of the scale height."""
        return self.weights @ self.node_decay_1_m


def sample_air(
    paths: GeodeticPoints, elapsed_s: Array, members: int, atmosphere: Atmosphere, profile: Atmosphere | None
) -> list[Air]:
    """`paths` holds one orbit after another, each at the evenly spaced times `elapsed_s`."""
    found = [_nodes(elapsed_s, alt_km) for alt_km in paths.alt_km.reshape(-1, len(elapsed_s))]
    rows = np.concatenate([orbit * len(elapsed_s) + nodes for orbit, (nodes, _) in enumerate(found)])
    if not len(rows):
        return [Air(weights, np.empty((0, 1)), np.empty(0)) for _, weights in found]
    pairs = paths[np.tile(rows, 2)]
    pairs = replace(pairs, alt_km=pairs.alt_km + np.repeat([0.0, RISE_KM], len(rows)))
    here, above = np.split(_log_density(atmosphere if profile is None else profile, pairs), 2)
    log_density = here if profile is None else _log_density(atmosphere, paths[rows])
    if log_density.shape[1] not in (1, members):
        raise InputError(
            f"the atmosphere has {log_density.shape[1]} members, and each object {members}. "
            "Give one atmosphere for all, or one for each member."
        )
    decay_1_m = (here - above).mean(axis=1) / (1000 * RISE_KM)
    ends = np.cumsum([len(nodes) for nodes, _ in found])[:-1]
    parts = zip(found, np.split(log_density, ends), np.split(decay_1_m, ends), strict=True)
    return [Air(weights, *values) for (_, weights), *values in parts]


def _log_density(atmosphere: Atmosphere, points: GeodeticPoints) -> Array:
    """[point, member]"""
    return np.log(np.maximum(np.atleast_2d(atmosphere.density_kg_m3(points)), VACUUM_KG_M3, dtype=float)).T


def _nodes(elapsed_s: Array, alt_km: Array) -> tuple[Indices, Array]:
    """The rows at which to ask for the density, and the weights of a spline through each pass below the ceiling."""
    climb = np.abs(np.diff(np.log(alt_km - _BASE_KM), prepend=np.log(alt_km[0] - _BASE_KM)))
    due = elapsed_s / _NODE_SPACING_S + _NODES_AN_E_FOLD * np.cumsum(climb)
    edges = np.flatnonzero(np.diff(alt_km < CEILING_KM - RISE_KM, prepend=False, append=False))
    nodes = np.empty(0, dtype=int)
    weights = np.empty((len(elapsed_s), 0))
    for first, end in edges.reshape(-1, 2):
        marks = np.linspace(due[first], due[end - 1], max(int(np.ceil(due[end - 1] - due[first])), 3) + 1)
        rows = np.unique(np.rint(np.interp(marks, due, np.arange(len(due)))).astype(int))
        weights = np.hstack([weights, np.zeros((len(elapsed_s), len(rows)))])
        weights[first:end, len(nodes) :] = _spline_weights(tuple((rows - first).tolist()))
        nodes = np.concatenate([nodes, rows])
    return nodes, weights


@lru_cache(maxsize=256)
def _spline_weights(nodes: tuple[int, ...]) -> Array:
    """[row, node], from row zero to the last node. Near-circular orbits share a few patterns of nodes."""
    spline = make_interp_spline(nodes, np.eye(len(nodes)), k=min(5, len(nodes) - 1), check_finite=False)
    return spline(np.arange(nodes[-1] + 1))
