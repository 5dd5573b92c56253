"""Predictions for any number of satellites, from their orbits or their element sets."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

import numpy as np
from threadpoolctl import threadpool_limits

from ...models.earth import tai_to_utc, utc_to_tai
from ...models.earth.time import HOUR, iso
from ...models.errors import InputError, check_range
from ...models.orbit import Ephemeris, ForceModel, Spacecraft
from ...models.orbit.catalogue import canonical_name, known_spacecraft, stated_spacecraft
from ...models.parallel import in_order
from ...models.progress import Progress, silent
from ...observations.tles import ElementSets
from ..field.density import DensityField
from ..forecast import MAX_HOURS
from .from_elements import from_elements
from .from_orbit import ephemeris_between, from_orbit
from .request import Request
from .results import Prediction, Unpredicted

USUAL_FIT_HOURS = 72.0

_SETS_A_TASK = 50

_Past = Ephemeris | ElementSets


def predict(
    field: DensityField,
    orbits: Sequence[Ephemeris] = (),
    tles: Sequence[ElementSets] = (),
    satellites: Mapping[str, Spacecraft] | None = None,
    *,
    hours: float | None = None,
    fit_hours: float = USUAL_FIT_HOURS,
    start_utc: np.datetime64 | None = None,
    forces: ForceModel | None = None,
    progress: Progress = silent,
    executor: Executor | None = None,
) -> list[Prediction | Unpredicted]:
    """Each satellite, for `hours` from its last position or set: by default three days, or to the field's end.

    All that is later than `start_utc` is ignored. A satellite that has both an orbit and sets is flown from its orbit.
    """
    check_range("hours", 1 if hours is None else hours, 0.1, MAX_HOURS)
    check_range("fit_hours", fit_hours, 1, 30 * 24)
    if start_utc is not None:
        orbits, tles = _until(orbits, tles, start_utc)
    flown = {canonical_name(each.satellite) for each in orbits}
    tles = [sets for sets in tles if len(sets) and canonical_name(sets.satellite) not in flown]
    _check_reach(field, orbits, tles, hours)

    request = Request(field, hours, fit_hours, forces or ForceModel())
    groups: list[Sequence[_Past]] = [[each] for each in orbits]
    groups += [tles[first : first + _SETS_A_TASK] for first in range(0, len(tles), _SETS_A_TASK)]
    tasks = ((group, [_spacecraft(each, satellites or {}) for each in group], request) for group in groups)
    results = in_order(_predicted, tasks, executor)
    with threadpool_limits(1):  # the matrices are small: threads would only wait for each other
        return [each for _ in progress(groups, "Predicting") for each in next(results)]


def _spacecraft(past: _Past, table: Mapping[str, Spacecraft]) -> Spacecraft | None:
    stated = stated_spacecraft(past, table) if isinstance(past, Ephemeris) else None
    return stated or known_spacecraft(past.satellite, table)


def _predicted(
    group: Sequence[_Past], spacecraft: Sequence[Spacecraft | None], request: Request
) -> list[Prediction | Unpredicted]:
    return [
        from_orbit(past, known, request) if isinstance(past, Ephemeris) else from_elements(past, known, request)
        for past, known in zip(group, spacecraft, strict=True)
    ]


def _until(
    orbits: Sequence[Ephemeris], tles: Sequence[ElementSets], utc: np.datetime64
) -> tuple[list[Ephemeris], list[ElementSets]]:
    tai = utc_to_tai(np.array([utc]))[0]
    orbits = [ephemeris_between(each, each.tai[0], tai) for each in orbits if each.tai[0] <= tai]
    tles = [sets[sets.epoch_utc <= utc] for sets in tles if len(sets) and sets.epoch_utc[0] <= utc]
    if not orbits and not tles:
        raise InputError(f"no orbit or element set begins before {iso(utc)}. Give a later start, or none.")
    return orbits, tles


def _check_reach(
    field: DensityField, orbits: Sequence[Ephemeris], tles: Sequence[ElementSets], hours: float | None
) -> None:
    """What holds for every satellite is the user's mistake, and what holds for some is their status."""
    ends = [tai_to_utc(each.tai[-1:])[0] for each in orbits] + [sets.epoch_utc[-1] for sets in tles]
    if not ends:
        raise InputError("there is nothing to predict. Give an orbit or element sets.")
    ends_utc = np.array(ends)
    inside = ends_utc[(ends_utc > field.start_utc) & (ends_utc < field.end_utc)]
    covered = f"the run covers {iso(field.start_utc)} to {iso(field.end_utc)}"
    if not len(inside):
        raise InputError(
            f"{covered}, but no orbit ends within it: the newest ends at {iso(ends_utc.max())}. Give a run of those "
            "days, or predict from an earlier time with start=."
        )
    most_hours = (field.end_utc - inside.min()) / HOUR
    if hours and hours > most_hours + 1e-3:
        raise InputError(
            f"hours={hours:g} goes past the run's end: {covered}, which is {most_hours:.1f} hours after "
            f"{iso(inside.min())}. Ask for fewer hours, or assimilate with more forecast_hours."
        )
