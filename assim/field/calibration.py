"""How far the field really lies from the orbits that made it."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from ...models.arrays import Array, Indices, Mask
from ...observations.densities import Observations
from ...observations.operators import OrbitMean
from ..results import Ballistics
from ..updates.planes import CROWD, plane_numbers
from ..updates.waves import revolutions, wave_shares
from .density import HEIGHT_RANGE_KM, DensityField

_WINDOW_SLOTS = 4.0  # the sigma of a Gaussian window: twelve hours


def along_arcs(field: DensityField, arcs: Observations, operator: OrbitMean, executor: Executor | None = None) -> Array:
    """[3, arc]: the means of the background, the density and its sigma. That of a short arc nears a point's."""
    background, density, sigma, point_sigma = operator.by_blocks(_sampled, field, executor)
    unresolved = (wave_shares(arcs) ** 2).sum(axis=1) * (point_sigma**2 - sigma**2)
    return np.array([background, density, np.sqrt(sigma**2 + unresolved)])


def _sampled(operator: OrbitMean, field: DensityField) -> Array:
    # The apogee of an eccentric orbit may lie above the field.
    at = field.sample(replace(operator.points, alt_km=np.clip(operator.points.alt_km, *HEIGHT_RANGE_KM)))
    return operator.mean(np.array([at.background_kg_m3, at.density_kg_m3, at.sigma_kg_m3, at.point_sigma_kg_m3]))


def calibrated(
    field: DensityField, arcs: Observations, means: Array, used: Mask, ballistics: Ballistics, floor: float
) -> tuple[DensityField, Array]:
    """`field`, and its `means` along the arcs, with the local sigma that the `used` ones show."""
    (background, density, sigma) = means
    span = field.span
    taken = arcs[used].unsmoothed()
    satellite = pd.Index(ballistics.satellite).get_indexer(pd.Index(taken.satellite))
    ratio = ballistics.estimate_m2_kg[-1] / ballistics.prior_m2_kg
    present = np.unique(satellite)
    last, misfit, noise = _whole_revolutions(taken, satellite, ratio[satellite] * density[used])
    plane = plane_numbers(replace(taken, satellite=satellite))
    lasting = absorbed_variance(np.log(ratio[present]), ballistics.prior_sigma[present], plane, floor)
    local = local_sigma(span.slot(taken.middle_utc[last]), misfit, noise, len(present), span.slots, floor, lasting)
    local = np.maximum(local, field.local_sigma)
    gained = (local**2 - field.local_sigma**2)[span.slot(arcs.middle_utc)]
    return replace(field, local_sigma=local), np.array([background, density, np.sqrt(sigma**2 + gained * density**2)])


def _whole_revolutions(arcs: Observations, satellite: Indices, expected_kg_m3: Array) -> tuple[Indices, Array, Array]:
    """Shorter arcs joined end to end: the last row of each whole, its relative misfit, and the sigma of that."""
    order = np.lexsort((arcs.start_utc, satellite))
    arcs = arcs[order]
    satellite = satellite[order]
    expected_kg_m3 = expected_kg_m3[order]
    turns = revolutions(arcs)
    row = np.arange(len(arcs))
    parts = np.maximum(np.rint(1 / turns), 1).astype(int)
    joined = (satellite == satellite[row - 1]) & (arcs.start_utc == arcs.end_utc[row - 1]) & (parts == parts[row - 1])
    place = (row - np.maximum.accumulate(row * ~joined)) % parts
    whole = np.cumsum(place == 0) - 1
    last = place == parts - 1
    noise = turns * arcs.sigma_kg_m3
    shared = np.clip(np.nan_to_num(arcs.correlation), -0.5, 0.5) * (place > 0) * noise * noise[row - 1]
    observed, expected, variance = (
        np.bincount(whole, terms)[whole[last]]
        for terms in (turns * arcs.density_kg_m3, turns * expected_kg_m3, noise**2 + 2 * shared)
    )
    return order[last], observed / expected - 1, np.sqrt(variance) / expected


def absorbed_variance(log_ratio: Array, prior_sigma: Array, plane: Indices, floor: float) -> float:
    """Of the field's lasting error along an orbit, which the ballistic coefficients take up and no misfit shows.

    In a crowded plane the coefficients' own errors cancel, and what is left of their mean change is that error, or
    one that their design shares. Few planes give a noisy estimate, so its standard error is taken off.
    """
    crowded = np.bincount(plane) >= CROWD
    if not crowded.any() or floor == 0:
        return 0.0
    precision = 1 / (prior_sigma**2 + floor**2)
    chance = 1 / np.bincount(plane, precision)[crowded]
    mean = chance * np.bincount(plane, precision * log_ratio)[crowded]
    weight = 1 / (chance + floor**2) ** 2
    return max((weight @ (mean**2 - chance) - np.sqrt(2) * np.linalg.norm(weight * chance)) / weight.sum(), 0.0)


def local_sigma(
    slot: Indices, misfit: Array, noise: Array, satellites: int, slots: int, floor: float, lasting_variance: float = 0
) -> Array:
    """For each slot, the relative error that the field leaves along an orbit, and at least `floor`.

    Global corrections cannot fit every orbit plane at once, least of all in a storm. What they leave of the
    assimilated arcs (`misfit`, beyond each arc's `noise`) is what to expect along any other orbit. The field has
    followed the fleet's mean, which hides one satellite's share of that, and all of it if there is only one.
    """
    if satellites < 2 or floor == 0:
        return np.full(slots, floor)
    weight = 1 / (noise**2 + floor**2) ** 2
    excess, total = (
        gaussian_filter1d(np.bincount(slot, terms, slots), _WINDOW_SLOTS)
        for terms in (weight * (misfit**2 - noise**2), weight)
    )
    variance = np.divide(excess, total, out=np.zeros(slots), where=total > 0) * satellites / (satellites - 1)
    return np.sqrt(np.maximum(np.maximum(variance, 0) + lasting_variance, floor**2))
