"""What the filters made of each observation and of each satellite."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..models.arrays import Array, Mask, Strings
from ..models.earth.time import DAY, iso
from ..models.errors import warn
from ..models.weather.table import SLOT
from ..observations.densities import Observations, Status
from .cycle import Outcome
from .results import Ballistics
from .timeline import Span
from .updates.interface import ObservationUpdate
from .updates.select import Selection
from .updates.statuses import require_usable

_NAMED = 10
_NEWS = 2 * DAY  # a departure may be confirmed so long after it began


@dataclass(frozen=True)
class Judged:
    """The rows with their final statuses. `departed` marks those of satellites that had left their neighbours."""

    rows: Observations
    innovation_sigmas: Array
    departed: Mask


def judged(
    selection: Selection, updates: Sequence[ObservationUpdate], used_before: Mask, innovations_before: Array
) -> Judged:
    status = selection.status.copy()
    taken = status == Status.OK
    used = used_before.copy()
    innovations = np.where(taken, innovations_before, np.nan)
    departed = np.zeros(len(status), dtype=bool)
    for update in updates:
        verdicts = update.verdicts()
        compared = ~np.isnan(verdicts.innovation_sigmas)
        innovations[verdicts.rows[compared]] = verdicts.innovation_sigmas[compared]
        used[verdicts.rows] |= verdicts.used
        departed[verdicts.rows] = verdicts.departed
    status[taken & ~used] = Status.OUTLIER.value
    status[taken & ~used & departed] = Status.DEPARTURE.value
    # Element sets that span no whole hour, or only start an orbit, were compared with nothing.
    status[taken & np.isnan(innovations)] = Status.SHORT.value
    require_usable(status)
    of_satellites = taken & ~selection.is_instrument
    _warn_of_rejected(selection.rows.satellite[of_satellites], status[of_satellites] == Status.OUTLIER)
    return Judged(replace(selection.rows, status=status), innovations, departed)


def ballistics_of(taken: Observations, departed: Observations, outcomes: Sequence[Outcome], span: Span) -> Ballistics:
    number, names = pd.factorize(taken.satellite, sort=True)
    priors = taken[np.unique(number, return_index=True)[1]]
    known = pd.Index(names)
    history = np.zeros((2, span.observed_slots, len(names)))
    log_ratio, sigma = history
    sigma[:] = priors.ballistic_sigma  # until a satellite joins
    for outcome in outcomes:
        stop = span.observed_slots
        for segment in reversed(outcome.segments):
            count = min(segment.coefficients.shape[1], stop)
            column = known.get_indexer(pd.Index(segment.satellites))
            if count:
                history[:, stop - count : stop, column[column >= 0]] = segment.coefficients[:, -count:, column >= 0]
            stop -= count
    departed_utc = np.full(len(names), np.datetime64("NaT", "ns"))
    np.fmin.at(departed_utc, known.get_indexer(pd.Index(departed.satellite)), departed.start_utc)
    return Ballistics(
        satellite=np.asarray(names),
        utc=span.start_utc + np.arange(1, span.observed_slots + 1) * SLOT,
        prior_m2_kg=priors.ballistic_m2_kg,
        prior_sigma=priors.ballistic_sigma,
        estimate_m2_kg=priors.ballistic_m2_kg * np.exp(log_ratio),
        sigma=sigma,
        departed_utc=departed_utc,
    )


def warn_of_departures(ballistics: Ballistics, since_utc: np.datetime64) -> None:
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
