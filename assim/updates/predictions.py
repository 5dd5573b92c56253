"""Arcs from predicted orbits. They repeat a model, so they give way to measurements, and many count as one."""

from dataclasses import replace

import numpy as np

from ...models.arrays import Indices, Mask, Times
from ...models.earth.time import DAY, MJD_ZERO
from ...models.weather.table import SLOT
from ...observations.densities import Observations


def outranked(arcs: Observations, usable: Mask) -> Mask:
    """The `usable` predicted arcs that end in the slot of a measured one, or within a day after that."""
    predicted = usable & arcs.flagged("predicted")
    if not predicted.any():
        return predicted
    slot = _slots(arcs.end_utc)
    measured = np.sort(slot[usable & ~predicted])
    recent = np.searchsorted(measured, slot, side="right") > np.searchsorted(measured, slot - DAY // SLOT, side="right")
    return predicted & recent


def discounted(arcs: Observations) -> Observations:
    """The predicted arcs of a slot share their error, so together they weigh as much as one."""
    predicted = arcs.flagged("predicted")
    if not predicted.any():
        return arcs
    _, slot, count = np.unique(_slots(arcs.end_utc[predicted]), return_inverse=True, return_counts=True)
    sigma_kg_m3 = arcs.sigma_kg_m3.copy()
    sigma_kg_m3[predicted] *= np.sqrt(count[slot])
    return replace(arcs, sigma_kg_m3=sigma_kg_m3)


def _slots(end_utc: Times) -> Indices:
    return -((MJD_ZERO - end_utc) // SLOT)
