"""What the errors of forecast indices do to density: how far they move it, and how lopsided they make its band."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
import xarray as xr
from scipy.interpolate import RegularGridInterpolator
from scipy.special import ndtr, ndtri

from ..models.arrays import Array
from ..models.atmosphere import Atmosphere, Msis
from ..models.atmosphere.background import driven_by
from ..models.earth.geodetic import GeodeticPoints
from ..models.earth.time import HOUR, SECOND
from ..models.weather import SpaceWeather
from ..models.weather.prediction import Expected, shipped_weights
from ..models.weather.table import MAX_AP, SLOT, SLOT_HOURS

_HEIGHTS_KM = np.array([0.0, 120, 160, 200, 300, 400, 500, 600, 700, 850, 1100, 2500])
# Places that stand for an orbit, at equal steps of time along polar orbits in two planes.
_LATITUDES_DEG = np.array([-67.5, -22.5, 22.5, 67.5] * 2)
_LOCAL_HOURS = np.array([3.0, 9, 15, 21, 15, 21, 3, 9])
_LOWEST_FLUX_SFU = 55.0
_SHARES = np.linspace(0, 0.99, 34)
_SIGMAS = np.linspace(-8, 10, 361)


@dataclass(frozen=True)
class Responses:
    """How far an orbit's log density moves with an error of one sigma in F10.7, and in ap.

    `values` are [2, lead, height], for `lead_hours` after the issue.
    """

    lead_hours: Array
    heights_km: Array
    values: Array

    @classmethod
    def through(cls, background: Atmosphere, weather: SpaceWeather, end_utc: np.datetime64, expected: Expected) -> Self:
        """`weather` is the table of a forecast that ends at `end_utc`, and `expected` gives its sigmas.

        NRLMSISE-00 stands in for a background that does not follow F10.7 or ap.
        """
        issued_utc = weather.issued_utc
        assert issued_utc is not None
        hours = (end_utc - issued_utc) / HOUR
        lead_hours = np.unique([0, min(1, hours), *np.arange(SLOT_HOURS, hours, SLOT_HOURS), hours])
        # Just before each lead, as a slot's last instant is the last that its own ap drives.
        utc = issued_utc + (3600 * lead_hours[1:]).astype(int) * SECOND - SECOND
        tables = weather, _dimmer(weather, expected), _stormier(weather, expected)
        changes = _log_changes(background, tables, utc)
        if not changes[1].any():
            changes = _log_changes(Msis(weather), tables, utc)
        flux = -changes[0]
        # The cooling after a lasting rise of ap takes back part of its effect, but errors of ap do not last so long.
        ap = np.maximum.accumulate(changes[1]) * expected.ap_root_sigma[expected.slot(utc), None]
        return cls(lead_hours, _HEIGHTS_KM, np.pad([flux, ap], [(0, 0), (1, 0), (0, 0)]))

    def at(self, lead_hours: Array, alt_km: Array) -> Array:
        """[2, point]."""
        table = RegularGridInterpolator((self.lead_hours, self.heights_km), np.moveaxis(self.values, 0, -1))
        return table((lead_hours.clip(0, self.lead_hours[-1]), alt_km.clip(0, self.heights_km[-1]))).T

    def to_dataset(self) -> xr.Dataset:
        axes = {"response_lead_hours": self.lead_hours, "response_height_km": self.heights_km}
        return xr.Dataset({"index_responses": (("response_index", *axes), self.values)}, axes)

    @classmethod
    def from_dataset(cls, stored: xr.Dataset) -> Self | None:
        if "index_responses" not in stored:
            return None
        return cls(*(stored[name].values for name in ("response_lead_hours", "response_height_km", "index_responses")))


def standard_quantiles(levels: tuple[float, ...], ap_share: Array) -> Array:
    """[level, point], in sigmas, of an error whose variance is `ap_share` from ap, and Gaussian for the rest."""
    return np.array([np.interp(ap_share, _SHARES, row) for row in _quantiles_by_share(levels)])


@lru_cache(8)
def _quantiles_by_share(levels: tuple[float, ...]) -> Array:
    """[level, share]."""
    columns = [ndtri(levels)]
    for share in _SHARES[1:]:
        rest = _SIGMAS[:, None] - np.sqrt(share) * shipped_weights().ap_errors
        columns.append(np.interp(levels, ndtr(rest / np.sqrt(1 - share)).mean(axis=1), _SIGMAS))
    return np.column_stack(columns)


def _dimmer(weather: SpaceWeather, expected: Expected) -> SpaceWeather:
    """Downwards, for the response saturates at high flux."""
    sigma_sfu = np.where(weather.days >= expected.first_day, expected.f107_sigma_sfu[expected.day(weather.days)], 0)
    lowest_sfu = np.minimum(weather.f107_sfu, _LOWEST_FLUX_SFU)
    return replace(weather, f107_sfu=np.maximum(weather.f107_sfu - sigma_sfu, lowest_sfu))


def _stormier(weather: SpaceWeather, expected: Expected) -> SpaceWeather:
    """The root of ap is one greater."""
    later = weather.days[:, None] + np.arange(weather.ap.shape[1]) * SLOT >= expected.start_utc
    return replace(weather, ap=np.where(later, np.minimum((np.sqrt(weather.ap) + 1) ** 2, MAX_AP), weather.ap))


def _log_changes(background: Atmosphere, tables: tuple[SpaceWeather, ...], utc: np.ndarray) -> Array:
    """[table, time, height]: of an orbit's mean under each of the later tables, from that under the first."""
    time, height, place = np.indices((len(utc), len(_HEIGHTS_KM), len(_LATITUDES_DEG))).reshape(3, -1)
    utc_hours = (utc - utc.astype("datetime64[D]")) / HOUR
    lon_deg = (15 * (_LOCAL_HOURS[place] - utc_hours[time]) + 180) % 360 - 180
    points = GeodeticPoints(utc[time], _LATITUDES_DEG[place], lon_deg, _HEIGHTS_KM[height])
    densities = np.array([driven_by(background, table).density_kg_m3(points) for table in tables])
    means = densities.reshape(len(tables), len(utc), len(_HEIGHTS_KM), -1).mean(axis=-1)
    return np.log(means[1:] / means[0])
