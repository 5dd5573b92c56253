"""One cycle of the filter over the stored arcs, from the latest checkpoint that still holds."""

from dataclasses import dataclass, is_dataclass, replace

import numpy as np
import pandas as pd

from ...models.arrays import Array, Times
from ...models.earth.time import DAY
from ...models.errors import check_range
from ...models.weather.table import SLOT, SLOT_HOURS
from ...observations.densities import Status
from ..analysis import Assimilation, PreviousAnalysis
from ..journal import can_resume
from ..options import Options, Timeline
from ..results import Analysis
from ..updates.statuses import MAX_DAYS, check_length, require_usable
from .arcs import ArcTable, Stored
from .checkpoints import StoredJournal, latest, rewind, thin
from .code import code_digest
from .database import EARLIEST, Database, nanoseconds, packed, unpacked
from .digests import background_digest, digest
from .element_sets import HeldSets
from .indices import HeldIndices

CHECKPOINT_VERSION = 2  # a run whose checkpoints are of another goes through its stored arcs again

_A_DAY = int(DAY // SLOT)
_OVERLAP = 4 * _A_DAY  # the longest track, which is also longer than all that an update looks back on


@dataclass(frozen=True)
class RestartInfo:
    """The filter went on from `checkpoint_utc`, or else from the start for the `reason`: `new`, `settings`, `code`,
    `history`, `fleet` or `tles`. The field before `changed_utc` is as the cycle before left it.
    """

    checkpoint_utc: np.datetime64 | None
    reason: str | None
    changed_utc: np.datetime64


@dataclass(frozen=True)
class _Start:
    """A cycle that is ready to go on from `slot`. The field is new from `changed` on, and needed from `first` on."""

    slot: int
    changed: int
    first: int
    stored: Stored
    timeline: Timeline
    assimilation: Assimilation
    journals: list[StoredJournal]


class Resumption:
    def __init__(self, database: Database, options: Options, times: Times, output_days: int | None) -> None:
        days = MAX_DAYS if output_days is None else output_days
        check_range("output_days", days, 1, MAX_DAYS)
        self._database = database
        self._options = options
        self._arcs = ArcTable(database)
        self._indices = HeldIndices(database)
        # The user's indices of JB2008 could change under a checkpoint, and sets in the state are screened as a whole.
        self._resumable = not (options.flown or getattr(options.model, "jb2008_indices", None))
        checkpoint_ns = latest(database)
        if checkpoint_ns is not None and options.surveyed:
            times = np.r_[times, self._held_start()]
        start_utc, end_utc = options.limits(times)
        if checkpoint_ns is not None:
            start_utc = max(start_utc, np.datetime64(checkpoint_ns, "ns"))
        check_length(start_utc, end_utc)
        self._timeline = options.timeline(times)
        self._sets = HeldSets(database, options, self._timeline)
        self._first_shown = max((self._timeline.span.observed_slots // _A_DAY - days) * _A_DAY, 0)

    def run(self) -> tuple[Analysis, RestartInfo]:
        slot, reason = self._checkpoint()
        start = self._prepared(slot)
        if slot and not self._fits(start):
            reason = "fleet"
            start = self._prepared(0)
        resumed_utc = self._utc(start.slot)
        self._database.rows("DELETE FROM days WHERE utc_ns > ?", nanoseconds(resumed_utc) if start.slot else EARLIEST)
        local_sigma = np.empty(0)
        if start.slot:
            local_sigma = unpacked(self._database.note("local_sigma"))["slots"][: start.changed]

        journals = start.journals if self._resumable else ()
        analysis = start.assimilation.run(journals, self._previous(start, local_sigma))

        self._keep(start, analysis, local_sigma)
        if self._first_shown:
            analysis = _since(analysis, self._first_shown - start.first)
        changed_utc = self._utc(start.changed)
        if start.slot:
            return analysis, RestartInfo(resumed_utc, None, changed_utc)
        return analysis, RestartInfo(None, reason, changed_utc)

    def _held_start(self) -> Times:
        """That of the checkpoints, if they can still hold: the files of the first element sets may be gone."""
        settings, start_ns = self._database.note("settings")
        same = settings == _settings_digest(self._options, self._resumable)
        same &= self._database.note("code") == code_digest()
        return np.array([start_ns] * same, dtype="datetime64[ns]")

    def _utc(self, slot: int) -> np.datetime64:
        return self._timeline.span.start_utc + slot * SLOT

    def _checkpoint(self) -> tuple[int, str]:
        """The slot of the latest that still holds, or 0 and why there is none."""
        database = self._database
        timeline = self._timeline
        settings = _settings_digest(self._options, self._resumable)
        start_ns = nanoseconds(timeline.span.start_utc)
        before = database.note("settings")
        other_code = database.note("code") != code_digest()
        if other_code or [settings, start_ns] != before:
            rewind(database, EARLIEST)
            database.set_note("settings", [settings, start_ns])
            database.set_note("code", code_digest())
        revised_ns = self._sets.revised_ns(self._indices.revised_ns(timeline))
        rewind(database, min(revised_ns, nanoseconds(timeline.end_utc)) + 1)
        checkpoint_ns = latest(database)
        slot = 0 if checkpoint_ns is None else int(np.timedelta64(checkpoint_ns - start_ns, "ns") // SLOT)
        if before is None:
            return slot, "new"
        if other_code:
            return slot, "code"
        if settings != before[0]:
            return slot, "settings"
        return slot, "history" if self._resumable else "tles"

    def _prepared(self, slot: int) -> _Start:
        database = self._database
        timeline = self._timeline
        changed = max(slot - self._options.cycle.lag_hours // SLOT_HOURS, 0)
        first = max(min(self._first_shown, changed - _OVERLAP), 0)
        check_length(max(self._utc(slot), timeline.start_utc), timeline.end_utc)
        if slot:
            timeline = self._indices.applied(timeline, self._utc(slot))
        else:
            rewind(database, EARLIEST)
        if first:
            stored = self._arcs.load(nanoseconds(self._utc(first)), database.note("first_arcs"))
        else:
            stored = self._arcs.load()
        settled_utc = self._utc(changed) if slot else None
        assimilation = Assimilation(stored.arcs, self._options, timeline, settled_utc, self._utc(first))
        filters = range(len(assimilation.fleets))
        journals = [StoredJournal(database, number, timeline, slot, first) for number in filters]
        return _Start(slot, changed, first, stored, timeline, assimilation, journals)

    def _fits(self, start: _Start) -> bool:
        if _structure(start.assimilation) != self._database.note("structure"):
            return False
        return all(map(can_resume, start.assimilation.fleets, start.journals))

    def _previous(self, start: _Start, local_sigma: Array) -> PreviousAnalysis:
        """The rows of element sets and of instruments follow the stored ones, and have no stored results."""
        stored = start.stored
        previous = PreviousAnalysis.empty(len(start.assimilation.selection.rows))
        if start.slot:
            settled = np.flatnonzero(stored.arcs.end_utc <= self._utc(start.slot))
            used, innovation_sigmas, *means = stored.results[:, settled]
            previous.used[settled] = used > 0
            previous.innovation_sigmas[settled] = innovation_sigmas
            previous.means[:, settled] = means
        return replace(previous, first=start.first, changed=start.changed, local_sigma=local_sigma[start.first :])

    def _keep(self, start: _Start, analysis: Analysis, local_sigma: Array) -> None:
        """What the next cycle needs of this one."""
        database = self._database
        stored = start.stored
        fresh = np.flatnonzero((stored.arcs.end_utc > self._utc(start.changed)) | (start.slot == 0))
        used = analysis.observations.status == Status.OK
        means = analysis.background_kg_m3, analysis.density_kg_m3, analysis.sigma_kg_m3
        results = np.array([used, analysis.innovation_sigmas, *means])
        self._arcs.set_results(stored.ids[fresh], results[:, fresh])
        self._indices.hold(start.timeline)
        self._sets.hold()
        every_slot = np.r_[local_sigma[: start.first], analysis.field.local_sigma]
        database.set_note("local_sigma", packed({"slots": every_slot}))
        database.set_note("structure", _structure(start.assimilation))
        database.set_note("first_arcs", _first_arcs(stored, start.assimilation))
        thin(database, nanoseconds(start.timeline.end_utc))


def _settings_digest(options: Options, resumable: bool) -> str:
    forecast = options.forecast
    return digest(
        options.filter,
        options.model,
        options.cycle,
        options.seed,
        sorted(options.withhold),
        options.satellites if options.tles else None,
        options.start_utc,
        background_digest(options.background),
        [instrument for instrument in options.instruments if is_dataclass(instrument)],
        forecast.hours,
        forecast.indices,
        forecast.scenario and forecast.scenario.source,
        resumable,
        CHECKPOINT_VERSION,
    )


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
    field = analysis.field.between(first, analysis.field.span.slots)
    whole = analysis.ballistics
    history = {name: getattr(whole, name)[first:] for name in ("utc", "estimate_m2_kg", "sigma")}
    rows = analysis.observations.end_utc > field.start_utc
    require_usable(analysis.observations.status[rows])
    names = "observations", "background_kg_m3", "density_kg_m3", "sigma_kg_m3", "innovation_sigmas"
    columns = {name: getattr(analysis, name)[rows] for name in names}
    return replace(analysis, field=field, ballistics=replace(whole, **history), **columns)
