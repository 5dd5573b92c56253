"""What became of each satellite's arcs."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....assim import Analysis
from ....models.arrays import Mask
from ....observations import Status

REASONS = {
    Status.GAP: "the orbit has a hole",
    Status.MANOEUVRE: "thrust, or drag far from that of the orbits before and after",
    Status.STEP: "the orbit jumps",
    Status.GLITCH: "bad positions",
    Status.SHORT: "too little orbit for an arc",
    Status.SPARSE: "positions too far apart",
    Status.NOT_LEO: "not in low Earth orbit",
    Status.REENTERED: "it has come down",
    Status.INVALID: "a value is missing or impossible",
    Status.OUTLIER: "too far from the filter's prediction",
    Status.DEPARTURE: "its drag left its neighbours'",
}
_OF_WHOLE_ORBITS = [Status.SHORT, Status.SPARSE, Status.NOT_LEO]


@dataclass(frozen=True)
class Satellite:
    """Counts of arcs. `faults` has those set aside for a cause in the data, the commonest first."""

    name: str
    used: int
    withheld: int
    faults: dict[str, int]

    @property
    def lost(self) -> float:
        """The share of its arcs in the run's span that were set aside."""
        count = sum(self.faults.values())
        return count and count / (count + self.used + self.withheld)


def in_span(analysis: Analysis) -> Mask:
    """An arc with a fault keeps that status outside the run's span, where it is no loss."""
    arcs = analysis.observations
    span = analysis.field.span
    outside = (arcs.end_utc <= span.start_utc) | (arcs.start_utc >= span.observed_until_utc)
    outside[outside] = ~np.isin(arcs.status[outside], _OF_WHOLE_ORBITS) | (arcs.flags[outside] == "elements")
    return ~outside & (arcs.status != Status.OUTSIDE.value)


def fleet_of(analysis: Analysis) -> list[Satellite]:
    """Those that lost most come first."""
    arcs = analysis.observations
    rows = in_span(analysis)
    counts: dict[str, dict[str, int]] = {name: {} for name in pd.unique(arcs.satellite)}
    for (name, status), count in Counter(zip(arcs.satellite[rows], arcs.status[rows], strict=True)).most_common():
        counts[name][status] = count
    fleet = [Satellite(name, n.pop(Status.OK, 0), n.pop(Status.WITHHELD, 0), n) for name, n in counts.items()]
    return sorted(fleet, key=lambda satellite: -satellite.lost)


def fault_counts(fleet: list[Satellite]) -> dict[str, int]:
    counts: Counter[str] = Counter()
    for satellite in fleet:
        counts.update(satellite.faults)
    return dict(counts.most_common())
