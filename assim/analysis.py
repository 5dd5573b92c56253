"""From observations to an analysis."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ..models.arrays import Array, Mask, Strings
from ..models.atmosphere.corrected import SLOT
from ..models.earth import egm2008
from ..models.earth.time import iso
from ..models.errors import warn
from ..models.orbit import ForceModel, Spacecraft
from ..models.progress import Progress, silent
from ..models.weather import SpaceWeather, bundled_weather
from ..observations.densities import Observations, Status
from ..observations.elements import ElementSeries
from ..observations.tles import ElementSets
from .calibration import along_arcs, calibrated
from .cycle import Outcome, run_cycle
from .feeds.elements import ElementFeed
from .feeds.interface import Feed
from .field import DensityField
from .filters import Enkf, Srukf
from .forecast import Forecast, extended
from .intake import Intake
from .results import Analysis, Ballistics
from .selection import covered_times, history_start, observed_span, require_usable
from .settings import Cycle
from .span import Span
from .states import MsisCorrections, ReducedOrder

ELEMENT_DEGREE = 20
_NAMED = 10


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
    all of them with 20×20 gravity, concern the objects of `tles`.
    """
    weather, model, cycle = weather or bundled_weather(), model or ReducedOrder(), cycle or Cycle()
    cycle = replace(cycle, local_sigma=model.unresolved_share * cycle.local_sigma)
    times = covered_times(observations, tles)
    limits_utc = times.min() if start_utc is None else start_utc, times.max() if end_utc is None else end_utc
    observed = observed_span(times, weather, *limits_utc)
    since_utc = history_start(tles, weather, observed)
    span, outlook = extended(observed, weather, forecast or Forecast(), since_utc)
    intake = Intake(observations, tles, satellites or {}, withhold, (since_utc, *limits_utc), span, executor)

    fleets, outcomes = intake.fleets(forces or ForceModel(egm2008().truncated(ELEMENT_DEGREE)), cycle), []
    process = model.process(span, intake.planes() if cycle.mode == "joint" else 1)
    with threadpool_limits(1):  # the matrices are small: threads would only wait for each other
        for number, fleet in enumerate(fleets):
            rng = np.random.default_rng([seed, number])
            outcomes.append(run_cycle(fleet, process, filter or Srukf(), span, cycle, rng, progress))
    feeds = [feed for fleet in fleets for feed in fleet]
    rows, innovations, departed = _judged(intake, feeds)
    ballistics = _ballistics(rows[intake.status == Status.OK], rows[departed], feeds, outcomes, span)
    _warn_of_departures(ballistics)

    estimates = process.estimates([outcome.kept for outcome in outcomes if outcome.informed])
    field = DensityField(estimates, np.full(span.slots, cycle.local_sigma), span, outlook, observed.weather)
    used = (rows.status == Status.OK) & ~intake.elements & ~pd.Index(rows.satellite).isin(rows.satellite[departed])
    shown, means = rows[intake.shown], np.full((3, len(rows)), np.nan)
    along = along_arcs(field, shown, intake.operator, executor)
    field, means[:, intake.shown] = calibrated(field, shown, along, used[intake.shown], ballistics, cycle.local_sigma)
    background, density, sigma = means
    hourly = np.vstack([np.empty((0, 6)), *(feed.compared() for feed in feeds if isinstance(feed, ElementFeed))])
    return Analysis(field, ballistics, rows, background, density, sigma, innovations, hourly)


def _judged(intake: Intake, feeds: Sequence[Feed]) -> tuple[Observations, Array, Mask]:
    """The rows with their final statuses, their innovations, and those of satellites that had departed."""
    status, innovations = intake.status.copy(), np.full(len(intake.rows), np.nan)
    departed = np.zeros(len(status), dtype=bool)
    for verdicts in (feed.verdicts() for feed in feeds):
        innovations[verdicts.rows], departed[verdicts.rows] = verdicts.innovation_sigmas, verdicts.departed
        status[verdicts.rows[~verdicts.used]] = Status.OUTLIER.value
    status[departed & (status == Status.OUTLIER)] = Status.DEPARTURE.value
    # Element sets that span no whole hour, or only start an orbit, were compared with nothing.
    status[(status == Status.OK) & np.isnan(innovations)] = Status.SHORT.value
    require_usable(status)
    taken = intake.status == Status.OK
    _warn_of_rejected(intake.rows.satellite[taken], status[taken] == Status.OUTLIER)
    return replace(intake.rows, status=status), innovations, departed


def _warn_of_departures(ballistics: Ballistics) -> None:
    departed = np.flatnonzero(~np.isnat(ballistics.departed_utc))
    for name, utc in zip(ballistics.satellite[departed], ballistics.departed_utc[departed][:_NAMED], strict=False):
        warn(f"{name}: from {iso(utc)} its drag departs from its neighbours', as with thrust or another attitude.")
    if len(departed) > _NAMED:
        warn(f"{len(departed) - _NAMED} more satellites depart from their neighbours. ballistic.csv lists them.")


def _warn_of_rejected(satellite: Strings, rejected: Mask) -> None:
    names, number = np.unique(satellite, return_inverse=True)
    for name in names[np.bincount(number, rejected) > np.bincount(number) / 2]:
        warn(
            f"{name}: most arcs are outliers. Check its mass, area and drag coefficient, or raise its ballistic_sigma."
        )


def _ballistics(
    taken: Observations, departed: Observations, feeds: Sequence[Feed], outcomes: Sequence[Outcome], span: Span
) -> Ballistics:
    names, (known, first) = np.concatenate([f.satellites for f in feeds]), np.unique(taken.satellite, return_index=True)
    order = np.argsort(names)
    priors = taken[first[np.searchsorted(known, names[order])]]
    log_ratio, sigma = np.concatenate([outcome.coefficients for outcome in outcomes], axis=-1)[..., order]
    utc = span.start_utc + np.arange(1, span.observed_slots + 1) * SLOT
    departed_utc = np.full(len(names), np.datetime64("NaT", "ns"))
    np.fmin.at(departed_utc, np.searchsorted(names[order], departed.satellite), departed.start_utc)
    return Ballistics(
        names[order],
        utc,
        priors.ballistic_m2_kg,
        priors.ballistic_sigma,
        priors.ballistic_m2_kg * np.exp(log_ratio),
        sigma,
        departed_utc,
    )
