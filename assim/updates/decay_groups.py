"""Thousands of decaying objects as a few groups, each of which measures the density at one height.

Objects of unknown Cd·A/m are grouped by height, and those with a stated one by design. The filter holds what a group's
coefficients err by in common. How each differs from the rest of its group is learned here, at a linear cost.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...models.arrays import Array, Indices, Mask
from ...observations.tles.calibration import is_published, published_rise
from ...observations.tles.energies import SLOT_DAYS
from ...observations.tles.fleet import quantiles
from ...observations.tles.survey import CREDIBLE_RATIO, Decays
from .interface import State

_BAND_EDGES_KM = np.array([260.0, 320, 380, 430, 475, 520, 570, 630, 700, 800])
BANDS = len(_BAND_EDGES_KM) + 1

_SAME_STATED = 0.08  # stated coefficients that round to one multiple of this, in their logarithm, are of one design
_SAME_FOUND = 0.25
_SAME_INCLINATION_DEG = 0.5
_DESIGN_SIGMA = 0.02  # that objects of one design share, as when they all turn to the Sun
_THRUSTING_SIGMA = 0.1  # that those of a group which have thrust lately share
_HEIGHT_SIGMA = 0.015  # that all in a group share
_DRIFT = 0.01  # of a coefficient in a day
_FAR_SIGMAS = 2.5  # from its group, at which an object has half its weight


@dataclass(frozen=True)
class Present:
    """The `objects` that measure in a slot, and the `group` of each. `logs` and `stated` are of Cd·A/m."""

    objects: Indices
    group: Indices
    logs: Array
    stated: Array
    variance: Array
    weight: Array
    height_km: Array


class Groups:
    """The bands of height come first, and then the designs of the `anchors`, whose `stated_sigma` this holds.

    `logs` is each object's log Cd·A/m, less the error of its `group`. That is -1 until it is first seen.
    """

    def __init__(self, decays: Decays, anchors: Mask, raise_published: bool) -> None:
        self._decays = decays
        self._stated = np.log(decays.prior_m2_kg)
        self._published = is_published(decays.names, decays.stated_m2_kg) & raise_published
        self.designs, design = np.unique(np.rint(self._stated[anchors] / _SAME_STATED), return_inverse=True)
        self._design = np.full(len(anchors), -1)
        self._design[anchors] = BANDS + design
        self.stated_sigma = quantiles(decays.stated_sigma[anchors], design, len(self.designs))
        self.count = BANDS + len(self.designs)
        self.group = np.full(len(anchors), -1)
        self.logs = self._stated.copy()
        self.variance = np.zeros(len(anchors))

    def present(self, column: int, f107_mean_sfu: Array, offsets: Array) -> Present:
        """In that slot of the decays. An object that moves to another group keeps its coefficient, by the `offsets`."""
        decays = self._decays
        self.variance += _DRIFT**2 * SLOT_DAYS
        objects = np.flatnonzero(np.isfinite(decays.log_ballistic[:, column]))
        logs = decays.log_ballistic[objects, column]
        height_km = decays.height_km[objects, column]
        stated = self._stated[objects] + self._published[objects] * published_rise(f107_mean_sfu, height_km)
        credible = np.abs(logs - stated) < np.log(CREDIBLE_RATIO)
        anchored = credible & (self._design[objects] >= 0)
        group = np.where(anchored, self._design[objects], np.searchsorted(_BAND_EDGES_KM, height_km))
        known = self.group[objects] >= 0
        moved = self.logs[objects] + offsets[self.group[objects]] - offsets[group]
        self.logs[objects] = np.where(known, moved, stated)

        own = decays.sigma[objects, column] ** 2
        self.variance[objects[~known]] = own[~known]
        variance = own + np.where(anchored, (self.logs[objects] - stated) ** 2, self.variance[objects])
        thrusts = decays.thrusts[objects, column]
        alike = _alike(group, decays.inclination_deg[objects, column], logs, thrusts)
        shared = alike * np.where(thrusts, _THRUSTING_SIGMA, _DESIGN_SIGMA) ** 2
        return Present(objects, group, logs, stated, variance, 1 / (variance + shared), height_km)

    def mean(self, present: Present, values: Array, weight: Array) -> Array:
        """For each group, or NaN."""
        total = np.bincount(present.group, weight, self.count)
        return np.bincount(present.group, weight * values, self.count) / np.where(total > 0, total, np.nan)

    def measure(self, present: Present, expected: Array) -> tuple[Array, Array]:
        """Each group's log of its drag over the background's, and the sigma of that. The coefficients learn from it.

        A newcomer starts with the coefficient that agrees with its group, or else with what is `expected` of that.
        """
        objects = present.objects
        group = present.group
        anchored = group >= BANDS
        heard = anchored | (self.group[objects] >= 0)
        ratio = present.logs - np.where(anchored, present.stated, self.logs[objects])
        middle = quantiles(ratio[heard], group[heard], self.count)
        trust = 1 / (1 + np.where(heard, ratio - middle[group], 0) ** 2 / (_FAR_SIGMAS**2 * present.variance))
        measured = self.mean(present, ratio, present.weight * trust * heard)
        measured = np.where(np.isnan(measured), expected, measured)

        # A slot's measurement is much the same as those of the day round it.
        gain = self.variance[objects] / (self.variance[objects] + present.variance / (trust * SLOT_DAYS))
        self.logs[objects] += np.where(heard, gain, 1) * (present.logs - measured[group] - self.logs[objects])
        self.variance[objects] *= 1 - gain
        self.group[objects] = group
        precision = np.bincount(group, present.weight * trust, self.count)
        return measured, np.sqrt(1 / np.where(precision > 0, precision, np.nan) + _HEIGHT_SIGMA**2)

    def state(self) -> State:
        seen = self.group >= 0
        own = {"objects": self._decays.names, "group": self.group, "logs": self.logs, "variance": self.variance}
        return {name: values[seen] for name, values in own.items()}

    def restore(self, state: State) -> None:
        place = pd.Index(self._decays.names).get_indexer(pd.Index(state["objects"]))
        kept = place >= 0
        self.group[place[kept]] = state["group"][kept]
        self.logs[place[kept]] = state["logs"][kept]
        self.variance[place[kept]] = state["variance"][kept]


def _alike(group: Indices, inclination_deg: Array, logs: Array, thrusts: Mask) -> Indices:
    """How many of its group seem to be of each object's design. All that thrust count as one."""
    family = np.rint(inclination_deg / _SAME_INCLINATION_DEG).astype(int)
    size = np.rint(logs / _SAME_FOUND).astype(int)
    keys = np.array([group, np.where(thrusts, -1, family), size * ~thrusts])
    keys -= keys.min(axis=1, keepdims=True, initial=0)
    design = np.ravel_multi_index(tuple(keys), keys.max(axis=1, initial=0) + 1)
    _, number, counts = np.unique(design, return_inverse=True, return_counts=True)
    return counts[number]
