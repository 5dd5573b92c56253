"""October 2024: the arcs of Swarm A and B, retrieved from their orbits, and those of GRACE-FO's accelerometer."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np

from ....assim.scores import measured_means
from ....models.arrays import Array
from ....observations import Observations
from ....observations.formats import read_densities, read_orbits, read_satellites
from ....observations.retrieval import retrieve
from ..harness.datasets import data_path
from ..harness.lab import Lab, Result
from .records import Source, record_of

YEAR = 2024
GRACE_FO_STORM = "grace_fo_1_2024-10-11.csv.gz"


@dataclass(frozen=True)
class October:
    """It can be part of a task. The methods give arcs, and TU Delft's mean over each, or NaN."""

    data: Path
    retrieved: Result

    def swarm(self) -> tuple[Observations, Array]:
        """From 1 to 15 October."""
        arrays = self.retrieved.arrays()
        measured_kg_m3 = arrays.pop("measured")
        columns = {name: each.astype(object) if each.dtype.kind == "U" else each for name, each in arrays.items()}
        return Observations(**columns), measured_kg_m3

    def all_three(self) -> tuple[Observations, Array]:
        """Over the five days that GRACE-FO's record has."""
        record = record_of(Source(self.data, YEAR, GRACE_FO_STORM))
        grace = record.arcs(np.arange(len(record.utc)))
        grace = replace(grace, satellite=np.full(len(grace), "grace_fo", dtype=object))
        swarm, measured_kg_m3 = self.swarm()
        shared = (swarm.middle_utc > grace.start_utc[0]) & (swarm.middle_utc < grace.end_utc[-1])
        return Observations.concatenate([swarm[shared], grace]), np.r_[measured_kg_m3[shared], grace.density_kg_m3]


def october(lab: Lab) -> October:
    folder = data_path(lab.data, "swarm-2024-10")
    return October(lab.data, lab.map(_retrieved, [folder], "Retrieving")[0])


def _retrieved(folder: Path) -> Mapping[str, np.ndarray]:
    arcs = retrieve(read_orbits(folder / "orbits"), read_satellites(folder / "satellites.csv"))
    columns = {each.name: getattr(arcs, each.name) for each in fields(arcs)}
    return columns | {"measured": measured_means(arcs, read_densities(folder / "measured"))}
