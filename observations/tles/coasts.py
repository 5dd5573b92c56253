"""The stretches in which a fleet's objects feel drag alone. A set's span runs from the sound set before it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...models.arrays import Array, Indices, Mask
from ...models.robust import MAD_TO_SIGMA
from ..densities import Status
from .energies import Energies

# A catalogue has too many sets for words, so a status is its place here.
STATUSES = np.array([status.value for status in Status], dtype=object)
CODE = {status: code for code, status in enumerate(Status)}

USUAL_BALLISTIC_M2_KG = 0.02

_SIGMAS = 3.5
_DRAG_RANGE = 0.4, 2.5  # of real drag, in multiples of the object's usual share of the background's
_BALLISTIC_M2_KG = 1.5e-3, 3.0  # from a solid metal sphere to a scrap of foil
_FREE_QUANTILE = 0.6  # thrust mostly offsets drag, so the faster decays show the coefficient
_NOISE_J_KG = 0.7, 8.0  # the least, and the most that is believed where drag is weak
_NOISE_DAYS = 0.12  # of drag, by which a set's mean motion is off
_MOST_NOISE_DAYS = 0.5  # more scatter than this is thrust
_SWING_SHARE = 0.3  # of the change in a day's drag, likewise
_PLACE_NOISE = 4.0  # J/kg times days, or 130 m along the track
_PLACE_DAYS = 0.15  # times the error of the energy
_ROUGH_ECCENTRICITY = 0.05
_THRUST_DAYS = 1.0, 3.0
_SMEAR_DAYS = 0.5
_GAP_DAYS = 4.5
_COAST_DAYS = 0.75
_BETWEEN_BURNS_DAYS = 2.5
_MOST_THRUSTING = 0.6  # of the time


@dataclass(frozen=True)
class Normal:
    """What is normal for its object, at each set."""

    energies: Energies

    @cached_property
    def found_m2_kg(self) -> Array:
        """The Cd·A/m with which the background gives the object's usual decay in a day."""
        energies = self.energies
        fleet = energies.fleet
        later = fleet.later(1.0)
        predicted = np.where(fleet.mjd[later] > fleet.mjd + 0.5, energies.predicted[later] - energies.predicted, np.nan)
        return fleet.typical((energies.lost_j_kg[later] - energies.lost_j_kg) / predicted, _FREE_QUANTILE)

    @cached_property
    def ballistic_m2_kg(self) -> Array:
        return np.clip(np.nan_to_num(self.found_m2_kg, nan=USUAL_BALLISTIC_M2_KG), *_BALLISTIC_M2_KG)

    @cached_property
    def daily_j_kg(self) -> Array:
        return self._daily_j_kg(0)

    @cached_property
    def noise_j_kg(self) -> Array:
        """Of the mean motion in quiet times, from each set's distance to the line between its neighbours."""
        energies = self.energies
        fleet = energies.fleet
        lost, predicted = self._steps(fleet.previous, np.arange(len(fleet)))
        inner = (predicted > 0) & (fleet.following > np.arange(len(fleet)))
        share = predicted / np.where(inner, predicted + predicted[fleet.following], np.nan)
        misfit = (lost - share * (lost + lost[fleet.following])) / np.sqrt(1 + share**2 + (1 - share) ** 2)
        least, most = _NOISE_J_KG
        scatter = np.clip(np.nan_to_num(MAD_TO_SIGMA * fleet.typical(np.abs(misfit)), nan=most), least, None)
        drag = _NOISE_DAYS * self.daily_j_kg
        return np.hypot(np.minimum(scatter, np.maximum(most, _MOST_NOISE_DAYS * self.daily_j_kg)), drag)

    @cached_property
    def sigma_j_kg(self) -> Array:
        """With the error that a change of drag brings."""
        swing = np.ptp([self._daily_j_kg(-1), self.daily_j_kg, self._daily_j_kg(1)], axis=0)
        return np.hypot(self.noise_j_kg, _SWING_SHARE * swing)

    def place_sigma(self, sigma_j_kg: Array) -> Array:
        """In J/kg times days, for a set whose mean motion has that error."""
        roughness = 1 + self.energies.fleet.sets.eccentricity / _ROUGH_ECCENTRICITY
        return np.hypot(_PLACE_NOISE * roughness, _PLACE_DAYS * sigma_j_kg)

    def surprise(self, first: Indices, last: Indices) -> Array:
        """The loss beyond the usual one, in sigmas."""
        lost, expected = self._steps(first, last)
        return (lost - expected) / np.sqrt(self._variance(first, last) + (expected / 4) ** 2)

    def thrust(self, first: Indices, last: Indices) -> Mask:
        """Whether the energy changes by more than drag can explain."""
        lost, expected = self._steps(first, last)
        least, most = _DRAG_RANGE
        return (np.clip(lost, least * expected, most * expected) - lost) ** 2 > _SIGMAS**2 * self._variance(first, last)

    @cached_property
    def displaced(self) -> Mask:
        """The sets that do not lie where the mean motion puts them."""
        energies = self.energies
        days = energies.span_days
        offset_j_kg = energies.fleet.typical(energies.lead / np.where(days > 0, days, np.nan))
        sigma = np.hypot(2 * self.place_sigma(self.sigma_j_kg), self.sigma_j_kg * np.maximum(days, 0.5))
        return np.abs(energies.lead - offset_j_kg * days) > 2 * _SIGMAS * sigma

    def _daily_j_kg(self, shift_days: float) -> Array:
        energies = self.energies
        return self.ballistic_m2_kg * energies.drag.daily(energies.fleet.owner, energies.motion_mjd + shift_days)

    def _steps(self, first: Indices, last: Indices) -> tuple[Array, Array]:
        """The energy lost, and the loss that is usual."""
        energies = self.energies
        predicted = energies.predicted[last] - energies.predicted[first]
        return energies.lost_j_kg[last] - energies.lost_j_kg[first], self.ballistic_m2_kg[last] * predicted

    def _variance(self, first: Indices, last: Indices) -> Array:
        return self.sigma_j_kg[first] ** 2 + self.sigma_j_kg[last] ** 2


def bad_sets(normal: Normal) -> Mask:
    """Those that leave the orbit on which the sets before and after them agree."""
    fleet = normal.energies.fleet
    rows = np.arange(len(fleet))
    out = normal.surprise(fleet.previous, rows)
    back = out[fleet.following] * (fleet.following > rows)
    spike = (out * back < 0) & (np.minimum(np.abs(out), np.abs(back)) > _SIGMAS)
    lead = normal.energies.lead
    strayed = normal.displaced & normal.displaced[fleet.following] & (lead * lead[fleet.following] < 0)
    return (spike | strayed) & ~normal.thrust(fleet.previous, fleet.following)


def span_codes(normal: Normal) -> Indices:
    """The status of each span, as its place in `STATUSES`."""
    energies = normal.energies
    fleet = energies.fleet
    days = energies.span_days
    gap = days > _GAP_DAYS
    thrust = _thrusting(normal, gap)
    free = (days > 0) & ~gap & ~thrust

    coast = np.cumsum(~free)
    coast_days = np.bincount(coast, days * free)[coast]
    burns = fleet.total(thrust) > 0
    thrust |= free & burns & (coast_days < _BETWEEN_BURNS_DAYS)
    thrust |= fleet.total(days * thrust) > _MOST_THRUSTING * fleet.total(days * ~gap)

    # What hardly decays holds its station, unless no object could be seen to decay at its height.
    still = ~(normal.found_m2_kg > _BALLISTIC_M2_KG[0])
    usual_j_kg = fleet.total(days * normal.daily_j_kg) * USUAL_BALLISTIC_M2_KG / normal.ballistic_m2_kg
    thrust |= still & np.isfinite(normal.found_m2_kg) & (usual_j_kg > 2 * _SIGMAS * normal.noise_j_kg)
    thrust |= normal.found_m2_kg > _BALLISTIC_M2_KG[1]
    return np.select(
        [days == 0, gap, thrust, still | (coast_days < _COAST_DAYS)],
        [CODE[Status.SHORT], CODE[Status.GAP], CODE[Status.MANOEUVRE], CODE[Status.SHORT]],
        CODE[Status.OK],
    )


def _thrusting(normal: Normal, gap: Mask) -> Mask:
    """The spans that hold a burn or gentle thrust, and those whose sets a burn smears."""
    fleet = normal.energies.fleet
    rows = np.arange(len(fleet))
    burn = (normal.thrust(fleet.previous, rows) | normal.displaced) & ~gap
    thrust = burn.copy()
    for days in _THRUST_DAYS:
        later = fleet.later(days)
        sudden = np.cumsum(burn | gap)
        thrust |= _spans_between(rows, later, normal.thrust(rows, later) & (sudden[later] == sudden))
    after = fleet.later(_SMEAR_DAYS)
    thrust |= _spans_between(rows, after, burn)
    thrust |= burn[fleet.following]
    return thrust & ~gap & (fleet.previous < rows)


def _spans_between(first: Indices, last: Indices, chosen: Mask) -> Mask:
    size = len(first) + 1
    return (
        np.cumsum(np.bincount(first[chosen] + 1, minlength=size) - np.bincount(last[chosen] + 1, minlength=size))[:-1]
        > 0
    )
