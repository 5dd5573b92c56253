"""From the ephemerides of a fleet to one row an arc."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from threadpoolctl import threadpool_limits

from ...models.arrays import Indices, Mask, Times
from ...models.earth.geodetic import EQUATORIAL_RADIUS_M
from ...models.earth.time import duration, iso, seconds, tai_to_utc, utc_to_tai
from ...models.errors import InputError, check_choice, check_range, warn
from ...models.orbit.catalogue import find_spacecraft
from ...models.orbit.ephemeris import Ephemeris
from ...models.orbit.forces import ForceModel
from ...models.orbit.spacecraft import Spacecraft
from ...models.progress import Progress, silent
from ..densities import Observations, Status
from .arcs import revolutions
from .edr import sound_end_points, two_point_density
from .sampling import MAX_INTERVAL_S, runs, select, states_at, without_spikes
from .screening import screened_fit
from .track import Track, track
from .winds import WIND_ERROR, without_winds

_LEO_HEIGHT_M = 50e3, 2000e3
_BLOCK_REVOLUTIONS = 40  # fitted together: this bounds memory, and lets the noise change from block to block
_MARGIN_REVOLUTIONS = 2
_WRONG_FRAME_M_S2 = 0.05  # the Coriolis force of a mistaken frame is about 1 m/s²


@dataclass(frozen=True)
class Retrieval:
    """`arcs` is `node`, `perigee`, or `common` for epochs shared by all satellites; `fit_span` is in revolutions."""

    method: str = "auto"
    arcs: str = "node"
    fit_span: int = 1

    def __post_init__(self) -> None:
        check_choice("retrieval", self.method, ["auto", "edr"])
        check_choice("retrieval.arcs", self.arcs, ["node", "perigee", "common"])
        check_range("fit_span", self.fit_span, 1, 5)


def retrieve(
    ephemerides: Sequence[Ephemeris],
    satellites: Mapping[str, Spacecraft] | None = None,
    retrieval: Retrieval | None = None,
    forces: ForceModel | None = None,
    progress: Progress = silent,
) -> Observations:
    """Densities along each ephemeris. A spacecraft that `satellites` lacks is looked up in the catalogue."""
    retrieval, forces = retrieval or Retrieval(), forces or ForceModel()
    faults = [_fault(ephemeris, retrieval.fit_span) for ephemeris in ephemerides]
    reasons = [f"{e.satellite}: {fault[1]}" for e, fault in zip(ephemerides, faults, strict=True) if fault]
    usable = [ephemeris for ephemeris, fault in zip(ephemerides, faults, strict=True) if not fault]
    if not usable:
        more = f" Nor is any of the {len(reasons) - 1} other satellites usable." if len(reasons) > 1 else ""
        raise InputError(f"{reasons[0]}{more}" if reasons else "there is no orbit to retrieve from.")
    spacecraft = {ephemeris.satellite: find_spacecraft(ephemeris.satellite, satellites) for ephemeris in usable}
    for reason in reasons:
        warn(reason)

    clock = revolutions(usable[0]) if retrieval.arcs == "common" else None
    parts = []
    with threadpool_limits(1):  # the matrices are tiny: threads would only wait for each other
        for ephemeris, fault in progress(list(zip(ephemerides, faults, strict=True)), "Retrieving densities"):
            if fault:
                parts.append(_blank(ephemeris.satellite, ephemeris.tai[[0, -1]], fault[0], None))
                continue
            common = (clock.tai[0], clock.period_s) if clock else None
            parts.append(_satellite(ephemeris, spacecraft[ephemeris.satellite], retrieval, forces, common))
    return Observations.concatenate(parts)


def _fault(ephemeris: Ephemeris, fit_span: int) -> tuple[Status, str] | None:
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
    period_s = 2 * np.pi * np.sqrt((height_m + EQUATORIAL_RADIUS_M) ** 3 / 3.986e14)
    if not runs(ephemeris.tai) or interval_s.sum() < fit_span * period_s:
        return Status.SHORT, (
            f"its {len(ephemeris.tai)} epochs over {interval_s.sum() / 60:,.0f} minutes hold no whole arc. "
            f"Give at least {(fit_span + 1) * period_s / 60:.0f} minutes of orbit without gaps."
        )
    return None


def _satellite(
    reported: Ephemeris,
    spacecraft: Spacecraft,
    retrieval: Retrieval,
    forces: ForceModel,
    common: tuple[np.datetime64, float] | None,
) -> Observations:
    ephemeris = without_spikes(reported)
    if not runs(ephemeris.tai):
        ephemeris = reported
    orbit = revolutions(ephemeris)
    if common:
        origin, period_s = common[0], round(common[1])
        first, last = seconds(orbit.tai[[0, -1]] - origin) / period_s
        number = np.arange(np.ceil(first), np.floor(last) + 1)
        turns = origin + duration(number * period_s)
    else:
        turns = orbit.nodes() if retrieval.arcs == "node" else orbit.perigees()
        number = np.arange(len(turns))
    edges = _outside_long_gaps(turns[number % retrieval.fit_span == 0], orbit.tai)
    if len(edges) < 2:
        warn(f"{ephemeris.satellite}: the orbit holds no whole arc from {retrieval.arcs} to {retrieval.arcs}.")
        return _blank(ephemeris.satellite, ephemeris.tai[[0, -1]], Status.SHORT, None)

    rows = _blank(ephemeris.satellite, edges, Status.GAP, spacecraft)
    for arcs, epochs in _blocks(ephemeris.tai, edges, orbit.period_s, retrieval.fit_span):
        path = track(select(ephemeris, epochs), spacecraft, forces, orbit.period_s)
        _check_frame(ephemeris.satellite, path)
        _fill(rows[arcs], path, turns, edges[arcs.start : arcs.stop + 1], retrieval.method, spacecraft)
    if retrieval.method == "auto":
        rows = replace(rows, density_kg_m3=without_winds(rows.density_kg_m3, rows.status == Status.OK))
    return replace(rows, middle_state=states_at(ephemeris, utc_to_tai(rows.middle_utc)))


def _outside_long_gaps(edges: Times, tai: Times) -> Times:
    """Arcs with no epoch at all become one row, however long the gap."""
    place = np.searchsorted(tai, edges)
    inner = np.zeros(len(edges), dtype=bool)
    inner[1:-1] = place[:-2] == place[2:]
    return edges[~inner]


def _blocks(tai: Times, edges: Times, period_s: float, fit_span: int) -> Iterator[tuple[slice, slice]]:
    """Groups of arcs that no gap touches, each with the epochs to fit for it."""
    margin = duration(_MARGIN_REVOLUTIONS * period_s)
    for run in runs(tai):
        first, last = np.searchsorted(edges, tai[run.start]), np.searchsorted(edges, tai[run.stop - 1], "right") - 1
        if last <= first:
            continue
        for arcs in np.array_split(np.arange(first, last), np.ceil((last - first) * fit_span / _BLOCK_REVOLUTIONS)):
            start, stop = np.searchsorted(tai, [edges[arcs[0]] - margin, edges[arcs[-1] + 1] + margin])
            yield slice(arcs[0], arcs[-1] + 1), slice(max(start, run.start), min(stop, run.stop))


def _check_frame(satellite: str, path: Track) -> None:
    steady = gaussian_filter1d(path.local_residual_m_s2, 200 / path.step_s, axis=0)
    if (unexplained := np.median(np.linalg.norm(steady, axis=1))) > _WRONG_FRAME_M_S2:
        raise InputError(
            f"{satellite}: the positions from {iso(tai_to_utc(path.tai[:1])[0])} on follow no orbit in the stated "
            f"frame ({unexplained:.2g} m/s² is unexplained). If they are inertial, say so, as in frame=GCRF."
        )


def _fill(rows: Observations, path: Track, turns: Times, edges: Times, method: str, spacecraft: Spacecraft) -> None:
    bounds = path.node(edges)
    starts = np.unique(path.node(turns))
    screened = screened_fit(path, starts[starts > 0], bounds)
    if method == "edr":
        bounds = sound_end_points(path, bounds, screened.disturbed)
        utc = tai_to_utc(path.tai[bounds])
        rows.start_utc[:], rows.end_utc[:] = utc[:-1], utc[1:]
        density, sigma = two_point_density(path, bounds, spacecraft.ballistic_m2_kg)
    else:
        density, sigma = screened.fit.density_kg_m3, screened.fit.sigma_kg_m3
    rows.density_kg_m3[:] = density
    rows.sigma_kg_m3[:] = np.hypot(sigma, WIND_ERROR * density)

    step, manoeuvre = _touches(screened.step, bounds), _touches(screened.manoeuvre, bounds)
    rows.status[:] = Status.OK.value
    rows.status[step if method == "edr" else _touches(screened.energy_step, bounds)] = Status.STEP.value
    rows.status[manoeuvre] = Status.MANOEUVRE.value
    flags = {"step": step, "glitch": _touches(screened.glitch, bounds), "bridged": _touches(path.bridged, bounds)}
    rows.flags[:] = [" ".join(name for name, arcs in flags.items() if arcs[k]) for k in range(len(rows))]


def _touches(nodes: Mask, bounds: Indices) -> Mask:
    count = np.r_[0, np.cumsum(nodes)]
    return count[bounds[1:] + 1] > count[bounds[:-1]]


def _blank(satellite: str, edges_tai: Times, status: Status, spacecraft: Spacecraft | None) -> Observations:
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
    )
