"""The indices with which a run's past was assimilated.

The centred mean of F10.7 changes for 40 days after its date. A day keeps the mean that it had when the filter last
passed it, or every cycle would go back that far.
"""

from dataclasses import replace

import numpy as np

from ...models.arrays import Strings
from ...models.weather import SpaceWeather
from ..options import Timeline
from .database import LATEST, Database, nanoseconds, packed, unpacked
from .digests import digest

_COLUMNS = "days", "ap", "f107_sfu", "f107_mean_sfu"


class HeldIndices:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._tables = [unpacked(blob) for name in ("indices", "given_indices") if (blob := database.note(name))]

    def revised_ns(self, timeline: Timeline) -> int:
        """The start of the first day on which ap, F10.7 or a further series is no longer what it was."""
        days = []
        for old, new in zip(self._tables, _tables(timeline), strict=False):
            common, here, there = np.intersect1d(old["days"], new.days, return_indices=True)
            before = np.column_stack([old["ap"], old["f107_sfu"]])[here]
            after = np.column_stack([new.ap, new.f107_sfu])[there]
            revised = ~np.isclose(before, after, 0, 0, equal_nan=True).all(axis=1)
            if "series" in old:
                revised |= old["series"][here] != _daily_digests(new)[there]
            days += [*common[revised]]
        return min(map(nanoseconds, days), default=LATEST - 1)

    def applied(self, timeline: Timeline, before_utc: np.datetime64) -> Timeline:
        tables = list(_tables(timeline))
        for number, (old, new) in enumerate(zip(self._tables, tables, strict=False)):
            _, here, there = np.intersect1d(old["days"], new.days[new.days + 1 <= before_utc], return_indices=True)
            mean = new.f107_mean_sfu.copy()
            mean[there] = old["f107_mean_sfu"][here]
            tables[number] = replace(new, f107_mean_sfu=mean)
        return replace(timeline, span=replace(timeline.span, weather=tables[0]), given_weather=tables[1])

    def hold(self, timeline: Timeline) -> None:
        for name, table in zip(("indices", "given_indices"), _tables(timeline), strict=True):
            columns = {column: getattr(table, column) for column in _COLUMNS}
            self._database.set_note(name, packed(columns | {"series": _daily_digests(table)}))


def _tables(timeline: Timeline) -> tuple[SpaceWeather, SpaceWeather]:
    return timeline.span.weather, timeline.given_weather


def _daily_digests(weather: SpaceWeather) -> Strings:
    """Of what the further series hold on each day."""
    digests = np.full(len(weather.days), "", dtype=object)
    for name, series in sorted(weather.series.items()):
        for row, day in enumerate(weather.days):
            part = series.between(day, day + 1)
            known = np.isfinite(part.values)
            if known.any():
                digests[row] = digest(digests[row], name, part.utc[known], part.values[known])
    return digests
