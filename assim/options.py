"""All that a caller chooses for an assimilation, and the timeline that follows from it."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..models.arrays import Times
from ..models.atmosphere import Atmosphere, LearnedMsis
from ..models.orbit import ForceModel, Spacecraft
from ..models.progress import Progress, silent
from ..models.weather import SpaceWeather, bundled_weather
from ..observations.densities import Observations
from ..observations.instrument import Instrument, Measurements
from ..observations.tles import ElementSets
from ..observations.tles.elements import ElementSeries
from .filters import Srukf
from .filters.interface import Filter
from .forecast import Forecast, Outlook, extended
from .settings import Cycle
from .states import ReducedOrder
from .states.interface import Model
from .timeline import Span
from .updates.statuses import covered_times, history_start, observed_span


@dataclass(frozen=True)
class Timeline:
    """`given_weather` is the table as it came. Element sets from `since_utc` on show what is normal for them."""

    since_utc: np.datetime64
    start_utc: np.datetime64
    end_utc: np.datetime64
    span: Span
    outlook: Outlook
    given_weather: SpaceWeather


@dataclass(frozen=True)
class Options:
    """The keywords of `assimilate`."""

    tles: Sequence[ElementSets | ElementSeries] = ()
    satellites: Mapping[str, Spacecraft] = field(default_factory=dict)
    forces: ForceModel | None = None
    weather: SpaceWeather = field(default_factory=bundled_weather)
    withhold: Sequence[str] = ()
    start_utc: np.datetime64 | None = None
    end_utc: np.datetime64 | None = None
    filter: Filter = field(default_factory=Srukf)
    model: Model = field(default_factory=ReducedOrder)
    cycle: Cycle = field(default_factory=Cycle)
    forecast: Forecast = field(default_factory=Forecast)
    seed: int = 0
    progress: Progress = silent
    executor: Executor | None = None
    background: Atmosphere = field(default_factory=LearnedMsis)
    instruments: Sequence[Instrument] = ()

    @classmethod
    def of(cls, **keywords: Any) -> Self:
        """None stands for the default."""
        return cls(**{name: value for name, value in keywords.items() if value is not None})

    @cached_property
    def measurements(self) -> list[Measurements]:
        """Of each of the `instruments`."""
        return [instrument.measurements() for instrument in self.instruments]

    @property
    def surveyed(self) -> list[ElementSets]:
        """Those of `tles` whose decay is assimilated."""
        if self._holds_orbits:
            return []
        return [each for each in self.tles if isinstance(each, ElementSets) and len(each)]

    @property
    def flown(self) -> list[ElementSets | ElementSeries]:
        """The others, whose orbits are in the filter's state."""
        return [each for each in self.tles if self._holds_orbits or isinstance(each, ElementSeries)]

    @property
    def _holds_orbits(self) -> bool:
        return self.cycle.element_sets == "orbits" or self.cycle.element_noise == "paper"

    def covered_times(self, arcs: Observations | None, *more: Times) -> Times:
        """The instants that a run covers by default."""
        measured = (utc[~np.isnat(utc)] for each in self.measurements for utc in (each.start_utc, each.end_utc))
        return covered_times(arcs, self.tles, *measured, *more)

    def limits(self, times: Times) -> tuple[np.datetime64, np.datetime64]:
        return (
            times.min() if self.start_utc is None else self.start_utc,
            times.max() if self.end_utc is None else self.end_utc,
        )

    def timeline(self, times: Times) -> Timeline:
        """For observations at those `times`."""
        observed = observed_span(times, self.weather, *self.limits(times))
        since_utc = history_start(self.tles, self.weather, observed)
        span, outlook = extended(observed, self.weather, self.forecast, since_utc, self.background)
        return Timeline(since_utc, *self.limits(times), span, outlook, observed.weather)
