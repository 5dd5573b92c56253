"""What the operator of a simulated constellation would report, beside the truth."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..models.atmosphere import Atmosphere
from ..models.earth import GeodeticPoints, tai_to_utc
from ..models.errors import check_range
from ..models.orbit import Ephemeris, Spacecraft
from ..models.progress import Progress, silent
from ..observations.formats import MeasuredDensity, write_densities, write_orbit_csv, write_satellites
from ..observations.formats.oem import write_prediction
from ..observations.synthetic.constellation import Constellation
from ..observations.synthetic.flight import INTERVAL_RANGE_S, Flight, Upset, fly
from ..observations.synthetic.noise import OrbitNoise, with_orbit_noise
from ..observations.synthetic.products import Product
from .output.naming import file_stem

__all__ = ["Simulation", "simulate", "write_simulation"]

_ORBITS, _TRUTH = "orbits", "truth"
_OWN_FILE = re.compile(r"sim_\d+\.(csv|oem)")
_TRUTH_INTERVAL_S = 60  # at most: a score takes sparser densities for gaps
_LEAST_SIGMA = 0.01  # a satellites file cannot call a coefficient exact


@dataclass(frozen=True)
class Simulation:
    """`orbits` and `satellites` are what `retrieve` takes. The rest is the truth."""

    flight: Flight
    orbits: list[Ephemeris]
    satellites: dict[str, Spacecraft]
    true_satellites: dict[str, Spacecraft]

    def true_density(self, index: int) -> MeasuredDensity:
        flight = self.flight
        name = self.flight.names[index]
        points = GeodeticPoints.from_itrf(tai_to_utc(flight.tai), flight.states[index, :, :3])
        return MeasuredDensity(name, points, flight.density_kg_m3[index], satellite=name)


def simulate(
    constellation: Constellation,
    start_utc: np.datetime64 | str,
    end_utc: np.datetime64 | str,
    truth: Atmosphere,
    *,
    noise: OrbitNoise | None = None,
    interval_s: float = 30,
    ballistic_sigma: float = 0.0,
    upsets: Sequence[Upset] = (),
    product: Product | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Simulation:
    """Without `noise` or a `product` the orbits are exact. The catalogued drag coefficients have log-normal errors."""
    check_range("interval_s", interval_s, *INTERVAL_RANGE_S)
    check_range("ballistic_sigma", ballistic_sigma, 0, 1)
    check_range("seed", seed, 0, 2**63)
    every = math.ceil(interval_s / _TRUTH_INTERVAL_S)
    product = product or Product()
    flight = fly(
        constellation,
        start_utc,
        end_utc,
        truth,
        interval_s=interval_s / every,
        forces=product.forces(),
        upsets=upsets,
        progress=progress,
    )
    states = product.states(flight, constellation.spacecraft, progress)
    reported = Flight(flight.names, flight.tai[::every], states[:, ::every], flight.density_kg_m3[:, ::every])
    true = replace(constellation.spacecraft, ballistic_sigma=_LEAST_SIGMA)
    orbits = []
    satellites = {}
    for index in progress(range(len(flight.names)), "Adding noise"):
        rng = np.random.default_rng([seed, index])
        exact = reported.ephemeris(index)
        exact = replace(exact, predicted=product.kind == "predicted")
        satellites[exact.satellite] = replace(
            true,
            drag_coefficient=true.drag_coefficient * math.exp(ballistic_sigma * rng.standard_normal()),
            ballistic_sigma=max(ballistic_sigma, _LEAST_SIGMA),
        )
        orbits.append(with_orbit_noise(exact, noise, rng) if noise else exact)
    return Simulation(flight, orbits, satellites, dict.fromkeys(flight.names, true))


def write_simulation(simulation: Simulation, folder: Path, progress: Progress = silent) -> None:
    """orbits/ and truth/ get a file for each satellite."""
    for name in _ORBITS, _TRUTH:
        (folder / name).mkdir(parents=True, exist_ok=True)
    write_satellites(simulation.satellites, folder / "satellites.csv")
    write_satellites(simulation.true_satellites, folder / "true_satellites.csv")
    for index, orbit in progress(list(enumerate(simulation.orbits)), "Writing"):
        name = f"{file_stem(orbit.satellite)}.csv"
        write = write_prediction if orbit.predicted else write_orbit_csv
        write(orbit, folder / _ORBITS / _orbit_file(orbit))
        write_densities(simulation.true_density(index), folder / _TRUTH / name)


def _orbit_file(orbit: Ephemeris) -> str:
    """A table cannot say that it is a prediction."""
    return file_stem(orbit.satellite) + (".oem" if orbit.predicted else ".csv")


def remove_others(simulation: Simulation, folder: Path) -> None:
    """Deletes the files of satellites that an earlier simulation in `folder` had and this one has not."""
    own = {folder / _ORBITS / _orbit_file(orbit) for orbit in simulation.orbits}
    own |= {folder / _TRUTH / f"{name}.csv" for name in simulation.satellites}
    for path in [*(folder / _ORBITS).iterdir(), *(folder / _TRUTH).iterdir()]:
        if _OWN_FILE.fullmatch(path.name) and path not in own and path.is_file():
            path.unlink()
