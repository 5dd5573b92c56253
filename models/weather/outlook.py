"""The indices as they were known at one instant, and what is assumed of them after it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from ..arrays import Array, Times
from ..earth.time import DAY, HOUR, iso
from ..errors import InputError
from .assembly import MEAN_DAYS
from .prediction import Expected
from .table import FLUX_MEASURED, SLOT, SLOT_HOURS, Drivers, SpaceWeather

ROTATION_DAYS = 27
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
    predictions: bool | Expected,
    scenario: Scenario | None = None,
) -> SpaceWeather:
    """A table up to `end_utc` in which nothing depends on what was observed after `issued_utc`.

    Later values come from `scenario`, else from `predictions`: those given, or if True the table's own. Else they come
    from persistence: F10.7 stays as it last was, and beyond `end_utc` at the last rotation's mean. The centred mean of
    F10.7 takes those values.
    """
    reach = MEAN_DAYS // 2
    days = np.arange(weather.days[0], end_utc.astype("datetime64[D]") + reach + 1)
    ap = _padded(weather.ap, len(days))
    flux = _padded(weather.f107_sfu, len(days))
    predicted = _padded(weather.predicted, len(days)) == 1
    slots = days[:, None] + np.arange(ap.shape[1]) * SLOT
    measured = days + FLUX_MEASURED
    later_ap = slots >= issued_utc
    later_flux = measured > issued_utc

    if isinstance(predictions, Expected):
        ap[later_ap] = predictions.ap[predictions.slot(slots[later_ap])]
        unknown = days >= predictions.first_day
        flux[unknown] = predictions.f107_sfu[predictions.day(days[unknown])]
    else:
        kept = predictions & predicted
        past_ap = ap[~later_ap & np.isfinite(ap)]
        replaced = later_ap & ~(kept[:, None] & np.isfinite(ap))
        ap[replaced] = persisted_ap(past_ap, (slots[replaced] + SLOT - issued_utc) / HOUR)
        past_flux = flux[~later_flux & np.isfinite(flux)]
        persisted = np.where(days <= end_utc, past_flux[-1], past_flux[-ROTATION_DAYS:].mean())
        flux = np.where(later_flux & ~(kept & np.isfinite(flux)), persisted, flux)

    centred = np.asarray(pd.Series(flux).rolling(MEAN_DAYS, center=True, min_periods=1).mean())
    mean = np.where(measured + reach * DAY > issued_utc, centred, _padded(weather.f107_mean_sfu, len(days)))
    known = replace(
        weather,
        days=days,
        ap=ap,
        f107_sfu=flux,
        f107_mean_sfu=mean,
        predicted=predicted | later_ap.any(axis=1),
        caveats=tuple(caveat for caveat in weather.caveats if caveat.first < issued_utc),
        series={name: series.known_at(issued_utc, end_utc) for name, series in weather.series.items()},
        issued_utc=issued_utc,
    )
    return known if scenario is None else with_scenario(known, scenario, issued_utc, end_utc)


def with_scenario(
    weather: SpaceWeather, scenario: Scenario, issued_utc: np.datetime64, end_utc: np.datetime64
) -> SpaceWeather:
    """The scenario's values take the place of those after the issue, also in the centred mean of F10.7."""
    if scenario.utc[0] >= end_utc or scenario.utc[-1] < issued_utc - DAY:
        raise InputError(
            f"{scenario.source}: its times, {iso(scenario.utc[0])} to {iso(scenario.utc[-1])}, miss the forecast "
            f"from {iso(issued_utc)} to {iso(end_utc)}. Give indices for those days."
        )
    slots = weather.days[:, None] + np.arange(weather.ap.shape[1]) * SLOT
    ap = np.where(slots >= issued_utc, _held(scenario.utc, scenario.ap, slots + SLOT // 2, weather.ap), weather.ap)
    measured = weather.days + FLUX_MEASURED
    given_sfu = _held(scenario.utc, scenario.f107_sfu, measured, weather.f107_sfu)
    flux_sfu = np.where((measured > issued_utc) & (weather.days < end_utc), given_sfu, weather.f107_sfu)
    change_sfu = uniform_filter1d(np.nan_to_num(flux_sfu - weather.f107_sfu), MEAN_DAYS, mode="constant")
    return replace(weather, ap=ap, f107_sfu=flux_sfu, f107_mean_sfu=weather.f107_mean_sfu + change_sfu)


def persisted_ap(past_ap: Array, lead_hours: Array) -> Array:
    """The last ap returns to the median of the last solar rotation."""
    usual = np.median(past_ap[-8 * ROTATION_DAYS :])
    return usual + (past_ap[-1] - usual) * np.exp(-lead_hours / _AP_MEMORY_HOURS)


def flux_sigma_sfu(drivers: Drivers, utc: Times, issued_utc: np.datetime64) -> Array:
    """The error of persistence that 68% of the days from 1957 to 2018 stay within. The flux acts a day late."""
    days = (utc.astype("datetime64[D]") - (issued_utc - FLUX_MEASURED).astype("datetime64[D]")).astype(int) - 1
    return (drivers.f107_sfu - 55) * 0.075 * np.maximum(days, 0) ** 0.68


def ap_sigma(drivers: Drivers, utc: Times, issued_utc: np.datetime64) -> Array:
    """The same for each entry of the ap array. They look back by up to two days."""
    hours = ((utc - issued_utc) // SLOT + 1)[:, None] * SLOT_HOURS - np.array([0, 0, 3, 6, 9, 22.5, 46.5])
    return (drivers.ap + 4) * 0.55 * np.tanh(np.maximum(hours, 0) / 24) ** 0.22


def _padded(column: np.ndarray, rows: int) -> Array:
    """A copy, cut to so many rows or filled up with NaN."""
    filling = np.full((max(rows - len(column), 0), *column.shape[1:]), np.nan)
    return np.concatenate([column[:rows], filling])


def _held(utc: Times, values: Array, wanted_utc: Times, otherwise: Array) -> Array:
    given = np.isfinite(values)
    row = np.searchsorted(utc[given], wanted_utc, side="right")
    return np.where(row > 0, np.r_[np.nan, values[given]][row], otherwise)
