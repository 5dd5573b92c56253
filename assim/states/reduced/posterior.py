"""The estimate of `model=rom`: a Gaussian belief about the coefficients of a few modes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr
from scipy.sparse import csc_array

from ....models.arrays import Array, Indices, Times
from ....models.atmosphere import Atmosphere
from ....models.atmosphere.background import is_bare_msis
from ....models.earth.geodetic import GeodeticPoints
from ....models.earth.time import HOUR
from ....models.errors import warn
from ....models.reduced import Basis, FreeRun
from ....models.reduced.circles import HEADINGS
from ....models.reduced.store import basis_from_dataset, basis_to_dataset
from ....models.weather.table import SLOT, SLOT_HOURS
from ....observations.operators import OrbitMean
from ...timeline import Span
from ..chain import Chain, best_known, power
from ..interface import DriverHistory, Moments

_LN_10 = np.log(10)


@dataclass(frozen=True)
class Corrected:
    """`base` with the modes added to its log10. Their `coefficients` are [member, hour, mode], from `start_utc` on."""

    base: Atmosphere
    basis: Basis
    start_utc: np.datetime64
    coefficients: Array

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        return self.base.density_kg_m3(points) * self.factor(points.utc, self.basis.modes_at(points))

    def factor(self, utc: Times, modes: Array) -> Array:
        """[member, point], where the modes have those values."""
        log_factor = np.zeros((len(self.coefficients), len(utc)))
        for hour, rows, weight in _by_hour(utc, self.start_utc, self.coefficients.shape[1]):
            log_factor[:, rows] += self.coefficients[:, hour] @ (weight[:, None] * modes[rows]).T
        return np.exp(_LN_10 * log_factor)

    def arc_means_kg_m3(self, operator: OrbitMean) -> Array:
        """Exact for the mean member, and linear in log density about it, so that only arcs meet the members."""
        points = operator.points
        (members, hours, _) = self.coefficients.shape
        arc = np.repeat(np.arange(len(operator.counts)), operator.counts)
        centre = self.coefficients.mean(axis=0)
        place = np.clip((points.utc - self.start_utc) / HOUR, 0, hours - 1)
        hour = np.minimum(place.astype(int), hours - 2)[:, None] + np.arange(2)
        share = 1 - np.abs(place[:, None] - hour)
        modes = _LN_10 * self.basis.modes_at(points)
        log_factor = np.vecdot(share, np.take_along_axis(modes @ centre.T, hour, axis=1))
        drag = operator.weights * self.base.density_kg_m3(points) * np.exp(log_factor)
        mean_kg_m3 = np.bincount(arc, drag)
        first = hour.min()
        count = np.ptp(hour) + 1
        rows = arc[:, None] * count + hour - first
        starts = np.arange(0, hour.size + 1, 2)
        terms = (share * (drag / mean_kg_m3[arc])[:, None]).ravel(), rows.ravel(), starts
        response = csc_array(terms, (len(mean_kg_m3) * count, len(points))) @ modes
        departures = (self.coefficients - centre)[:, first : first + count].reshape(members, -1)
        return mean_kg_m3 * np.exp(departures @ response.reshape(len(mean_kg_m3), -1).T)


@dataclass(frozen=True)
class ReducedEstimate:
    """`median` has one member. `covariance` [hour, mode, mode] is that of its coefficients.

    `links` holds their `correlation` from each hour to the next. Early files have none.
    """

    median: Corrected
    covariance: Array
    links: Array | None = None

    @property
    def smooth_in_longitude(self) -> bool:
        """A whole model is only piecewise linear in local time."""
        return not isinstance(self.median.base, FreeRun)

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        return self.median.density_kg_m3(points)[0]

    def moments(self, points: GeodeticPoints) -> Moments:
        """Day and night errors largely cancel round an orbit, so its mean is far surer than any of its points.

        So do changes from hour to hour: the mean of two hours' coefficients stands for a revolution's.
        """
        median = self.median
        (orbit, point) = np.zeros((2, len(points)))
        modes = median.basis.modes_at(points)
        circles = median.basis.round_orbits.modes_at(points)
        for hour, rows, weight in _by_hour(points.utc, median.start_utc, len(self.covariance)):
            point[rows] += weight * np.vecdot(modes[rows] @ self.covariance[hour], modes[rows])
        hours = np.clip((points.utc - median.start_utc) // HOUR, 0, len(self.covariance) - 2)
        order = np.argsort(hours, kind="stable")
        known, starts = np.unique(hours[order], return_index=True)
        for hour, rows in zip(known, np.split(order, starts[1:]), strict=False):
            near = circles[rows].reshape(-1, median.basis.rank)
            orbit[rows] = np.vecdot((near @ self._two_hours(hour)).reshape(len(rows), -1), near.reshape(len(rows), -1))
        base = median.base.density_kg_m3(points)
        variances = _LN_10**2 * np.maximum(orbit, 0) / HEADINGS, _LN_10**2 * point
        msis = base if is_bare_msis(median.base) else None
        return Moments(base * median.factor(points.utc, modes)[0], *variances, msis)

    def between(self, first: int, stop: int) -> Self:
        median = self.median
        start_utc = median.start_utc + first * SLOT
        hours = slice(SLOT_HOURS * first, SLOT_HOURS * stop + 1)
        base = median.base
        if isinstance(base, FreeRun):
            rows = (base.times_utc >= start_utc) & (base.times_utc <= median.start_utc + stop * SLOT)
            base = replace(base, times_utc=base.times_utc[rows], coefficients=base.coefficients[rows])
        return replace(
            self,
            median=replace(median, base=base, start_utc=start_utc, coefficients=median.coefficients[:, hours]),
            covariance=self.covariance[hours],
            links=None if self.links is None else self.links[hours.start : hours.stop - 1],
        )

    def driver_histories(self) -> list[DriverHistory]:
        return []

    @classmethod
    def to_dataset(cls, posteriors: Sequence[Self]) -> xr.Dataset:
        (posterior,) = posteriors
        median = posterior.median
        stored = basis_to_dataset(median.basis)
        stored["coefficients"] = ("hour", "mode"), median.coefficients[0]
        stored["covariance"] = ("hour", "mode", "other_mode"), posterior.covariance
        if posterior.links is not None:
            stored["links"] = ("link", "mode", "other_mode"), posterior.links
        if isinstance(median.base, FreeRun):
            stored["free_time"] = "free_time", median.base.times_utc
            stored["free_coefficients"] = ("free_time", "free_mode"), median.base.coefficients
        return stored

    @classmethod
    def from_dataset(cls, stored: xr.Dataset, span: Span, background: Atmosphere) -> tuple[Self, ...]:
        basis = basis_from_dataset(stored)
        base = background
        if "free_coefficients" in stored:
            trained = replace(basis, modes=basis.modes[..., -stored.sizes["free_mode"] :])  # a bias's modes come first
            times_utc = stored["free_time"].values.astype("datetime64[ns]")
            base = FreeRun(trained, span.weather, times_utc, stored["free_coefficients"].values)
        if "ensemble" in stored["coefficients"].dims:  # the first files of version 2 hold one for each filter
            filters = zip(stored["coefficients"].values, stored["covariance"].values, strict=True)
            return tuple(cls(Corrected(base, basis, span.start_utc, mean[None]), spread) for mean, spread in filters)
        median = Corrected(base, basis, span.start_utc, stored["coefficients"].values[None])
        links = stored["links"].values if "links" in stored else None
        return (cls(median, stored["covariance"].values, links),)

    def chain(self, observed_until_utc: np.datetime64) -> Chain:
        """Of the coefficients, with a knot every hour."""
        observed = int((observed_until_utc - self.median.start_utc) // HOUR) + 1
        basis = self.median.basis
        root = power(self.covariance, 0.5)
        links = self.links
        if links is None:
            warn(
                "this run's analysis.nc does not say how fast its errors change, so they are taken to last. "
                "Run rhocast assimilate again."
            )
            links = np.eye(basis.rank)
        circles = basis.round_orbits.modes.reshape(*basis.shape, HEADINGS, basis.rank)
        variance = np.vecdot(circles @ self.covariance[:observed].mean(axis=0), circles)
        best = np.unravel_index(best_known(variance, basis.alt_km[:, None]), variance.shape)
        return Chain(self.covariance, root[1:] @ links @ root[:-1], np.tile(circles[best], (len(root), 1)), observed)

    def knot(self, utc: Times) -> Array:
        """Each instant's place in the chain."""
        return (utc - self.median.start_utc) / HOUR

    def shapes(self, points: GeodeticPoints) -> Array:
        """[point, variable]: what the chain's variables add to log density."""
        return _LN_10 * self.median.basis.modes_at(points)

    def _two_hours(self, hour: int) -> Array:
        """The covariance of the mean of the coefficients at that hour and the next."""
        both = self.covariance[hour : hour + 2]
        before, after = power(both, 0.5)
        lagged = after @ before if self.links is None else after @ self.links[hour] @ before
        return (both.sum(axis=0) + lagged + lagged.T) / 4


def _by_hour(utc: Times, start_utc: np.datetime64, hours: int) -> list[tuple[int, Indices, Array]]:
    """Linear interpolation in time: each whole hour, the points within an hour of it, and its weight for them."""
    place = np.clip((utc - start_utc) / HOUR, 0, hours - 1)
    order = np.argsort(place)
    near = np.unique(np.r_[np.floor(place), np.ceil(place)]).astype(int)
    bounds = zip(np.searchsorted(place[order], near - 1, "right"), np.searchsorted(place[order], near + 1), strict=True)
    groups = [order[first:stop] for first, stop in bounds]
    return [(hour, rows, 1 - np.abs(place[rows] - hour)) for hour, rows in zip(near, groups, strict=True)]
