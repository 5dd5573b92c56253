"""Burns that the user knows of."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..models.arrays import Mask, Times
from ..models.earth.time import utc_to_tai
from ..models.errors import warn
from ..models.orbit.catalogue import canonical_name
from .densities import Observations, Status

_MARGIN = np.timedelta64(2, "m")  # a burn seldom keeps exactly to its plan


@dataclass(frozen=True)
class Manoeuvres:
    """`spans_utc` [burn, 2] for each name. One such as STARLINK-* stands for all that start so."""

    spans_utc: Mapping[str, Times] = field(default_factory=dict)
    source: str = "manoeuvres="

    def spans_tai(self, satellite: str) -> Times:
        """[burn, 2], each with a margin."""
        own = [self.spans_utc[name] for name in self._names_of(satellite)]
        spans_utc = np.concatenate([np.empty((0, 2), "datetime64[ns]"), *own])
        return utc_to_tai(spans_utc) + _MARGIN * np.array([-1, 1])

    def set_aside(self, arcs: Observations) -> Observations:
        """For arcs that were retrieved without them."""
        status = arcs.status.copy()
        for satellite, rows in arcs.rows_by_satellite(arcs.status == Status.OK).items():
            ends_tai = utc_to_tai(arcs.start_utc[rows]), utc_to_tai(arcs.end_utc[rows])
            status[rows[overlapping(*ends_tai, self.spans_tai(satellite))]] = Status.MANOEUVRE.value
        return replace(arcs, status=status)

    def warn_of_unused(self, satellites: Collection[str]) -> None:
        used = {name for satellite in satellites for name in self._names_of(satellite)}
        if unused := [name for name in self.spans_utc if name not in used]:
            more = f" and {len(unused) - 1} more" if len(unused) > 1 else ""
            warn(f"{self.source}: there is no orbit of {unused[0]}{more}, so those burns are unused. Check the names.")

    def _names_of(self, satellite: str) -> list[str]:
        patterns = [name for stem, name in self._patterns if satellite.casefold().startswith(stem)]
        return self._by_key.get(canonical_name(satellite), []) + patterns

    @cached_property
    def _by_key(self) -> dict[str, list[str]]:
        names: dict[str, list[str]] = {}
        for name in self.spans_utc:
            names.setdefault(canonical_name(name), []).append(name)
        return names

    @cached_property
    def _patterns(self) -> list[tuple[str, str]]:
        return [(name[:-1].casefold(), name) for name in self.spans_utc if name.endswith("*")]


def overlapping(start: Times, end: Times, spans: Times) -> Mask:
    """Which of the intervals share an instant with any of the `spans` [span, 2]."""
    begun = np.searchsorted(np.sort(spans[:, 0]), end, side="right")
    return begun > np.searchsorted(np.sort(spans[:, 1]), start)
