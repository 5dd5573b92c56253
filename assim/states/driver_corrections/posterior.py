"""The estimate of `model=msis`: an ensemble of corrections to NRLMSISE-00."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from ....models.arrays import Array, Indices, Times
from ....models.atmosphere import Atmosphere, Msis
from ....models.atmosphere.background import is_bare_msis
from ....models.atmosphere.corrected import CORRECTIONS, CorrectedMsis
from ....models.earth.geodetic import GeodeticPoints
from ....models.earth.time import DAY, MJD_ZERO
from ....models.weather.table import SLOT
from ...timeline import Span
from ..chain import Chain, best_known, least, power
from ..interface import DriverHistory, Moments

# The ensemble's departure from its mean member is smooth, so it is evaluated only at these nodes.
_HEIGHTS_KM = np.r_[0, 100:800:50, 800, 900, 1000, 1200, 1500, 2000, 2500]
_MODEL_LATITUDES_DEG = np.array([-90.0, -65, -35, 0, 35, 65, 90])
_LATITUDES_DEG = np.linspace(-90, 90, 19)
_LOCAL_TIMES = 5
_KNOTS = 3  # times in a slot
# Of the corrections side by side, those that go on into the next slot, and their places there: three values of ap, the
# offset to F10.7, the scale at the slots' border, and the tilt.
_ENDING = [0, 1, 2, 6, 9, 10]
_STARTING = [1, 2, 3, 6, 7, 10]
_LAST_DIMENSIONS = {"ap": ("ap_entry",), "f107_offset_sfu": (), "log_scale": ("knot",), "log_tilt": ()}


@dataclass(frozen=True)
class OnBackground:
    """The `background`, times what each member's corrections do to NRLMSISE-00."""

    ensemble: CorrectedMsis
    background: Atmosphere

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        corrected = self.ensemble.density_kg_m3(points)
        if is_bare_msis(self.background):
            return corrected
        return corrected * self.background.density_kg_m3(points) / Msis(self.ensemble.weather).density_kg_m3(points)


@dataclass(frozen=True)
class DriverEstimate:
    ensemble: CorrectedMsis
    background: Atmosphere
    _nodes: dict[tuple[int, int], Array] = field(default_factory=dict, init=False, repr=False, compare=False)

    smooth_in_longitude: ClassVar[bool] = True

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        return self.moments(points).median_kg_m3

    def moments(self, points: GeodeticPoints) -> Moments:
        """The corrections are global, so a point's variance stands for that of an orbit mean, which is a bit less."""
        shift, variance = self._interpolated(points)
        centre = OnBackground(self.ensemble.mean(), self.background).density_kg_m3(points)[0]
        return Moments(centre * np.exp(shift), variance, variance)

    def between(self, first: int, stop: int) -> Self:
        corrections = {name: getattr(self.ensemble, name)[:, first:stop] for name in CORRECTIONS}
        start_utc = self.ensemble.start_utc + first * SLOT
        return replace(self, ensemble=replace(self.ensemble, start_utc=start_utc, **corrections))

    def driver_histories(self) -> list[DriverHistory]:
        ensemble = self.ensemble
        slots = ensemble.ap.shape[1]
        given = ensemble.weather.drivers(ensemble.start_utc + np.arange(slots) * SLOT)
        return [
            DriverHistory("Three-hourly ap", given.ap[:, 1], ensemble.ap[..., 0]),
            DriverHistory("F10.7 (sfu)", given.f107_sfu, given.f107_sfu + ensemble.f107_offset_sfu),
            DriverHistory("Factor at 450 km", np.ones(slots), np.exp(ensemble.log_scale[..., 1])),
        ]

    @classmethod
    def to_dataset(cls, posteriors: Sequence[Self]) -> xr.Dataset:
        """With element sets the satellites' filters may differ in size. Members that one lacks are NaN."""
        stored = xr.Dataset()
        for name, last_dimensions in _LAST_DIMENSIONS.items():
            parts = [getattr(posterior.ensemble, name) for posterior in posteriors]
            padded = np.full((len(parts), max(map(len, parts)), *parts[0].shape[1:]), np.nan)
            for row, part in zip(padded, parts, strict=True):
                row[: len(part)] = part
            stored[name] = ("ensemble", "member", "slot", *last_dimensions), padded
        return stored

    @classmethod
    def from_dataset(cls, stored: xr.Dataset, span: Span, background: Atmosphere) -> tuple[Self, ...]:
        posteriors = []
        for row in range(stored.sizes["ensemble"]):
            members = stored[list(CORRECTIONS)].isel(ensemble=row).dropna("member")
            ensemble = CorrectedMsis(span.weather, span.start_utc, *(members[name].values for name in CORRECTIONS))
            posteriors.append(cls(ensemble, background))
        return tuple(posteriors)

    def chain(self, observed_until_utc: np.datetime64) -> Chain:
        """Of the corrections, with a knot every slot. Those that two slots have in common link them."""
        anomalies = self._anomalies
        start_utc = self.ensemble.start_utc
        covariance = anomalies.mT @ anomalies
        ending = covariance[:-1, _ENDING]
        starting = covariance[1:, _STARTING]
        before = ending[..., _ENDING]
        after = starting[..., _STARTING]
        observed = int((observed_until_utc - start_utc) // SLOT)
        # In a forecast, the variance that they gain is new noise.
        link = power(after, -0.5) @ power(before, -0.5)
        ahead = slice(max(observed - 1, 0), None)
        link[ahead] = (power(after, -1) @ least(after, before) @ power(before, -1))[ahead]
        lagged = starting.mT @ link @ ending
        middles = start_utc + np.arange(observed) * SLOT + SLOT // 2
        variance = self.moments(_globes(middles[-1:], _HEIGHTS_KM)).orbit_variance.reshape(len(_HEIGHTS_KM), -1)
        alt_km = _HEIGHTS_KM[[best_known(variance.mean(axis=1), _HEIGHTS_KM * 1.0)]]
        level = self._regressed(_globes(middles, alt_km)).reshape(observed, -1, anomalies.shape[-1]).mean(axis=1)
        return Chain(covariance, lagged, np.pad(level, [(0, len(covariance) - observed), (0, 0)]), observed)

    def knot(self, utc: Times) -> Array:
        """Each instant's place in the chain."""
        return self.ensemble.slot(utc).astype(float)

    def shapes(self, points: GeodeticPoints) -> Array:
        """[point, variable]: what the chain's variables add to log density, scaled to the variance of `moments`."""
        shapes = self._regressed(points)
        linear = (np.vecdot(self._anomalies[self.ensemble.slot(points.utc)], shapes[:, None]) ** 2).sum(axis=1)
        return shapes * np.sqrt(self._interpolated(points)[1] / np.where(linear > 0, linear, 1))[:, None]

    def _regressed(self, points: GeodeticPoints) -> Array:
        members = np.log(self.ensemble.density_kg_m3(points))
        slot = self.ensemble.slot(points.utc)
        members = (members - members.mean(axis=0)) / np.sqrt(len(members) - 1)
        shapes = np.empty((len(points), self._anomalies.shape[-1]))
        for each in np.unique(slot):
            shapes[slot == each] = (np.linalg.pinv(self._anomalies[each], rtol=1e-6) @ members[:, slot == each]).T
        return shapes

    @cached_property
    def _anomalies(self) -> Array:
        """[slot, member, variable]: a root of the corrections' covariance, each in units of its usual spread."""
        values = np.concatenate([np.atleast_3d(getattr(self.ensemble, name)) for name in CORRECTIONS], axis=-1)
        anomalies = (values - values[0]).swapaxes(0, 1)  # so that a correction with no spread is exactly zero
        anomalies -= anomalies.mean(axis=1, keepdims=True)
        usual = np.sqrt((anomalies**2).mean(axis=(0, 1)) * (len(values) - 1))
        for ending, starting in reversed([*zip(_ENDING, _STARTING, strict=True)]):
            usual[ending] = usual[starting]  # one unit for what goes on into the next slot
        return anomalies / np.where(usual > 0, usual, 1)

    def _interpolated(self, points: GeodeticPoints) -> Array:
        """The mean and the variance of log density about the mean member, interpolated between nodes."""
        slot = self.ensemble.slot(points.utc)
        height = _place(points.alt_km, _HEIGHTS_KM)
        latitude = _place(points.lat_deg, _LATITUDES_DEG)
        knot = _place((points.utc - self.ensemble.start_utc) / SLOT - slot, np.linspace(0, 1, _KNOTS))
        hour = ((points.utc - MJD_ZERO) / DAY + points.lon_deg / 360) % 1 * _LOCAL_TIMES
        local_time = np.floor(hour).astype(int), hour % 1

        cell = slot * len(_HEIGHTS_KM) + height[0]
        needed = np.unique(np.r_[cell, cell + 1])
        table = self._table(needed)
        row = np.searchsorted(needed, cell)
        axes = [(row, height[1]), knot, latitude, local_time]
        moments = np.zeros((len(points), 2))
        for corner in itertools.product((0, 1), repeat=4):
            weight = np.prod([share if up else 1 - share for up, (_, share) in zip(corner, axes, strict=True)], axis=0)
            level, when, lat, time = (low + up for up, (low, _) in zip(corner, axes, strict=True))
            moments += weight[:, None] * table[level, when, lat, time % _LOCAL_TIMES]
        return moments.T

    def _table(self, cells: Indices) -> Array:
        """[cell, knot, latitude, local time, moment], each cell a slot and a height, worked out when first needed."""
        keys = [divmod(int(cell), len(_HEIGHTS_KM)) for cell in cells]
        missing = [key for key in keys if key not in self._nodes]
        for first in range(0, len(missing), 200):
            part = missing[first : first + 200]
            slot, level = np.transpose(part)
            self._nodes.update(zip(part, _node_moments(self.ensemble, slot, level), strict=True))
        return np.reshape([self._nodes[key] for key in keys], (-1, _KNOTS, len(_LATITUDES_DEG), _LOCAL_TIMES, 2))


def _node_moments(ensemble: CorrectedMsis, slot: Indices, level: Indices) -> Array:
    start = ensemble.start_utc + slot * SLOT
    alt_km = _HEIGHTS_KM[level] * 1.0
    cell, lat_deg, time = np.meshgrid(np.arange(len(slot)), _MODEL_LATITUDES_DEG, range(_LOCAL_TIMES), indexing="ij")
    utc = start[cell.ravel()] + SLOT // 2
    lon_deg = (time.ravel() / _LOCAL_TIMES - (utc - MJD_ZERO) / DAY) % 1 * 360
    nodes = GeodeticPoints(utc, lat_deg.ravel(), lon_deg, alt_km[cell.ravel()])
    driven = np.log(ensemble.driven_density_kg_m3(nodes) / ensemble.mean().driven_density_kg_m3(nodes))
    # Each member is smooth in latitude. Their variance is not: it dips sharply where the corrections cancel.
    driven = CubicSpline(_MODEL_LATITUDES_DEG, driven.reshape(-1, *cell.shape), axis=2)(_LATITUDES_DEG)

    moments = []
    anywhere = np.zeros(len(slot))
    for offset in np.linspace(0, 0.9999, _KNOTS) * SLOT:
        factor = ensemble.log_factor(GeodeticPoints(start + offset, anywhere, anywhere, alt_km))
        moments.append([driven.mean(axis=0), (driven + factor[..., None, None]).var(axis=0, ddof=1)])
    return np.transpose(moments, (2, 0, 3, 4, 1))


def _globes(utc: Times, alt_km: Array) -> GeodeticPoints:
    """Eight places spread evenly over the Earth, for each time and height."""
    when, height, lat_deg, lon_deg = np.meshgrid(
        np.arange(len(utc)), alt_km, [-35, 35], [0, 90, 180, 270], indexing="ij"
    )
    return GeodeticPoints(utc[when.ravel()], *(each.ravel() * 1.0 for each in (lat_deg, lon_deg, height)))


def _place(values: Array, nodes: Array) -> tuple[Indices, Array]:
    """The node below each value, and the share of the way to the next."""
    position = np.interp(values, nodes, np.arange(len(nodes)))
    low = np.minimum(position.astype(int), len(nodes) - 2)
    return low, position - low
