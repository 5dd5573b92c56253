"""From observations to an analysis: select, filter, build the field, and compare it with every arc."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ..models.arrays import Array, Mask
from ..models.atmosphere import Atmosphere
from ..models.atmosphere.background import driven_by
from ..models.earth import egm2008
from ..models.orbit import ForceModel, Spacecraft
from ..models.progress import Progress, silent
from ..models.weather import SpaceWeather
from ..models.weather.table import SLOT
from ..observations.densities import Observations, Status
from ..observations.instrument import Instrument
from ..observations.tles import ElementSets
from ..observations.tles.elements import ElementSeries
from .cycle import FilterLoop, Outcome
from .field.calibration import along_arcs, calibrated
from .field.density import DensityField
from .filters.interface import Filter
from .forecast import Forecast
from .journal import Journal
from .options import Options, Timeline
from .results import Analysis, Ballistics
from .settings import Cycle
from .states.interface import Model
from .timeline import Span
from .updates.elements import ElementUpdate
from .updates.select import Selection
from .updates.statuses import check_length
from .verdicts import Judged, ballistics_of, judged, warn_of_departures

ELEMENT_DEGREE = 20


def assimilate(
    observations: Observations | None = None,
    *,
    tles: Sequence[ElementSets | ElementSeries] = (),
    satellites: Mapping[str, Spacecraft] | None = None,
    forces: ForceModel | None = None,
    weather: SpaceWeather | None = None,
    withhold: Sequence[str] = (),
    start_utc: np.datetime64 | None = None,
    end_utc: np.datetime64 | None = None,
    filter: Filter | None = None,
    model: Model | None = None,
    cycle: Cycle | None = None,
    forecast: Forecast | None = None,
    seed: int = 0,
    progress: Progress = silent,
    executor: Executor | None = None,
    background: Atmosphere | None = None,
    instruments: Sequence[Instrument] = (),
) -> Analysis:
    """The field covers whole three-hour slots, by default from the first observation to the last, and the forecast.

    Satellites in `withhold` have no effect on it, and are only compared with it. `satellites` gives coefficients
    for the objects of `tles`, and `forces`, by default all of them with 20×20 gravity, act on those whose orbits are in
    the state. An `executor` shares out the work of a large fleet.
    The `background` is the atmosphere that the filter corrects: it gets the run's indices in place of its own.
    """
    options = Options.of(
        tles=tles,
        satellites=satellites,
        forces=forces,
        weather=weather,
        withhold=withhold,
        start_utc=start_utc,
        end_utc=end_utc,
        filter=filter,
        model=model,
        cycle=cycle,
        forecast=forecast,
        seed=seed,
        progress=progress,
        executor=executor,
        background=background,
        instruments=instruments,
    )
    times = options.covered_times(observations)
    check_length(*options.limits(times))
    return Assimilation(observations, options, options.timeline(times)).run()


@dataclass(frozen=True)
class PreviousAnalysis:
    """What still holds of earlier cycles. The field is wanted from the slot `first`, and is as it was until `changed`.

    `local_sigma` is that of the slots between. The rest has a value for each row, which is NaN if there is none yet;
    `means` [3, row] are those of NRLMSISE-00, of the field and of its sigma.
    """

    first: int
    changed: int
    local_sigma: Array
    used: Mask
    innovation_sigmas: Array
    means: Array

    @classmethod
    def empty(cls, rows: int) -> Self:
        return cls(
            first=0,
            changed=0,
            local_sigma=np.empty(0),
            used=np.zeros(rows, dtype=bool),
            innovation_sigmas=np.full(rows, np.nan),
            means=np.full((3, rows), np.nan),
        )


class Assimilation:
    """Arcs that end by `settled_utc` are in the checkpoints already, and in no need of an operator.

    Of the time before `wanted_utc`, neither the filter nor the field is wanted.
    """

    def __init__(
        self,
        arcs: Observations | None,
        options: Options,
        timeline: Timeline,
        settled_utc: np.datetime64 | None = None,
        wanted_utc: np.datetime64 | None = None,
    ) -> None:
        self._options = options
        self._timeline = timeline
        self._background = driven_by(options.background, timeline.span.weather)
        self.cycle = options.model.settled(options.cycle, self._background)
        self.selection = Selection(arcs, options, timeline, self._background, settled_utc, wanted_utc)
        forces = options.forces or ForceModel(egm2008().truncated(ELEMENT_DEGREE))
        self.fleets = self.selection.fleets(forces, self.cycle)
        planes = self.selection.planes() if self.cycle.mode == "joint" else 1
        self.process = options.model.process(timeline.span, planes, self._background)

    def run(self, journals: Sequence[Journal] = (), previous: PreviousAnalysis | None = None) -> Analysis:
        """`journals` has one for each of the `fleets`, or none."""
        selection = self.selection
        whole_span = self._timeline.span
        previous = previous or PreviousAnalysis.empty(len(selection.rows))
        outcomes = []
        with threadpool_limits(1):  # the matrices are small: threads would only wait for each other
            for number, fleet in enumerate(self.fleets):
                rng = np.random.default_rng([self._options.seed, number])
                journal = journals[number] if journals else None
                loop = FilterLoop(fleet, self.process, self._options.filter, whole_span, self.cycle, rng, journal)
                outcomes.append(loop.run(self._options.progress))

        span = whole_span[previous.first :]
        updates = [update for fleet in self.fleets for update in fleet]
        verdicts = judged(selection, updates, previous.used, previous.innovation_sigmas)
        taken = (selection.status == Status.OK) & ~selection.is_instrument
        ballistics = ballistics_of(verdicts.rows[taken], verdicts.rows[verdicts.departed], outcomes, span)
        warn_of_departures(ballistics, whole_span.start_utc + previous.changed * SLOT)

        field, means = self._compared(self._field(outcomes, span), verdicts, ballistics, previous)
        rows = verdicts.rows
        if selection.catalogue:
            means[:, selection.catalogue.place] = selection.catalogue.means(field, self._options.executor)
            rows = selection.catalogue.fitted(rows, means)
        hourly = [update.compared() for update in updates if isinstance(update, ElementUpdate)]
        return Analysis(
            field=field,
            ballistics=ballistics,
            observations=rows,
            background_kg_m3=means[0],
            density_kg_m3=means[1],
            sigma_kg_m3=means[2],
            innovation_sigmas=verdicts.innovation_sigmas,
            element_innovation_sigmas=np.vstack([np.empty((0, 6)), *hourly]),
        )

    def _field(self, outcomes: Sequence[Outcome], span: Span) -> DensityField:
        return DensityField(
            estimates=self.process.estimates([outcome.kept for outcome in outcomes if outcome.informed], span),
            local_sigma=self.cycle.plane_sigma(span.drivers),
            span=span,
            outlook=self._timeline.outlook,
            given_weather=self._timeline.given_weather,
            local_memory_hours=self.cycle.plane_memory_hours,
            background=self._background,
            small_scale_sigma=self.cycle.small_scale_sigma(span.drivers),
        )

    def _compared(
        self, field: DensityField, verdicts: Judged, ballistics: Ballistics, previous: PreviousAnalysis
    ) -> tuple[DensityField, Array]:
        """The field with the local sigma that its arcs show, and its means [3, row] along them."""
        rows = verdicts.rows
        means = previous.means.copy()
        for group, operator in self.selection.tracks:
            if len(group):
                means[:, group] = along_arcs(field, rows[group], operator, self._options.executor)
        fresh = np.concatenate([group for group, _ in self.selection.tracks])
        departed = pd.Index(rows.satellite).isin(rows.satellite[verdicts.departed])
        used = (rows.status == Status.OK) & self.selection.is_arc & ~departed
        known = np.union1d(fresh, np.flatnonzero(used & (rows.start_utc >= field.start_utc)))
        field, final = calibrated(field, rows[known], means[:, known], used[known], ballistics, self.cycle.local_sigma)
        means[:, fresh] = final[:, np.searchsorted(known, fresh)]
        field.local_sigma[: len(previous.local_sigma)] = previous.local_sigma
        return field, means
