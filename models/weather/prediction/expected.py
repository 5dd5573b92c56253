"""The indices that are expected after an instant, from what was known at it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array, Times
from ...earth.time import DAY
from ..bulletin import Bulletin
from ..series import DST, MERGING_FIELD
from ..table import FLUX_MEASURED, MAX_AP, SLOT, SpaceWeather
from . import ap, flux
from .issued import issued_ap, issued_flux_sfu
from .weights import Weights, shipped_weights

_USUAL_OVERSTATEMENT = 1.0  # of the root of ap: most of SWPC's forecasts exceed rhocast's by less
_LATE_FLUX_DAYS = 3  # if the last measured F10.7 is older than this, the table's predictions stand for the days since


@dataclass(frozen=True)
class Expected:
    """ap for the slots from `start_utc` on, and F10.7 for the days from `first_day` on. The last value of each holds.

    `ap_root_sigma` is the error of the root of ap, as a mean from the issue on that is weighted as density feels it.
    The sigmas hold 68% of the errors. `with_bulletin` tells whether an issued forecast went into ap.
    """

    start_utc: np.datetime64
    ap: Array
    ap_root_sigma: Array
    with_bulletin: bool
    first_day: np.datetime64
    f107_sfu: Array
    f107_sigma_sfu: Array

    def slot(self, utc: Times) -> np.ndarray:
        return np.clip((utc - self.start_utc) // SLOT, 0, len(self.ap) - 1)

    def day(self, days: Times) -> np.ndarray:
        return np.clip((days - self.first_day) // DAY, 0, len(self.f107_sfu) - 1)


def expected_indices(
    weather: SpaceWeather, issued_utc: np.datetime64, bulletins: Sequence[Bulletin] = (), weights: Weights | None = None
) -> Expected:
    """From the table's past, its Dst or merging field if it has them, and those `bulletins` that were out by then."""
    weights = weights or shipped_weights()
    bulletins = [bulletin for bulletin in bulletins if bulletin.issued_utc <= issued_utc]
    begun = int(-((weather.days[0] - issued_utc) // SLOT))
    start_utc = (weather.days[0] + begun * SLOT).astype("datetime64[ns]")
    past_root = np.sqrt(_last(weather.ap.ravel(), begun, ap.HISTORY_SLOTS))
    root = _root_from_past(past_root, weather, issued_utc, weights)
    slot_root, day_root, age_days = issued_ap(bulletins, start_utc, ap.LEADS)[:, None]
    root = root + ap.bulletin_terms(slot_root, day_root, age_days, root) @ weights.ap_bulletin
    root = root.clip(0, np.sqrt(MAX_AP))
    # A storm that is announced may well not come, so it moves the forecast only part of the way, and widens the band.
    feared_root = np.fmax(root, day_root - _USUAL_OVERSTATEMENT)
    root_sigma = np.exp((ap.sigma_terms(feared_root)[0] * weights.ap_sigma).sum(axis=1))

    first_day, level = _level_from_past(weather, issued_utc, weights)
    issued_level = flux.level_of(issued_flux_sfu(bulletins, first_day, flux.LEADS))
    level = level + flux.bulletin_terms(issued_level, level) @ weights.flux_bulletin
    flux_sigma_sfu = np.exp((flux.sigma_terms(level)[0] * weights.flux_sigma).sum(axis=1))
    with_bulletin = bool(np.isfinite(age_days).any())
    return Expected(
        start_utc, root[0] ** 2, root_sigma, with_bulletin, first_day, flux.flux_sfu_of(level[0]), flux_sigma_sfu
    )


def _root_from_past(past_root: Array, weather: SpaceWeather, issued_utc: np.datetime64, weights: Weights) -> Array:
    """[1, lead]. The merging field sharpens the first hours, or else Dst does."""
    usual, terms = ap.history_terms(past_root, np.array([len(past_root)]), np.arange(ap.LEADS))
    root = usual + (terms * weights.ap_history).sum(axis=-1)
    for name, live_weights in (MERGING_FIELD, weights.ap_merging_field), (DST, weights.ap_dst):
        if name in weather.series:
            terms = ap.live_terms(name, weather.series[name], np.array([issued_utc]), past_root[-1:], root)
            if np.isfinite(terms).all():
                root[:, : ap.LIVE_LEADS] += (terms * live_weights).sum(axis=-1)
                break
    return root


def _level_from_past(weather: SpaceWeather, issued_utc: np.datetime64, weights: Weights) -> tuple[np.datetime64, Array]:
    """The first day whose F10.7 was not known, and the levels [1, lead] from it on."""
    due = int((issued_utc - FLUX_MEASURED - weather.days[0]) // DAY) + 1
    recent = np.arange(max(due - _LATE_FLUX_DAYS - 1, 0), min(due, len(weather.days)))
    measured = recent[np.isfinite(weather.f107_sfu[recent]) & ~weather.predicted[recent]]
    known = int(measured[-1]) + 1 if measured.size else due
    past_level = flux.level_of(_last(weather.f107_sfu, known, flux.HISTORY_DAYS))
    return weather.days[0] + known, flux.continued(past_level[None], weights.flux_history)


def _last(values: Array, stop: int, count: int) -> Array:
    """The `count` values before `stop`. Gaps are interpolated, and the mean of the rest stands for what is earlier."""
    rows = np.arange(stop - count, stop)
    last = np.where((rows >= 0) & (rows < len(values)), values.take(rows, mode="clip"), np.nan)
    if np.isfinite(last).all():
        return last
    filled = pd.Series(last).interpolate()
    return filled.fillna(filled.mean()).to_numpy()
