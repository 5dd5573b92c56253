"""How far the field really lies from the orbits that made it."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..models.arrays import Array, Indices
from ..observations.densities import Observations
from ..observations.operators import OrbitMean
from .field import DensityField
from .results import Ballistics

_WINDOW_SLOTS = 4.0  # the sigma of a Gaussian window: twelve hours


def calibrated(
    field: DensityField, used: Observations, operator: OrbitMean, ballistics: Ballistics, floor: float
) -> DensityField:
    """`field` with the local sigma that the `used` arcs show."""
    ratio = ballistics.estimate_m2_kg[-1] / ballistics.prior_m2_kg
    expected = ratio[np.searchsorted(ballistics.satellite, used.satellite)] * operator.predict(field)
    misfit, noise = used.density_kg_m3 / expected - 1, used.sigma_kg_m3 / expected
    slot, satellites = field.span.slot(used.middle_utc), len(set(used.satellite))
    return replace(field, local_sigma=local_sigma(slot, misfit, noise, satellites, field.span.slots, floor))


def local_sigma(slot: Indices, misfit: Array, noise: Array, satellites: int, slots: int, floor: float) -> Array:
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
    return np.sqrt(np.maximum(variance, floor**2))
