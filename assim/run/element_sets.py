"""The element sets with which a run's past was assimilated."""

import hashlib

import numpy as np

from ...observations.tles.days import DAYS_AFTER
from ...observations.tles.fleet import Fleet
from ..options import Options, Timeline
from .checkpoints import DAY_NS
from .database import Database

_NOTE = "element_sets"
_KEPT_DAYS = 20  # sets that are older than this may be taken away, and the run keeps what they gave


class HeldSets:
    """The count and a digest of each day's. The filter's day rests on the sets and the indices of a few days after."""

    def __init__(self, database: Database, options: Options, timeline: Timeline) -> None:
        self._database = database
        self._before: dict[str, list] = database.note(_NOTE) or {}
        self._now = _daily_digests(Fleet.of(options.surveyed), timeline) if options.surveyed else {}

    def revised_ns(self, indices_ns: int) -> int:
        """The last midnight that no change of the sets touches, nor the one of the indices at `indices_ns`."""
        if not self._before and not self._now:
            return indices_ns
        days = [int(day) for day in self._before | self._now if self._matters(day)]
        first_ns = min(days) * DAY_NS if days else indices_ns
        return min(first_ns, indices_ns) - DAYS_AFTER * DAY_NS

    def hold(self) -> None:
        self._database.set_note(_NOTE, self._now)

    def _matters(self, day: str) -> bool:
        before = self._before.get(day, [0, ""])
        now = self._now.get(day, [0, ""])
        cleared = now[0] < before[0] and bool(self._now) and int(day) < max(map(int, self._now)) - _KEPT_DAYS
        return now != before and not cleared


def _daily_digests(fleet: Fleet, timeline: Timeline) -> dict[str, list]:
    """By the day's number since 1970."""
    sets = fleet.sets
    rows = np.flatnonzero((sets.epoch_utc >= timeline.since_utc) & (sets.epoch_utc <= timeline.end_utc))
    day = sets.epoch_utc[rows].astype("datetime64[D]").astype(int)
    order = np.argsort(day, kind="stable")
    days, firsts = np.unique(day[order], return_index=True)
    digests = {}
    for number, own in zip(days.tolist(), np.split(rows[order], firsts[1:]), strict=False):
        content = hashlib.sha256("\n".join(fleet.names[fleet.owner[own]]).encode())
        for name, column in vars(sets[own]).items():
            if name != "satellite":
                content.update(column.tobytes())
        digests[str(number)] = [len(own), content.hexdigest()]
    return digests
