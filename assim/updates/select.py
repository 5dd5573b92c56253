"""All of a run's observations as one table, and as updates for its filters."""

from collections import Counter

import numpy as np
import pandas as pd

from ...models.arrays import Indices, Mask, Strings
from ...models.atmosphere import Atmosphere, Msis
from ...models.earth.time import DAY
from ...models.errors import InputError, warn
from ...models.orbit import ForceModel
from ...observations.densities import Observations, Status
from ...observations.instrument import Measurements
from ...observations.operators import OrbitMean, orbit_mean
from ...observations.tles import ElementSets
from ...observations.tles.elements import ElementSeries, element_series
from ..options import Options, Timeline
from ..settings import SettledCycle
from .arcs import ArcUpdate
from .catalogue import Catalogue
from .elements import ElementUpdate
from .instrument import InstrumentUpdate
from .interface import ObservationUpdate
from .planes import plane_numbers
from .predictions import discounted
from .statuses import located, statuses

MAX_OBJECTS = 100  # with their orbits in one filter, whose cost grows as the cube of their number
_MAX_ONE_BY_ONE = 500


class Selection:
    """`rows` are the arcs, then one for each element set, and then one for each measurement of an instrument.

    `is_arc` and `is_instrument` tell them apart, and `status` is `ok` for those to assimilate. `tracks` holds the rows
    that have a track within the span, and end after `settled_utc` if that is given, with their operator: first those
    to assimilate, and then the rest. The sets of the `catalogue` have no track, and are needed from `wanted_utc` on.
    """

    def __init__(
        self,
        arcs: Observations | None,
        options: Options,
        timeline: Timeline,
        background: Atmosphere,
        settled_utc: np.datetime64 | None,
        wanted_utc: np.datetime64 | None,
    ) -> None:
        self._options = options
        self._span = timeline.span
        self._parts: list[Observations] = []
        if arcs is not None:
            self._add(arcs)
        arc_count = self._count
        _check_objects(options)
        self._series = self._add_series(timeline)
        self.catalogue: Catalogue | None = None
        if options.surveyed:
            self.catalogue = Catalogue(options.surveyed, self._count, options, timeline, background, wanted_utc)
            self._add(self.catalogue.rows)
        first_instrument_row = self._count
        self._instrument_rows = [self._add(_blank_rows(each)) for each in options.measurements]

        self.rows = rows = Observations.concatenate(self._parts)
        self.is_arc = np.arange(len(rows)) < arc_count
        self.is_instrument = np.arange(len(rows)) >= first_instrument_row
        inside = (rows.start_utc >= timeline.start_utc) & (rows.end_utc <= timeline.end_utc)
        self.status = statuses(rows, ~self.is_arc, inside, options.withhold)
        taken = self.status == Status.OK
        # An accelerometer's scale factor is not the ballistic coefficient of the satellite that carries it.
        measured = rows.flags == "measured"
        rows.satellite[measured & pd.Index(rows.satellite).isin(rows.satellite[~measured])] += " (measured)"
        self._warn_if_unanchored(taken)
        _warn_of_predicted(rows.flags[taken])

        shown = located(rows) & (rows.start_utc >= self._span.start_utc) & (rows.end_utc <= self._span.end_utc)
        if settled_utc is not None:
            shown &= rows.end_utc > settled_utc
        if self.catalogue:
            shown[self.catalogue.place] = False
        # Apart, so that the other rows cannot reach the estimate even through rounding.
        groups = np.flatnonzero(shown & taken), np.flatnonzero(shown & ~taken)
        self.tracks = [(group, orbit_mean(rows[group], options.executor)) for group in groups]

    def planes(self) -> int:
        """How many orbit planes the arcs to assimilate come from."""
        return len(set(plane_numbers(self.rows[(self.status == Status.OK) & self.is_arc])))

    def fleets(self, forces: ForceModel, cycle: SettledCycle) -> list[list[ObservationUpdate]]:
        """The updates of each filter."""
        taken = self.status == Status.OK
        if cycle.mode == "joint":
            return [self._updates(taken, forces, cycle)]
        number = pd.factorize(self.rows.satellite, sort=True)[0]
        return [self._updates(taken & (number == each), forces, cycle) for each in np.unique(number[taken])]

    @property
    def _count(self) -> int:
        return sum(map(len, self._parts))

    def _add(self, rows: Observations) -> int:
        """Returns the number of their first."""
        self._parts.append(rows)
        return self._count - len(rows)

    def _add_series(self, timeline: Timeline) -> dict[int, ElementSeries]:
        """Of each object whose orbit is in the state, by its first row."""
        series = {}
        for each in self._options.flown:
            if isinstance(each, ElementSets):
                # Screening and the fit of a coefficient see no set from after the run.
                within = (each.epoch_utc >= timeline.since_utc) & (each.epoch_utc <= timeline.end_utc)
                unused_utc = each.epoch_utc[~within]
                self._add(Observations.blank(each.satellite, unused_utc, unused_utc, Status.OUTSIDE, "elements"))
                if not within.any():
                    continue
                each = element_series(each[within], self._options.satellites, Msis(self._span.weather))
            series[self._add(each.arcs)] = each
        return series

    def _updates(self, taken: Mask, forces: ForceModel, cycle: SettledCycle) -> list[ObservationUpdate]:
        updates: list[ObservationUpdate] = []
        series = {row: each[hours] for row, each in self._series.items() if (hours := taken[row + each.arc]).any()}
        if len(series) > MAX_OBJECTS:
            raise InputError(
                f"{len(series)} objects have usable element sets, more than the limit of {MAX_OBJECTS} in one filter. "
                "Choose cycle.element_sets=decay, or keep those with the most drag and the best-known coefficients."
            )
        if series:
            updates.append(ElementUpdate(list(series.values()), np.array(list(series)), forces, self._span, cycle))
        options = self._options
        rows = np.flatnonzero(taken & self.is_arc)
        if self.catalogue and taken[self.catalogue.place].any():
            arcs_sigma = self.rows.ballistic_sigma[rows].min(initial=np.inf)
            updates.append(self.catalogue.update(taken, arcs_sigma, alone=cycle.mode != "joint"))
        if len(rows):
            updates.append(
                ArcUpdate(discounted(self.rows[rows]), rows, self._operator_of, self._span, cycle, options.executor)
            )
        for instrument, measurements, first_row in zip(
            options.instruments, options.measurements, self._instrument_rows, strict=True
        ):
            rows = np.flatnonzero(taken[first_row : first_row + len(measurements.value)])
            if len(rows):
                updates.append(InstrumentUpdate(instrument, measurements, rows, first_row, self._span))
        return updates

    def _operator_of(self, rows: Indices) -> OrbitMean:
        taken, operator = self.tracks[0]
        return operator[np.searchsorted(taken, rows)]

    def _warn_if_unanchored(self, taken: Mask) -> None:
        fitted = np.zeros(len(taken), dtype=bool)
        for first_row, each in self._series.items():
            fitted[first_row : first_row + len(each.arcs)] = each.fitted
        if self.catalogue:
            fitted[self.catalogue.place] = ~self.catalogue.stated()
        if fitted[taken].all():
            warn(
                "no object has a known ballistic coefficient, so the field follows changes in density but takes its "
                "level from the background, and its band is as wide. Give at least one with satellites=FILE."
            )


def _check_objects(options: Options) -> None:
    """Before any is screened."""
    if len(options.flown) > _MAX_ONE_BY_ONE:
        cure = "cycle.element_sets=decay"
    elif options.cycle.mode != "joint" and len(options.tles) > _MAX_ONE_BY_ONE:
        cure = "mode=joint"
    else:
        return
    raise InputError(
        f"the element sets are of {len(options.tles):,} objects, more than the limit of {_MAX_ONE_BY_ONE} that can be "
        f"taken one by one. Choose {cure}, or give fewer."
    )


def _blank_rows(measurements: Measurements) -> Observations:
    """They carry a status and an innovation, but no density."""
    start_utc = measurements.start_utc.astype("datetime64[ns]")
    end_utc = measurements.end_utc.astype("datetime64[ns]")
    rows = Observations.blank(measurements.name, start_utc, end_utc, Status.OK, "instrument")
    sound = np.isfinite(measurements.value) & np.isfinite(measurements.sigma) & (measurements.sigma > 0)
    sound &= (start_utc <= end_utc) & (end_utc - start_utc <= DAY)
    rows.status[~sound] = Status.INVALID.value
    return rows


def _warn_of_predicted(flags: Strings) -> None:
    if count := sum(number for words, number in Counter(flags).items() if "predicted" in words.split()):
        warn(
            f"{count:,} arcs come from predicted orbits, not from measurements, so the field repeats their operator's "
            "forecast of drag."
        )
