"""From observations to an analysis."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ..models.arrays import Array, Mask, Strings
from ..models.earth import egm2008
from ..models.earth.time import DAY, iso
from ..models.errors import warn
from ..models.orbit import ForceModel, Spacecraft
from ..models.progress import Progress, silent
from ..models.weather import SpaceWeather
from ..models.weather.table import SLOT
from ..observations.densities import Observations, Status
from ..observations.tles import ElementSets
from ..observations.tles.elements import ElementSeries
from .cycle import Journal, Outcome, run_cycle
from .field.calibration import along_arcs, calibrated
from .field.density import DensityField
from .filters import Enkf, Srukf
from .forecast import Forecast
from .options import Options, Timeline
from .results import Analysis, Ballistics
from .settings import Cycle
from .states import MsisCorrections, ReducedOrder
from .timeline import Span
from .updates.elements import ElementUpdate
from .updates.interface import ObservationUpdate
from .updates.select import Selection
from .updates.statuses import check_length, covered_times, require_usable

ELEMENT_DEGREE = 20
_NAMED = 10
_NEWS = 2 * DAY  # a departure may be confirmed so long after it began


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
    filter: Enkf | Srukf | None = None,
    model: MsisCorrections | ReducedOrder | None = None,
    cycle: Cycle | None = None,
    forecast: Forecast | None = None,
    seed: int = 0,
    progress: Progress = silent,
    executor: Executor | None = None,
) -> Analysis:
    """The field covers whole three-hour slots, by default from the first observation to the last, and the forecast.

    Satellites in `withhold` have no effect on it, and are only compared with it. `satellites` and `forces`, by default
    all of them with 20×20 gravity, concern the objects of `tles`. An `executor` shares out the arcs of a large fleet.
    """
    options = Options.of(
        **{"tles": tles, "satellites": satellites, "forces": forces, "weather": weather, "withhold": withhold},
        **{"start_utc": start_utc, "end_utc": end_utc, "filter": filter, "model": model, "cycle": cycle},
        **{"forecast": forecast, "seed": seed, "progress": progress, "executor": executor},
    )
    check_length(*options.limits(times := covered_times(observations, tles)))
    return Assimilation(observations, options, options.timeline(times)).analysis()


@dataclass(frozen=True)
class PreviousAnalysis:
    """What still holds of earlier cycles. The field is wanted from the slot `first`, and is as it was until `changed`.

    `local_sigma` is that of the slots between. The rest has a value for each arc, which is NaN if there is none yet.
    """

    first: int
    changed: int
    local_sigma: Array
    used: Mask
    innovation_sigmas: Array
    means: Array


class Assimilation:
    """Arcs that end by `settled_utc` are in the checkpoints already, and in no need of an operator."""

    def __init__(
        self, arcs: Observations | None, options: Options, timeline: Timeline, settled_utc: np.datetime64 | None = None
    ) -> None:
        self._options, self._timeline, model = options, timeline, options.model
        self.cycle = replace(options.cycle, local_sigma=model.unresolved_share * options.cycle.local_sigma)
        self.selection = selection = Selection(arcs, options, timeline, settled_utc)
        self.fleets = selection.fleets(options.forces or ForceModel(egm2008().truncated(ELEMENT_DEGREE)), self.cycle)
        self.process = model.process(timeline.span, selection.planes() if self.cycle.mode == "joint" else 1)

    def analysis(self, journals: Sequence[Journal] = (), past: PreviousAnalysis | None = None) -> Analysis:
        """`journals` has one for each of the `fleets`, or none."""
        options, timeline, selection, floor = self._options, self._timeline, self.selection, self.cycle.local_sigma
        blank = np.full((4, len(selection.rows)), np.nan)
        past, outcomes = past or PreviousAnalysis(0, 0, np.empty(0), blank[0] > 0, blank[0], blank[1:]), []
        with threadpool_limits(1):  # the matrices are small: threads would only wait for each other
            for number, fleet in enumerate(self.fleets):
                rng, journal = np.random.default_rng([options.seed, number]), journals[number] if journals else None
                parts = fleet, self.process, options.filter, timeline.span, self.cycle
                outcomes.append(run_cycle(*parts, rng, options.progress, journal))
        updates, span = [update for fleet in self.fleets for update in fleet], timeline.span[past.first :]
        rows, innovations, departed = _judged(selection, updates, past)
        ballistics = _ballistics(rows[selection.status == Status.OK], rows[departed], outcomes, span)
        _warn_of_departures(ballistics, timeline.span.start_utc + past.changed * SLOT)

        estimates = self.process.estimates([outcome.kept for outcome in outcomes if outcome.informed], span)
        field = DensityField(estimates, np.full(span.slots, floor), span, timeline.outlook, timeline.given_weather)
        means, fresh = past.means.copy(), np.concatenate([group for group, _ in selection.tracks])
        for group, operator in selection.tracks:
            if len(group):
                means[:, group] = along_arcs(field, rows[group], operator, options.executor)
        used = (
            (rows.status == Status.OK) & ~selection.elements & ~pd.Index(rows.satellite).isin(rows.satellite[departed])
        )
        known = np.union1d(fresh, np.flatnonzero(used & (rows.start_utc >= span.start_utc)))
        field, final = calibrated(field, rows[known], means[:, known], used[known], ballistics, floor)
        means[:, fresh] = final[:, np.searchsorted(known, fresh)]
        field.local_sigma[: len(past.local_sigma)] = past.local_sigma
        background, density, sigma = means
        hourly = np.vstack(
            [np.empty((0, 6)), *(update.compared() for update in updates if isinstance(update, ElementUpdate))]
        )
        return Analysis(field, ballistics, rows, background, density, sigma, innovations, hourly)


def _judged(
    selection: Selection, updates: Sequence[ObservationUpdate], past: PreviousAnalysis
) -> tuple[Observations, Array, Mask]:
    """The rows with their final statuses, their innovations, and those of satellites that had departed."""
    status, taken = selection.status.copy(), selection.status == Status.OK
    used, innovations = past.used.copy(), np.where(taken, past.innovation_sigmas, np.nan)
    departed = np.zeros(len(status), dtype=bool)
    for verdicts in (update.verdicts() for update in updates):
        compared = ~np.isnan(verdicts.innovation_sigmas)
        innovations[verdicts.rows[compared]] = verdicts.innovation_sigmas[compared]
        used[verdicts.rows] |= verdicts.used
        departed[verdicts.rows] = verdicts.departed
    status[taken & ~used] = Status.OUTLIER.value
    status[taken & ~used & departed] = Status.DEPARTURE.value
    # Element sets that span no whole hour, or only start an orbit, were compared with nothing.
    status[taken & np.isnan(innovations)] = Status.SHORT.value
    require_usable(status)
    _warn_of_rejected(selection.rows.satellite[taken], status[taken] == Status.OUTLIER)
    return replace(selection.rows, status=status), innovations, departed


def _warn_of_departures(ballistics: Ballistics, since_utc: np.datetime64) -> None:
    departed = np.flatnonzero(ballistics.departed_utc >= since_utc - _NEWS)
    for name, utc in zip(ballistics.satellite[departed], ballistics.departed_utc[departed][:_NAMED], strict=False):
        warn(f"{name}: from {iso(utc)} its drag departs from its neighbours', as with thrust or another attitude.")
    if len(departed) > _NAMED:
        warn(f"{len(departed) - _NAMED} more satellites depart from their neighbours. ballistic.csv lists them.")


def _warn_of_rejected(satellite: Strings, rejected: Mask) -> None:
    number, names = pd.factorize(satellite, sort=True)
    names = names[np.bincount(number, rejected) > np.bincount(number) / 2]
    for name in names[:_NAMED]:
        warn(
            f"{name}: most arcs are outliers. Check its mass, area and drag coefficient, or raise its ballistic_sigma."
        )
    if len(names) > _NAMED:
        warn(f"most arcs of {len(names) - _NAMED} more satellites are outliers. summary.json counts them.")


def _ballistics(taken: Observations, departed: Observations, outcomes: Sequence[Outcome], span: Span) -> Ballistics:
    number, names = pd.factorize(taken.satellite, sort=True)
    priors, known = taken[np.unique(number, return_index=True)[1]], pd.Index(names)
    log_ratio, sigma = history = np.zeros((2, span.observed_slots, len(names)))
    sigma[:] = priors.ballistic_sigma  # until a satellite joins
    for outcome in outcomes:
        stop = span.observed_slots
        for segment in reversed(outcome.segments):
            count, column = min(segment.coefficients.shape[1], stop), known.get_indexer(pd.Index(segment.satellites))
            if count:
                history[:, stop - count : stop, column[column >= 0]] = segment.coefficients[:, -count:, column >= 0]
            stop -= count
    utc = span.start_utc + np.arange(1, span.observed_slots + 1) * SLOT
    departed_utc = np.full(len(names), np.datetime64("NaT", "ns"))
    np.fmin.at(departed_utc, known.get_indexer(pd.Index(departed.satellite)), departed.start_utc)
    return Ballistics(
        np.asarray(names),
        utc,
        priors.ballistic_m2_kg,
        priors.ballistic_sigma,
        priors.ballistic_m2_kg * np.exp(log_ratio),
        sigma,
        departed_utc,
    )
