"""The iterated extended Kalman filter and smoother of Ray et al. (2023, §2), on the reported states.

Each pass linearises the motion about a reference orbit and smooths the offset from it. The first reference is the
reported orbit, and each later one is the orbit that the pass before gave.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from ....models.arrays import Array, Indices
from ....models.robust import robust_sigma
from ..blocks import Block, Estimate, arc_means, series_of
from ..prepare.velocities import velocity_noise, with_reported_velocity
from .arc import ProcessingArc, processing_arc
from .kalman import Smoothed, smooth
from .model import LEVEL, POSITION, USUAL_SIZES, Tuning, linearised

_ARC_REVOLUTIONS = 20  # at most; the paper processes a day
_OVERLAP_REVOLUTIONS = 1
_MARGIN_EPOCHS = 12
_MAX_PASSES = 6
_SETTLED_SIGMAS = 0.2
_FIRST_FREEDOM = 2.0  # times the usual sizes, so that the first pass follows a storm
_MOST_FREEDOM = 30.0
_NEIGHBOURS = 1.5  # revolutions: the sigma of the window in which the sizes are tuned
_USUAL_WEIGHT = 1.0  # degrees of freedom


@dataclass(frozen=True)
class _Solution:
    """The density over the nominal one and its sigma at each node, and the error of each arc."""

    ratio: Array
    ratio_sigma: Array
    sigma_kg_m3: Array
    correlation: Array


def smoother(block: Block, radiation_scales: str) -> Estimate:
    """Works through overlapping processing arcs of about a day, and keeps the middle of each."""
    path = block.path
    bounds = block.bounds
    revolution = path.period_s / path.step_s
    groups = min(math.ceil((bounds[-1] - bounds[0]) / revolution / _ARC_REVOLUTIONS), len(bounds) - 1)
    ratio, ratio_sigma = np.zeros((2, len(path)))
    sigma, correlation = np.empty((2, len(bounds) - 1))
    overlap = round(_OVERLAP_REVOLUTIONS * revolution)
    seen = np.flatnonzero(path.observed)
    margin = [-_MARGIN_EPOCHS, _MARGIN_EPOCHS]
    velocity = None if block.reported.velocity_m_s is None else velocity_noise(block, with_reported_velocity(block))
    for arcs in np.array_split(np.arange(len(bounds) - 1), groups):
        edges = bounds[arcs[0] : arcs[-1] + 2]
        # An overlap that ends in a gap goes on to the far side of it.
        first, last = seen[
            np.clip(np.searchsorted(seen, edges[[0, -1]] + [-overlap, overlap]) + margin, 0, len(seen) - 1)
        ]
        arc = processing_arc(block, velocity, slice(first, last + 1))
        solution = _solve(arc, edges, radiation_scales)
        nodes = np.arange(edges[0], edges[-1] + 1)
        ratio[nodes] = np.interp(nodes, arc.nodes, solution.ratio)
        ratio_sigma[nodes] = np.interp(nodes, arc.nodes, solution.ratio_sigma)
        sigma[arcs], correlation[arcs] = solution.sigma_kg_m3, solution.correlation
    density = ratio * path.nominal_density_kg_m3
    series = series_of(path, bounds, density, ratio_sigma * path.nominal_density_kg_m3)
    doubt = block.screened.step_doubt_kg_m3
    return Estimate(bounds, arc_means(path, bounds, density), sigma, correlation, doubt, series=series)


def _solve(arc: ProcessingArc, edges: Indices, radiation_scales: str) -> _Solution:
    """`edges` are nodes of the block's path."""
    count = len(arc.nodes)
    ends = np.rint(np.interp(edges, arc.nodes, np.arange(count))).astype(int)
    ends = np.unique(np.r_[max(2 * ends[0] - ends[1], 0), ends])  # one arc more, for the first one's correlation
    tuning = Tuning(arc.first_level, np.tile(_FIRST_FREEDOM * USUAL_SIZES, (count, 1)), radiation_scales)
    reference_m = arc.first_reference_m
    before = np.inf
    passes = 0
    while True:
        # The first reference is as rough as the positions, so that velocities cannot be compared with it.
        found, (ratio, totals) = _one_pass(arc, reference_m, tuning, ends, with_velocity=passes > 0)
        total = totals[ends[1:]]
        total_sigma = np.sqrt(found.covariances[ends[1:], 1, 1])
        passes += 1
        if passes == _MAX_PASSES or np.mean(((total - before) / total_sigma) ** 2) < _SETTLED_SIGMAS**2:
            break
        reference_m = reference_m + found.means[:, POSITION]
        before = total
        tuning = _retuned(tuning, arc, found)

    # Innovations that scatter by more than their sigmas show that the noise is understated.
    seen = [each[np.isfinite(each)] for each in found.innovations.T[:2]]
    excess = max([1.0, *(float(robust_sigma(each)) for each in seen if len(each))])
    correlation = found.covariances[ends[2:], 1, 2] / (total_sigma[1:] * total_sigma[:-1])
    arcs = slice(1 - len(edges), None)
    return _Solution(
        ratio=ratio,
        ratio_sigma=excess * np.sqrt(found.covariances[:, 0, 0]),
        sigma_kg_m3=(excess * total_sigma / np.diff(np.r_[0, np.cumsum(arc.weight)][ends]))[arcs],
        correlation=np.r_[correlation[0] if len(correlation) else np.nan, correlation][arcs],
    )


def _one_pass(
    arc: ProcessingArc, reference_m: Array, tuning: Tuning, ends: Indices, with_velocity: bool
) -> tuple[Smoothed, Array]:
    """The smoothed offset from the reference, and [2, node]: the density's ratio, and its sum over the arc so far."""
    model = linearised(arc, reference_m, tuning, ends, with_velocity)
    found = smooth(model.system, model.readings, model.sources)
    return found, np.vecdot(model.readings[:, :2], found.means[:, None]).T


def _retuned(tuning: Tuning, arc: ProcessingArc, found: Smoothed) -> Tuning:
    """Moves each size towards its most likely value nearby: a storm gets more freedom than a quiet day.

    There the squared scores of a source's shocks sum to their information (Harville 1977).
    """
    revolution = arc.period_s / arc.step_s
    reach = _NEIGHBOURS * revolution
    seen, expected = gaussian_filter1d([found.score**2, found.information], reach, axis=1) * reach * np.sqrt(2 * np.pi)
    variance = (seen * tuning.sizes**2 + _USUAL_WEIGHT * USUAL_SIZES**2) / (np.abs(expected) + _USUAL_WEIGHT)
    level2 = uniform_filter1d(found.means[:, LEVEL] ** 2 + found.covariances[:, 0, 0], round(revolution))
    return replace(tuning, level=np.sqrt(level2), sizes=np.minimum(np.sqrt(variance), _MOST_FREEDOM * USUAL_SIZES))
