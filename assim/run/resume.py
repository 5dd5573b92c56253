"""One cycle of the filter over the stored arcs, from the latest checkpoint that still holds."""

from dataclasses import dataclass, replace
from importlib.metadata import version

import numpy as np
import pandas as pd

from ...models.arrays import Times
from ...models.earth.time import DAY
from ...models.errors import check_range
from ...models.weather.table import SLOT, SLOT_HOURS
from ...observations.densities import Status
from ..analysis import Assimilation, PreviousAnalysis
from ..cycle import can_resume
from ..field.excerpts import excerpt
from ..options import Options, Timeline
from ..results import Analysis
from ..updates.statuses import MAX_DAYS, check_length, require_usable
from .arcs import ArcTable, Stored
from .checkpoints import StoredJournal, latest, rewind, thin
from .database import EARLIEST, Database, nanoseconds, packed, unpacked
from .digests import digest
from .indices import HeldIndices

CHECKPOINT_VERSION = 1  # a run whose checkpoints are of another goes through its stored arcs again

_A_DAY = int(DAY // SLOT)
_OVERLAP = 4 * _A_DAY  # the longest track, which is also longer than all that an update looks back on


@dataclass(frozen=True)
class RestartInfo:
    """The filter went on from `checkpoint_utc`, or else from the start for the `reason`: `new`, `settings`,
    `history`, `fleet` or `tles`. The field before `changed_utc` is as the cycle before left it.
    """

    checkpoint_utc: np.datetime64 | None
    reason: str | None
    changed_utc: np.datetime64


class Continuation:
    def __init__(self, database: Database, options: Options, times: Times, output_days: int | None) -> None:
        check_range("output_days", days := MAX_DAYS if output_days is None else output_days, 1, MAX_DAYS)
        self._database, self._options, self._arcs = database, options, ArcTable(database)
        # The user's indices of JB2008 could change under a checkpoint, and element sets are screened as a whole.
        self._resumable = not (options.tles or getattr(options.model, "jb2008_indices", None))
        self._indices, (start_utc, end_utc) = HeldIndices(database), options.limits(times)
        checkpoint_ns = latest(database)
        check_length(
            start_utc if checkpoint_ns is None else max(start_utc, np.datetime64(checkpoint_ns, "ns")), end_utc
        )
        self._timeline = options.timeline(times)
        self._shown = max((self._timeline.span.observed_slots // _A_DAY - days) * _A_DAY, 0)

    def run(self) -> tuple[Analysis, RestartInfo]:
        database, span = self._database, self._timeline.span
        slot, reason = self._checkpoint()
        stored, timeline, work, journals = self._prepared(slot)
        if slot and not self._fits(work, journals):
            slot, reason = 0, "fleet"
            stored, timeline, work, journals = self._prepared(slot)
        changed, first = self._slots(slot)
        resumed_utc, changed_utc = span.start_utc + np.array([slot, changed]) * SLOT
        database.rows("DELETE FROM days WHERE utc_ns > ?", nanoseconds(resumed_utc) if slot else EARLIEST)
        local_sigma = unpacked(database.note("local_sigma"))["slots"][:changed] if slot else np.empty(0)
        # The rows of element sets follow the stored ones.
        results = np.where((stored.arcs.end_utc <= resumed_utc) & (slot > 0), stored.results, np.nan)
        results = np.pad(results, [(0, 0), (0, len(work.selection.rows) - len(stored.ids))], constant_values=np.nan)
        past = PreviousAnalysis(first, changed, local_sigma[first:], results[0] > 0, results[1], results[2:])
        analysis = work.analysis(journals if self._resumable else (), past)

        rows = analysis.observations
        fresh = np.flatnonzero((stored.arcs.end_utc > changed_utc) | (slot == 0))
        means = analysis.background_kg_m3, analysis.density_kg_m3, analysis.sigma_kg_m3
        results = np.array([rows.status == Status.OK, analysis.innovation_sigmas, *means])
        self._arcs.set_results(stored.ids[fresh], results[:, fresh])
        self._indices.hold(timeline)
        database.set_note("local_sigma", packed({"slots": np.r_[local_sigma[:first], analysis.field.local_sigma]}))
        database.set_note("structure", _structure(work))
        database.set_note("first_arcs", _first_arcs(stored, work))
        thin(database, nanoseconds(timeline.end_utc))
        restart = RestartInfo(resumed_utc if slot else None, None if slot else reason, changed_utc)
        return _since(analysis, self._shown - first) if self._shown else analysis, restart

    def _checkpoint(self) -> tuple[int, str]:
        """The slot of the latest that still holds, or 0 and why there is none."""
        database, options, timeline = self._database, self._options, self._timeline
        forecast = options.forecast
        settings = digest(
            *(options.filter, options.model, options.cycle, options.seed, sorted(options.withhold), options.start_utc),
            *(forecast.hours, forecast.indices, forecast.scenario and forecast.scenario.source, self._resumable),
            *(CHECKPOINT_VERSION, version("rhocast")),
        )
        before, start_ns = database.note("settings"), nanoseconds(timeline.span.start_utc)
        if [settings, start_ns] != before:
            rewind(database, EARLIEST)
            database.set_note("settings", [settings, start_ns])
        rewind(database, min(self._indices.revised_ns(timeline), nanoseconds(timeline.end_utc)) + 1)
        checkpoint_ns = latest(database)
        slot = 0 if checkpoint_ns is None else int(np.timedelta64(checkpoint_ns - start_ns, "ns") // SLOT)
        if before is None or settings != before[0]:
            return slot, "settings" if before else "new"
        return slot, "history" if self._resumable else "tles"

    def _slots(self, slot: int) -> tuple[int, int]:
        """The first that changes when the filter goes on from `slot`, and the first that the cycle needs."""
        changed = max(slot - self._options.cycle.lag_hours // SLOT_HOURS, 0)
        return changed, max(min(self._shown, changed - _OVERLAP), 0)

    def _prepared(self, slot: int) -> tuple[Stored, Timeline, Assimilation, list[StoredJournal]]:
        database, timeline = self._database, self._timeline
        changed, first = self._slots(slot)
        resumed_utc, changed_utc, first_utc = timeline.span.start_utc + np.array([slot, changed, first]) * SLOT
        check_length(max(resumed_utc, timeline.start_utc), timeline.end_utc)
        if slot:
            timeline = self._indices.applied(timeline, resumed_utc)
        else:
            rewind(database, EARLIEST)
        stored = self._arcs.load(nanoseconds(first_utc), database.note("first_arcs")) if first else self._arcs.load()
        work = Assimilation(stored.arcs, self._options, timeline, changed_utc if slot else None)
        journals = [StoredJournal(database, number, timeline, slot, first) for number in range(len(work.fleets))]
        return stored, timeline, work, journals

    def _fits(self, work: Assimilation, journals: list[StoredJournal]) -> bool:
        return _structure(work) == self._database.note("structure") and all(map(can_resume, work.fleets, journals))


def _structure(work: Assimilation) -> str:
    """What the state is made of. A fleet in more planes has more modes, and a satellite may have its own filter."""
    filters = [fleet[0].satellites for fleet in work.fleets] if work.cycle.mode != "joint" else None
    return digest(work.process.depth, work.process.prior_root, work.process.step(0, 1)[0], filters)


def _first_arcs(stored: Stored, work: Assimilation) -> list[int]:
    """Each satellite's first arc, and its first to assimilate: they give its name, its prior and its plane."""
    count = len(stored.ids)
    kinds = pd.DataFrame(
        {"name": work.selection.rows.satellite[:count], "taken": work.selection.status[:count] == Status.OK}
    )
    return sorted(
        stored.ids[kinds.iloc[np.argsort(stored.arcs.end_utc, kind="stable")].drop_duplicates().index].tolist()
    )


def _since(analysis: Analysis, first: int) -> Analysis:
    field, whole = excerpt(analysis.field, first, analysis.field.span.slots), analysis.ballistics
    history = {name: getattr(whole, name)[first:] for name in ("utc", "estimate_m2_kg", "sigma")}
    rows = analysis.observations.end_utc > field.start_utc
    require_usable(analysis.observations.status[rows])
    names = "observations", "background_kg_m3", "density_kg_m3", "sigma_kg_m3", "innovation_sigmas"
    columns = {name: getattr(analysis, name)[rows] for name in names}
    return replace(analysis, field=field, ballistics=replace(whole, **history), **columns)
