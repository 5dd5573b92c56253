"""Corrections to the drivers of NRLMSISE-00, as an ensemble that moves on in three-hour slots."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...models.arrays import Array
from ...models.atmosphere.corrected import CORRECTIONS, SLOT, CorrectedMsis
from ...models.errors import check_range
from ...models.weather import SpaceWeather, ap_history
from ...models.weather.table import EARLIER_SLOTS, SLOT_HOURS, Drivers
from ..filters.enkf import fresh_noise

_AP, _F107, _TILT, _SCALE_MIDDLE, _SCALE_END = range(5)
_MAX_AP = 400.0
_F107_JUMP = 0.25  # of each midnight step in the daily flux, which the real atmosphere does not make
_ONSET_AP = 15.0  # a change of ap this large adds the quiet-time variance too: the model mistimes a storm
_STORM_AP = 30.0  # each such amount of recent ap adds the quiet-time variance once more


@dataclass(frozen=True)
class MsisCorrections:
    """The prior of each correction: a Gauss-Markov process with a 1-sigma size and a memory.

    The sigma of an ap correction is `ap_sigma` plus `ap_sigma_fraction` of that slot's ap. `f107_sigma` is a
    fraction of the 81-day mean, about `f107_offset_sfu`. The scale and the tilt are logarithms.
    """

    ap_sigma: float = 3.0
    ap_sigma_fraction: float = 0.4
    ap_memory_hours: float = 9.0
    f107_offset_sfu: float = 0.0
    f107_sigma: float = 0.15
    scale_sigma: float = 0.2
    tilt_sigma: float = 0.08
    memory_hours: float = 720.0

    def __post_init__(self) -> None:
        check_range("model.ap_sigma", self.ap_sigma, 0, _MAX_AP)
        check_range("model.f107_offset_sfu", self.f107_offset_sfu, -200, 200)
        for name in "ap_sigma_fraction", "f107_sigma", "scale_sigma", "tilt_sigma":
            check_range(f"model.{name}", getattr(self, name), 0, 1)
        for name in "ap_memory_hours", "memory_hours":
            check_range(f"model.{name}", getattr(self, name), 0, 1e6)


def storm_factor(drivers: Drivers) -> Array:
    """How much larger the model's errors are than in quiet times, from the ap entries of the last twelve hours."""
    return np.sqrt(1 + drivers.ap[:, 1:5].mean(axis=1) / _STORM_AP)


class DriverState:
    """`members` is the part that observations may still change; a slot that is `retire`d goes to the estimate.

    With `window` set, as in Constant et al. (2025, §2.6.1), only that many slots are free, and the estimate of a
    slot is the mean of its analyses. Otherwise all are free that an arc `reach` slots long can feel.
    """

    def __init__(
        self,
        prior: MsisCorrections,
        weather: SpaceWeather,
        start_utc: np.datetime64,
        shape: tuple[int, int],
        reach: int,
        window: int | None,
    ) -> None:
        members, slots = shape
        self._prior, self._weather, self._start_utc = prior, weather, start_utc
        self._reach, self._window = reach, window
        self._ap = weather.ap_slots(start_utc + np.arange(-EARLIER_SLOTS, slots) * SLOT)
        drivers = weather.drivers(start_utc + np.arange(slots) * SLOT)
        self.storm_factor = storm_factor(drivers)  # one a slot
        self._f107_sigma_sfu = prior.f107_sigma * drivers.f107_mean_sfu
        self._f107_jump = _F107_JUMP * np.diff(drivers.f107_sfu, prepend=drivers.f107_sfu[0]) / drivers.f107_mean_sfu
        # Each process is kept in units of its own sigma. Row EARLIER_SLOTS is slot 0.
        self._series = np.zeros((members, EARLIER_SLOTS + slots, 5))
        self._free = np.zeros(self._series.shape[1:], dtype=bool)
        self._analyses: dict[int, list[Array]] = {}
        self._newest = -1
        self.estimate = self._atmosphere(0, slots)

    @property
    def members(self) -> Array:
        return self._series[:, self._free]

    @members.setter
    def members(self, values: Array) -> None:
        self._series[:, self._free] = values
        if self._window:
            for slot in range(max(self._newest + 1 - self._window, 0), self._newest + 1):
                self._analyses.setdefault(slot, []).append(self._series[:, EARLIER_SLOTS + slot].copy())

    def advance(self, others: Array, boost: float, rng: np.random.Generator) -> None:
        """Add a slot. `others` is the rest of the filter's ensemble, and `boost` multiplies the scale's noise."""
        noise = fresh_noise(np.hstack([self.members, others]), 5, rng)
        self._newest += 1
        row, prior = EARLIER_SLOTS + self._newest, self._prior
        before, now = self._series[:, row - 1], self._series[:, row]
        if self._newest == 0:
            now[:, :_SCALE_MIDDLE], before[:, _SCALE_END] = noise[:, :_SCALE_MIDDLE], noise[:, _SCALE_MIDDLE]
            noise[:, _SCALE_MIDDLE] = 0
        else:
            now[:, _AP] = _step(before[:, _AP], noise[:, _AP], SLOT_HOURS, prior.ap_memory_hours)
            now[:, _TILT] = _step(before[:, _TILT], noise[:, _TILT], SLOT_HOURS, prior.memory_hours)
            jump = self._f107_jump[self._newest] / prior.f107_sigma if prior.f107_sigma else 0.0
            now[:, _F107] = _step(before[:, _F107], noise[:, _F107], SLOT_HOURS, prior.memory_hours, jump)
        onset = (self._ap[row] - self._ap[row - 1]) / _ONSET_AP
        noise *= boost * np.hypot(self.storm_factor[self._newest], onset)
        now[:, _SCALE_MIDDLE] = _step(
            before[:, _SCALE_END], noise[:, _SCALE_MIDDLE], SLOT_HOURS / 2, prior.memory_hours
        )
        now[:, _SCALE_END] = _step(now[:, _SCALE_MIDDLE], noise[:, _SCALE_END], SLOT_HOURS / 2, prior.memory_hours)

        self._free[:] = False
        if self._window:
            self._free[max(row + 1 - self._window, EARLIER_SLOTS) : row + 1] = True
        else:
            self._free[row - self._reach - 1 : row + 1] = True
            self._free[max(row - self._reach - EARLIER_SLOTS, 0) : row + 1, _AP] = True

    def atmosphere(self) -> CorrectedMsis:
        """The ensemble over the slots that an arc ending now can reach."""
        return self._atmosphere(max(self._newest - self._reach, 0), self._newest + 1)

    def retire(self, slot: int) -> None:
        if analyses := self._analyses.pop(slot, None):
            # At the edges of the run, where there are fewer analyses, the later ones count for more.
            weights = np.arange(1, len(analyses) + 1) if len(analyses) != self._window else None
            self._series[:, EARLIER_SLOTS + slot] = np.average(analyses, axis=0, weights=weights)
        final = self._atmosphere(slot, slot + 1)
        for name in CORRECTIONS:
            getattr(self.estimate, name)[:, slot] = getattr(final, name)[:, 0]

    def _atmosphere(self, first: int, stop: int) -> CorrectedMsis:
        prior, felt = self._prior, slice(first, EARLIER_SLOTS + stop)
        ap = self._ap[felt] + (prior.ap_sigma + prior.ap_sigma_fraction * self._ap[felt]) * self._series[:, felt, _AP]
        before, now = (self._series[:, EARLIER_SLOTS + first - back : EARLIER_SLOTS + stop - back] for back in (1, 0))
        return CorrectedMsis(
            weather=self._weather,
            start_utc=self._start_utc + first * SLOT,
            ap=ap_history(sliding_window_view(np.clip(ap, 0, _MAX_AP), EARLIER_SLOTS + 1, axis=1)),
            f107_offset_sfu=prior.f107_offset_sfu + self._f107_sigma_sfu[first:stop] * now[..., _F107],
            log_scale=prior.scale_sigma * np.concatenate([before[..., _SCALE_END:], now[..., _SCALE_MIDDLE:]], axis=-1),
            log_tilt=prior.tilt_sigma * now[..., _TILT],
        )


def _step(value: Array, noise: Array, hours: float, memory_hours: float, jump: float = 0.0) -> Array:
    kept = np.exp(-hours / memory_hours) if memory_hours else 0.0
    return kept * value + np.sqrt(1 - kept**2 + jump**2) * noise
