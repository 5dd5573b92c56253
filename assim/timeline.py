"""The slots that a run covers, and how disturbed each of them is."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..models.arrays import Array, Indices, Times
from ..models.weather import Drivers, SpaceWeather
from ..models.weather.table import SLOT

_STORM_AP = 30.0  # each such amount of recent ap adds the quiet-time variance once more
_ONSET_AP = 15.0  # a change of ap this large adds the quiet-time variance too: the model mistimes a storm
_F107_JUMP = 0.25  # of each midnight step in the daily flux, which the real atmosphere does not make


def storm_factor(drivers: Drivers) -> Array:
    """How much larger the model's errors are than in quiet times, from the ap entries of the last twelve hours."""
    return np.sqrt(1 + drivers.ap[:, 1:5].mean(axis=1) / _STORM_AP)


@dataclass(frozen=True)
class Span:
    """Observations reach the first `observed_slots` of the three-hour `slots`, and the rest is predicted.

    `weather` drives the model. Unless the run is a hindcast, it holds only what was known at `issued_utc`.
    """

    weather: SpaceWeather
    start_utc: np.datetime64
    slots: int
    observed_slots: int
    issued_utc: np.datetime64 | None = None

    @property
    def end_utc(self) -> np.datetime64:
        return self.start_utc + self.slots * SLOT

    @property
    def observed_until_utc(self) -> np.datetime64:
        return self.start_utc + self.observed_slots * SLOT

    def __getitem__(self, slots: slice) -> "Span":
        first, stop, _ = slots.indices(self.slots)
        start_utc = self.start_utc + first * SLOT
        return replace(self, start_utc=start_utc, slots=stop - first, observed_slots=self.observed_slots - first)

    def slot(self, utc: Times) -> Indices:
        return np.clip((utc - self.start_utc) // SLOT, 0, self.slots - 1)

    @cached_property
    def drivers(self) -> Drivers:
        return self.weather.drivers(self.start_utc + np.arange(self.slots) * SLOT)

    @cached_property
    def unrest(self) -> Array:
        """How much faster than in quiet times the model's errors change in each slot."""
        return np.hypot(storm_factor(self.drivers), (self.drivers.ap[:, 1] - self.drivers.ap[:, 2]) / _ONSET_AP)

    @cached_property
    def flux_jump(self) -> Array:
        """The relative error that each slot's step in F10.7 brings."""
        flux = self.drivers.f107_sfu
        return _F107_JUMP * np.diff(flux, prepend=flux[0]) / self.drivers.f107_mean_sfu
