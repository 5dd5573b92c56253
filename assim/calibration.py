"""How far the field really lies from the orbits that made it."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..models.arrays import Array, Indices

_WINDOW_SLOTS = 4.0  # the sigma of a Gaussian window: twelve hours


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
