"""The indices under which plain NRLMSISE-00 gives a field's orbit means along some tracks.

Each day's F10.7 and its 81-day mean set the level, and each three hours' ap the changes within the day.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import least_squares

from ...models.arrays import Array, Indices, Times
from ...models.atmosphere.msis import daily_msis_density_kg_m3, msis_density_kg_m3
from ...models.earth import GeodeticPoints, egm2008
from ...models.earth.geodetic import EQUATORIAL_RADIUS_M
from ...models.earth.time import seconds
from ...models.weather import SpaceWeather
from ...models.weather.table import EARLIER_SLOTS, SLOT, ap_history
from ..field.density import DensityField

_POINTS_A_REVOLUTION = 24
_AP_OFFSET = 4.0  # the unknown is the logarithm of ap plus this, in which density is nearly linear
_AP_RANGE = 0.0, 400.0
_FLUX_RANGE_SFU = 40.0, 350.0  # above it NRLMSISE-00 gets thinner again
_BURST_RATIO = 1.2  # readers may take a day that far above its week's median for a radio burst
_SPARE_DAYS = 3  # after the end: some tools interpolate towards the next day
# What a change of the indices by a factor of e costs, as an error in the log of one orbit mean.
_AP_COST, _FLUX_COST = 0.004, 0.01
_MOST_EVALUATIONS = 15
_DAILY_AP_TRIED = np.array([0.0, 2, 4, 7, 12, 20, 35, 60, 100, 170, 270, 400])
_SLOTS_A_DAY = 8


@dataclass(frozen=True)
class TrackMeans:
    """`weights` [mean, point] average over a revolution, and a mean starts every half revolution."""

    points: GeodeticPoints
    weights: sparse.csr_array

    @classmethod
    def along(cls, tracks: Sequence[GeodeticPoints]) -> Self:
        points, weights = zip(*map(_revolutions, tracks), strict=True)
        columns = (np.concatenate(column) for column in zip(*(vars(each).values() for each in points), strict=True))
        return cls(GeodeticPoints(*columns), sparse.csr_array(sparse.block_diag(weights)))


@dataclass(frozen=True)
class EquivalentIndices:
    """`daily_ap` is for tools that run NRLMSISE-00 on the day's Ap alone, and so is not the mean of the eight."""

    weather: SpaceWeather
    daily_ap: Array


def equivalent_indices(field: DensityField, means: TrackMeans) -> EquivalentIndices:
    target = means.weights @ field.density_kg_m3(means.points)
    weather = _padded(field)
    weather = _Problem(weather, means, target, with_daily_flux=True).solved()
    without_bursts = _without_bursts(weather.f107_sfu)
    if (without_bursts != weather.f107_sfu).any():
        weather = _Problem(replace(weather, f107_sfu=without_bursts), means, target, with_daily_flux=False).solved()
    weather = replace(
        weather, ap=weather.ap.round(), f107_sfu=weather.f107_sfu.round(1), f107_mean_sfu=weather.f107_mean_sfu.round(1)
    )
    return EquivalentIndices(weather, _daily_ap(weather, means.points, field))


def leftovers(field: DensityField, means: TrackMeans, indices: EquivalentIndices) -> dict[str, Array]:
    """The relative errors of the orbit means: under the new indices, under their daily Ap, and under the run's own."""
    points = means.points
    new = indices.weather.drivers(points.utc)
    own = field.span.weather.drivers(field.within(points).utc)
    daily_ap = indices.daily_ap[_day(indices.weather, points.utc)]
    densities = {
        "three_hourly": msis_density_kg_m3(points, new.f107_sfu, new.f107_mean_sfu, new.ap),
        "daily": daily_msis_density_kg_m3(points, new.f107_sfu, new.f107_mean_sfu, daily_ap),
        "unchanged": msis_density_kg_m3(points, own.f107_sfu, own.f107_mean_sfu, own.ap),
    }
    target = means.weights @ field.density_kg_m3(points)
    return {name: means.weights @ density / target - 1 for name, density in densities.items()}


class _Problem:
    """The unknowns are logarithms: of ap in each slot that the points feel, and of a factor on each day's fluxes."""

    def __init__(self, weather: SpaceWeather, means: TrackMeans, target: Array, with_daily_flux: bool) -> None:
        self._weather = weather
        self._means = means
        self._target = target
        self._with_daily_flux = with_daily_flux
        slot = (means.points.utc - weather.days[0]) // SLOT
        felt = slot[:, None] + np.arange(-EARLIER_SLOTS, 1)
        self._slots, self._felt = np.unique(felt, return_inverse=True)
        self._days, self._day = np.unique(slot // _SLOTS_A_DAY, return_inverse=True)
        self._given = np.r_[np.log(weather.ap.ravel()[self._slots] + _AP_OFFSET), np.zeros(len(self._days))]
        self._costs = np.repeat([_AP_COST, _FLUX_COST], [len(self._slots), len(self._days)])

    def solved(self) -> SpaceWeather:
        fluxes = np.array([self._weather.f107_sfu[self._days - 1], self._weather.f107_mean_sfu[self._days]])
        lowest, highest = np.log(np.add(_AP_RANGE, _AP_OFFSET))
        slots = np.ones(len(self._slots))
        lower = np.r_[lowest * slots, np.log(_FLUX_RANGE_SFU[0] / fluxes.min(axis=0))]
        upper = np.r_[highest * slots, np.log(_FLUX_RANGE_SFU[1] / fluxes.max(axis=0))]
        start = np.clip(self._given, lower + 0.01, upper - 0.01)
        found = least_squares(
            self._misfits,
            start,
            self._slopes,  # pyright: ignore[reportArgumentType]
            (lower, upper),
            x_scale="jac",  # pyright: ignore[reportArgumentType]
            ftol=1e-3,
            max_nfev=_MOST_EVALUATIONS,
        )
        return self._table(found.x)

    def _table(self, unknowns: Array) -> SpaceWeather:
        log_ap, log_factor = np.split(unknowns, [len(self._slots)])
        ap = self._weather.ap.copy()
        ap.flat[self._slots] = np.clip(np.exp(log_ap) - _AP_OFFSET, *_AP_RANGE)
        flux = self._weather.f107_sfu.copy()
        flux[self._days - 1] *= np.exp(self._with_daily_flux * log_factor)  # a day's flux acts on the next
        mean = self._weather.f107_mean_sfu.copy()
        mean[self._days] *= np.exp(log_factor)
        return replace(self._weather, ap=ap, f107_sfu=flux, f107_mean_sfu=mean)

    def _misfits(self, unknowns: Array) -> Array:
        points = self._means.points
        drivers = self._table(unknowns).drivers(points.utc)
        density = msis_density_kg_m3(points, drivers.f107_sfu, drivers.f107_mean_sfu, drivers.ap)
        return np.r_[np.log(self._means.weights @ density / self._target), self._costs * (unknowns - self._given)]

    def _slopes(self, unknowns: Array) -> sparse.csr_array:
        points = self._means.points
        drivers = self._table(unknowns).drivers(points.utc)
        flux = drivers.f107_sfu
        mean = drivers.f107_mean_sfu
        ap = drivers.ap
        density = msis_density_kg_m3(points, flux, mean, ap)
        by_entry = [msis_density_kg_m3(points, flux, mean, ap + step) - density for step in np.eye(7)[1:]]
        by_ap = np.transpose(by_entry) @ ap_history(np.eye(EARLIER_SLOTS + 1)).T * np.exp(unknowns[self._felt])
        nudge = 0.01
        brighter = msis_density_kg_m3(points, flux * (1 + nudge * self._with_daily_flux), mean * (1 + nudge), ap)
        values = np.column_stack([by_ap, (brighter - density) / nudge])
        columns = np.column_stack([self._felt, len(self._slots) + self._day])
        rows = np.arange(len(points)).repeat(values.shape[1])
        at_points = sparse.csr_array((values.ravel(), (rows, columns.ravel())), (len(points), len(unknowns)))
        of_means = sparse.diags_array(1 / (self._means.weights @ density)) @ self._means.weights @ at_points
        return sparse.csr_array(sparse.vstack([of_means, sparse.diags_array(self._costs)]))


def _revolutions(track: GeodeticPoints) -> tuple[GeodeticPoints, sparse.csr_array]:
    """Some of one satellite's points, and the weights of its means."""
    track = track[np.unique(track.utc, return_index=True)[1]]
    axis_m = EQUATORIAL_RADIUS_M + 1000 * (track.alt_km.min() + track.alt_km.max()) / 2
    turns = seconds(track.utc - track.utc[0]) * np.sqrt(egm2008().gm_m3_s2 / axis_m**3) / (2 * np.pi)
    rows = np.unique((turns * _POINTS_A_REVOLUTION).astype(int), return_index=True)[1]
    half = (2 * turns[rows]).astype(int)
    in_half = sparse.csr_array((np.ones(len(rows)), (half, np.arange(len(rows)))))
    members = in_half[:-1] + in_half[1:] if half[-1] > 0 else in_half
    counts = members.sum(axis=1)
    whole = np.flatnonzero(counts >= 0.9 * np.median(counts[counts > 0]))
    return track[rows], sparse.csr_array(sparse.diags_array(1 / counts[whole]) @ members[whole])


def _padded(field: DensityField) -> SpaceWeather:
    """The run's indices with no gaps, and some more days like its last. Those after its issue count as predicted."""
    weather = field.span.weather
    days = np.arange(weather.days[0], weather.days[-1] + _SPARE_DAYS + 1)

    def filled(values: Array, count: int) -> Array:
        return pd.Series(values.ravel()).reindex(range(count)).ffill().bfill().to_numpy()

    last_known = weather.days[-1] if field.issued_utc is None else field.issued_utc.astype("datetime64[D]")
    return SpaceWeather(
        days=days,
        ap=filled(weather.ap, _SLOTS_A_DAY * len(days)).reshape(-1, _SLOTS_A_DAY),
        f107_sfu=filled(weather.f107_sfu, len(days)),
        f107_mean_sfu=filled(weather.f107_mean_sfu, len(days)),
        predicted=days > last_known,
        source="rhocast export",
    )


def _without_bursts(flux_sfu: Array) -> Array:
    while True:
        limit = _BURST_RATIO * np.asarray(pd.Series(flux_sfu).rolling(7, center=True, min_periods=1).median())
        if (flux_sfu <= limit + 0.1).all():
            return flux_sfu
        flux_sfu = np.minimum(flux_sfu, limit)


def _daily_ap(weather: SpaceWeather, points: GeodeticPoints, field: DensityField) -> Array:
    """For each day that has points, the Ap that gives their mean density. The others have the mean of their eight."""
    days, which = np.unique(_day(weather, points.utc), return_inverse=True)
    drivers = weather.drivers(points.utc)
    sums = [
        np.bincount(which, daily_msis_density_kg_m3(points, drivers.f107_sfu, drivers.f107_mean_sfu, ap))
        for ap in np.outer(_DAILY_AP_TRIED, np.ones(len(points)))
    ]
    wanted = np.bincount(which, field.density_kg_m3(points))
    daily_ap = weather.ap.mean(axis=1)
    rising = np.maximum.accumulate(sums).T
    daily_ap[days] = [np.interp(total, curve, _DAILY_AP_TRIED) for total, curve in zip(wanted, rising, strict=True)]
    return daily_ap.round()


def _day(weather: SpaceWeather, utc: Times) -> Indices:
    return (utc.astype("datetime64[D]") - weather.days[0]).astype(int)
