"""All of a run's observations as one table, and as updates for its filters."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...models.arrays import Indices, Mask, Strings
from ...models.atmosphere import Msis
from ...models.errors import InputError, warn
from ...models.orbit import ForceModel
from ...observations.densities import Observations, Status
from ...observations.operators import OrbitMean, orbit_mean
from ...observations.tles import ElementSets
from ...observations.tles.elements import ElementSeries, element_series
from ..options import Options, Timeline
from ..settings import Cycle
from .arcs import ArcUpdate
from .elements import ElementUpdate
from .interface import ObservationUpdate
from .planes import plane_numbers
from .statuses import located, statuses

MAX_OBJECTS = 100  # with element sets in one filter, whose cost grows as the cube of their number


class Selection:
    """`rows` are the arcs, and then one of `elements` for each element set. `status` is `ok` for those to assimilate.

    `tracks` holds the rows that have a track within the span, and end after `settled_utc` if that is given, with their
    operator: first those to assimilate, and then the rest.
    """

    def __init__(
        self, arcs: Observations | None, options: Options, timeline: Timeline, settled_utc: np.datetime64 | None
    ) -> None:
        self._span = span = timeline.span
        self._executor, since_utc, start_utc, end_utc = (
            options.executor,
            timeline.since_utc,
            timeline.start_utc,
            timeline.end_utc,
        )
        parts = [] if arcs is None else [arcs]
        count = sum(map(len, parts))
        self._series: dict[int, ElementSeries] = {}  # by first row
        for each in options.tles:
            if isinstance(each, ElementSets):
                # Screening and the fit of a coefficient see no set from after the run.
                within = (each.epoch_utc >= since_utc) & (each.epoch_utc <= end_utc)
                unused_utc = each.epoch_utc[~within]
                parts.append(Observations.blank(each.satellite, unused_utc, unused_utc, Status.OUTSIDE, "elements"))
                count += len(parts[-1])
                if not within.any():
                    continue
                each = element_series(each[within], options.satellites, Msis(span.weather))
            self._series[count] = each
            parts.append(each.arcs)
            count += len(each.arcs)
        self.rows = rows = Observations.concatenate(parts)
        inside = (rows.start_utc >= start_utc) & (rows.end_utc <= end_utc)
        self.elements = np.arange(count) >= (0 if arcs is None else len(arcs))
        self.status = statuses(rows, self.elements, inside, options.withhold)
        # An instrument's scale factor is not the ballistic coefficient of the satellite that carries it.
        measured = rows.flags == "measured"
        rows.satellite[measured & pd.Index(rows.satellite).isin(rows.satellite[~measured])] += " (measured)"
        _warn_if_unanchored(rows, self.status == Status.OK, self._series)
        _warn_of_predicted(rows.flags[self.status == Status.OK])
        shown = located(rows) & (rows.start_utc >= span.start_utc) & (rows.end_utc <= span.end_utc)
        if settled_utc is not None:
            shown &= rows.end_utc > settled_utc
        # Apart, so that the other rows cannot reach the estimate even through rounding.
        groups = np.flatnonzero(shown & (self.status == Status.OK)), np.flatnonzero(shown & (self.status != Status.OK))
        self.tracks = [(group, orbit_mean(rows[group], options.executor)) for group in groups]

    def planes(self) -> int:
        """How many orbit planes the arcs to assimilate come from."""
        return len(set(plane_numbers(self.rows[(self.status == Status.OK) & ~self.elements])))

    def fleets(self, forces: ForceModel, cycle: Cycle) -> list[list[ObservationUpdate]]:
        """The updates of each filter."""
        taken, number = self.status == Status.OK, pd.factorize(self.rows.satellite, sort=True)[0]
        groups = [taken] if cycle.mode == "joint" else (taken & (number == each) for each in np.unique(number[taken]))
        return [self._updates(group, forces, cycle) for group in groups]

    def _updates(self, taken: Mask, forces: ForceModel, cycle: Cycle) -> list[ObservationUpdate]:
        updates: list[ObservationUpdate] = []
        series = {row: each[hours] for row, each in self._series.items() if (hours := taken[row + each.arc]).any()}
        if len(series) > MAX_OBJECTS:
            raise InputError(
                f"{len(series)} objects have usable element sets, more than the limit of {MAX_OBJECTS} in one filter. "
                "Keep those with the most drag and the best-known ballistic coefficients."
            )
        if series:
            updates.append(ElementUpdate(list(series.values()), np.array(list(series)), forces, self._span, cycle))
        if len(rows := np.flatnonzero(taken & ~self.elements)):
            updates.append(ArcUpdate(self.rows[rows], rows, self._operator_of, self._span, cycle, self._executor))
        return updates

    def _operator_of(self, rows: Indices) -> OrbitMean:
        taken, operator = self.tracks[0]
        return operator[np.searchsorted(taken, rows)]


def _warn_of_predicted(flags: Strings) -> None:
    if count := sum(number for words, number in Counter(flags).items() if "predicted" in words.split()):
        warn(
            f"{count:,} arcs come from predicted orbits, not from measurements, so the field repeats their operator's "
            "forecast of drag."
        )


def _warn_if_unanchored(rows: Observations, taken: Mask, series: Mapping[int, ElementSeries]) -> None:
    if set(rows.satellite[taken]) <= {each.arcs.satellite[0] for each in series.values() if each.fitted}:
        warn(
            "no object has a known ballistic coefficient, so the field follows changes in density but keeps the mean "
            "level of NRLMSISE-00. Give at least one with satellites=FILE."
        )
