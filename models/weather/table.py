"""A daily table of indices, and the drivers of NRLMSISE-00 that it gives at any instant."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array, Indices, Mask, Times
from ..earth.time import iso
from ..errors import InputError, warn
from .bulletin import Bulletin
from .series import Series

SLOT_HOURS = 3
SLOT = np.timedelta64(SLOT_HOURS, "h").astype("timedelta64[ns]")
_SLOTS_A_DAY = 8
MAX_AP = 400
FLUX_MEASURED = np.timedelta64(20, "h")  # Penticton's noon
EARLIER_SLOTS = 19  # whose ap NRLMSISE-00 still feels
HISTORY_DAYS = 162  # six solar rotations: as far as a background may look back
REFRESH = "Run `rhocast indices` for a fresh table, and name it with space_weather=FILE."


@dataclass(frozen=True)
class Drivers:
    """One row an instant.

    `f107_sfu` is the previous day's. The columns of `ap` are the daily Ap and then those of `ap_history`.
    """

    f107_sfu: Array
    f107_mean_sfu: Array
    ap: Array
    predicted: Mask


@dataclass(frozen=True)
class Caveat:
    """A warning that is due to whoever uses a day from `first` to `last`."""

    first: np.datetime64
    last: np.datetime64
    message: str


def coverage(known: Times, step: np.timedelta64, utc: np.datetime64, history: str) -> str:
    """For a message about `utc`: what a table covers, which is a `step` from each `known` instant."""
    if not known.size:
        return f"is too short to cover any time, as each needs the {history} before it"
    span = f"covers {iso(known[0])} to {iso(known[-1] + step)}"
    if known[0] < utc < known[-1]:
        after = np.searchsorted(known, utc)
        span += f", but has a gap from {iso(known[after - 1] + step)} to {iso(known[after])}"
    return span


def ap_history(slots: Array) -> Array:
    """ap now and 3, 6 and 9 h before, and its means over 12–33 h and 36–57 h before.

    The last axis of `slots` holds the last 20 three-hour values, oldest first.
    """
    means = np.stack([slots[..., 8:16].mean(axis=-1), slots[..., :8].mean(axis=-1)], axis=-1)
    return np.concatenate([slots[..., :15:-1], means], axis=-1)


@dataclass(frozen=True)
class SpaceWeather:
    """One row for each of consecutive UTC days. NaN marks a gap.

    `ap` has eight columns. F10.7 is as observed at the Earth, not adjusted to 1 AU; its mean is over 81 centred days.
    `series` holds further drivers by name. If the table has an `issued_utc`, all that follows it is a forecast.
    `bulletins` are issued forecasts, in order of issue, of which a forecast may use those before its own.
    """

    days: Times
    ap: Array
    f107_sfu: Array
    f107_mean_sfu: Array
    predicted: Mask
    source: str
    caveats: tuple[Caveat, ...] = ()
    series: Mapping[str, Series] = field(default_factory=dict)
    issued_utc: np.datetime64 | None = None
    bulletins: tuple[Bulletin, ...] = ()

    def drivers(self, utc: Times) -> Drivers:
        slots = self._slots(utc, self._complete)
        rows = slots // _SLOTS_A_DAY
        return Drivers(self.f107_sfu[rows - 1], self.f107_mean_sfu[rows], self._seven_ap[slots], self.predicted[rows])

    def ap_slots(self, utc: Times) -> Array:
        """The three-hourly ap in force at each instant."""
        ap = self.ap.ravel()
        return ap[self._slots(utc, np.isfinite(ap))]

    def between(self, start_utc: np.datetime64, end_utc: np.datetime64) -> "SpaceWeather":
        """The rows of a span, and the history before it, with no caveats or bulletins. Warns of the span's caveats."""
        first, last = np.sort(self._slots(np.array([start_utc, end_utc]), self._complete))
        self._slots(self._start + np.arange(first, last) * SLOT, self._complete)
        first_day, last_day = self.days[[first // _SLOTS_A_DAY, last // _SLOTS_A_DAY]]
        due = [caveat.message for caveat in self.caveats if caveat.first <= last_day and caveat.last >= first_day]
        for message in dict.fromkeys(due):
            warn(message)
        rows = slice(max(first // _SLOTS_A_DAY - HISTORY_DAYS, 0), last // _SLOTS_A_DAY + 1)
        days = self.days[rows].copy()
        return replace(
            self,
            days=days,
            ap=self.ap[rows].copy(),
            f107_sfu=self.f107_sfu[rows].copy(),
            f107_mean_sfu=self.f107_mean_sfu[rows].copy(),
            predicted=self.predicted[rows].copy(),
            caveats=(),
            bulletins=(),
            series={name: series.between(days[0], days[-1] + 1) for name, series in self.series.items()},
        )

    @cached_property
    def _start(self) -> np.datetime64:
        return self.days[0].astype("datetime64[s]")

    @cached_property
    def _seven_ap(self) -> Array:
        """One row a slot. On a day that is not over, the daily Ap is the mean so far."""
        daily = np.nansum(self.ap, axis=1) / np.maximum(np.isfinite(self.ap).sum(axis=1), 1)
        padded = np.concatenate([np.full(EARLIER_SLOTS, np.nan), self.ap.ravel()])
        history = ap_history(sliding_window_view(padded, EARLIER_SLOTS + 1))
        return np.column_stack([np.repeat(daily, _SLOTS_A_DAY), history])

    @cached_property
    def _complete(self) -> Mask:
        """The slots for which every driver is known."""
        flux_known = np.isfinite(np.append(np.nan, self.f107_sfu[:-1]) + self.f107_mean_sfu)
        return np.repeat(flux_known, _SLOTS_A_DAY) & np.isfinite(self._seven_ap).all(axis=1)

    def _slots(self, utc: Times, known: Mask) -> Indices:
        utc = np.asarray(utc)
        slots = (utc.astype("datetime64[s]") - self._start).astype(np.int64) // 10_800
        covered = (slots >= 0) & (slots < len(known)) & known.take(slots, mode="clip")
        if not covered.all():
            raise self._not_covered(utc[~covered][0], known)
        return slots

    def _not_covered(self, utc: np.datetime64, known: Mask) -> InputError:
        span = coverage(self._start + np.flatnonzero(known) * SLOT, SLOT, utc, "57 hours")
        return InputError(f"no space weather for {iso(utc)}: the table ({self.source}) {span}. {REFRESH}")
