"""The forecast along each satellite's last orbit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....assim import Analysis
from ....assim.prediction.held_orbits import orbit_means_ahead
from ....models.arrays import Array, Indices, Times
from ....models.earth.time import DAY
from ....models.weather.table import SLOT

_STALE = 3 * DAY  # an orbit that was last seen so long before the end of the observations may be anywhere
_MOST_TIMES = 25


@dataclass(frozen=True)
class Ahead:
    """Orbit means from the end of the observations on. It is empty if there is no forecast, or no recent orbit."""

    utc: Times
    background_kg_m3: Array
    density_kg_m3: Array
    sigma_kg_m3: Array

    @property
    def tomorrow(self) -> int:
        """The place of the time that is nearest to a day after the first."""
        return int(np.abs(self.utc - self.utc[0] - DAY).argmin())


def forecasts_ahead(analysis: Analysis, rows_of_each: Sequence[Indices]) -> list[Ahead]:
    """For satellites whose arcs have those rows, of which at least one lies in the field."""
    span = analysis.field.span
    arcs = analysis.observations
    slots = np.arange(span.slots - span.observed_slots + 1)
    utc = span.observed_until_utc + slots[:: 1 + (len(slots) - 1) // _MOST_TIMES] * SLOT
    in_field = [rows[np.isfinite(analysis.density_kg_m3[rows])] for rows in rows_of_each]
    last = np.array([rows[arcs.end_utc[rows].argmax()] for rows in in_field], dtype=int)
    recent = np.flatnonzero(arcs.end_utc[last] > span.observed_until_utc - _STALE)
    found = [Ahead(utc[:0], *np.empty((3, 0)))] * len(last)
    if len(utc) > 1 and len(recent):
        means = orbit_means_ahead(analysis.field, arcs[last[recent]], utc)
        for place, number in enumerate(recent):
            found[number] = Ahead(utc, *means[:, place])
    return found
