"""All of a run's observations as one table, and as feeds for its filters."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..models.arrays import Indices, Mask, Strings
from ..models.atmosphere import Msis
from ..models.errors import InputError, warn
from ..models.orbit import ForceModel
from ..observations.densities import Observations, Status
from ..observations.elements import ElementSeries, element_series
from ..observations.operators import OrbitMean, orbit_mean
from ..observations.tles import ElementSets
from .feeds.arcs import ArcFeed
from .feeds.elements import ElementFeed
from .feeds.interface import Feed
from .planes import plane_numbers
from .scheme import Period, Scheme
from .selection import located, statuses
from .settings import Cycle

MAX_OBJECTS = 100  # with element sets in one filter, whose cost grows as the cube of their number


class Intake:
    """`rows` are the arcs, and then one of `elements` for each element set. `status` is `ok` for those to assimilate.

    `tracks` holds the rows that have a track within the span, and end after `settled_utc` if that is given, with their
    operator: first those to assimilate, and then the rest.
    """

    def __init__(
        self, arcs: Observations | None, scheme: Scheme, period: Period, settled_utc: np.datetime64 | None
    ) -> None:
        self._span = span = period.span
        self._executor, since_utc, start_utc, end_utc = (
            scheme.executor,
            period.since_utc,
            period.start_utc,
            period.end_utc,
        )
        parts = [] if arcs is None else [arcs]
        count = sum(map(len, parts))
        self._series: dict[int, ElementSeries] = {}  # by first row
        for each in scheme.tles:
            if isinstance(each, ElementSets):
                # Screening and the fit of a coefficient see no set from after the run.
                within = (each.epoch_utc >= since_utc) & (each.epoch_utc <= end_utc)
                unused_utc = each.epoch_utc[~within]
                parts.append(Observations.blank(each.satellite, unused_utc, unused_utc, Status.OUTSIDE, "elements"))
                count += len(parts[-1])
                if not within.any():
                    continue
                each = element_series(each[within], scheme.satellites, Msis(span.weather))
            self._series[count] = each
            parts.append(each.arcs)
            count += len(each.arcs)
        self.rows = rows = Observations.concatenate(parts)
        inside = (rows.start_utc >= start_utc) & (rows.end_utc <= end_utc)
        self.elements = np.arange(count) >= (0 if arcs is None else len(arcs))
        self.status = statuses(rows, self.elements, inside, scheme.withhold)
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
        self.tracks = [(group, orbit_mean(rows[group], scheme.executor)) for group in groups]

    def planes(self) -> int:
        """How many orbit planes the arcs to assimilate come from."""
        return len(set(plane_numbers(self.rows[(self.status == Status.OK) & ~self.elements])))

    def fleets(self, forces: ForceModel, cycle: Cycle) -> list[list[Feed]]:
        """The feeds of each filter."""
        taken, number = self.status == Status.OK, pd.factorize(self.rows.satellite, sort=True)[0]
        groups = [taken] if cycle.mode == "joint" else (taken & (number == each) for each in np.unique(number[taken]))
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
            feeds.append(ArcFeed(self.rows[rows], rows, self._operator_of, self._span, cycle, self._executor))
        return feeds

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
