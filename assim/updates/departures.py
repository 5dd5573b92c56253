"""Satellites whose drag departs from their neighbours', through thrust or a change of attitude."""

import numpy as np
from scipy.sparse import csr_array

from ...models.arrays import Array, Mask
from ...models.robust import robust_sigma
from ..filters.innovations import pull
from ..settings import Cycle
from ..states.ballistic import BallisticState
from .arc_batch import BatchAnalysis, Comparison

_NEIGHBOURS = 4  # fewer cannot tell a satellite's fault from the model's
_NEAR_KM = 100.0
_MEMORY = 0.7  # the share of a slot's evidence that counts in the next
_DOUBT_SIGMA = 3.0  # from its prior: a coefficient further off no longer anchors the level of the field
_JUMP_VARIANCE = 1.0  # of the log coefficient, when a departure begins
_FIRST_WANDER = 0.1**2  # and in each slot after that, until the satellite has shown its own


class DepartureDetector:
    """Tests each satellite for a shift in all its arcs, given what the others say of the atmosphere.

    A satellite that fails has its arcs set aside. If it fails again at its next arcs, it has departed. `sharing`
    counts the satellites in each one's plane. The filter weights their arcs down by that, which the test undoes.
    """

    def __init__(self, prior_sigma: Array, ballistic: BallisticState, cycle: Cycle) -> None:
        self._ballistic = ballistic
        self._limit = cycle.departure_sigma
        satellites = len(prior_sigma)
        self._untested_variance = prior_sigma**2
        self.sharing = np.ones(satellites, dtype=int)
        self._reestimate = cycle.departures == "reestimate" and cycle.estimate_ballistic
        self._score, self._information, self._wander = np.zeros((3, satellites))
        self._suspect_since = np.full(satellites, -1)
        self.departed_slot = np.full(satellites, -1)

    def screen(self, analysis: BatchAnalysis, comparison: Comparison, height_km: Array, slot: int) -> Comparison:
        """`comparison` again, without the arcs of the satellites that are set aside."""
        satellite = analysis.batch.satellite
        count = len(self._score)
        arcs = csr_array((np.ones(len(satellite)), (np.arange(len(satellite)), satellite)), (len(satellite), count))
        present = np.bincount(satellite, minlength=count) > 0
        departed = self.departed_slot >= 0
        # A coefficient cannot explain an orbit that gains energy, or hardly loses any.
        traceable = self._reestimate & analysis.batch.clear
        if not (used := ~departed[satellite] | traceable).all():
            comparison = analysis.compare(used)

        judged = present & _has_neighbours(arcs, height_km, present & ~departed)
        failed = np.zeros(count, dtype=bool)
        model_variance = arcs.T @ analysis.batch.model_variance + ((arcs.T @ analysis.batch.waves) ** 2).sum(axis=1)
        undone = (1 - 1 / self.sharing) * model_variance / np.maximum(arcs.sum(axis=0), 1) ** 2
        while True:
            score, information, leverage = comparison.innovations.evidence(arcs)
            distance = self._distance(score, information, undone, judged & (arcs.T @ used > 0))
            if distance.max() <= self._limit:
                break
            # A gross departure pulls the others' test too: by far less than half as much, and hardly in a large fleet.
            failed |= distance > np.clip(distance.max() / 2, self._limit, self._limit + pull(distance, leverage))
            used = used & ~failed[satellite]
            comparison = analysis.compare(used)

        confirmed = failed & (departed | (self._suspect_since >= 0))
        self.departed_slot = np.where(confirmed & ~departed, self._suspect_since, self.departed_slot)
        self._suspect_since = np.where(present, np.where(failed, slot, -1), self._suspect_since)
        self._remember(score, information, present & ~failed, confirmed)
        # Only where the prior, and not the noise or the model, makes most of the sigma is it the prior that fails.
        doubted = self._reestimate & (distance > _DOUBT_SIGMA) & (self._untested_variance * information > 0.5)
        self._untested_variance = self._untested_variance * (failed | ~present)
        if (freed := doubted | (confirmed & (arcs.T @ traceable > 0))).any():
            self._ballistic.loosen(_JUMP_VARIANCE * freed)
            comparison = analysis.compare(used | (confirmed[satellite] & traceable))
        return comparison

    def state(self) -> dict[str, np.ndarray]:
        """All that it remembers, by satellite. Writing into the arrays restores it."""
        names = "_untested_variance", "_score", "_information", "_wander", "_suspect_since", "departed_slot"
        return {name.lstrip("_"): getattr(self, name) for name in names}

    def advance(self) -> None:
        self._ballistic.loosen(self._wander * self._reestimate)

    def _distance(self, score: Array, information: Array, undone: Array, judged: Mask) -> Array:
        """The shift in sigmas, in this slot or in the last few. Where the whole fleet fits badly, the sigmas widen."""
        sudden = score / np.sqrt(information)
        steady = (_MEMORY * self._score + score) / np.sqrt(_MEMORY**2 * self._information + information)
        if (sound := judged & (self.departed_slot < 0)).sum() <= _NEIGHBOURS:
            return np.zeros(len(score))
        expected = np.sqrt(np.maximum(1 - undone * information, 1 / self.sharing))
        distances = [np.abs(z) / np.maximum(robust_sigma(z[sound]), expected) for z in (sudden, steady)]
        return np.maximum(*distances) * judged

    def _remember(self, score: Array, information: Array, passed: Mask, confirmed: Mask) -> None:
        self._score = np.where(passed, _MEMORY * self._score + score, self._score) * ~confirmed
        self._information = (
            np.where(passed, _MEMORY**2 * self._information + information, self._information) * ~confirmed
        )
        # The expected square of this slot's change. A tumbling satellite stays loose, and a steady one settles again.
        change = self._wander + self._wander**2 * (score**2 - information)
        self._wander = np.where(passed, _MEMORY * self._wander + (1 - _MEMORY) * change, self._wander)
        self._wander = np.clip(self._wander, _FIRST_WANDER * confirmed, _JUMP_VARIANCE)


def _has_neighbours(arcs: csr_array, height_km: Array, sound: Mask) -> Mask:
    height_km = arcs.T @ height_km / np.maximum(arcs.sum(axis=0), 1)
    low, high = np.searchsorted(np.sort(height_km[sound]), [height_km - _NEAR_KM, height_km + _NEAR_KM])
    return high - low - sound >= _NEIGHBOURS
