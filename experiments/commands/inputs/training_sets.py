"""The three sets of measured density from which the shipped background is learned. docs/background.md lists them."""

import glob
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....models.arrays import Array, Indices, Mask, Times
from ....models.atmosphere.learned import Measurements, TrainingSet
from ....models.earth.geodetic import GeodeticPoints
from ....models.earth.time import duration, seconds
from ....models.errors import InputError
from ....models.progress import Progress, silent
from ....models.weather import SpaceWeather
from ....observations import formats
from ....observations.formats.drivers import read_drivers
from ....observations.formats.parsing.table import read_table
from ....observations.measured import MeasuredDensity

STORMS = "storms"
SWARM_A = "swarm-a-2014-2019/orbit_means.csv.gz"
DAILY_SAMPLES = "daily-samples/points.csv.gz"
DRIVERS = "drivers/omni2/omni2_*", "drivers/dst*"
CREDIT = (
    "Learned from thermosphere densities of Delft University of Technology (CC BY 4.0), by way of "
    "Constant et al. (2026), MIT ARCLab's STORM-AI, and Karman; with solar wind from NASA's OMNI, and Dst from "
    "WDC Kyoto."
)

_INCLINATION_RAD = np.radians(87.35)
_PERIOD_S = 5620.0
_NODES = 8
_HOURS_APART = 3  # nearer orbit means add little
_ORBIT_MEAN_NOISE_KG_M3 = 9e-15
_GPS_NOISE_KG_M3 = 4e-14  # Swarm's densities come from its tracking, not from an accelerometer
_ACCELEROMETER_NOISE_KG_M3 = 6e-15


@dataclass(frozen=True)
class SwarmOrbits:
    """Swarm A's hourly orbit means. Each is centred on its time, at which the satellite is put on the node."""

    utc: Times
    density_kg_m3: Array
    radius_km: Array
    node_local_time_h: Array

    def __getitem__(self, rows: Indices | Mask | slice) -> "SwarmOrbits":
        return SwarmOrbits(*(column[rows] for column in vars(self).values()))

    def track(self, nodes: int = _NODES) -> GeodeticPoints:
        """Points evenly spaced round each mean orbit, one orbit's after another's."""
        turns = (np.arange(nodes) + 0.5) / nodes - 0.5
        utc = self.utc[:, None] + duration(turns * _PERIOD_S)
        angle = 2 * np.pi * turns
        lat_rad = np.arcsin(np.sin(_INCLINATION_RAD) * np.sin(angle))
        hour_of_day = seconds(utc - utc.astype("datetime64[D]")) / 3600
        node_rad = np.radians(15 * (self.node_local_time_h[:, None] - hour_of_day))
        lon_rad = node_rad + np.arctan2(np.cos(_INCLINATION_RAD) * np.sin(angle), np.cos(angle))
        radius_m = 1000 * (self.radius_km[:, None] - 9.45 * np.sin(lat_rad) + 1.60 * np.cos(2 * lat_rad))
        across_m = radius_m * np.cos(lat_rad)
        position_m = np.stack([across_m * np.cos(lon_rad), across_m * np.sin(lon_rad), radius_m * np.sin(lat_rad)], -1)
        return GeodeticPoints.from_itrf(utc.ravel(), position_m.reshape(-1, 3))


def read_storms(data: Path) -> list[MeasuredDensity]:
    """One a storm, in order of the files' names."""
    return formats.read_densities(data / STORMS)


def read_daily_samples(data: Path) -> list[MeasuredDensity]:
    """One a satellite."""
    return formats.read_densities(data / DAILY_SAMPLES)


def read_swarm_orbits(data: Path) -> SwarmOrbits:
    columns = "density_kg_m3", "radius_km", "node_local_time_h"
    table = read_table(data / SWARM_A, ["time", *columns])
    return SwarmOrbits(table.utc("time"), *(table.numbers(column) for column in columns))


def shipped_training_set(data: Path, weather: SpaceWeather | None = None, progress: Progress = silent) -> TrainingSet:
    for name in STORMS, SWARM_A, DAILY_SAMPLES, "drivers":
        if not (data / name).exists():
            raise InputError(f"{data} has no {name}. Give a folder with the sets that docs/background.md lists.")
    weather = read_drivers([str(Path(glob.escape(str(data)), pattern)) for pattern in DRIVERS], weather)
    sets = [_swarm_measurements(read_swarm_orbits(data))]
    for series in read_storms(data) + read_daily_samples(data):
        name = str(series.satellite)
        noise_kg_m3 = _GPS_NOISE_KG_M3 if name.startswith("swarm") else _ACCELEROMETER_NOISE_KG_M3
        sets.append(Measurements.from_track(name, series.points, series.density_kg_m3, noise_kg_m3))
    return TrainingSet(sets, weather, CREDIT, progress)


def _swarm_measurements(orbits: SwarmOrbits) -> Measurements:
    orbits = orbits[orbits.utc.astype("datetime64[h]").astype(int) % _HOURS_APART == 0]
    size = len(orbits.utc)
    names = np.full(size, "swarm_a", dtype=object)
    return Measurements(names, orbits.track(), orbits.density_kg_m3, np.full(size, _ORBIT_MEAN_NOISE_KG_M3))
