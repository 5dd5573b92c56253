"""Which arcs a run takes, and the span that it covers."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..models.arrays import Mask, Strings
from ..models.atmosphere.corrected import SLOT
from ..models.earth.geodetic import EQUATORIAL_RADIUS_M
from ..models.earth.time import DAY, MJD_ZERO, SECOND, iso
from ..models.errors import InputError, check_choice
from ..models.orbit.catalogue import canonical_name
from ..models.weather import SpaceWeather
from ..observations.densities import Observations, Status
from .cycle import Span
from .field import HEIGHT_RANGE_KM

MAX_DAYS = 366
_MAX_ARC = DAY
_PLAUSIBLE_KG_M3 = 1e-25, 1e-3


@dataclass(frozen=True)
class Selection:
    """`status` is `ok` for each arc to assimilate. `shown` arcs have a track within the span, whatever their status."""

    span: Span
    status: Strings
    shown: Mask


def select(
    observations: Observations,
    weather: SpaceWeather,
    withhold: Sequence[str],
    start_utc: np.datetime64 | None,
    end_utc: np.datetime64 | None,
) -> Selection:
    located = _located(observations)
    span = _span(observations[located], weather, start_utc, end_utc)
    inside = observations.start_utc >= (span.start_utc if start_utc is None else start_utc)
    inside &= observations.end_utc <= (span.start_utc + span.slots * SLOT if end_utc is None else end_utc)
    status = _statuses(observations, located, inside, withhold)
    require_usable(status)
    return Selection(span, status, located & inside)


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
        weather.between(MJD_ZERO + first * SLOT, MJD_ZERO + stop * SLOT - SECOND),
        MJD_ZERO + first * SLOT,
        int(stop - first),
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


def require_usable(status: Strings) -> None:
    if (status == Status.OK).any():
        return
    counts = ", ".join(f"{count} {name}" for name, count in Counter(status).most_common())
    raise InputError(
        f"no arc is left to assimilate ({counts}). Check withhold, start and end, and that each satellite's mass and "
        "area are in kg and m²."
    )
