"""Which arcs a run takes, and the span that it covers."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ...models.arrays import Mask, Strings, Times
from ...models.earth.geodetic import EQUATORIAL_RADIUS_M
from ...models.earth.time import DAY, MJD_ZERO, SECOND, iso
from ...models.errors import InputError, check_choice
from ...models.orbit.catalogue import canonical_name
from ...models.weather import SpaceWeather
from ...models.weather.table import SLOT
from ...observations.densities import Observations, Status
from ...observations.tles import ElementSets
from ...observations.tles.elements import ElementSeries
from ...observations.tles.screening import DEEP_SPACE_S
from ..field.density import HEIGHT_RANGE_KM
from ..timeline import Span
from .predictions import outranked

MAX_DAYS = 1100
_HISTORY = 30 * DAY
_MAX_ARC = DAY
_MAX_TRACK = 4 * DAY
_PLAUSIBLE_KG_M3 = 1e-25, 1e-3


def located(observations: Observations) -> Mask:
    """The arcs whose track can be rebuilt, and lies within the field."""
    position = observations.middle_state[:, :3]
    velocity = observations.middle_state[:, 3:]
    height_km = (np.linalg.norm(position, axis=1) - EQUATORIAL_RADIUS_M) / 1000
    speed_m_s = np.linalg.norm(velocity, axis=1)
    length = observations.end_utc - observations.start_utc
    in_orbit = (height_km > 50) & (height_km < HEIGHT_RANGE_KM[1]) & (speed_m_s > 5500) & (speed_m_s < 9000)
    return in_orbit & (length > 0 * DAY) & (length <= _MAX_TRACK)


def tracked(observations: Observations) -> Mask:
    """The arcs that a run covers by default. Those that come as `withheld` are there only to be scored."""
    return located(observations) & (observations.status != Status.WITHHELD)


def covered_times(
    observations: Observations | None, tles: Sequence[ElementSets | ElementSeries], *more: Times
) -> Times:
    """The instants that a run covers by default."""
    # The epoch of a distant object can be weeks old, or still to come.
    near = [each for each in tles if isinstance(each, ElementSeries) or (each.period_s < DEEP_SPACE_S).any()]
    times = [*(each.epoch_utc if isinstance(each, ElementSets) else each.utc for each in near or tles), *more]
    if observations is not None:
        rows = tracked(observations)
        times += [observations.start_utc[rows], observations.end_utc[rows]]
    if not sum(map(len, times)):
        raise InputError("no arc has a track. Give orbits without long gaps, or observations with their middle states.")
    return np.concatenate(times)


def check_length(start_utc: np.datetime64, end_utc: np.datetime64) -> None:
    if end_utc - start_utc > MAX_DAYS * DAY:
        raise InputError(
            f"the filter would run from {iso(start_utc)} to {iso(end_utc)}, more than the limit of {MAX_DAYS} days at "
            "once. Narrow it with start= and end=, or choose another out=."
        )


def observed_span(times: Times, weather: SpaceWeather, start_utc: np.datetime64, end_utc: np.datetime64) -> Span:
    if not (start_utc < end_utc and start_utc < times.max() and end_utc > times.min()):
        raise InputError(
            f"no arc lies from start={iso(start_utc)} to end={iso(end_utc)}. "
            f"Choose a span within {iso(times.min())} to {iso(times.max())}."
        )
    first = (start_utc - MJD_ZERO) // SLOT
    stop = -((MJD_ZERO - end_utc) // SLOT)
    first_utc = MJD_ZERO + first * SLOT
    slots = int(stop - first)
    return Span(weather.between(first_utc, first_utc + slots * SLOT - SECOND), first_utc, slots, slots)


def history_start(tles: Sequence[ElementSets | ElementSeries], weather: SpaceWeather, span: Span) -> np.datetime64:
    """Element sets from before a run show what is normal for their objects, as far back as the indices allow."""
    firsts = [each.epoch_utc[0] for each in tles if isinstance(each, ElementSets) and len(each)]
    earliest_utc = max(span.start_utc - _HISTORY, weather.days[0] + 3 * DAY)
    return min(span.start_utc, max(earliest_utc, min(firsts, default=span.start_utc)))


def named(observations: Observations, names: Iterable[str]) -> Mask:
    """The rows of those satellites, under any of their names."""
    keys = set(map(canonical_name, names))
    (number, own) = pd.factorize(observations.satellite)
    return np.array([canonical_name(name) in keys for name in own], dtype=bool)[number]


def statuses(observations: Observations, no_density: Mask, inside: Mask, withhold: Sequence[str]) -> Strings:
    """`ok` for each arc to assimilate. One that has been set aside stays so. Some rows need `no_density`."""
    names = sorted(set(observations.satellite))
    withheld = observations.status == Status.WITHHELD
    open_ = withheld | (observations.status == Status.OK)
    known = {canonical_name(name) for name in names}
    for wanted in withhold:
        if canonical_name(wanted) not in known:
            check_choice("withhold", wanted, names)
    withheld |= named(observations, withhold)

    own = observations.unsmoothed()
    density = np.abs(own.density_kg_m3)
    sigma = own.sigma_kg_m3
    low, high = _PLAUSIBLE_KG_M3
    valid = located(observations) & (density < high) & (sigma > low) & (sigma < high)
    valid &= (observations.ballistic_sigma >= 0) & (observations.end_utc - observations.start_utc <= _MAX_ARC)
    valid |= no_density
    status = observations.status.astype(object)
    verdict = np.select([~valid, ~inside, withheld], [Status.INVALID, Status.OUTSIDE, Status.WITHHELD], Status.OK)
    status[open_] = verdict[open_].tolist()
    status[outranked(observations, status == Status.OK)] = Status.PREDICTED.value
    if not (status == Status.OK).any() and (fallen := observations.satellite[status == Status.REENTERED]).size:
        raise InputError(
            f"object {fallen[0]} has re-entered, and nothing else is left to assimilate. Give element sets of objects "
            "whose perigee is above 150 km."
        )
    if not (status == Status.OK).any() and (observations.flags == "elements").all() and Status.SHORT in status:
        raise InputError(
            f"no element set shows drag alone ({_counts(status)}). An object needs sets that span a day or more, and "
            "one download has only one of each. Add the sets of more days, and check withhold, start and end."
        )
    require_usable(status)
    return status


def require_usable(status: Strings) -> None:
    if (status == Status.OK).any():
        return
    counts = _counts(status)
    if (status == Status.COARSE).any():
        raise InputError(
            f"no arc is left to assimilate ({counts}). An orbit made from an element set (SGP4), or under a coarse "
            "gravity field, holds no measurable drag. Give the element sets themselves with tles=, or a fitted orbit."
        )
    raise InputError(
        f"no arc is left to assimilate ({counts}). Check withhold, start and end, and that each satellite's mass and "
        "area are in kg and m²."
    )


def _counts(status: Strings) -> str:
    return ", ".join(f"{count} {name}" for name, count in Counter(status).most_common())
