"""All that a caller chooses for an assimilation, and the timeline that follows from it."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ..models.arrays import Times
from ..models.orbit import ForceModel, Spacecraft
from ..models.progress import Progress, silent
from ..models.weather import SpaceWeather, bundled_weather
from ..observations.tles import ElementSets
from ..observations.tles.elements import ElementSeries
from .filters import Enkf, Srukf
from .forecast import Forecast, Outlook, extended
from .settings import Cycle
from .states import MsisCorrections, ReducedOrder
from .timeline import Span
from .updates.statuses import history_start, observed_span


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
    filter: Enkf | Srukf = field(default_factory=Srukf)
    model: MsisCorrections | ReducedOrder = field(default_factory=ReducedOrder)
    cycle: Cycle = field(default_factory=Cycle)
    forecast: Forecast = field(default_factory=Forecast)
    seed: int = 0
    progress: Progress = silent
    executor: Executor | None = None

    @classmethod
    def of(cls, **keywords: Any) -> Self:
        """None stands for the default."""
        return cls(**{name: value for name, value in keywords.items() if value is not None})

    def limits(self, times: Times) -> tuple[np.datetime64, np.datetime64]:
        return (
            times.min() if self.start_utc is None else self.start_utc,
            times.max() if self.end_utc is None else self.end_utc,
        )

    def timeline(self, times: Times) -> Timeline:
        """For observations at those `times`."""
        observed = observed_span(times, self.weather, *self.limits(times))
        since_utc = history_start(self.tles, self.weather, observed)
        span, outlook = extended(observed, self.weather, self.forecast, since_utc)
        return Timeline(since_utc, *self.limits(times), span, outlook, observed.weather)
