"""A run's element sets, as rows among its observations and as updates for its filters."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from ...models.arrays import Array, Mask
from ...models.atmosphere import Atmosphere
from ...models.earth.geodetic import GeodeticPoints
from ...models.earth.time import DAY
from ...models.orbit.catalogue import canonical_name
from ...models.weather.table import SLOT
from ...observations.densities import Observations
from ...observations.tles import ElementSets
from ...observations.tles.days import DAYS_BEFORE
from ...observations.tles.fleet import Fleet
from ...observations.tles.survey import survey
from ..field.density import DensityField
from ..options import Options, Timeline
from .decays import DecayUpdate
from .interface import Verdicts

_SURER = 2.0  # times: so much better must a stated coefficient be known than a precise orbit's, to move its level


class Catalogue:
    """Its `rows` are the run's observations at `place`. With `wanted_utc`, it leaves out the time before."""

    def __init__(
        self,
        objects: Sequence[ElementSets],
        first_row: int,
        options: Options,
        timeline: Timeline,
        background: Atmosphere,
        wanted_utc: np.datetime64 | None,
    ) -> None:
        self._background = background
        self._span = timeline.span
        self._raise_published = options.cycle.raise_published
        fleet = Fleet.of(objects)
        start_utc = self._span.start_utc
        if wanted_utc is not None and wanted_utc > start_utc:
            start_utc = wanted_utc
            fleet = fleet[fleet.sets.epoch_utc >= start_utc - (DAYS_BEFORE + 1) * DAY]
        withheld = set(map(canonical_name, options.withhold))
        self._trusted = np.array([canonical_name(name) not in withheld for name in fleet.names])
        limits_utc = timeline.since_utc, start_utc, timeline.end_utc
        self._survey = survey(fleet, options.satellites, background, limits_utc, self._trusted, options.executor)
        self.rows = self._survey.rows
        self.place = slice(first_row, first_row + len(self.rows))

    def update(self, taken: Mask, arcs_sigma: float, alone: bool) -> DecayUpdate:
        """For the run's `taken` rows, and with no other object if they are to be `alone`.

        `arcs_sigma` is that of the best-known coefficient among the filter's precise orbits, or infinite.
        """
        rows = np.flatnonzero(taken[self.place])
        objects = np.unique(self._survey.owner[rows]) if alone else self._trusted
        decays = self._survey.decays[objects]
        used = np.ones(len(rows), dtype=bool)
        verdicts = Verdicts(self.place.start + rows, used, self._survey.surprise[rows], departed=~used)
        anchors = _SURER * decays.stated_sigma < arcs_sigma
        return DecayUpdate(decays, anchors, verdicts, self._background, self._span, self._raise_published)

    def stated(self) -> Mask:
        """The rows of the objects whose coefficient is known."""
        return np.isfinite(self._survey.decays.stated_m2_kg)[self._survey.owner]

    def means(self, field: DensityField, executor: Executor | None) -> Array:
        """[3, row]: those of NRLMSISE-00, of the field and of its sigma."""
        utc = field.start_utc + SLOT // 2 + np.arange(field.span.observed_slots) * SLOT
        return self._survey.means(partial(_sampled, field), utc, executor)

    def fitted(self, rows: Observations, means: Array) -> Observations:
        """The run's `rows`, with each unknown coefficient fitted to the field, whose `means` they have."""
        names = "density_kg_m3", "sigma_kg_m3", "ballistic_m2_kg"
        columns = {name: getattr(rows, name).copy() for name in names}
        for column, values in zip(columns.values(), self._survey.fitted(means[1, self.place]), strict=True):
            column[self.place] = values
        return replace(rows, **columns)


def _sampled(field: DensityField, points: GeodeticPoints) -> Array:
    at = field.sample(points)
    return np.array([at.background_kg_m3, at.density_kg_m3, np.maximum(at.sigma_kg_m3, 1e-9 * at.density_kg_m3)])
