"""From one ephemeris to one row an arc."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...models.arrays import Array, Indices, Mask, Times
from ...models.earth.time import duration, iso, seconds, tai_to_utc, utc_to_tai
from ...models.errors import InputError, check_choice, check_range, warn
from ...models.orbit.ephemeris import Ephemeris
from ...models.orbit.forces import ForceModel
from ...models.orbit.spacecraft import Spacecraft
from ..densities import Observations, Status
from .arcs import revolutions
from .edr import sound_end_points, two_point_density
from .sampling import runs, select, states_at, without_spikes
from .screening import screened_fit
from .spans import MAX_SPAN, chosen_edges
from .track import Track, track
from .winds import usual_wind_error, without_winds

_BLOCK_REVOLUTIONS = 40  # fitted together: this bounds memory, and lets the noise change from block to block
_MARGIN_REVOLUTIONS = 2
_WRONG_FRAME_M_S2 = 0.05  # the Coriolis force of a mistaken frame is about 1 m/s²


@dataclass(frozen=True)
class Retrieval:
    """`arcs` is `node`, `perigee`, or `common` for epochs shared by all satellites.

    `fit_span` is in revolutions, or `auto` for the fewest that bring the relative sigma under `target_sigma`.
    `wind_error` is the share of a revolution's drag to allow for winds and attitude; by default the latitudes set it.
    """

    method: str = "auto"
    arcs: str = "node"
    fit_span: Any = 1
    target_sigma: float = 0.05
    wind_error: float | None = None

    def __post_init__(self) -> None:
        check_choice("retrieval", self.method, ["auto", "edr"])
        check_choice("retrieval.arcs", self.arcs, ["node", "perigee", "common"])
        whole = np.issubdtype(type(self.fit_span), np.integer)
        if not (1 <= self.fit_span <= MAX_SPAN if whole else self.fit_span == "auto"):
            raise InputError(
                f"fit_span={self.fit_span} is not a span. Give whole revolutions from 1 to {MAX_SPAN}, or auto."
            )
        check_range("retrieval.target_sigma", self.target_sigma, 1e-4, 1)
        check_range("retrieval.wind_error", self.wind_error or 0, 0, 0.5)

    @property
    def least_span(self) -> int:
        return 1 if self.fit_span == "auto" else self.fit_span


def retrieve_satellite(
    reported: Ephemeris,
    spacecraft: Spacecraft,
    retrieval: Retrieval,
    forces: ForceModel,
    common: tuple[np.datetime64, float] | None,
) -> Observations:
    """`common` holds the origin (TAI) and the period (s) of epochs that all satellites share, if they do."""
    ephemeris = without_spikes(reported)
    if not runs(ephemeris.tai):
        ephemeris = reported
    orbit = revolutions(ephemeris)
    if common:
        origin, period_s = common[0], round(common[1])
        first, last = seconds(orbit.tai[[0, -1]] - origin) / period_s
        number = np.arange(math.ceil(first), math.floor(last) + 1)
        turns = origin + duration(number * period_s)
    else:
        turns = orbit.nodes() if retrieval.arcs == "node" else orbit.perigees()
        number = np.arange(len(turns))
    wind_error = usual_wind_error(ephemeris.position_m) if retrieval.wind_error is None else retrieval.wind_error

    def between(edges: Times) -> Observations:
        edges = _outside_long_gaps(edges, orbit.tai)
        rows = blank_rows(ephemeris.satellite, edges, Status.GAP, spacecraft)
        spans = np.diff(np.searchsorted(turns, edges))
        wind = wind_error / np.sqrt(spans)
        for arcs, epochs in _blocks(ephemeris.tai, edges, orbit.period_s, spans):
            path = track(select(ephemeris, epochs), spacecraft, forces, orbit.period_s)
            _check_frame(ephemeris.satellite, path)
            _fill(rows[arcs], path, turns, edges[arcs.start : arcs.stop + 1], retrieval.method, wind[arcs])
        if retrieval.method == "auto":
            rows.density_kg_m3[:] = without_winds(rows.density_kg_m3, rows.status == Status.OK, wind)
        follows = np.r_[False, np.isfinite(rows.density_kg_m3[:-1]) & (rows.start_utc[1:] == rows.end_utc[:-1])]
        rows.correlation[~follows] = np.nan
        return rows

    edges = turns[number % retrieval.least_span == 0]
    if len(edges) < 2:
        warn(f"{ephemeris.satellite}: the orbit holds no whole arc from {retrieval.arcs} to {retrieval.arcs}.")
        return blank_rows(ephemeris.satellite, ephemeris.tai[[0, -1]], Status.SHORT, None)
    rows = between(edges)
    if retrieval.fit_span == "auto":
        edges = chosen_edges(rows, turns, number if common else None, retrieval.target_sigma)
        if len(edges) < len(turns):
            rows = between(edges)
    return replace(rows, middle_state=states_at(ephemeris, utc_to_tai(rows.middle_utc)))


def _outside_long_gaps(edges: Times, tai: Times) -> Times:
    """Arcs with no epoch at all become one row, however long the gap."""
    place = np.searchsorted(tai, edges)
    inner = np.zeros(len(edges), dtype=bool)
    inner[1:-1] = place[:-2] == place[2:]
    return edges[~inner]


def _blocks(tai: Times, edges: Times, period_s: float, spans: Indices) -> Iterator[tuple[slice, slice]]:
    """Groups of arcs that no gap touches, each with the epochs to fit for it."""
    margin = duration(_MARGIN_REVOLUTIONS * period_s)
    for run in runs(tai):
        first, last = int(np.sum(edges < tai[run.start])), int(np.sum(edges <= tai[run.stop - 1])) - 1
        if last <= first:
            continue
        for arcs in np.array_split(np.arange(first, last), math.ceil(spans[first:last].sum() / _BLOCK_REVOLUTIONS)):
            start, stop = np.searchsorted(tai, [edges[arcs[0]] - margin, edges[arcs[-1] + 1] + margin])
            yield slice(arcs[0], arcs[-1] + 1), slice(max(start, run.start), min(stop, run.stop))


def _check_frame(satellite: str, path: Track) -> None:
    steady = gaussian_filter1d(path.local_residual_m_s2, 200 / path.step_s, axis=0)
    if (unexplained := np.median(np.linalg.norm(steady, axis=1))) > _WRONG_FRAME_M_S2:
        raise InputError(
            f"{satellite}: the positions from {iso(tai_to_utc(path.tai[:1])[0])} on follow no orbit in the stated "
            f"frame ({unexplained:.2g} m/s² is unexplained). If they are inertial, say so, as in frame=GCRF."
        )


def _fill(rows: Observations, path: Track, turns: Times, edges: Times, method: str, wind_error: Array) -> None:
    """Writes into `rows`, a slice of the satellite's rows that shares their arrays."""
    bounds = path.node(edges)
    starts = np.unique(path.node(turns))
    screened = screened_fit(path, starts[starts > 0], bounds)
    if method == "edr":
        bounds = sound_end_points(path, bounds, screened.disturbed)
        utc = tai_to_utc(path.tai[bounds])
        rows.start_utc[:], rows.end_utc[:] = utc[:-1], utc[1:]
        density, sigma, correlation = two_point_density(path, bounds, rows.ballistic_m2_kg[0])
        doubt = 0.0
    else:
        fit, doubt = screened.fit, screened.step_doubt_kg_m3
        density, sigma, correlation = fit.density_kg_m3, fit.sigma_kg_m3, fit.correlation
    rows.density_kg_m3[:] = density
    rows.sigma_kg_m3[:] = np.sqrt(sigma**2 + doubt**2 + (wind_error * density) ** 2)
    shared = sigma / rows.sigma_kg_m3  # the rest of the error is new in each arc
    rows.correlation[:] = correlation * shared * np.r_[shared[0], shared[:-1]]

    step, manoeuvre = _touches(screened.step, bounds), _touches(screened.manoeuvre, bounds)
    rows.status[:] = Status.OK.value
    if method == "edr":
        rows.status[screened.disturbed[bounds[:-1]] | screened.disturbed[bounds[1:]]] = Status.GLITCH.value
        rows.status[step] = Status.STEP.value
    rows.status[_touches(screened.energy_step, bounds)] = Status.STEP.value
    rows.status[manoeuvre] = Status.MANOEUVRE.value
    flags = {"step": step, "glitch": _touches(screened.glitch, bounds), "bridged": _touches(path.bridged, bounds)}
    rows.flags[:] = [" ".join(name for name, arcs in flags.items() if arcs[k]) for k in range(len(rows))]


def _touches(nodes: Mask, bounds: Indices) -> Mask:
    count = np.r_[0, np.cumsum(nodes)]
    return count[bounds[1:] + 1] > count[bounds[:-1]]


def blank_rows(satellite: str, edges_tai: Times, status: Status, spacecraft: Spacecraft | None) -> Observations:
    count, utc = len(edges_tai) - 1, tai_to_utc(edges_tai)
    return Observations(
        satellite=np.full(count, satellite, dtype=object),
        start_utc=utc[:-1].copy(),
        end_utc=utc[1:].copy(),
        density_kg_m3=np.full(count, np.nan),
        sigma_kg_m3=np.full(count, np.nan),
        status=np.full(count, status.value, dtype=object),
        flags=np.full(count, "", dtype=object),
        ballistic_m2_kg=np.full(count, spacecraft.ballistic_m2_kg if spacecraft else np.nan),
        ballistic_sigma=np.full(count, spacecraft.ballistic_sigma if spacecraft else np.nan),
        middle_state=np.full((count, 6), np.nan),
        correlation=np.full(count, np.nan),
    )
