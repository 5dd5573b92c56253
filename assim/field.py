"""The analysed density, and its uncertainty, at any place and time of a run."""

import itertools
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.interpolate import CubicSpline

from ..models.arrays import Array, Indices
from ..models.atmosphere import Msis
from ..models.atmosphere.corrected import SLOT, CorrectedMsis
from ..models.earth.geodetic import GeodeticPoints
from ..models.earth.time import DAY, MJD_ZERO, SECOND, iso
from ..models.errors import InputError
from .states.drivers import storm_factor

HEIGHT_RANGE_KM = 0.0, 2500.0

# The ensemble's departure from its mean member is smooth, so it is evaluated only at these nodes.
_HEIGHTS_KM = np.r_[0, 100:800:50, 800, 900, 1000, 1200, 1500, 2000, 2500]
_MODEL_LATITUDES_DEG = np.array([-90.0, -65, -35, 0, 35, 65, 90])
_LATITUDES_DEG = np.linspace(-90, 90, 19)
_LOCAL_TIMES = 3
_KNOTS = 3  # times in a slot
_SMALL_SCALE_SIGMA = 0.1  # in quiet times: structure within an orbit, which orbit means cannot see


@dataclass(frozen=True)
class Densities:
    """`sigma_kg_m3` is the error that lasts along an orbit, and so acts on drag.

    `point_sigma_kg_m3` adds the structure smaller than an orbit, which averages out of drag.
    """

    density_kg_m3: Array
    sigma_kg_m3: Array
    point_sigma_kg_m3: Array
    background_kg_m3: Array


@dataclass(frozen=True)
class DensityField:
    """The mean of `ensembles`: one from a joint run, or one a satellite. It is an `Atmosphere`.

    `local_sigma` is, for each slot, the relative error that the corrections leave along any one orbit.
    """

    ensembles: tuple[CorrectedMsis, ...]
    local_sigma: Array
    _nodes: dict[tuple[int, int, int], Array] = field(default_factory=dict, repr=False, compare=False)

    @property
    def start_utc(self) -> np.datetime64:
        return self.ensembles[0].start_utc

    @property
    def end_utc(self) -> np.datetime64:
        return self.start_utc + self.ensembles[0].ap.shape[1] * SLOT

    @property
    def background(self) -> Msis:
        return Msis(self.ensembles[0].weather)

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        return self._estimate(self._within(points))[0]

    def sample(self, points: GeodeticPoints) -> Densities:
        points = self._within(points)
        density, spread = self._estimate(points)
        storm = storm_factor(self.background.weather.drivers(points.utc))
        sigma = np.hypot(spread, self.local_sigma[self.ensembles[0].slot(points.utc)] * density)
        point_sigma = np.hypot(sigma, _SMALL_SCALE_SIGMA * storm * density)
        return Densities(density, sigma, point_sigma, self.background.density_kg_m3(points))

    def _estimate(self, points: GeodeticPoints) -> tuple[Array, Array]:
        """Separate ensembles share the model's errors, so their spreads are averaged and not combined."""
        density, spread = np.zeros((2, len(points)))
        for index, ensemble in enumerate(self.ensembles):
            shift, variance = self._moments(index, points)
            median = ensemble.mean().density_kg_m3(points)[0] * np.exp(shift)
            density += median / len(self.ensembles)
            spread += median * np.sqrt(variance) / len(self.ensembles)
        return density, spread

    def _within(self, points: GeodeticPoints) -> GeodeticPoints:
        """The run's last instant takes the indices of its last slot, for the next ones may not be known yet."""
        if (outside := (points.utc < self.start_utc) | (points.utc > self.end_utc)).any():
            raise InputError(
                f"{iso(points.utc[outside][0])} is outside the run, which covers {iso(self.start_utc)} to "
                f"{iso(self.end_utc)}. Leave out such points, or assimilate a longer span."
            )
        low, high = HEIGHT_RANGE_KM
        if (outside := ~((points.alt_km >= low) & (points.alt_km <= high))).any():
            raise InputError(
                f"an altitude of {points.alt_km[outside][0]:g} km is outside the field, which covers {low:g} to "
                f"{high:g} km. Leave out such points."
            )
        return replace(points, utc=np.minimum(points.utc, self.end_utc - SECOND))

    def _moments(self, index: int, points: GeodeticPoints) -> Array:
        """The mean and the variance of log density about the mean member, interpolated between nodes."""
        slot = self.ensembles[index].slot(points.utc)
        height, latitude = _place(points.alt_km, _HEIGHTS_KM), _place(points.lat_deg, _LATITUDES_DEG)
        knot = _place((points.utc - self.start_utc) / SLOT - slot, np.linspace(0, 1, _KNOTS))
        hour = ((points.utc - MJD_ZERO) / DAY + points.lon_deg / 360) % 1 * _LOCAL_TIMES
        local_time = np.floor(hour).astype(int), hour % 1

        cell = slot * len(_HEIGHTS_KM) + height[0]
        needed = np.unique(np.r_[cell, cell + 1])
        table, row = self._table(index, needed), np.searchsorted(needed, cell)
        axes = [(row, height[1]), knot, latitude, local_time]
        moments = np.zeros((len(points), 2))
        for corner in itertools.product((0, 1), repeat=4):
            weight = np.prod([share if up else 1 - share for up, (_, share) in zip(corner, axes, strict=True)], axis=0)
            level, when, lat, time = (low + up for up, (low, _) in zip(corner, axes, strict=True))
            moments += weight[:, None] * table[level, when, lat, time % _LOCAL_TIMES]
        return moments.T

    def _table(self, index: int, cells: Indices) -> Array:
        """[cell, knot, latitude, local time, moment], each cell a slot and a height, worked out when first needed."""
        keys = [(index, *divmod(int(cell), len(_HEIGHTS_KM))) for cell in cells]
        missing = [key for key in keys if key not in self._nodes]
        for first in range(0, len(missing), 200):
            part = missing[first : first + 200]
            _, slot, level = np.transpose(part)
            self._nodes.update(zip(part, _node_moments(self.ensembles[index], slot, level), strict=True))
        return np.reshape([self._nodes[key] for key in keys], (-1, _KNOTS, len(_LATITUDES_DEG), _LOCAL_TIMES, 2))


def _node_moments(ensemble: CorrectedMsis, slot: Indices, level: Indices) -> Array:
    start, alt_km = ensemble.start_utc + slot * SLOT, _HEIGHTS_KM[level] * 1.0
    cell, lat_deg, time = np.meshgrid(np.arange(len(slot)), _MODEL_LATITUDES_DEG, range(_LOCAL_TIMES), indexing="ij")
    utc = start[cell.ravel()] + SLOT // 2
    lon_deg = (time.ravel() / _LOCAL_TIMES - (utc - MJD_ZERO) / DAY) % 1 * 360
    nodes = GeodeticPoints(utc, lat_deg.ravel(), lon_deg, alt_km[cell.ravel()])
    driven = np.log(ensemble.driven_density_kg_m3(nodes) / ensemble.mean().driven_density_kg_m3(nodes))
    # Each member is smooth in latitude. Their variance is not: it dips sharply where the corrections cancel.
    driven = CubicSpline(_MODEL_LATITUDES_DEG, driven.reshape(-1, *cell.shape), axis=2)(_LATITUDES_DEG)

    moments, anywhere = [], np.zeros(len(slot))
    for offset in np.linspace(0, 0.9999, _KNOTS) * SLOT:
        factor = ensemble.log_factor(GeodeticPoints(start + offset, anywhere, anywhere, alt_km))
        moments.append([driven.mean(axis=0), (driven + factor[..., None, None]).var(axis=0, ddof=1)])
    return np.transpose(moments, (2, 0, 3, 4, 1))


def _place(values: Array, nodes: Array) -> tuple[Indices, Array]:
    """The node below each value, and the share of the way to the next."""
    position = np.interp(values, nodes, np.arange(len(nodes)))
    low = np.minimum(position.astype(int), len(nodes) - 2)
    return low, position - low
