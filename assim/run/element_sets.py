"""The element sets with which a run's past was assimilated."""

import hashlib

import numpy as np

from ...observations.tles.days import DAYS_AFTER
from ...observations.tles.fleet import Fleet
from ..options import Options, Timeline
from .checkpoints import DAY_NS
from .database import LATEST, Database

_NOTE = "element_sets"


class HeldSets:
    """A digest of each day's. The filter's day depends on the sets, and on the indices, of a few days after it."""

    def __init__(self, database: Database, options: Options, timeline: Timeline) -> None:
        self._database = database
        self._before: dict[str, str] = database.note(_NOTE) or {}
        self._now = _daily_digests(Fleet.of(options.surveyed), timeline) if options.surveyed else {}

    def revised_ns(self, indices_ns: int) -> int:
        """The last midnight that no change of the sets touches, nor the one of the indices at `indices_ns`."""
        if not self._before and not self._now:
            return indices_ns
        days = {day for day, _ in self._before.items() ^ self._now.items()}
        first_ns = min((int(day) * DAY_NS for day in days), default=LATEST - 1)
        return min(first_ns, indices_ns) - DAYS_AFTER * DAY_NS

    def hold(self) -> None:
        self._database.set_note(_NOTE, self._now)


def _daily_digests(fleet: Fleet, timeline: Timeline) -> dict[str, str]:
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
        digests[str(number)] = content.hexdigest()
    return digests
