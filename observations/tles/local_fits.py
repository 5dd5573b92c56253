"""The Cd·A/m with which the background gives an object's decay in the day or so round an instant."""

import numpy as np
import pandas as pd

from ...models.arrays import Array, Indices, Mask
from .coasts import Normal

_WANTED_SIGMA = 0.05  # a window is as wide as it must be to bring the noise down to this
_WIDTH_DAYS = 0.6, 2.5  # the sigma of its Gaussian weights
_REACH = 3.5  # widths
_BEYOND_DAYS = 0.4  # so far does a coast speak for the time beyond its ends
_INDEPENDENT_A_DAY = 1.5  # sets, for neighbours share their tracking
_NOISIEST = 0.25
_LEAST_SHARE = 0.2  # of the object's usual decay


class LocalFits:
    """Two weighted regressions within a coast, of the mean motion and of the place along the track.

    Their errors decide their shares: the place rules where drag is strong, and the mean motion where it is weak.
    """

    def __init__(self, normal: Normal, free: Mask) -> None:
        energies = normal.energies
        fleet = energies.fleet
        self._objects = len(fleet.names)
        rows = np.flatnonzero(free | free[fleet.following])
        self._owner = fleet.owner[rows]
        self._coast = np.cumsum(~free[rows]) - 1
        firsts = np.flatnonzero(~free[rows])
        lasts = np.flatnonzero(np.diff(self._coast, append=-1))

        self._motion_mjd = energies.motion_mjd[rows]
        self._place_mjd = energies.place_mjd[rows]
        self._first_mjd = self._place_mjd[firsts]
        self._last_mjd = self._place_mjd[lasts]
        self._lost = energies.lost_j_kg[rows] - energies.lost_j_kg[rows[firsts]][self._coast]
        self._predicted = energies.predicted[rows]
        steps = energies.lead[rows] + energies.span_days[rows] * (self._lost + np.roll(self._lost, 1)) / 2
        self._lost_integral = pd.Series(steps * free[rows]).groupby(self._coast).cumsum().to_numpy()
        self._predicted_integral = energies.drag.twice(self._owner, self._place_mjd)

        spacing_days = fleet.typical(np.where(free, energies.span_days, np.nan))[rows]
        crowding = np.maximum(1 / (_INDEPENDENT_A_DAY * spacing_days), 1)
        self._motion_variance = crowding * normal.sigma_j_kg[rows] ** 2
        self._place_variance = crowding * normal.place_sigma(normal.sigma_j_kg)[rows] ** 2
        self._usual_m2_kg = normal.ballistic_m2_kg[rows[firsts]]
        self._width_days = np.clip(np.maximum(_needed_days(normal)[rows], 0.6 * spacing_days), *_WIDTH_DAYS)
        self._coast_owner = self._owner[firsts]

    def at(self, mjd: float) -> tuple[Array, Array]:
        """For each object, the log of the coefficient and its noise. NaN where it has no coast, or a faint one."""
        within = (self._first_mjd - _BEYOND_DAYS <= mjd) & (mjd <= self._last_mjd + _BEYOND_DAYS)
        near = np.abs(self._place_mjd - mjd) < _REACH * self._width_days
        rows = np.flatnonzero(within[self._coast] & near)
        coast = self._coast[rows]
        width_days = self._width_days[rows]

        motion = _Regression(coast, len(within), (self._motion_mjd[rows] - mjd) / width_days)
        by_motion, motion_weight = motion.slope(
            motion.centred(self._predicted[rows]), self._lost[rows], self._motion_variance[rows], least_sets=2
        )
        place = _Regression(coast, len(within), (self._place_mjd[rows] - mjd) / width_days)
        by_place, place_weight = place.slope(
            place.detrended(self._predicted_integral[rows]),
            place.detrended(self._lost_integral[rows]),
            self._place_variance[rows],
            least_sets=3,
        )

        weight = motion_weight + place_weight
        ballistic_m2_kg = _ratio(motion_weight * by_motion + place_weight * by_place, weight)
        clear = weight * (_NOISIEST * self._usual_m2_kg) ** 2 > 1
        clear &= ballistic_m2_kg > _LEAST_SHARE * self._usual_m2_kg
        logs, noise = np.full((2, self._objects), np.nan)
        logs[self._coast_owner[clear]] = np.log(ballistic_m2_kg[clear])
        noise[self._coast_owner[clear]] = weight[clear] ** -0.5 / self._usual_m2_kg[clear]
        return logs, noise


def _needed_days(normal: Normal) -> Array:
    wanted_j_kg = _WANTED_SIGMA * normal.daily_j_kg
    by_place = np.sqrt(normal.place_sigma(normal.noise_j_kg) / wanted_j_kg)
    by_motion = 0.7 * normal.noise_j_kg / wanted_j_kg
    return normal.energies.fleet.typical(np.minimum(by_place, by_motion))


class _Regression:
    """One for each of so many `groups`, with Gaussian weights. `time` is in their sigmas."""

    def __init__(self, group: Indices, groups: int, time: Array) -> None:
        self._group = group
        self._groups = groups
        self._weight = np.exp(-(time**2) / 2)
        self._total = self._sum(np.ones(len(group)))
        self._time = self.centred(time)

    def centred(self, values: Array) -> Array:
        return values - _ratio(self._sum(values), self._total)[self._group]

    def detrended(self, values: Array) -> Array:
        values = self.centred(values)
        return values - self._time * _ratio(self._sum(self._time * values), self._sum(self._time**2))[self._group]

    def slope(self, x: Array, y: Array, variance: Array, least_sets: int) -> tuple[Array, Array]:
        """With the reciprocal of its variance. `x` is free of the regression's other terms."""
        spread = self._sum(x**2) * (np.bincount(self._group, minlength=self._groups) >= least_sets)
        return _ratio(self._sum(x * y), spread), _ratio(spread**2, self._sum(self._weight * x**2 * variance))

    def _sum(self, values: Array) -> Array:
        return np.bincount(self._group, self._weight * values, self._groups).astype(float)


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.zeros(len(above)), where=below > 0)
