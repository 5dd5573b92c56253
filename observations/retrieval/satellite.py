"""From one ephemeris to one row an arc."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...models.arrays import Array, Mask, Times
from ...models.earth.time import duration, iso, seconds, tai_to_utc, utc_to_tai
from ...models.errors import InputError, warn
from ...models.orbit.ephemeris import Ephemeris
from ...models.orbit.forces import ForceModel
from ...models.orbit.spacecraft import Spacecraft
from ..densities import Observations, Status
from .faults.repair import repaired
from .faults.screening import screened_fit
from .methods import Block, Estimate, Series, estimate
from .noise.allowances import allow, widen
from .noise.neighbours import lean_on_neighbours
from .prepare.arcs import revolutions, touches
from .prepare.bridging import bridge
from .prepare.gaps import blocks, in_gap, longest_crossed_s, outside_long_gaps
from .prepare.sampling import runs, select, states_at, without_spikes
from .prepare.spans import chosen_edges, divided, least_span, parts
from .prepare.track import Track
from .settings import Retrieval

_REPAIRS = 4  # each shows the noise better, and so the smaller errors
_WRONG_FRAME_M_S2 = 0.05  # the Coriolis force of a mistaken frame is about 1 m/s²


def retrieve_satellite(
    reported: Ephemeris,
    spacecraft: Spacecraft,
    retrieval: Retrieval,
    forces: ForceModel,
    common: tuple[np.datetime64, float] | None,
) -> tuple[Observations, list[Series]]:
    """The series are those of a method that gives any, one for each block of arcs.

    `common` holds the origin (TAI) and the period (s) of epochs that all satellites share, if they do.
    """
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
    crossed_s = longest_crossed_s(orbit.tai, orbit.period_s) if retrieval.crosses_gaps else 0.0

    def fitted(rows: Observations, edges: Times, longest_s: float, notes: Array) -> Iterator[Estimate]:
        """Fills in the `rows`, block by block, and each one's nominal density and doubt in `notes`."""
        for arcs, epochs in blocks(ephemeris.tai, edges, orbit.period_s, longest_s):
            own = edges[arcs.start : arcs.stop + 1]
            if not (made := _block(select(ephemeris, epochs), own, turns, spacecraft, forces, orbit.period_s)):
                first, last = map(iso, tai_to_utc(own[[0, -1]]))
                warn(
                    f"{ephemeris.satellite}: no one orbit joins the positions from {first} to {last}, so their gaps "
                    "are not crossed. Check the frame and times."
                )
                yield from fitted(rows[arcs], own, 0.0, notes[arcs])
                continue
            block, filled, mended = made
            _fill(rows[arcs], own, block, found := estimate(block, retrieval), mended)
            notes[arcs, 0], notes[arcs, 1] = block.path.nominal_means_kg_m3(found.bounds), found.doubt_kg_m3
            if filled is not block.reported:
                rows.middle_state[arcs] = states_at(filled, utc_to_tai(rows.middle_utc[arcs]))
            yield found

    def between(edges: Times) -> tuple[Observations, list[Series]]:
        edges = outside_long_gaps(edges, orbit.tai, orbit.period_s, crossed_s)
        rows, notes = blank_rows(ephemeris.satellite, edges, Status.GAP, spacecraft), np.zeros((len(edges) - 1, 2))
        series = [found.series for found in fitted(rows, edges, crossed_s, notes) if found.series]
        allowed = allow(rows, np.diff(np.searchsorted(cuts, edges)) / count, ephemeris.position_m, retrieval)
        follows = np.r_[False, np.isfinite(rows.density_kg_m3[:-1]) & (rows.start_utc[1:] == rows.end_utc[:-1])]
        rows.correlation[~follows] = np.nan
        if retrieval.method == "auto" and count == 1:
            lean_on_neighbours(rows, notes[:, 0], allowed, orbit.period_s)
        widen(rows, notes[:, 1])
        return rows, series

    edges = turns[number % least_span(retrieval.fit_span) == 0]
    if len(edges) < 2:
        warn(f"{ephemeris.satellite}: the orbit holds no whole arc from {retrieval.arcs} to {retrieval.arcs}.")
        return blank_rows(ephemeris.satellite, ephemeris.tai[[0, -1]], Status.SHORT, None), []
    cuts = divided(turns, count := parts(retrieval.fit_span))
    rows, series = between(divided(edges, count))
    if retrieval.fit_span == "auto":
        edges = chosen_edges(rows.unsmoothed(), turns, number if common else None, retrieval.target_sigma)
        if len(edges) < len(turns):
            rows, series = between(edges)
    unknown = np.isnan(rows.middle_state[:, 0])
    rows.middle_state[unknown] = states_at(ephemeris, utc_to_tai(rows.middle_utc[unknown]))
    if reported.predicted:
        rows.flags[:] = [f"predicted {flags}".strip() for flags in rows.flags]
    return rows, series


def _block(
    reported: Ephemeris, edges: Times, turns: Times, spacecraft: Spacecraft, forces: ForceModel, period_s: float
) -> tuple[Block, Ephemeris, Mask] | None:
    """With it, the orbit with its gaps filled, and which arcs were repaired. None if no one orbit joins the runs."""
    made, mended, left_kg_m3 = None, np.zeros(len(edges) - 1, dtype=bool), np.zeros(len(edges) - 1)
    for rounds in range(_REPAIRS, -1, -1):
        if not (joined := bridge(reported, spacecraft, forces, period_s)):
            break
        path = joined.path
        _check_frame(reported.satellite, path)
        bounds, starts = path.node(edges), np.unique(path.node(turns))
        screened = screened_fit(path, starts := starts[starts > 0], bounds)
        screened = replace(screened, step_doubt_kg_m3=np.hypot(screened.step_doubt_kg_m3, left_kg_m3))
        made = Block(joined.reported, path, bounds, screened, spacecraft, forces), joined.filled, mended
        if not (rounds and (better := repaired(joined.reported, path, screened, starts, forces.gravity))):
            break
        reported, left_m_s = better
        moved = (reported.position_m != joined.reported.position_m).any(axis=1)
        mended = mended | (np.diff(np.searchsorted(reported.tai[moved], edges)) > 0)
        left_kg_m3 += np.add.reduceat(left_m_s, bounds)[:-1] / path.slowing_m4_kg_s(bounds)
    return made


def _check_frame(satellite: str, path: Track) -> None:
    if np.abs(path.local_residual_m_s2).max() < _WRONG_FRAME_M_S2 / 2:
        return
    steady = gaussian_filter1d(path.local_residual_m_s2, 200 / path.step_s, axis=0)
    if (unexplained := np.median(np.linalg.norm(steady, axis=1))) > _WRONG_FRAME_M_S2:
        raise InputError(
            f"{satellite}: the positions from {iso(tai_to_utc(path.tai[:1])[0])} on follow no orbit in the stated "
            f"frame ({unexplained:.2g} m/s² is unexplained). If they are inertial, say so, as in frame=GCRF."
        )


def _fill(rows: Observations, edges: Times, block: Block, found: Estimate, mended: Mask) -> None:
    """Writes into `rows`, a slice of the satellite's rows that shares their arrays."""
    path, screened, bounds = block.path, block.screened, found.bounds
    density = found.density_kg_m3
    if bounds is block.bounds:
        # The nodes miss the arc's ends by seconds, which is 1% of a quarter of a revolution.
        between = seconds(edges - path.tai[0]) / path.step_s
        density = density * path.nominal_means_kg_m3(between) / path.nominal_means_kg_m3(bounds)
    else:
        utc = tai_to_utc(path.tai[bounds])
        rows.start_utc[:], rows.end_utc[:] = utc[:-1], utc[1:]
    rows.density_kg_m3[:], rows.sigma_kg_m3[:], rows.correlation[:] = density, found.sigma_kg_m3, found.correlation

    rows.status[:] = Status.OK.value
    for status, arcs in found.unusable.items():
        rows.status[arcs] = status.value
    rows.status[touches(screened.energy_step, bounds)] = Status.STEP.value
    rows.status[touches(screened.manoeuvre, bounds)] = Status.MANOEUVRE.value
    loose = screened.unseen & touches(in_gap(path), bounds) & (rows.status == Status.OK)
    rows.status[loose] = Status.GAP.value
    for column in rows.density_kg_m3, rows.sigma_kg_m3, rows.correlation:
        column[loose] = np.nan
    faults = {"step": screened.step, "glitch": screened.glitch, "bridged": path.bridged}
    flags = {name: touches(nodes, bounds) for name, nodes in faults.items()} | {"repaired": mended}
    rows.flags[:] = [" ".join(name for name, arcs in flags.items() if arcs[k]) for k in range(len(rows))]


def blank_rows(satellite: str, edges_tai: Times, status: Status, spacecraft: Spacecraft | None) -> Observations:
    utc = tai_to_utc(edges_tai)
    rows = Observations.blank(satellite, utc[:-1].copy(), utc[1:].copy(), status, "")
    if spacecraft:
        rows.ballistic_m2_kg[:], rows.ballistic_sigma[:] = spacecraft.ballistic_m2_kg, spacecraft.ballistic_sigma
    return rows
