"""The iterated extended Kalman filter and smoother of Ray et al. (2023, §2), on the reported states.

Each pass linearises the motion about a reference orbit and smooths the offset from it. The first reference is the
reported orbit, and each later one is the orbit that the pass before gave.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ...models.arrays import Array, Indices
from .block_noise import block_noise
from .blocks import Block, Estimate, arc_means, series_of
from .kalman import smooth
from .noise import robust_sigma
from .smoother_arc import ProcessingArc, processing_arc
from .smoother_model import BEFORE, CORRECTION, KEPT, LEVEL, POSITION, TOTAL, Tuning, linearised
from .velocities import VelocityNoise, earth_fixed_acceleration_m_s2, velocity_noise

_ARC_REVOLUTIONS = 16  # a day, as in the paper
_OVERLAP_REVOLUTIONS = 2
_MAX_PASSES = 6
_SETTLED_SIGMAS = 0.3
_FIRST_WALK = 0.3
_LEAST_WALK = 0.05  # of the density, in a revolution
_USUAL_CORRECTION = 0.2
_NEIGHBOURS = 3  # revolutions


@dataclass(frozen=True)
class _Solution:
    """The density over the nominal one and its sigma at each node, and the error of each arc."""

    nodes: Indices
    ratio: Array
    ratio_sigma: Array
    sigma_kg_m3: Array
    correlation: Array


def smoother(block: Block, radiation_scales: str) -> Estimate:
    """Works through overlapping processing arcs of a day or less, and keeps the middle of each."""
    path, bounds = block.path, block.bounds
    revolution = path.period_s / path.step_s
    groups = math.ceil((bounds[-1] - bounds[0]) / revolution / _ARC_REVOLUTIONS)
    ratio, ratio_sigma = np.zeros((2, len(path)))
    sigma, correlation = np.empty((2, len(bounds) - 1))
    overlap = round(_OVERLAP_REVOLUTIONS * revolution)
    noise = block_noise(block)
    velocity = None if block.reported.velocity_m_s is None else _velocity_noise(block)
    for arcs in np.array_split(np.arange(len(bounds) - 1), min(groups, len(bounds) - 1)):
        edges = bounds[arcs[0] : arcs[-1] + 2]
        arc = processing_arc(block, noise, velocity, slice(max(edges[0] - overlap, 0), edges[-1] + overlap + 1))
        solution, nodes = _solve(arc, edges, radiation_scales), np.arange(edges[0], edges[-1] + 1)
        ratio[nodes] = np.interp(nodes, solution.nodes, solution.ratio)
        ratio_sigma[nodes] = np.interp(nodes, solution.nodes, solution.ratio_sigma)
        sigma[arcs], correlation[arcs] = solution.sigma_kg_m3, solution.correlation
    density = ratio * path.nominal_density_kg_m3
    series = series_of(path, bounds, density, ratio_sigma * path.nominal_density_kg_m3)
    doubt = block.screened.step_doubt_kg_m3
    return Estimate(bounds, arc_means(path, bounds, density), sigma, correlation, doubt, series=series)


def _velocity_noise(block: Block) -> VelocityNoise:
    path = block.path
    modelled_m_s2 = earth_fixed_acceleration_m_s2(path, block.forces.gravity.evaluate(path.itrf_position_m)[1])
    level = np.nanmedian(block.screened.fit.density_kg_m3 / arc_means(path, block.bounds, path.nominal_density_kg_m3))
    return velocity_noise(path, modelled_m_s2, path.observed & ~block.screened.disturbed, level)


def _solve(arc: ProcessingArc, edges: Indices, radiation_scales: str) -> _Solution:
    """`edges` are nodes of the block's path."""
    count = len(arc.nodes)
    ends = np.rint(np.interp(edges, arc.nodes, np.arange(count))).astype(int)
    ends = np.unique(np.r_[max(2 * ends[0] - ends[1], 0), ends])  # one arc more, for the first one's correlation
    share = np.diff(np.r_[0, np.cumsum(arc.weight)][ends])
    tuning = Tuning(np.ones(count), np.full(count, _FIRST_WALK), np.full(count, _FIRST_WALK), radiation_scales)
    reference_m, before = arc.first_reference_m, np.inf
    for number in range(_MAX_PASSES):
        # The first reference is as rough as the positions, so that velocities cannot be compared with it.
        system = linearised(arc, reference_m, tuning, ends, with_velocity=number > 0)
        means, covariances, innovations = smooth(system, KEPT)
        reference_m = reference_m + means[:, POSITION]
        total_sigma = np.sqrt(covariances[ends[1:], TOTAL, TOTAL])
        change = (means[ends[1:], TOTAL] - before) / total_sigma
        if np.sqrt(np.mean(change**2)) < _SETTLED_SIGMAS:
            break
        before, tuning = means[ends[1:], TOTAL], _retuned(tuning, arc, means, covariances)

    # Innovations that scatter by more than their sigmas show that the noise is understated.
    seen = [each[np.isfinite(each)] for each in innovations.T[:2]]
    excess = max([1.0, *(float(robust_sigma(each)) for each in seen if len(each))])
    parts = np.array([LEVEL, CORRECTION])
    correlation = covariances[ends[2:], TOTAL, BEFORE] / (total_sigma[1:] * total_sigma[:-1])
    arcs = slice(1 - len(edges), None)
    return _Solution(
        nodes=arc.nodes,
        ratio=means[:, parts].sum(axis=1),
        ratio_sigma=excess * np.sqrt(covariances[:, parts[:, None], parts].sum(axis=(1, 2))),
        sigma_kg_m3=(excess * total_sigma / share)[arcs],
        correlation=np.r_[correlation[0] if len(correlation) else np.nan, correlation][arcs],
    )


def _retuned(tuning: Tuning, arc: ProcessingArc, means: Array, covariances: Array) -> Tuning:
    """The sizes of the density's changes, from the last pass: a storm gets more freedom than a quiet day."""
    revolution = round(arc.period_s / arc.step_s)
    ratio = uniform_filter1d(means[:, LEVEL] + means[:, CORRECTION], revolution)
    level = np.sqrt(uniform_filter1d(means[:, LEVEL] ** 2 + covariances[:, LEVEL, LEVEL], revolution))
    ahead = np.pad(ratio, revolution // 2, mode="edge")
    change = np.abs(ahead[-len(ratio) :] - ahead[: len(ratio)])
    walk = np.sqrt(uniform_filter1d(maximum_filter1d(change, revolution // 2) ** 2, _NEIGHBOURS * revolution))
    # What the data leave open of the correction keeps its usual size.
    open_share = np.minimum(covariances[:, CORRECTION, CORRECTION] / tuning.correction**2, 1)
    variance = means[:, CORRECTION] ** 2 + open_share * (_USUAL_CORRECTION * level) ** 2
    correction = np.sqrt(uniform_filter1d(variance, _NEIGHBOURS * revolution))
    return replace(tuning, level=level, walk=np.maximum(walk, _LEAST_WALK * level), correction=correction)
