"""NRLMSISE-00 with corrected drivers: an ensemble of atmospheres."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csr_array

from ..arrays import Array, Indices, Times
from ..earth.geodetic import GeodeticPoints
from ..weather import SpaceWeather
from ..weather.table import SLOT
from .msis import msis_density_kg_m3

CORRECTIONS = "ap", "f107_offset_sfu", "log_scale", "log_tilt"
F107_RANGE_SFU = 60.0, 400.0

_EVALUATED_MEMBERS = 12
_PROBES = 16


def factor_shapes(alt_km: Array) -> tuple[Array, Array]:
    """Of a factor's logarithm, and of its change over 300 km.

    Like an error in temperature the first grows with height, from 0 at 90 km through 1 at 450 km.
    """
    growth = np.tanh(np.maximum(alt_km - 90, 0) / 500) / np.tanh(360 / 500)
    return growth, growth * np.clip((alt_km - 450) / 300, -1, 1.5)


@dataclass(frozen=True)
class CorrectedMsis:
    """Corrections [member, slot, ...] for the three-hour slots from `start_utc` on.

    `ap` holds the six three-hourly entries of NRLMSISE-00's ap array, already corrected. `f107_offset_sfu` is added
    to the daily flux and to its mean. What no driver can do is left to a factor on the density: `log_scale`, at the
    start, middle and end of the slot, and `log_tilt`, its change over 300 km of height.
    """

    weather: SpaceWeather
    start_utc: np.datetime64
    ap: Array
    f107_offset_sfu: Array
    log_scale: Array
    log_tilt: Array

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        return self.driven_density_kg_m3(points) * np.exp(self.log_factor(points))

    def driven_density_kg_m3(self, points: GeodeticPoints) -> Array:
        """[member, point], from the drivers alone.

        Members differ in few ways, so in each slot the log density of any one is a blend of a dozen others'. A large
        ensemble is therefore evaluated only at some probes, which give the blends.
        """
        slot = self.slot(points.utc)
        members = len(self.ap)
        if not len(points):
            return np.empty((members, 0))
        if members <= 2 * _EVALUATED_MEMBERS:
            return self._evaluated(np.arange(members)[:, None], points)
        slots, place = np.unique(slot, return_inverse=True)
        probed = np.log(self._evaluated(np.arange(members)[:, None], _probes(self.start_utc + slots * SLOT)))
        chosen, blends = zip(*map(_blend, np.split(probed, len(slots), axis=1)), strict=True)
        evaluated = np.log(self._evaluated(np.transpose(chosen)[:, place], points))
        return np.exp(_combined(np.stack(blends, axis=1), place, evaluated.T))

    def log_factor(self, points: GeodeticPoints) -> Array:
        """[member, point]."""
        slot = self.slot(points.utc)
        (scale_shape, tilt_shape) = factor_shapes(points.alt_km)
        knot = 2 * ((points.utc - self.start_utc) / SLOT - slot)
        knots = np.maximum(1 - np.abs(knot[:, None] - np.arange(3)), 0)
        factors = np.concatenate([self.log_scale, self.log_tilt[..., None]], axis=-1)
        return _combined(factors, slot, np.column_stack([knots * scale_shape[:, None], tilt_shape]))

    def slot(self, utc: Times) -> Indices:
        return np.clip((utc - self.start_utc) // SLOT, 0, self.ap.shape[1] - 1)

    def mean(self) -> "CorrectedMsis":
        """The one member that has the mean corrections."""
        return replace(self, **{name: getattr(self, name).mean(axis=0, keepdims=True) for name in CORRECTIONS})

    def _evaluated(self, member: Indices, points: GeodeticPoints) -> Array:
        """[row, point]: NRLMSISE-00 under the drivers of `member`, which broadcasts to that shape."""
        slot = self.slot(points.utc)
        drivers = self.weather.drivers(points.utc)
        member, point = (each.ravel() for each in np.broadcast_arrays(member, np.arange(len(points))))
        flux_sfu = np.array([drivers.f107_sfu, drivers.f107_mean_sfu])[:, point]
        daily, mean = np.clip(flux_sfu + self.f107_offset_sfu[member, slot[point]], *F107_RANGE_SFU)
        ap = np.column_stack([drivers.ap[point, 0], self.ap[member, slot[point]]])
        return msis_density_kg_m3(points[point], daily, mean, ap).reshape(-1, len(points))


def _combined(amounts: Array, slot: Indices, shapes: Array) -> Array:
    """[member, point]: `shapes` [point, term], in the `amounts` [member, slot, term] of each point's slot."""
    count, terms = shapes.shape
    columns = slot[:, None] * terms + np.arange(terms)
    starts = np.arange(0, shapes.size + 1, terms)
    placed = csr_array((shapes.ravel(), columns.ravel(), starts), (count, amounts[0].size))
    return (placed @ amounts.reshape(len(amounts), -1).T).T


def _probes(slot_start_utc: Times) -> GeodeticPoints:
    """In the middle of each slot, the same places from pole to pole and from 140 to 1500 km."""
    height, latitude, longitude = np.tile(_spread_evenly().T, len(slot_start_utc))
    utc = np.repeat(slot_start_utc + SLOT // 2, _PROBES)
    return GeodeticPoints(utc, 170 * latitude - 85, 360 * longitude, 140 * (1500 / 140) ** height)


@cache
def _spread_evenly() -> Array:
    from scipy.stats import qmc  # slow to load, and only a large ensemble needs it

    return qmc.Halton(3, scramble=False).random(_PROBES + 1)[1:]


def _blend(probed: Array) -> tuple[Indices, Array]:
    """The most central member and those that differ most, and the weights that make every member of them."""
    centre = np.linalg.norm(probed - probed.mean(axis=0), axis=1).argmin()
    departure = probed - probed[centre]
    others = np.asarray(qr(departure.T, mode="r", pivoting=True)[-1][: _EVALUATED_MEMBERS - 1])
    weights = departure @ np.linalg.pinv(departure[others], rtol=1e-5)  # the model has single precision
    return np.r_[centre, others], np.column_stack([1 - weights.sum(axis=1), weights])
