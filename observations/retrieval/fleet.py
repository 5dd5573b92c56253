"""Retrieval for a fleet, in which some ephemerides may be of no use."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import fields, replace
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from ...models.earth.geodetic import EQUATORIAL_RADIUS_M, GeodeticPoints
from ...models.earth.gravity import egm2008
from ...models.earth.time import seconds, tai_to_utc
from ...models.errors import InputError, warn
from ...models.orbit.catalogue import find_spacecraft, stated_spacecraft
from ...models.orbit.ephemeris import Ephemeris
from ...models.orbit.forces import ForceModel
from ...models.orbit.spacecraft import Spacecraft
from ...models.parallel import in_order
from ...models.progress import Progress, silent
from ...models.weather import SpaceWeather
from ..densities import Observations, Status
from ..manoeuvres import Manoeuvres
from ..measured import MeasuredDensity
from .blocks import Series
from .fitting import Subject, blank_rows
from .history import indices_for
from .plausibility import Level, wrong_levels
from .prepare.arcs import revolutions
from .prepare.sampling import MAX_INTERVAL_S, runs
from .prepare.spans import least_span
from .remarks import stale_pole, warn_of
from .resolution.models import assumed_share
from .satellite import Retrieved, retrieve_satellite
from .settings import Retrieval

_LEAD_IN = np.timedelta64(5, "m")  # before the first common epoch: the very end of an orbit is its worst known part
_LEO_HEIGHT_M = 50e3, 2000e3
# Of the density at a point. Winds pass for it, and an orbit determination smooths its short waves away without a trace.
_UNSEEN_DETAIL = 0.14


def retrieve(
    ephemerides: Sequence[Ephemeris],
    satellites: Mapping[str, Spacecraft] | None = None,
    retrieval: Retrieval | None = None,
    forces: ForceModel | None = None,
    progress: Progress = silent,
    executor: Executor | None = None,
    *,
    manoeuvres: Manoeuvres | None = None,
    weather: SpaceWeather | None = None,
) -> Observations:
    """Densities along each ephemeris. A spacecraft that `satellites` lacks is as its orbit file or the catalogue says.

    Arcs that hold any of the `manoeuvres` are set aside. The `weather`, by default the bundled one, serves only to
    judge what the orbits can resolve, and whether their densities are plausible.
    """
    retrieval = retrieval or Retrieval()
    _check_any_usable(ephemerides, retrieval)
    return retrieve_each(ephemerides, satellites, retrieval, forces, progress, executor, manoeuvres, weather)


def retrieve_along_track(
    ephemerides: Sequence[Ephemeris],
    satellites: Mapping[str, Spacecraft] | None = None,
    retrieval: Retrieval | None = None,
    forces: ForceModel | None = None,
    progress: Progress = silent,
    executor: Executor | None = None,
    *,
    manoeuvres: Manoeuvres | None = None,
    weather: SpaceWeather | None = None,
) -> tuple[Observations, list[MeasuredDensity]]:
    """As `retrieve`, by accelerometry unless `retrieval` names the smoother.

    Each satellite with `ok` arcs also gets a series: its density about every 30 s within them.
    """
    retrieval = retrieval or Retrieval("accelerometry")
    if not retrieval.gives_series:
        raise InputError(
            f"retrieval={retrieval.method} gives only the means of arcs. Choose accelerometry or smoother."
        )
    _check_any_usable(ephemerides, retrieval)
    return retrieve_fleet(ephemerides, satellites, retrieval, forces, progress, executor, True, manoeuvres, weather)


def retrieve_each(
    ephemerides: Sequence[Ephemeris],
    satellites: Mapping[str, Spacecraft] | None,
    retrieval: Retrieval,
    forces: ForceModel | None,
    progress: Progress,
    executor: Executor | None,
    manoeuvres: Manoeuvres | None = None,
    weather: SpaceWeather | None = None,
) -> Observations:
    """As `retrieve`, but gives warnings and blank rows even if none of the ephemerides, at least one, is of use."""
    return retrieve_fleet(ephemerides, satellites, retrieval, forces, progress, executor, False, manoeuvres, weather)[0]


def retrieve_fleet(
    ephemerides: Sequence[Ephemeris],
    satellites: Mapping[str, Spacecraft] | None,
    retrieval: Retrieval,
    forces: ForceModel | None,
    progress: Progress,
    executor: Executor | None,
    with_series: bool,
    manoeuvres: Manoeuvres | None = None,
    weather: SpaceWeather | None = None,
) -> tuple[Observations, list[MeasuredDensity]]:
    """All three of the above. `with_series` needs a method that gives one."""
    faults = [(ephemeris, _fault(ephemeris, retrieval)) for ephemeris in ephemerides]
    usable = [_subject(each, satellites or {}, manoeuvres, weather) for each, fault in faults if not fault]
    clock = revolutions(usable[0].ephemeris) if usable and retrieval.arcs == "common" else None
    common = (clock.tai[0] + _LEAD_IN, clock.period_s) if clock else None
    forces = forces or ForceModel()
    found = in_order(_satellite, ((each, retrieval, forces, common, with_series) for each in usable), executor)
    parts: list[Observations] = []
    series: list[MeasuredDensity] = []
    levels: list[Level] = []
    remarks = stale_pole([each.ephemeris for each in usable])
    with _thread_pools().limit(limits=1):  # the matrices are tiny: threads would only wait for each other
        for ephemeris, fault in progress(faults, "Retrieving densities"):
            if fault:
                warn(f"{ephemeris.satellite}: {fault[1]}")
                parts.append(blank_rows(ephemeris.satellite, ephemeris.tai[[0, -1]], fault[0], None))
                continue
            retrieved, own_series = next(found)
            parts.append(retrieved.rows)
            series += own_series
            remarks += retrieved.remarks
            levels += [retrieved.level] if retrieved.level else []
    warn_of(remarks + wrong_levels(levels))
    return Observations.concatenate(parts), series


def _subject(
    ephemeris: Ephemeris,
    satellites: Mapping[str, Spacecraft],
    manoeuvres: Manoeuvres | None,
    weather: SpaceWeather | None,
) -> Subject:
    stated = stated_spacecraft(ephemeris, satellites)
    return Subject(
        ephemeris,
        spacecraft=stated or find_spacecraft(ephemeris.satellite, satellites),
        stated=bool(stated),
        burns_tai=(manoeuvres or Manoeuvres()).spans_tai(ephemeris.satellite),
        weather=indices_for(ephemeris, weather),
    )


def _satellite(
    subject: Subject,
    retrieval: Retrieval,
    forces: ForceModel,
    common: tuple[np.datetime64, float] | None,
    with_series: bool,
) -> tuple[Retrieved, list[MeasuredDensity]]:
    """One worker's task. A series is a hundred times the size of the arcs, so it travels only if it is wanted."""
    whole = retrieve_satellite(subject, retrieval, forces, common)
    retrieved = replace(whole, series=[])
    sound = whole.rows[whole.rows.status == Status.OK]
    if not with_series or not len(sound):
        return retrieved, []
    tai, position_m, density, sigma = (
        np.concatenate([getattr(part, column.name) for part in whole.series]) for column in fields(Series)
    )
    utc = tai_to_utc(tai)
    kept = np.searchsorted(sound.start_utc, utc, side="right") > np.searchsorted(sound.end_utc, utc, side="right")
    points = GeodeticPoints.from_itrf(utc[kept], position_m[kept])
    if retrieval.wind_error != 0:
        sigma = np.maximum(sigma, _UNSEEN_DETAIL * density)
    sigma = np.maximum(sigma, assumed_share(sound, utc) * density)
    scale = subject.density_factor(tai[kept])
    name = subject.ephemeris.satellite
    return retrieved, [MeasuredDensity(retrieval.method, points, scale * density[kept], scale * sigma[kept], name)]


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding them takes milliseconds."""
    return ThreadpoolController()


def _check_any_usable(ephemerides: Sequence[Ephemeris], retrieval: Retrieval) -> None:
    if not ephemerides:
        raise InputError("there is no orbit to retrieve from.")
    if (first := _fault(ephemerides[0], retrieval)) and all(_fault(each, retrieval) for each in ephemerides[1:]):
        more = f" Nor is any of the {len(ephemerides) - 1} other satellites usable." if len(ephemerides) > 1 else ""
        raise InputError(f"{ephemerides[0].satellite}: {first[1]}{more}")


def _fault(ephemeris: Ephemeris, retrieval: Retrieval) -> tuple[Status, str] | None:
    """Why a whole ephemeris is of no use, if so."""
    height_m = np.median(np.linalg.norm(ephemeris.position_m, axis=1)) - EQUATORIAL_RADIUS_M
    if not _LEO_HEIGHT_M[0] < height_m < _LEO_HEIGHT_M[1]:
        return Status.NOT_LEO, (
            f"at a height of {height_m / 1000:,.0f} km this is not a low Earth orbit. "
            f"Drag can be measured below {_LEO_HEIGHT_M[1] / 1000:,.0f} km."
        )
    interval_s = seconds(np.diff(ephemeris.tai))
    if len(interval_s) and np.median(interval_s) > MAX_INTERVAL_S:
        return Status.SPARSE, (
            f"its epochs are {np.median(interval_s):,.0f} s apart. "
            f"Export the orbit at intervals of {MAX_INTERVAL_S:.0f} s or less."
        )
    period_s = 2 * np.pi * np.sqrt((height_m + EQUATORIAL_RADIUS_M) ** 3 / egm2008().gm_m3_s2)
    fit_span = least_span(retrieval.fit_span)
    if not runs(ephemeris.tai) or interval_s.sum() < fit_span * period_s:
        return Status.SHORT, (
            f"its {len(ephemeris.tai)} epochs over {interval_s.sum() / 60:,.0f} minutes hold no whole arc. "
            f"Give at least {(fit_span + 1) * period_s / 60:.0f} minutes of orbit without gaps."
        )
    return None
