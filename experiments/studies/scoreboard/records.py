"""Long runs of measured orbit means: the storms, and each year of Swarm A."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from ....models.arrays import Array, Indices, Times
from ....models.earth.time import seconds
from ....observations import MeasuredDensity, Observations, Status, as_observations
from ....observations.formats import read_densities
from ....observations.operators import OrbitMean, orbit_mean
from ....observations.track_fit import fit_tracks
from ...commands.inputs.training_sets import STORMS, SWARM_A, SwarmOrbits, read_swarm_orbits
from ..harness.datasets import data_path

SWARM_YEARS = range(2014, 2020)

_SWARM = "swarm_a"
_SWARM_NODES = 8
_FITTED_NODES = 12
_HALF_PERIOD = np.timedelta64(2810, "s")
_SWARM_SIGMA = 0.02  # as `as_observations` gives any measured orbit mean
_SWARM_NOISE_KG_M3 = 5e-15  # its densities come from GPS tracking, whose noise does not shrink with the drag


@dataclass(frozen=True)
class Source:
    """Names a record, in a task. It is the file `storm`, or else that year of Swarm A."""

    data: Path
    year: int
    storm: str | None = None

    @property
    def name(self) -> str:
        return self.storm.split(".")[0] if self.storm else f"{_SWARM}_{self.year}"


@dataclass(frozen=True)
class Record:
    """One satellite's orbit means in order of time, each at its middle. `arcs` makes observations of some rows."""

    utc: Times
    end_utc: Times
    density_kg_m3: Array
    operator: OrbitMean
    arcs: Callable[[Indices], Observations]


def storm_sources(data: Path) -> list[Source]:
    """A file's name ends in its storm's date."""
    files = sorted(data_path(data, STORMS).glob("*.csv*"))
    return [Source(data, int(file.name.split("_")[-1][:4]), file.name) for file in files]


def swarm_sources(data: Path) -> list[Source]:
    data_path(data, SWARM_A)
    return [Source(data, year) for year in SWARM_YEARS]


@cache
def samples_of(source: Source) -> MeasuredDensity:
    """A storm's density every 30 seconds."""
    return read_densities(source.data / STORMS / str(source.storm))[0]


@cache
def record_of(source: Source) -> Record:
    return _storm(source) if source.storm else _swarm_year(source)


def _storm(source: Source) -> Record:
    arcs = as_observations([samples_of(source)])
    arcs = arcs[(arcs.status == Status.OK) & (seconds(arcs.end_utc - arcs.start_utc) > 3600)]
    return Record(arcs.middle_utc, arcs.end_utc, arcs.density_kg_m3, orbit_mean(arcs), arcs.__getitem__)


@cache
def _swarm_orbits(data: Path) -> SwarmOrbits:
    """Those of the odd hours: they do not overlap, and the last before an even hour has ended by then."""
    orbits = read_swarm_orbits(data)
    return orbits[orbits.utc.astype("datetime64[h]").astype(int) % 2 == 1]


def _swarm_year(source: Source) -> Record:
    orbits = _swarm_orbits(source.data)
    orbits = orbits[orbits.utc.astype("datetime64[Y]") == np.datetime64(str(source.year))]
    points = orbits.track(_SWARM_NODES)
    operator = OrbitMean(points, np.full(len(points), 1 / _SWARM_NODES), np.full(len(orbits.utc), _SWARM_NODES))
    return Record(orbits.utc, orbits.utc + _HALF_PERIOD, orbits.density_kg_m3, operator, partial(_swarm_arcs, orbits))


def _swarm_arcs(orbits: SwarmOrbits, rows: Indices) -> Observations:
    orbits = orbits[rows]
    points = orbits.track(_FITTED_NODES)
    offset_s = seconds(points.utc.reshape(len(rows), -1) - orbits.utc[:, None])
    middle_state, _ = fit_tracks(offset_s, points.to_itrf().reshape(len(rows), -1, 3))
    arcs = Observations.blank(_SWARM, orbits.utc - _HALF_PERIOD, orbits.utc + _HALF_PERIOD, Status.OK, "measured")
    return replace(
        arcs,
        density_kg_m3=orbits.density_kg_m3,
        sigma_kg_m3=np.hypot(_SWARM_SIGMA * orbits.density_kg_m3, _SWARM_NOISE_KG_M3),
        ballistic_m2_kg=np.ones(len(rows)),
        ballistic_sigma=np.zeros(len(rows)),
        middle_state=middle_state,
    )
