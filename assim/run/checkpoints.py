"""The filters' states at midnights, and what each day left of the field."""

from collections.abc import Callable

import numpy as np

from ...models.errors import warn
from ...models.weather.table import SLOT
from ..journal import Segment
from ..options import Timeline
from ..updates.interface import State
from .database import Database, nanoseconds, packed, unpacked

DAY_NS = 86_400 * 10**9
_MAX_BYTES = 999_000_000  # SQLite's for a row
_DAILY = 8  # so many of the last days have a checkpoint each. Before that their spacing doubles as their age does.


def rewind(database: Database, utc_ns: int) -> None:
    """Forget the checkpoints from that time on."""
    database.rows("DELETE FROM checkpoints WHERE utc_ns >= ?", utc_ns)


def latest(database: Database) -> int | None:
    return database.value("SELECT max(utc_ns) FROM checkpoints")


def thin(database: Database, end_ns: int) -> None:
    stored = database.rows("SELECT DISTINCT utc_ns FROM checkpoints")
    database.many("DELETE FROM checkpoints WHERE utc_ns = ?", [row for row in stored if not _kept(row[0], end_ns)])


def _kept(utc_ns: int, end_ns: int) -> bool:
    return not utc_ns // DAY_NS % 2 ** ((end_ns - utc_ns) // DAY_NS // _DAILY).bit_length()


class StoredJournal:
    """That of one of the filters. It goes on from `slot`, and recalls the days that reach beyond the slot `first`."""

    def __init__(self, database: Database, number: int, timeline: Timeline, slot: int, first: int) -> None:
        self._database = database
        self._number = number
        self.slot = slot
        self._first = first
        self._start_utc = timeline.span.start_utc
        self._end_ns = nanoseconds(timeline.end_utc)
        found = "SELECT arrays FROM checkpoints WHERE utc_ns = ? AND filter = ?"
        blob = database.value(found, self._ns(slot), number)
        self.state: State | None = blob and unpacked(blob)

    def earlier(self) -> list[Segment]:
        found = "SELECT arrays FROM days WHERE utc_ns > ? AND utc_ns <= ? AND filter = ? ORDER BY utc_ns"
        rows = self._database.cursor(found, self._ns(self._first), self._ns(self.slot), self._number)
        days = (unpacked(blob) for (blob,) in rows)
        return [Segment([day[str(k)] for k in range(len(day) - 2)], day["names"], day["ballistic"]) for day in days]

    def due(self, slot: int) -> bool:
        """A day is whole only once the observations have passed its end."""
        return not self._ns(slot) % DAY_NS and self._ns(slot) <= self._end_ns

    def record(self, slot: int, segment: Segment, state: Callable[[], State]) -> None:
        day = {str(k): kept for k, kept in enumerate(segment.kept)}
        day |= {"names": segment.satellites, "ballistic": segment.coefficients}
        place = self._ns(slot), self._number
        self._database.rows("REPLACE INTO days VALUES (?, ?, ?)", *place, packed(day))
        if not _kept(place[0], self._end_ns):
            return
        if len(blob := packed(state())) < _MAX_BYTES:
            self._database.rows("REPLACE INTO checkpoints VALUES (?, ?, ?)", *place, blob)
        else:
            warn("the filter's state is more than the limit of 1 GB for a checkpoint, so each cycle starts again.")

    def _ns(self, slot: int) -> int:
        return nanoseconds(np.datetime64(self._start_utc + slot * SLOT))
