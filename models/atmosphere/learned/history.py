"""What the correction knows of time: running means of the indices, the season and the hour, on an hourly grid.

The grid is cut into fixed pages, and each page is computed from the same lead-in, whatever the table's extent.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from ...arrays import Array, Indices, Times
from ...weather import SpaceWeather
from ...weather.series import DST, MERGING_FIELD

EPOCH = np.datetime64("2000-01-01")
_PAGE_DAYS = 32
_LEAD_IN_DAYS = 128
_WINDOW_HOURS = 24 * (_LEAD_IN_DAYS - 1)
PAGE_HOURS = 24 * _PAGE_DAYS
_YEAR_HOURS = 8765.82

_FLUX_MEASURED_HOUR = 20  # Penticton's noon
_FLUX_MEMORY_DAYS = 7.0
_USUAL_AP = 9.0
_LEAST_FLUX_SFU = 62.0
_LARGEST_MEAN_SFU = 280.0
_FLUX_RATIO = 0.66, 1.8  # of F10.7 to its mean: outside this on about one day in a thousand

FLUX_HOURS = 6, 18, 48, 120, 300, 700
# Each memory of ap, and the value at which it saturates: about half as much again as in the greatest storm measured.
AP_HOURS = {1: 6.0, 3: 5.0, 9: 4.0, 24: 3.0, 72: 2.0, 200: 1.2}
SERIES_HOURS = 1, 3, 9, 24, 72
_DST_MEMORY_HOURS = 15.0
# For the daily Ap, and for ap now, 3, 6 and 9 hours before, and one and two days before.
_MSIS_AP_HOURS = 24, 1.5, 4.5, 7.5, 10.5, 24, 48


@dataclass(frozen=True)
class Page:
    """Values on the hour, from the page's start to the next one's.

    The columns of `drivers` are NRLMSISE-00's: F10.7, its mean, and the seven ap. `inputs` are of order one.
    """

    drivers: Array
    inputs: dict[str, Array]

    def columns(self, names: Sequence[str]) -> Array:
        """[hour, name]. A name such as `cycle*ap_9` is a product of inputs."""
        return np.column_stack([math.prod(self.inputs[part] for part in name.split("*")) for name in names])


def hours_since_epoch(utc: Times) -> Array:
    return (utc - EPOCH) / np.timedelta64(1, "h")


def by_page(hours: Array) -> Iterator[tuple[int, Indices]]:
    """The number of each page that `hours` touch, with their rows."""
    pages = (hours // PAGE_HOURS).astype(int)
    order = np.argsort(pages, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(pages[order])) + 1):
        if rows.size:
            yield int(pages[rows[0]]), rows


def interpolate(hourly: Array, hours: Array) -> Array:
    """The rows of one page's [hour, column] table, at `hours` since the epoch."""
    whole = np.floor(hours)
    row = whole.astype(int) % PAGE_HOURS
    values = hourly[row + 1]
    before = hourly[row]
    values -= before
    values *= (hours - whole)[:, None]
    values += before
    return values


def page(weather: SpaceWeather, number: int) -> Page:
    """No value depends on a later index than its own hour's."""
    days = EPOCH + np.arange(number * _PAGE_DAYS - _LEAD_IN_DAYS, (number + 1) * _PAGE_DAYS)
    flux_sfu, mean_sfu = _hourly_flux(weather, days)
    ap = np.repeat(np.nan_to_num(_on_days(weather, weather.ap, days), nan=_USUAL_AP).clip(0, 400), 3)

    mean_sfu = _fading_mean(mean_sfu, 12)
    flux_means = {hours: _fading_mean(flux_sfu, hours) for hours in FLUX_HOURS}
    ratios = {hours: (mean / mean_sfu).clip(*_FLUX_RATIO) for hours, mean in flux_means.items()}
    mean_sfu = np.minimum(mean_sfu, _LARGEST_MEAN_SFU)
    msis_flux_sfu = mean_sfu * ratios[18]
    drivers = np.column_stack([msis_flux_sfu, mean_sfu, *(_fading_mean(ap, hours) for hours in _MSIS_AP_HOURS)])

    cycle = 1.6 * np.tanh(np.log(mean_sfu / 120) / 0.9)
    inputs = {"one": np.ones(len(cycle)), "cycle": cycle, "cycle_2": cycle**2 - 0.4, "cycle_3": cycle**3 - 0.7 * cycle}
    inputs["maximum"] = np.maximum(cycle, 0) ** 2
    inputs |= {f"flux_{hours}": 3 * np.log(ratio) for hours, ratio in ratios.items()}
    root_ap = np.sqrt(ap) / 3 - 1
    inputs |= _activity(ap, root_ap)
    inputs |= _beyond_ap(weather, days, root_ap)
    inputs |= _calendar(number * PAGE_HOURS + np.arange(PAGE_HOURS + 1))
    return Page(drivers, inputs)


def _activity(ap: Array, root_ap: Array) -> dict[str, Array]:
    log_ap = np.log((ap + 4) / 14)
    inputs = {}
    for hours, most in AP_HOURS.items():
        inputs[f"ap_{hours}"] = most * np.tanh(_fading_mean(root_ap, hours) / most)
        inputs[f"log_ap_{hours}"] = _fading_mean(log_ap, hours)
    rise = np.tanh(np.maximum(root_ap - np.r_[0, _fading_means(root_ap, 6)[:-1]], 0))
    inputs |= {f"rise_{hours}": _fading_mean(rise, hours) for hours in (3, 9, 24)}
    # The same ap heats more at some hours than at others, as the dipole turns.
    turn_rad = 2 * np.pi * np.arange(24) / 24
    for name, wave in ("cos", np.cos(turn_rad)), ("sin", np.sin(turn_rad)):
        timed = (root_ap + 1) * np.tile(wave, len(ap) // 24)
        inputs |= {f"ap_{name}_{hours}": _fading_mean(timed, hours) for hours in (3, 9)}
    return inputs


def _beyond_ap(weather: SpaceWeather, days: Times, root_ap: Array) -> dict[str, Array]:
    """How far Dst and the merging field are from what ap implies, by least squares on 2000 to 2025.

    So where they are not known, nothing is added. The merging field saturates as in Liu et al. (2010).
    """
    utc = days[0] + np.timedelta64(30, "m") + np.arange(len(root_ap)).astype("timedelta64[h]")
    dst_nt, field_mv_m = (
        weather.series[name].at(utc) if name in weather.series else np.full(len(utc), np.nan)
        for name in (DST, MERGING_FIELD)
    )
    recent = _fading_means(root_ap, 9)
    implied_ring = 0.226 + 0.313 * recent + 0.073 * recent**2 + 0.226 * _fading_means(root_ap, 72)
    ring = _carried_into_gaps((np.arcsinh(-dst_nt / 60) - implied_ring).clip(-1, 1), _DST_MEMORY_HOURS)
    field_mv_m = field_mv_m.clip(0, 1000)
    implied_merging = np.minimum(0.452 + 0.476 * root_ap + 0.054 * root_ap**2, 3.5)
    merging = np.nan_to_num(4 * field_mv_m / np.hypot(8, field_mv_m) - implied_merging)
    inputs = {"merging_known": _fading_mean(np.isfinite(field_mv_m).astype(float), 24)}
    for hours in SERIES_HOURS:
        inputs[f"dst_{hours}"] = _fading_mean(ring, hours)
        inputs[f"merging_{hours}"] = np.tanh(_fading_mean(merging, hours) / 1.5) * 1.5
    return inputs


def _carried_into_gaps(values: Array, memory_steps: float) -> Array:
    """The last known value fades to zero. Before the first there is zero."""
    steps = np.arange(len(values))
    last_known = np.maximum.accumulate(np.where(np.isfinite(values), steps, 0))
    return np.nan_to_num(values[last_known]) * np.exp((last_known - steps) / memory_steps)


def _calendar(hours: Indices) -> dict[str, Array]:
    years = (hours / _YEAR_HOURS).clip(0, 26)  # held before 2000 and after 2025
    inputs: dict[str, Array] = {"trend": years / 12 - 13 / 12}
    for name, period_hours, harmonics in ("year", _YEAR_HOURS, 4), ("day", 24, 2):
        for harmonic in range(1, harmonics + 1):
            angle = 2 * np.pi * harmonic * hours / period_hours
            inputs[f"{name}_cos_{harmonic}"] = np.cos(angle)
            inputs[f"{name}_sin_{harmonic}"] = np.sin(angle)
    return inputs


def _fading_mean(hourly: Array, memory_hours: float) -> Array:
    """The exponential mean at the start of each of the page's hours, and at the end of its last.

    It reaches back by the same window from every hour, so that two pages agree where they meet.
    """
    means = _fading_means(hourly, memory_hours)
    forgotten = np.exp(-_WINDOW_HOURS / memory_hours)
    rows = np.arange(-PAGE_HOURS - 1, 0)
    return (means[rows] - forgotten * means[rows - _WINDOW_HOURS]) / (1 - forgotten)


def _fading_means(hourly: Array, memory_hours: float) -> Array:
    """The exponential mean at the end of every hour."""
    kept = np.exp(-1 / memory_hours)
    means, _ = lfilter([1 - kept], [1, -kept], hourly, zi=[kept * hourly[0]])
    return np.asarray(means)


def _hourly_flux(weather: SpaceWeather, days: Times) -> tuple[Array, Array]:
    """F10.7 as last measured, and its 81-day mean. Where the table has none, F10.7 returns to the mean."""
    days = np.r_[days[0] - 1, days]
    mean_sfu = pd.Series(_on_days(weather, weather.f107_mean_sfu, days)).ffill().bfill().to_numpy()
    known_sfu = _on_days(weather, weather.f107_sfu, days) - mean_sfu
    excess_sfu = _carried_into_gaps(known_sfu, _FLUX_MEMORY_DAYS)
    first = np.isfinite(known_sfu).argmax()
    excess_sfu[:first] = excess_sfu[first] * np.exp(np.arange(-first, 0) / _FLUX_MEMORY_DAYS)
    held_sfu = np.repeat(mean_sfu + excess_sfu, 24)[24 - _FLUX_MEASURED_HOUR : -_FLUX_MEASURED_HOUR]
    return held_sfu.clip(min=_LEAST_FLUX_SFU), np.repeat(mean_sfu[1:], 24).clip(min=_LEAST_FLUX_SFU)


def _on_days(weather: SpaceWeather, column: Array, days: Times) -> Array:
    rows = (days - weather.days[0].astype("datetime64[D]")).astype(int)
    values = column.take(rows, axis=0, mode="clip").astype(float)
    values[(rows < 0) | (rows >= len(column))] = np.nan
    return values
