"""The demo's world: ten satellites, four of them to be withheld, through the G4 storm of 23–24 April 2023."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..models.earth import utc_to_tai
from ..models.earth.time import duration
from ..models.orbit import ForceModel, Spacecraft
from ..models.orbit.propagation import propagate
from ..models.progress import Progress, silent
from ..observations.formats import MeasuredDensity
from ..observations.synthetic.constellation import circular_state
from ..observations.synthetic.flight import Flight
from ..observations.synthetic.noise import with_noise
from ..observations.synthetic.truth import PerturbedMsis
from .simulate import Simulation, write_simulation

__all__ = ["simulate_demo"]

_START_UTC = np.datetime64("2023-04-23T00:00", "ns")
_HOURS = 60
_INTERVAL_S = 30.0
# Height (km), inclination, node and argument of latitude (degrees).
_ORBITS = {
    "low_polar": (380, 87, 20, 0),
    "low_inclined": (420, 51, 150, 70),
    "sun_synchronous": (480, 97, 300, 140),
    "shell_a": (520, 53, 40, 210),
    "shell_b": (520, 53, 220, 280),
    "high_polar": (580, 82, 100, 350),
    "check_1": (450, 70, 260, 30),
    "check_2": (550, 98, 170, 200),
    "check_3": (500, 53, 130, 100),
    "check_4": (400, 90, 65, 300),
}
_CATALOGUED = Spacecraft(mass_kg=260, area_m2=3, drag_coefficient=2.4, ballistic_sigma=0.08)
_WHITE_M, _COLOURED_M, _MEMORY_S = 0.02, 0.03, 700.0


def simulate_demo(folder: Path, seed: int = 0, progress: Progress = silent) -> list[MeasuredDensity]:
    """Write a simulation whose catalogued drag coefficients are off by their sigma. Returns the true densities."""
    rng = np.random.default_rng(seed)
    truth = PerturbedMsis()
    errors = np.exp(_CATALOGUED.ballistic_sigma * rng.standard_normal(len(_ORBITS)))
    fleet = [replace(_CATALOGUED, drag_coefficient=_CATALOGUED.drag_coefficient * error) for error in errors]
    tai = utc_to_tai(_START_UTC + duration(np.arange(0, _HOURS * 3600 + 1, _INTERVAL_S)))
    first_states = np.array([circular_state(*orbit) for orbit in _ORBITS.values()])
    flight = Flight.through(truth, [*_ORBITS], tai, propagate(first_states, fleet, tai, ForceModel(), truth, progress))
    orbits = [with_noise(flight.ephemeris(k), _WHITE_M, _COLOURED_M, _MEMORY_S, rng) for k in range(len(fleet))]
    simulation = Simulation(flight, orbits, dict.fromkeys(_ORBITS, _CATALOGUED), dict(zip(_ORBITS, fleet, strict=True)))
    write_simulation(simulation, folder, progress)
    return [simulation.true_density(index) for index in range(len(fleet))]
