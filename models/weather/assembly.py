"""From the rows that an agency publishes to a table that is fit to drive a model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Array, Mask, Times
from .table import REFRESH, Caveat, SpaceWeather

MEAN_DAYS = 81
# The mean of the observed ap from 1957 to 2025, to the nearest unit.
_TYPICAL_AP = 13.0
# Since 1957 the Sun's slow variation has kept F10.7 within 1.25 times the median of the week around it.
_BURST_RATIO = 1.25
# A median of the days on one side lags a real rise.
_ONE_SIDED_BURST_RATIO = 1.5


@dataclass(frozen=True)
class Published:
    """Rows in order of date. Days may be missing, and a predicted row without ap stands for a month."""

    days: Times
    ap: Array
    f107_sfu: Array
    f107_mean_sfu: Array
    predicted: Mask


def assemble(rows: Published, source: str, caveats: tuple[Caveat, ...] = ()) -> SpaceWeather:
    """Give every day a row, spread monthly predictions over their days, and take out radio bursts."""
    days = np.arange(rows.days[0], rows.days[-1] + 1)
    at = (rows.days - days[0]).astype(int)
    ap = np.full((len(days), 8), np.nan)
    flux, mean = np.full((2, len(days)), np.nan)
    predicted = np.zeros(len(days), dtype=bool)
    ap[at], flux[at], mean[at], predicted[at] = rows.ap, rows.f107_sfu, rows.f107_mean_sfu, rows.predicted

    monthly = np.zeros(len(days), dtype=bool)
    for row in np.flatnonzero(rows.predicted & np.isnan(rows.ap).all(axis=1)):
        # The first monthly row comes up to two months after the last daily one. A longer wait is a gap.
        before = at[row - 1] if row and at[row] - at[row - 1] <= 62 else at[row] - 1
        monthly[before + 1 : at[row] + 1] = True
    for column in flux, mean:
        _interpolate(column, monthly & np.isnan(column))
    ap[monthly] = _TYPICAL_AP
    predicted[monthly] = True

    if (daily := days[predicted & ~monthly]).size:
        message = f"F10.7 and ap from {daily[0]} on are predictions, not observations"
        caveats += (_prediction_caveat(daily, source, message),)
    if monthly.any():
        message = f"from {days[monthly][0]} on, F10.7 is a monthly prediction and ap is taken as {_TYPICAL_AP:g}"
        caveats += (_prediction_caveat(days[monthly], source, message),)

    bursts = _bursts(flux) & ~predicted
    measured = flux.copy()
    _interpolate(flux, bursts)
    reach = MEAN_DAYS // 2
    for row in np.flatnonzero(bursts):
        share = (measured[row] - flux[row]) / MEAN_DAYS
        mean[max(row - reach, 0) : row + reach + 1] -= share
        message = (
            f"space weather ({source}): F10.7 of {measured[row]:g} sfu on {days[row]} is a radio burst. "
            f"{flux[row]:.1f} sfu, from the neighbouring days, replaces it, also in the 81-day mean."
        )
        # A burst drives the next day, and the days around it only if it moves their mean by 1 sfu or more.
        first, last = (-reach, reach) if share >= 1 else (1, 1)
        caveats += (Caveat(days[row] + first, days[row] + last, message),)
    return SpaceWeather(days, ap, flux, mean, predicted, source, caveats)


def _prediction_caveat(days: Times, source: str, message: str) -> Caveat:
    cure = f"If those days are past, the table is stale. {REFRESH}"
    return Caveat(days[0], days[-1], f"space weather ({source}): {message}. {cure}")


def _bursts(flux_sfu: Array) -> Mask:
    week = pd.Series(flux_sfu).rolling(7, center=True, min_periods=3)
    ratio = np.where(np.asarray(week.count()) >= 6, _BURST_RATIO, _ONE_SIDED_BURST_RATIO)
    return flux_sfu > ratio * np.asarray(week.median())


def _interpolate(values: Array, rows: Mask) -> None:
    """Overwrite `rows` from the values on either side."""
    known = np.flatnonzero(np.isfinite(values) & ~rows)
    if known.size:
        values[rows] = np.interp(np.flatnonzero(rows), known, values[known])
