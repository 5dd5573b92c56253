"""The inputs that drive a reduced model (Gondelach and Linares 2020, Table 2).

A set is named by its family and its kind, as in `msis-nonlinear`. Every input is scaled to vary by about one.
"""

import numpy as np

from ..arrays import Array, Times
from ..earth.time import DAY
from ..weather import SpaceWeather
from ..weather.jb2008 import Jb2008Indices, bundled_jb2008_indices
from .grid import HOUR, hour_of_day

KINDS = "linear", "nonlinear"
NO_INPUTS = "none"
MOST_INPUTS = {"msis": 43, "jb2008": 27, "tiegcm": 18}  # in the nonlinear set of each family

_YEAR_DAYS = 365.2422
_YEAR_START = np.datetime64("2000-01-01", "ns")
# The ap of each third of a step in Kp, from 0o to 9o.
_AP_OF_KP = np.r_[
    [0, 2, 3, 4, 5, 6, 7, 9, 12, 15, 18, 22, 27, 32], [39, 48, 56, 67, 80, 94, 111, 132, 154, 179, 207, 236, 300, 400]
]


def hourly_inputs(
    input_set: str,
    utc: Times,
    weather: SpaceWeather,
    held_from_utc: np.datetime64,
    jb2008_indices: Jb2008Indices | None = None,
) -> Array:
    """[instant, input], for the hour that starts at each instant. Indices after `held_from_utc` are not read."""
    if input_set == NO_INPUTS:
        return np.empty((len(utc), 0))
    family, kind = input_set.split("-")

    def terms(at: Times) -> tuple[Array, Array, Array]:
        at = np.minimum(at, held_from_utc)
        if family == "jb2008":
            return _jb2008((jb2008_indices or bundled_jb2008_indices()).at(at))
        return {"msis": _msis, "tiegcm": _tiegcm}[family](weather, at)

    (slow, fast, products), (_, next_fast, next_products) = terms(utc), terms(utc + HOUR)
    linear = [_calendar(utc), slow, fast, next_fast]
    return np.hstack([*linear, products, next_products] if kind == "nonlinear" else linear)


def _calendar(utc: Times) -> Array:
    """A constant, and two harmonics each of the year and the day. Plain counts would jump at New Year and midnight."""
    year, day = (utc - _YEAR_START) / DAY / _YEAR_DAYS, hour_of_day(utc) / 24
    angles = 2 * np.pi * np.column_stack([year, 2 * year, day, 2 * day])
    return np.column_stack([np.ones(len(utc)), np.cos(angles), np.sin(angles)])


def _flux(sfu: Array) -> Array:
    return (sfu - 130) / 50


# Each family gives the indices taken now only, those also taken an hour later, and the nonlinear terms.


def _msis(weather: SpaceWeather, utc: Times) -> tuple[Array, Array, Array]:
    drivers = weather.drivers(utc)
    flux, ap = _flux(drivers.f107_sfu), drivers.ap / 30
    fast = np.column_stack([flux, _flux(drivers.f107_mean_sfu), ap])
    return np.empty((len(utc), 0)), fast, np.column_stack([ap**2 / 5, ap[:, 1] * flux])


def _tiegcm(weather: SpaceWeather, utc: Times) -> tuple[Array, Array, Array]:
    drivers = weather.drivers(utc)
    flux, kp = _flux(drivers.f107_sfu), np.interp(drivers.ap[:, 1], _AP_OF_KP, np.arange(len(_AP_OF_KP)) / 3) / 2
    return _flux(drivers.f107_mean_sfu)[:, None], np.column_stack([flux, kp]), np.column_stack([kp**2 / 2, kp * flux])


def _jb2008(indices: Array) -> tuple[Array, Array, Array]:
    daily, means, dtc = _flux(indices[:, 0:8:2]), _flux(indices[:, 1:8:2]), indices[:, 8] / 60
    return means, np.column_stack([daily, dtc]), np.column_stack([dtc**2 / 5, dtc * daily[:, 0]])
