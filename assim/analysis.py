"""From observations to an analysis: the field, the ballistic coefficients, and what became of every arc."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from ..models.arrays import Array, Indices, Mask, Strings, Times
from ..models.atmosphere.corrected import SLOT, CorrectedMsis
from ..models.errors import warn
from ..models.progress import Progress, silent
from ..models.weather import SpaceWeather, bundled_weather
from ..observations.densities import Observations, Status
from ..observations.operators import OrbitMean, orbit_mean
from .calibration import local_sigma
from .cycle import Cycle, Outcome, Span, run_cycle
from .field import HEIGHT_RANGE_KM, DensityField
from .filters import Enkf
from .selection import require_usable, select
from .states import MsisCorrections


@dataclass(frozen=True)
class Ballistics:
    """Cd·A/m of each assimilated satellite. The estimate and its relative sigma are [time, satellite]."""

    satellite: Strings
    utc: Times
    prior_m2_kg: Array
    prior_sigma: Array
    estimate_m2_kg: Array
    sigma: Array


@dataclass(frozen=True)
class Analysis:
    """The arrays hold one orbit mean for each row of `observations`, or NaN where there is none.

    `innovation_sigmas` is how far each arc lay from the filter's prediction of it.
    """

    field: DensityField
    ballistics: Ballistics
    observations: Observations
    background_kg_m3: Array
    density_kg_m3: Array
    sigma_kg_m3: Array
    innovation_sigmas: Array


def assimilate(
    observations: Observations,
    *,
    weather: SpaceWeather | None = None,
    withhold: Sequence[str] = (),
    start_utc: np.datetime64 | None = None,
    end_utc: np.datetime64 | None = None,
    filter: Enkf | None = None,
    model: MsisCorrections | None = None,
    cycle: Cycle | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Analysis:
    """The field covers whole three-hour slots, by default from the first arc to the last.

    Satellites in `withhold` have no effect on it, and are only compared with it.
    """
    enkf, model, cycle = filter or Enkf(), model or MsisCorrections(), cycle or Cycle()
    selection = select(observations, weather or bundled_weather(), withhold, start_utc, end_utc)
    span, status = selection.span, selection.status
    taken, shown = np.flatnonzero(status == Status.OK), np.flatnonzero(selection.shown)
    operator = orbit_mean(observations[shown])

    names, first, satellite = np.unique(observations.satellite[taken], return_index=True, return_inverse=True)
    filter_number = satellite if cycle.mode == "per_satellite" else np.zeros_like(satellite)
    outcomes, innovation = [], np.full(len(observations), np.nan)
    with threadpool_limits(1):  # the matrices are small: threads would only wait for each other
        for number in np.unique(filter_number):
            rows, numbers = taken[filter_number == number], satellite[filter_number == number] - number
            part, rng = operator[np.searchsorted(shown, rows)], np.random.default_rng([seed, number])
            outcomes.append(run_cycle(observations[rows], numbers, part, span, enkf, model, cycle, rng, progress))
            innovation[rows] = outcomes[-1].innovation_sigmas
            status[rows[~outcomes[-1].used]] = Status.OUTLIER.value
    ensembles = tuple(outcome.atmosphere for outcome in outcomes if outcome.used.any())
    require_usable(status)
    _warn_of_rejected(names, satellite, status[taken] == Status.OUTLIER)

    ballistics = _ballistics(observations[taken[first]], outcomes, span)
    used = status[shown] == Status.OK
    # The apogee of an eccentric orbit may lie above the field.
    nodes = replace(operator.points, alt_km=np.clip(operator.points.alt_km, *HEIGHT_RANGE_KM))
    operator = replace(operator, points=nodes)
    field = _field(ensembles, observations[shown[used]], operator[used], ballistics, cycle.local_sigma)
    sampled = field.sample(nodes)
    means = np.full((3, len(observations)), np.nan)
    means[:, shown] = operator.mean(np.array([sampled.background_kg_m3, sampled.density_kg_m3, sampled.sigma_kg_m3]))
    background, density, sigma = means
    return Analysis(field, ballistics, replace(observations, status=status), background, density, sigma, innovation)


def _warn_of_rejected(names: Strings, satellite: Indices, rejected: Mask) -> None:
    for name in names[np.bincount(satellite, rejected) > np.bincount(satellite) / 2]:
        warn(
            f"{name}: most arcs are outliers. Check its mass, area and drag coefficient, or raise its ballistic_sigma."
        )


def _field(
    ensembles: tuple[CorrectedMsis, ...], used: Observations, operator: OrbitMean, ballistics: Ballistics, floor: float
) -> DensityField:
    slots = len(ballistics.utc)
    field = DensityField(ensembles, np.full(slots, floor))
    ratio = (ballistics.estimate_m2_kg[-1] / ballistics.prior_m2_kg)[
        np.searchsorted(ballistics.satellite, used.satellite)
    ]
    expected = ratio * operator.predict(field)
    misfit, noise = used.density_kg_m3 / expected - 1, used.sigma_kg_m3 / expected
    sigma = local_sigma(ensembles[0].slot(used.middle_utc), misfit, noise, len(set(used.satellite)), slots, floor)
    return replace(field, local_sigma=sigma)


def _ballistics(first_arcs: Observations, outcomes: list[Outcome], span: Span) -> Ballistics:
    return Ballistics(
        satellite=first_arcs.satellite,
        utc=span.start_utc + np.arange(1, span.slots + 1) * SLOT,
        prior_m2_kg=first_arcs.ballistic_m2_kg,
        prior_sigma=first_arcs.ballistic_sigma,
        estimate_m2_kg=first_arcs.ballistic_m2_kg * np.exp(np.hstack([o.ballistic_log_ratio for o in outcomes])),
        sigma=np.hstack([outcome.ballistic_sigma for outcome in outcomes]),
    )
