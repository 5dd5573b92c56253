"""What the correction knows of time: running means of the indices, the season and the hour, on an hourly grid.

The grid is cut into fixed pages, and each page is computed from the same lead-in, whatever the table's extent.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from ...arrays import Array, Indices, Times
from ...weather import SpaceWeather

EPOCH = np.datetime64("2000-01-01")
_PAGE_DAYS = 32
_LEAD_IN_DAYS = 128
PAGE_HOURS = 24 * _PAGE_DAYS
_YEAR_HOURS = 8765.82

_FLUX_MEASURED_HOUR = 20  # Penticton's noon
_FLUX_HELD_DAYS = 3
_USUAL_AP = 9.0
_MEAN_FLUX_SFU = 60.0, 280.0
_FLUX_RATIO = 0.5, 1.8

FLUX_HOURS = 6, 18, 48, 120, 300, 700
# Each memory of ap, and the value at which it saturates: about half as much again as in the greatest storm measured.
AP_HOURS = {1: 6.0, 3: 5.0, 9: 4.0, 24: 3.0, 72: 2.0, 200: 1.2}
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
        return np.column_stack([np.prod([self.inputs[part] for part in name.split("*")], axis=0) for name in names])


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
    mean_sfu = mean_sfu.clip(*_MEAN_FLUX_SFU)
    msis_flux_sfu = np.maximum(mean_sfu * ratios[18], _MEAN_FLUX_SFU[0])
    drivers = np.column_stack([msis_flux_sfu, mean_sfu, *(_fading_mean(ap, hours) for hours in _MSIS_AP_HOURS)])

    cycle = 1.6 * np.tanh(np.log(mean_sfu / 120) / 0.9)
    inputs = {"one": np.ones(len(cycle)), "cycle": cycle, "cycle_2": cycle**2 - 0.4, "cycle_3": cycle**3 - 0.7 * cycle}
    inputs["maximum"] = np.maximum(cycle, 0) ** 2
    inputs |= {f"flux_{hours}": 3 * np.log(ratio) for hours, ratio in ratios.items()}
    root_ap = np.sqrt(ap) / 3 - 1
    log_ap = np.log((ap + 4) / 14)
    for hours, most in AP_HOURS.items():
        inputs[f"ap_{hours}"] = most * np.tanh(_fading_mean(root_ap, hours) / most)
        inputs[f"log_ap_{hours}"] = _fading_mean(log_ap, hours)
    return Page(drivers, inputs | _calendar(number * PAGE_HOURS + np.arange(PAGE_HOURS + 1)))


def _calendar(hours: Array) -> dict[str, Array]:
    inputs = {"trend": (hours / _YEAR_HOURS).clip(0, 26) / 12 - 13 / 12}  # held before 2000 and after 2025
    for name, period_hours, harmonics in ("year", _YEAR_HOURS, 4), ("day", 24, 2):
        for harmonic in range(1, harmonics + 1):
            angle = 2 * np.pi * harmonic * hours / period_hours
            inputs[f"{name}_cos_{harmonic}"] = np.cos(angle)
            inputs[f"{name}_sin_{harmonic}"] = np.sin(angle)
    return inputs


def _fading_mean(hourly: Array, memory_hours: float) -> Array:
    """The exponential mean at the start of each of the page's hours, and at the end of its last."""
    kept = np.exp(-1 / memory_hours)
    means, _ = lfilter([1 - kept], [1, -kept], hourly, zi=[kept * hourly[0]])
    return np.asarray(means)[-PAGE_HOURS - 1 :]


def _hourly_flux(weather: SpaceWeather, days: Times) -> tuple[Array, Array]:
    """F10.7 as last measured, and its 81-day mean. The nearest mean stands for what the table lacks."""
    days = np.r_[days[0] - 1, days]
    mean_sfu = pd.Series(_on_days(weather, weather.f107_mean_sfu, days)).ffill().bfill()
    flux_sfu = pd.Series(_on_days(weather, weather.f107_sfu, days)).ffill(limit=_FLUX_HELD_DAYS).fillna(mean_sfu)
    held_sfu = np.repeat(flux_sfu.to_numpy(), 24)[24 - _FLUX_MEASURED_HOUR : -_FLUX_MEASURED_HOUR]
    return held_sfu, np.repeat(mean_sfu.to_numpy()[1:], 24).clip(min=1)


def _on_days(weather: SpaceWeather, column: Array, days: Times) -> Array:
    rows = (days - weather.days[0].astype("datetime64[D]")).astype(int)
    values = column.take(rows, axis=0, mode="clip").astype(float)
    values[(rows < 0) | (rows >= len(column))] = np.nan
    return values
