"""All of a run's observations as one table, and as feeds for its filters."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

import numpy as np
import pandas as pd

from ..models.arrays import Mask
from ..models.atmosphere import Msis
from ..models.errors import InputError, warn
from ..models.orbit import ForceModel, Spacecraft
from ..observations.densities import Observations, Status
from ..observations.elements import ElementSeries, element_series
from ..observations.operators import orbit_mean
from ..observations.tles import ElementSets
from .feeds.arcs import ArcFeed
from .feeds.elements import ElementFeed
from .feeds.interface import Feed
from .planes import plane_numbers
from .selection import located, statuses
from .settings import Cycle
from .span import Span

MAX_OBJECTS = 100  # with element sets in one filter, whose cost grows as the cube of their number


class Intake:
    """`rows` are the arcs, and then one of `elements` for each element set. `status` is `ok` for those to assimilate.

    `shown` rows have a track within the span, whatever their status, and `operator` is theirs. `limits_utc` are the
    start of the element sets' history, and the run's start and end.
    """

    def __init__(
        self,
        arcs: Observations | None,
        tles: Sequence[ElementSets | ElementSeries],
        satellites: Mapping[str, Spacecraft],
        withhold: Sequence[str],
        limits_utc: tuple[np.datetime64, np.datetime64, np.datetime64],
        span: Span,
        executor: Executor | None,
    ) -> None:
        self._span, self._executor, (since_utc, start_utc, end_utc) = span, executor, limits_utc
        parts = [] if arcs is None else [arcs]
        count = sum(map(len, parts))
        self._series: dict[int, ElementSeries] = {}  # by first row
        for each in tles:
            if isinstance(each, ElementSets):
                # Screening and the fit of a coefficient see no set from after the run.
                within = (each.epoch_utc >= since_utc) & (each.epoch_utc <= end_utc)
                unused_utc = each.epoch_utc[~within]
                parts.append(Observations.blank(each.satellite, unused_utc, unused_utc, Status.OUTSIDE, "elements"))
                count += len(parts[-1])
                if not within.any():
                    continue
                each = element_series(each[within], satellites, Msis(span.weather))
            self._series[count] = each
            parts.append(each.arcs)
            count += len(each.arcs)
        self.rows = rows = Observations.concatenate(parts)
        inside = (rows.start_utc >= start_utc) & (rows.end_utc <= end_utc)
        self.elements = np.arange(count) >= (0 if arcs is None else len(arcs))
        self.status = statuses(rows, self.elements, inside, withhold)
        # An instrument's scale factor is not the ballistic coefficient of the satellite that carries it.
        measured = rows.flags == "measured"
        rows.satellite[measured & pd.Index(rows.satellite).isin(rows.satellite[~measured])] += " (measured)"
        _warn_if_unanchored(rows, self.status == Status.OK, self._series)
        self.shown = np.flatnonzero(located(rows) & (rows.start_utc >= span.start_utc) & (rows.end_utc <= span.end_utc))
        self.operator = orbit_mean(rows[self.shown], executor)

    def planes(self) -> int:
        """How many orbit planes the arcs to assimilate come from."""
        return len(set(plane_numbers(self.rows[(self.status == Status.OK) & ~self.elements])))

    def fleets(self, forces: ForceModel, cycle: Cycle) -> list[list[Feed]]:
        """The feeds of each filter."""
        taken, names = self.status == Status.OK, self.rows.satellite
        groups = [taken] if cycle.mode == "joint" else (taken & (names == name) for name in np.unique(names[taken]))
        return [self._feeds(group, forces, cycle) for group in groups]

    def _feeds(self, taken: Mask, forces: ForceModel, cycle: Cycle) -> list[Feed]:
        feeds: list[Feed] = []
        series = {row: each[hours] for row, each in self._series.items() if (hours := taken[row + each.arc]).any()}
        if len(series) > MAX_OBJECTS:
            raise InputError(
                f"{len(series)} objects have usable element sets, more than the limit of {MAX_OBJECTS} in one filter. "
                "Keep those with the most drag and the best-known ballistic coefficients."
            )
        if series:
            feeds.append(ElementFeed(list(series.values()), np.array(list(series)), forces, self._span, cycle))
        if len(rows := np.flatnonzero(taken & ~self.elements)):
            operator = self.operator[np.searchsorted(self.shown, rows)]
            feeds.append(ArcFeed(self.rows[rows], rows, operator, self._span, cycle, self._executor))
        return feeds


def _warn_if_unanchored(rows: Observations, taken: Mask, series: Mapping[int, ElementSeries]) -> None:
    if set(rows.satellite[taken]) <= {each.arcs.satellite[0] for each in series.values() if each.fitted}:
        warn(
            "no object has a known ballistic coefficient, so the field follows changes in density but keeps the mean "
            "level of NRLMSISE-00. Give at least one with satellites=FILE."
        )
