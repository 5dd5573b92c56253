"""The inputs that drive a reduced model (Gondelach and Linares 2020, Table 2).

A set is named by its family and its kind, as in `msis-nonlinear`. The kinds `linear` and `nonlinear` are the
paper's. `extended` adds to `nonlinear` the terms that keep a run of weeks near its source. Every input is scaled to
vary by about one.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Times
from ..earth.time import DAY, HOUR
from ..weather import Drivers, SpaceWeather
from ..weather.jb2008 import Jb2008Indices, bundled_jb2008_indices
from ..weather.storms import kp_of
from .grid import hour_of_day

PAPER_KINDS = "linear", "nonlinear"
KINDS = *PAPER_KINDS, "extended"
NO_INPUTS = "none"

_YEAR_DAYS = 365.2422
_YEAR_START = np.datetime64("2000-01-01", "ns")


@dataclass(frozen=True)
class _Terms:
    """[instant, term]. `slow` terms are taken now, and the others an hour later as well."""

    slow: Array
    linear: Array
    nonlinear: Array
    extended: Array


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

    def terms(at: Times) -> _Terms:
        known = np.minimum(at, held_from_utc)
        if family == "jb2008":
            return _jb2008((jb2008_indices or bundled_jb2008_indices()).at(known), at)
        return {"msis": _msis, "tiegcm": _tiegcm}[family](weather.drivers(known), at)

    now = terms(utc)
    later = terms(utc + HOUR)
    # Plain counts of days and hours would jump at New Year and at midnight.
    columns = [np.ones(len(utc)), _seasons(utc), _harmonics(hour_of_day(utc) / 24), now.slow]
    for name in KINDS[: KINDS.index(kind) + 1]:
        columns += [getattr(now, name), getattr(later, name)]
    return np.column_stack(columns)


def _msis(drivers: Drivers, utc: Times) -> _Terms:
    flux = _flux(drivers.f107_sfu)
    ap = drivers.ap / 30
    return _Terms(
        np.empty((len(utc), 0)),
        np.column_stack([flux, _flux(drivers.f107_mean_sfu), ap]),
        np.column_stack([ap**2 / 5, ap[:, 1] * flux]),
        _saturation(drivers.f107_sfu, drivers.f107_mean_sfu, ap, utc),
    )


def _tiegcm(drivers: Drivers, utc: Times) -> _Terms:
    flux = _flux(drivers.f107_sfu)
    kp = kp_of(drivers.ap[:, 1]) / 2
    return _Terms(
        _flux(drivers.f107_mean_sfu)[:, None],
        np.column_stack([flux, kp]),
        np.column_stack([kp**2 / 2, kp * flux]),
        _saturation(drivers.f107_sfu, drivers.f107_mean_sfu, drivers.ap[:, [1]] / 30, utc),
    )


def _jb2008(indices: Array, utc: Times) -> _Terms:
    """The paper also lists sidereal time and the Sun's two angles, which follow from the day and the hour."""
    daily_sfu = indices[:, 0:8:2]
    means_sfu = indices[:, 1:8:2]
    dtc = indices[:, [8]] / 60
    return _Terms(
        _flux(means_sfu),
        np.column_stack([_flux(daily_sfu), dtc]),
        np.column_stack([dtc**2 / 5, dtc * _flux(daily_sfu[:, [0]])]),
        _saturation(daily_sfu.mean(axis=1), means_sfu.mean(axis=1), np.maximum(dtc, 0), utc),
    )


def _saturation(flux_sfu: Array, mean_sfu: Array, storm: Array, utc: Times) -> Array:
    """Log density grows ever less with the flux and with a storm, and the solar cycle scales storms and seasons."""
    flux = 2.6 * np.log(flux_sfu / 130)
    mean = 2.6 * np.log(mean_sfu / 130)
    storm = np.log1p(3 * storm)
    scaled = mean[:, None] * np.column_stack([flux, mean, storm, _seasons(utc)])
    return np.column_stack([flux, mean, flux**2, storm, scaled])


def _flux(sfu: Array) -> Array:
    return (sfu - 130) / 50


def _seasons(utc: Times) -> Array:
    return _harmonics((utc - _YEAR_START) / DAY / _YEAR_DAYS)


def _harmonics(turns: Array) -> Array:
    angles = 2 * np.pi * np.column_stack([turns, 2 * turns])
    return np.hstack([np.cos(angles), np.sin(angles)])
