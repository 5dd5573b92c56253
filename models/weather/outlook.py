"""The indices as they were known at one instant, and what is assumed of them after it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..arrays import Array, Times
from ..earth.time import DAY, HOUR, iso
from ..errors import InputError
from .assembly import MEAN_DAYS
from .table import SLOT, SLOT_HOURS, Drivers, SpaceWeather

_FLUX_MEASURED = 20 * HOUR  # Penticton's noon
_ROTATION_DAYS = 27
_AP_MEMORY_HOURS = 12.0


@dataclass(frozen=True)
class Scenario:
    """Indices for a forecast, in order of time. Each value holds until the next, and NaN means none."""

    utc: Times
    f107_sfu: Array
    ap: Array
    source: str


def observed_until(weather: SpaceWeather) -> np.datetime64:
    """The end of the last slot whose ap was observed."""
    observed = np.isfinite(weather.ap) & ~weather.predicted[:, None]
    return (weather.days[0] + (np.flatnonzero(observed).max(initial=-1) + 1) * SLOT).astype("datetime64[ns]")


def known_at(
    weather: SpaceWeather,
    issued_utc: np.datetime64,
    end_utc: np.datetime64,
    predictions: bool,
    scenario: Scenario | None = None,
) -> SpaceWeather:
    """A table up to `end_utc` in which nothing depends on what was observed after `issued_utc`.

    Later values come from `scenario`, else from the table's `predictions`, else from persistence: F10.7 stays as it
    last was, and ap returns to its median over the last solar rotation. The centred mean of F10.7 takes those values,
    and beyond `end_utc` the last rotation's mean.
    """
    reach = MEAN_DAYS // 2
    days = np.arange(weather.days[0], end_utc.astype("datetime64[D]") + reach + 1)
    ap, flux, mean, predicted = (
        np.concatenate([column, np.full((max(len(days) - len(column), 0), *column.shape[1:]), np.nan)])[: len(days)]
        for column in (weather.ap, weather.f107_sfu, weather.f107_mean_sfu, weather.predicted)
    )
    slots, measured = days[:, None] + np.arange(ap.shape[1]) * SLOT, days + _FLUX_MEASURED
    later_ap, later_flux = slots >= issued_utc, measured > issued_utc
    past_ap, past_flux = (
        values[~later & np.isfinite(values)] for values, later in [(ap, later_ap), (flux, later_flux)]
    )

    usual_ap = np.median(past_ap[-_ROTATION_DAYS * ap.shape[1] :])
    fading = np.exp(-np.maximum((slots + SLOT - issued_utc) / HOUR, 0) / _AP_MEMORY_HOURS)
    kept = predictions & (predicted == 1)
    ap = np.where(later_ap & ~(kept[:, None] & np.isfinite(ap)), usual_ap + (past_ap[-1] - usual_ap) * fading, ap)
    persisted = np.where(days <= end_utc, past_flux[-1], past_flux[-_ROTATION_DAYS:].mean())
    flux = np.where(later_flux & ~(kept & np.isfinite(flux)), persisted, flux)
    if scenario is not None:
        if scenario.utc[0] >= end_utc or scenario.utc[-1] < issued_utc - DAY:
            raise InputError(
                f"{scenario.source}: its times, {iso(scenario.utc[0])} to {iso(scenario.utc[-1])}, miss the forecast "
                f"from {iso(issued_utc)} to {iso(end_utc)}. Give indices for those days."
            )
        ap = np.where(later_ap, _held(scenario.utc, scenario.ap, slots + SLOT // 2, ap), ap)
        flux = np.where(later_flux & (days <= end_utc), _held(scenario.utc, scenario.f107_sfu, measured, flux), flux)

    centred = np.asarray(pd.Series(flux).rolling(MEAN_DAYS, center=True, min_periods=1).mean())
    mean = np.where(measured + reach * DAY > issued_utc, centred, mean)
    return replace(
        weather,
        days=days,
        ap=ap,
        f107_sfu=flux,
        f107_mean_sfu=mean,
        predicted=(predicted == 1) | later_ap.any(axis=1),
        caveats=tuple(caveat for caveat in weather.caveats if caveat.first < issued_utc),
        series={name: series.known_at(issued_utc, end_utc) for name, series in weather.series.items()},
        issued_utc=issued_utc,
    )


def flux_sigma_sfu(drivers: Drivers, utc: Times, issued_utc: np.datetime64) -> Array:
    """The error of persistence that 68% of the days from 1957 to 2018 stay within. The flux acts a day late."""
    days = (utc.astype("datetime64[D]") - (issued_utc - _FLUX_MEASURED).astype("datetime64[D]")).astype(int) - 1
    return (drivers.f107_sfu - 55) * 0.075 * np.maximum(days, 0) ** 0.68


def ap_sigma(drivers: Drivers, utc: Times, issued_utc: np.datetime64) -> Array:
    """The same for each entry of the ap array. They look back by up to two days."""
    hours = ((utc - issued_utc) // SLOT + 1)[:, None] * SLOT_HOURS - np.array([0, 0, 3, 6, 9, 22.5, 46.5])
    return (drivers.ap + 4) * 0.55 * np.tanh(np.maximum(hours, 0) / 24) ** 0.22


def _held(utc: Times, values: Array, wanted_utc: Times, otherwise: Array) -> Array:
    given = np.isfinite(values)
    row = np.searchsorted(utc[given], wanted_utc, side="right")
    return np.where(row > 0, np.r_[np.nan, values[given]][row], otherwise)
