"""From one ephemeris to one row an arc."""

import math
from dataclasses import dataclass

import numpy as np

from ...models.arrays import Indices, Times
from ...models.earth.geodetic import EQUATORIAL_RADIUS_M
from ...models.earth.time import duration, seconds, utc_to_tai
from ...models.errors import warn
from ...models.orbit.forces import ForceModel
from ..densities import Observations, Status
from .fitting import Fitted, Fitter, Subject, blank_rows
from .history import History
from .methods import Series
from .noise.allowances import allow, widen
from .noise.neighbours import lean_on_neighbours
from .plausibility import Level, lasting_change, lasting_thrust, level_of
from .prepare.arcs import Revolutions, revolutions
from .prepare.gaps import longest_crossed_s, outside_long_gaps
from .prepare.sampling import runs, states_at, without_spikes
from .prepare.spans import chosen_edges, divided, least_span, parts
from .remarks import Remark, during
from .resolution.models import SHARES, model_error_kg_m3
from .resolution.pieces import find_pieces, merged, pieces_remark
from .settings import Retrieval


@dataclass(frozen=True)
class Retrieved:
    """The series are those of a method that gives any, one for each block of arcs."""

    rows: Observations
    series: list[Series]
    remarks: list[Remark]
    level: Level | None


def retrieve_satellite(
    subject: Subject, retrieval: Retrieval, forces: ForceModel, common: tuple[np.datetime64, float] | None
) -> Retrieved:
    """`common` holds the origin (TAI) and the period (s) of epochs that all satellites share, if they do."""
    ephemeris = without_spikes(subject.ephemeris)
    if not runs(ephemeris.tai):
        ephemeris = subject.ephemeris
    orbit = revolutions(ephemeris)
    turns, number = _turns(orbit, retrieval.arcs, common)
    edges = turns[number % least_span(retrieval.fit_span) == 0]
    if len(edges) < 2:
        warn(f"{ephemeris.satellite}: the orbit holds no whole arc from {retrieval.arcs} to {retrieval.arcs}.")
        return Retrieved(blank_rows(ephemeris.satellite, ephemeris.tai[[0, -1]], Status.SHORT, None), [], [], None)
    crossed_s = longest_crossed_s(orbit.tai, orbit.period_s) if retrieval.crosses_gaps else 0.0
    fitter = Fitter(subject._replace(ephemeris=ephemeris), retrieval, forces, turns, orbit.period_s)
    count = parts(retrieval.fit_span)
    cuts = divided(turns, count)

    def between(edges: Times) -> Fitted:
        edges = outside_long_gaps(edges, orbit.tai, orbit.period_s, crossed_s)
        fitted = fitter.between(edges, crossed_s)
        rows = fitted.rows
        allowed = allow(rows, np.diff(np.searchsorted(cuts, edges)) / count, ephemeris.position_m, retrieval)
        follows = np.r_[False, np.isfinite(rows.density_kg_m3[:-1]) & (rows.start_utc[1:] == rows.end_utc[:-1])]
        rows.correlation[~follows] = np.nan
        if retrieval.method == "auto" and count == 1:
            lean_on_neighbours(rows, fitted.nominal_kg_m3, allowed, orbit.period_s)
        widen(rows, fitted.doubt_kg_m3)
        return fitted

    fitted = between(divided(edges, count))
    if retrieval.fit_span == "auto":
        edges = chosen_edges(fitted.rows.unsmoothed(), turns, number if common else None, retrieval.target_sigma)
        if len(edges) < len(turns):
            fitted = between(edges)
    rows = fitted.rows
    rows.add_flag("predicted", ephemeris.is_predicted(utc_to_tai(rows.end_utc)))
    history = History.concatenate(fitted.histories)
    pieces = find_pieces(history[~ephemeris.is_predicted(history.end_tai)])
    remarks = _coarse_remarks(ephemeris.satellite, fitter.coarse_tai, fitted.degrees)
    remarks += pieces_remark(ephemeris.satellite, pieces)
    burnt = rows[rows.status == Status.MANOEUVRE]
    burns_tai = utc_to_tai(np.column_stack([burnt.start_utc, burnt.end_utc]))
    changes = [] if pieces else lasting_change(ephemeris.satellite, history, burns_tai)  # pieces step suddenly too
    remarks += changes or lasting_thrust(rows, subject.burns_tai)
    level = level_of(ephemeris.satellite, subject.spacecraft, history, orbit.radius_m.min() - EQUATORIAL_RADIUS_M)
    rows = merged(rows, pieces)
    _finish(rows, subject)
    unknown = np.isnan(rows.middle_state[:, 0])
    rows.middle_state[unknown] = states_at(ephemeris, utc_to_tai(rows.middle_utc[unknown]))
    return Retrieved(rows, fitted.series, remarks, level)


def _turns(orbit: Revolutions, arcs: str, common: tuple[np.datetime64, float] | None) -> tuple[Times, Indices]:
    """The instants (TAI) at which revolutions begin, and their numbers."""
    if not common:
        turns = orbit.nodes() if arcs == "node" else orbit.perigees()
        return turns, np.arange(len(turns))
    origin = common[0]
    period_s = round(common[1])
    first, last = seconds(orbit.tai[[0, -1]] - origin) / period_s
    number = np.arange(math.ceil(first), math.floor(last) + 1)
    return origin + duration(number * period_s), number


def _finish(rows: Observations, subject: Subject) -> None:
    """Allows for what the orbit's producer assumed, and lets no row pass for a measurement without being one."""
    if (error_kg_m3 := model_error_kg_m3(rows)).any():
        widen(rows, error_kg_m3)
    predicted = rows.flagged("predicted")
    if predicted.all():  # the model's error lasts, as an error of Cd·A/m does
        rows.ballistic_sigma[:] = np.hypot(rows.ballistic_sigma, SHARES["predicted"])
    factor = subject.density_factor(utc_to_tai(rows.middle_utc))
    rows.density_kg_m3[:] *= factor
    rows.sigma_kg_m3[:] *= factor
    rows.ballistic_m2_kg[:] /= factor
    finite = np.isfinite(rows.density_kg_m3) & np.isfinite(rows.sigma_kg_m3)
    rows.status[(rows.status == Status.OK) & ~finite] = Status.INVALID.value


def _coarse_remarks(satellite: str, spans_tai: Times, degrees: set[int]) -> list[Remark]:
    remarks = []
    if len(spans_tai):
        message = (
            f"{during(spans_tai)} the orbit lacks most of the Earth's gravity field, as one made from an element set "
            "(SGP4) or under a coarse force model does. It holds no measurable drag, so those arcs are set aside as "
            "coarse. Give the element sets themselves with tles=, or export a fitted orbit under a full gravity field."
        )
        remarks.append(Remark(satellite, "an orbit that is too coarse to hold drag, and is set aside", message))
    if degrees:
        message = (
            f"the orbit was flown under a coarse gravity field, of degree {max(degrees)}, and is retrieved under "
            "that. Its drag then follows its producer's model of the atmosphere, and the sigmas allow for it."
        )
        remarks.append(Remark(satellite, "an orbit flown under a coarse gravity field", message))
    return remarks
