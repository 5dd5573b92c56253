"""One satellite's arcs, fitted block by block, apart from its known burns and its coarse stretches."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...models.arrays import Array, Indices, Mask, Times
from ...models.earth.orientation import using_orientation
from ...models.earth.time import duration, iso, seconds, tai_to_utc, utc_to_tai
from ...models.errors import warn
from ...models.orbit.ephemeris import Ephemeris
from ...models.orbit.forces import ForceModel
from ...models.orbit.spacecraft import Spacecraft
from ...models.weather import SpaceWeather
from ..densities import Observations, Status
from ..manoeuvres import overlapping
from .faults.repair import repaired
from .faults.screening import screened_fit
from .history import History, history_of
from .methods import Block, Estimate, Series, estimate
from .prepare.arcs import touches
from .prepare.bridging import Bridge, bridge
from .prepare.gaps import blocks, in_gap
from .prepare.pole import with_fitted_pole
from .prepare.sampling import MAX_INTERVAL_S, runs, select, states_at
from .prepare.track import Track
from .resolution.forces import COARSEST_DEGREE, coarser_spans, flown_forces
from .resolution.frames import check_frame
from .resolution.models import MODELLED_DEGREE
from .settings import Retrieval

_REPAIRS = 4  # each shows the noise better, and so the smaller errors
_PASSES = 4  # over the blocks. Another is due only if one has found a coarse stretch.


class Subject(NamedTuple):
    """All that is known of one satellite. A `stated` spacecraft is as the last of its orbit files describes it."""

    ephemeris: Ephemeris
    spacecraft: Spacecraft
    stated: bool
    burns_tai: Times  # [burn, 2]
    weather: SpaceWeather | None

    def density_factor(self, tai: Times) -> Array:
        """From the densities for that spacecraft to those for the one that the file of each instant describes."""
        if not self.stated:
            return np.ones(len(tai))
        origins = self.ephemeris.origins_at(tai)
        ballistic_m2_kg = origins["drag_coefficient"] * origins["area_m2"] / origins["mass_kg"]
        return np.nan_to_num(self.spacecraft.ballistic_m2_kg / ballistic_m2_kg, nan=1)


@dataclass
class Fitted:
    """`rows` have the noise of the orbit alone in their sigmas. `degrees` are those of any simpler fields."""

    rows: Observations
    nominal_kg_m3: Array
    doubt_kg_m3: Array
    series: list[Series] = field(default_factory=list)
    histories: list[History] = field(default_factory=list)
    degrees: set[int] = field(default_factory=set)


class Fitter:
    """Revolutions begin at the `turns` (TAI). `coarse_tai` [span, 2] gathers the stretches that are set aside."""

    def __init__(
        self, subject: Subject, retrieval: Retrieval, forces: ForceModel, turns: Times, period_s: float
    ) -> None:
        self._subject = subject
        self._retrieval = retrieval
        self._forces = forces
        self._turns = turns
        self._period_s = period_s
        self.coarse_tai: Times = np.empty((0, 2), turns.dtype)

    def between(self, edges: Times, crossed_s: float) -> Fitted:
        """Gaps of up to `crossed_s` are crossed."""
        subject = self._subject
        passes = 0
        while True:
            rows = blank_rows(subject.ephemeris.satellite, edges, Status.GAP, subject.spacecraft)
            fitted = Fitted(rows, np.zeros(len(rows)), np.zeros(len(rows)))
            known = len(self.coarse_tai)
            for section in _sections(subject.ephemeris, np.vstack([subject.burns_tai, self.coarse_tai])):
                self._fit_blocks(fitted, section, edges, slice(0, len(rows)), crossed_s)
            passes += 1
            if len(self.coarse_tai) == known or passes == _PASSES:
                break
        # An arc is lost too if its end falls between a span and the nearest epoch.
        reach = duration(MAX_INTERVAL_S)
        unfitted = np.isnan(rows.density_kg_m3)
        for status, spans in (Status.MANOEUVRE, subject.burns_tai), (Status.COARSE, self.coarse_tai):
            rows.status[unfitted & overlapping(edges[:-1] - reach, edges[1:] + reach, spans)] = status.value
        return fitted

    def _fit_blocks(self, fitted: Fitted, section: Ephemeris, edges: Times, among: slice, crossed_s: float) -> None:
        for arcs, epochs in blocks(section.tai, edges[among.start : among.stop + 1], self._period_s, crossed_s):
            arcs = slice(among.start + arcs.start, among.start + arcs.stop)
            own = edges[arcs.start : arcs.stop + 1]
            if not self._fit_block(fitted, select(section, epochs), own, arcs):
                first, last = map(iso, tai_to_utc(own[[0, -1]]))
                warn(
                    f"{section.satellite}: no one orbit joins the positions from {first} to {last}, so their gaps "
                    "are not crossed. Check the frame and times."
                )
                self._fit_blocks(fitted, section, edges, arcs, 0.0)

    def _fit_block(self, fitted: Fitted, reported: Ephemeris, edges: Times, arcs: slice) -> bool:
        """False if no one orbit joins the runs."""
        if not (joined := self._bridge(reported, self._forces)):
            return False
        check_frame(reported.satellite, joined.path)
        forces = flown_forces(joined.path, self._forces)
        degree = len(forces.gravity.c) - 1
        simpler = degree < len(self._forces.gravity.c) - 1
        if simpler and degree <= COARSEST_DEGREE:
            self.coarse_tai = np.vstack([self.coarse_tai, joined.path.tai[[0, -1]]])
            return True
        if forces is not self._forces and not (joined := self._bridge(reported, forces)):
            return False
        if len(spans := coarser_spans(joined.path, forces, reported.is_predicted(joined.path.tai))):
            self.coarse_tai = np.vstack([self.coarse_tai, spans])
            return True

        path, pole = with_fitted_pole(joined.path)
        with using_orientation(pole.table()):
            block, filled, mended = self._repaired(replace(joined, path=path), edges, forces)
            found = estimate(block, self._retrieval)
        path = block.path
        rows = fitted.rows[arcs]
        _fill(rows, edges, block, found, mended)
        if filled is not block.reported:
            rows.middle_state[:] = states_at(filled, utc_to_tai(rows.middle_utc))
        if simpler and degree <= MODELLED_DEGREE:
            rows.add_flag("coarse", np.ones(len(rows), dtype=bool))
            fitted.degrees.add(degree)
        false_m_s = pole.false_drag_m_s2(path) * np.diff(found.bounds) * path.step_s
        fitted.doubt_kg_m3[arcs] = np.hypot(found.doubt_kg_m3, false_m_s / path.slowing_m4_kg_s(found.bounds))
        fitted.nominal_kg_m3[arcs] = path.nominal_means_kg_m3(found.bounds)
        fitted.series += [found.series] if found.series else []
        history = history_of(path, block.screened, self._starts(block.path), block.bounds, self._subject.weather)
        fitted.histories.append(history)
        return True

    def _bridge(self, reported: Ephemeris, forces: ForceModel) -> Bridge | None:
        return bridge(reported, self._subject.spacecraft, forces, self._period_s)

    def _starts(self, path: Track) -> Indices:
        starts = np.unique(path.node(self._turns))
        return starts[starts > 0]

    def _repaired(self, joined: Bridge, edges: Times, forces: ForceModel) -> tuple[Block, Ephemeris, Mask]:
        """With the block, the orbit with its gaps filled, and which arcs were repaired."""
        mended = np.zeros(len(edges) - 1, dtype=bool)
        left_kg_m3 = np.zeros(len(edges) - 1)
        repairs = 0
        while True:
            path = joined.path
            bounds = path.node(edges)
            starts = self._starts(path)
            screened = screened_fit(path, starts, bounds)
            screened = replace(screened, step_doubt_kg_m3=np.hypot(screened.step_doubt_kg_m3, left_kg_m3))
            better = repairs < _REPAIRS and repaired(joined.reported, path, screened, starts, forces.gravity)
            if not (better and (rejoined := self._bridge(better[0], forces))):
                block = Block(joined.reported, path, bounds, screened, self._subject.spacecraft, forces)
                return block, joined.filled, mended
            reported, left_m_s = better
            moved = (reported.position_m != joined.reported.position_m).any(axis=1)
            mended |= np.diff(np.searchsorted(reported.tai[moved], edges)) > 0
            left_kg_m3 += np.add.reduceat(left_m_s, bounds)[:-1] / path.slowing_m4_kg_s(bounds)
            joined = rejoined
            repairs += 1


def _sections(ephemeris: Ephemeris, spans_tai: Times) -> Iterator[Ephemeris]:
    """The parts between the spans, of which no fit sees more than one."""
    if not len(spans_tai):
        yield ephemeris
        return
    outside = np.flatnonzero(~overlapping(ephemeris.tai, ephemeris.tai, spans_tai))
    begun = np.searchsorted(np.sort(spans_tai[:, 0]), ephemeris.tai[outside])
    for epochs in np.split(outside, np.flatnonzero(np.diff(begun)) + 1):
        if runs(ephemeris.tai[epochs]):
            yield select(ephemeris, epochs)


def _fill(rows: Observations, edges: Times, block: Block, found: Estimate, mended: Mask) -> None:
    """Writes into `rows`, a slice of the satellite's rows that shares their arrays."""
    path = block.path
    screened = block.screened
    bounds = found.bounds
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
