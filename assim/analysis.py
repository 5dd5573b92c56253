"""From observations to an analysis: the field, the ballistic coefficients, and what became of every arc."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from ..models.arrays import Array, Mask, Strings, Times
from ..models.atmosphere.corrected import SLOT
from ..models.earth.geodetic import EQUATORIAL_RADIUS_M
from ..models.earth.time import DAY, MJD_ZERO, iso
from ..models.errors import InputError, check_choice, warn
from ..models.orbit.catalogue import canonical_name
from ..models.progress import Progress, silent
from ..models.weather import SpaceWeather, bundled_weather
from ..observations.densities import Observations, Status
from ..observations.operators import OrbitMean, orbit_mean
from .cycle import Cycle, Outcome, Span, run_cycle
from .field import HEIGHT_RANGE_KM, DensityField
from .filters import Enkf
from .states import MsisCorrections

MAX_DAYS = 366
_MAX_ARC = DAY
_PLAUSIBLE_KG_M3 = 1e-25, 1e-3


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
    located = _located(observations)
    span = _span(observations[located], weather or bundled_weather(), start_utc, end_utc)
    inside = (observations.start_utc >= (span.start_utc if start_utc is None else start_utc)) & (
        observations.end_utc <= (span.start_utc + span.slots * SLOT if end_utc is None else end_utc)
    )
    status = _statuses(observations, located, inside, withhold)
    taken, shown = np.flatnonzero(status == Status.OK), np.flatnonzero(located & inside)
    if not len(taken):
        raise _nothing_to_assimilate(status)
    operator = orbit_mean(observations[shown])

    names, first, satellite = np.unique(observations.satellite[taken], return_index=True, return_inverse=True)
    groups = (
        [np.arange(len(taken))]
        if cycle.mode == "joint"
        else [np.flatnonzero(satellite == k) for k in range(len(names))]
    )
    outcomes, innovation = [], np.full(len(observations), np.nan)
    with threadpool_limits(1):  # the matrices are small: threads would only wait for each other
        for group in groups:
            rows, numbers = taken[group], satellite[group] - satellite[group].min()
            part, rng = operator[np.searchsorted(shown, rows)], np.random.default_rng([seed, len(outcomes)])
            outcomes.append(run_cycle(observations[rows], numbers, part, span, enkf, model, cycle, rng, progress))
            innovation[rows] = outcomes[-1].innovation_sigmas
            status[rows[~outcomes[-1].used]] = Status.OUTLIER.value
    ensembles = tuple(outcome.atmosphere for outcome in outcomes if outcome.used.any())
    if not ensembles:
        raise _nothing_to_assimilate(status)
    _warn_of_rejected(names, satellite, status[taken] == Status.OUTLIER)

    field = DensityField(ensembles, cycle.local_sigma)
    means = np.full((3, len(observations)), np.nan)
    means[:, shown] = _orbit_means(field, operator)
    background, density, sigma = means
    ballistics = _ballistics(observations[taken[first]], outcomes, span)
    return Analysis(field, ballistics, replace(observations, status=status), background, density, sigma, innovation)


def _located(observations: Observations) -> Mask:
    """The arcs whose track can be rebuilt, and lies within the field."""
    position, velocity = observations.middle_state[:, :3], observations.middle_state[:, 3:]
    height_km = (np.linalg.norm(position, axis=1) - EQUATORIAL_RADIUS_M) / 1000
    speed_m_s, length = np.linalg.norm(velocity, axis=1), observations.end_utc - observations.start_utc
    in_orbit = (height_km > 50) & (height_km < HEIGHT_RANGE_KM[1]) & (speed_m_s > 5500) & (speed_m_s < 9000)
    return in_orbit & (length > 0 * DAY) & (length <= _MAX_ARC)


def _span(
    arcs: Observations, weather: SpaceWeather, start_utc: np.datetime64 | None, end_utc: np.datetime64 | None
) -> Span:
    if not len(arcs):
        raise InputError("no arc has a track. Give orbits without long gaps, or observations with their middle states.")
    start, end = (
        arcs.start_utc.min() if start_utc is None else start_utc,
        arcs.end_utc.max() if end_utc is None else end_utc,
    )
    if not (start < end and start < arcs.end_utc.max() and end > arcs.start_utc.min()):
        raise InputError(
            f"no arc lies from start={iso(start)} to end={iso(end)}. "
            f"Choose a span within {iso(arcs.start_utc.min())} to {iso(arcs.end_utc.max())}."
        )
    first, stop = (start - MJD_ZERO) // SLOT, -((MJD_ZERO - end) // SLOT)
    if end - start > MAX_DAYS * DAY:
        raise InputError(
            f"the run would cover {iso(start)} to {iso(end)}, more than the limit of {MAX_DAYS} days. "
            "Narrow it with start= and end=."
        )
    return Span(
        weather.between(MJD_ZERO + first * SLOT, MJD_ZERO + stop * SLOT), MJD_ZERO + first * SLOT, int(stop - first)
    )


def _statuses(observations: Observations, located: Mask, inside: Mask, withhold: Sequence[str]) -> Strings:
    """An arc that has been set aside stays so."""
    names = sorted(set(observations.satellite))
    withheld = np.zeros(len(observations), dtype=bool)
    for wanted in withhold:
        matches = [name for name in names if canonical_name(name) == canonical_name(wanted)]
        if not matches:
            check_choice("withhold", wanted, names)
        withheld |= np.isin(observations.satellite, matches)

    density, sigma = np.abs(observations.density_kg_m3), observations.sigma_kg_m3
    low, high = _PLAUSIBLE_KG_M3
    valid = located & (density < high) & (sigma > low) & (sigma < high) & (observations.ballistic_sigma >= 0)
    status = observations.status.astype(object)
    open_ = status == Status.OK
    verdict = np.select([~valid, ~inside, withheld], [Status.INVALID, Status.OUTSIDE, Status.WITHHELD], Status.OK)
    status[open_] = verdict[open_].tolist()
    return status


def _nothing_to_assimilate(status: Strings) -> InputError:
    counts = ", ".join(f"{count} {name}" for name, count in Counter(status).most_common())
    return InputError(
        f"no arc is left to assimilate ({counts}). Check withhold, start and end, and that each satellite's mass and "
        "area are in kg and m²."
    )


def _warn_of_rejected(names: Strings, satellite: np.ndarray, rejected: Mask) -> None:
    for name in names[np.bincount(satellite, rejected) > np.bincount(satellite) / 2]:
        warn(
            f"{name}: most arcs are outliers. Check its mass, area and drag coefficient, or raise its ballistic_sigma."
        )


def _orbit_means(field: DensityField, operator: OrbitMean) -> list[Array]:
    at_nodes = field.sample(replace(operator.points, alt_km=np.clip(operator.points.alt_km, *HEIGHT_RANGE_KM)))
    return [
        operator.mean(values) for values in (at_nodes.background_kg_m3, at_nodes.density_kg_m3, at_nodes.sigma_kg_m3)
    ]


def _ballistics(first_arcs: Observations, outcomes: list[Outcome], span: Span) -> Ballistics:
    return Ballistics(
        satellite=first_arcs.satellite,
        utc=span.start_utc + np.arange(1, span.slots + 1) * SLOT,
        prior_m2_kg=first_arcs.ballistic_m2_kg,
        prior_sigma=first_arcs.ballistic_sigma,
        estimate_m2_kg=first_arcs.ballistic_m2_kg * np.exp(np.hstack([o.ballistic_log_ratio for o in outcomes])),
        sigma=np.hstack([outcome.ballistic_sigma for outcome in outcomes]),
    )
