"""The flights and the retrievals of the error budget."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.transform import Rotation

from ....models.arrays import Array, Times
from ....models.earth import egm2008, utc_to_tai
from ....models.earth.time import duration, seconds
from ....models.errors import InputWarning
from ....models.orbit import Attitude, Ephemeris, ForceModel, GasSurface, Panel, Spacecraft
from ....models.orbit.attitude import ORBIT_FRAME
from ....models.orbit.forces import sky
from ....models.orbit.propagation import propagate
from ....observations import Observations, Status
from ....observations.retrieval import Retrieval, retrieve, retrieve_along_track
from ....observations.retrieval.prepare.sampling import select
from ....observations.synthetic.constellation import circular_state
from ....observations.synthetic.damage import duty_cycled
from ....observations.synthetic.flight import Flight
from ....observations.synthetic.noise import OrbitNoise, with_orbit_noise
from ....observations.synthetic.truth import truth_of
from ..harness.flights import load_flight
from ..harness.lab import Result

_INTERVAL_S = 10.0
_EXACT_STRIDE = 3  # with no noise to average, more epochs only take longer
DUTY_CYCLE_MINUTES = 180.0
INCLINATION_DEG, _NODE_DEG = 83.0, 85.0
REVOLUTIONS = 0.25, 0.5, 1, 2, 3, 4, 6, 8, 12  # the lengths over which densities are averaged

_SIDES_M2 = 0.10, 0.15, 0.15
# The shares of light that the box reflects: specular, then diffuse.
TRUE_SHARES = (0.2, 0.3)
WRONG_SHARES = (0.4, 0.1)


def cubesat(shares: tuple[float, float] = TRUE_SHARES) -> Spacecraft:
    """A box with the paper's A/m of 0.02 m²/kg. Like the paper's, its drag changes by about 10% in a turn of 10°."""
    sides = [(area_m2, sign * np.eye(3)[axis]) for axis, area_m2 in enumerate(_SIDES_M2) for sign in (1, -1)]
    panels = tuple(Panel(area_m2, tuple(normal.tolist()), *shares, *TRUE_SHARES) for area_m2, normal in sides)
    return Spacecraft(5.0, _SIDES_M2[0], 3.0, panels=panels)


@dataclass(frozen=True)
class Sortie:
    """Satellites on circular orbits, from the start of `day`."""

    day: str
    hours: float
    truth: str
    heights_km: tuple[float, ...]
    spacecraft: tuple[Spacecraft, ...]


@dataclass(frozen=True)
class Fault:
    """What is wrong with the retrieval's forces, or with the orbit. `turn_deg` is the roll, pitch and yaw."""

    degree: int = 120
    wrong_shares: bool = False
    earth_radiation: bool = True
    turn_deg: tuple[float, float, float] = (0, 0, 0)
    noise_m: float = 0.0
    duty: float = 1.0


@dataclass(frozen=True)
class Trial:
    """A `swept` trial is averaged over all the `REVOLUTIONS` that its flight has room for, and any other over one."""

    flight: Result
    satellite: int
    spacecraft: Spacecraft
    retrieval: Retrieval
    fault: Fault
    swept: bool
    seed: tuple[int, int]


def sortie(plan: Sortie) -> dict[str, Any]:
    """A flight, with each satellite's mean drag and its period."""
    tai = utc_to_tai(np.datetime64(plan.day, "ns") + duration(np.arange(0, 3600 * plan.hours, _INTERVAL_S)))
    forces = _forces(plan.spacecraft[0])
    truth = truth_of(plan.truth)
    start = np.array([circular_state(height_km, INCLINATION_DEG, _NODE_DEG, -20) for height_km in plan.heights_km])
    states = propagate(start, plan.spacecraft, tai, forces, truth)
    flight = Flight.through(truth, [str(number) for number in range(len(start))], tai, states)
    drag_m_s2 = []
    above = sky(tai)
    for craft, state, density in zip(plan.spacecraft, states, flight.density_kg_m3, strict=True):
        aerodynamic = np.linalg.norm(forces.aerodynamic_m2_kg(craft, state[:, :3], state[:, 3:], above), axis=1)
        drag_m_s2.append(np.mean(density * aerodynamic * np.vecdot(state[:, 3:], state[:, 3:]) / 2))
    radius_m = np.linalg.norm(states[..., :3], axis=2).mean(axis=1)
    return vars(flight) | {"drag_m_s2": drag_m_s2, "period_s": 2 * np.pi * np.sqrt(radius_m**3 / egm2008().gm_m3_s2)}


def retrieval_errors(trial: Trial) -> dict[str, Array]:
    """Sums [length, (count, square)] of the relative errors of sound arcs.

    `mean` is against the true mean over each length. `instant` is against the true density at the middle, and has the
    smoother's own series in its first row.
    """
    flight = load_flight(trial.flight)
    fault = trial.fault
    ephemeris = _reported(flight.ephemeris(trial.satellite), fault, np.random.default_rng(trial.seed))
    craft = cubesat(WRONG_SHARES) if fault.wrong_shares else trial.spacecraft
    if any(fault.turn_deg):
        turn = np.roll(Rotation.from_euler("xyz", [fault.turn_deg], degrees=True).as_quat(), 1, axis=1)
        craft = replace(craft, attitude=Attitude(flight.tai[:1], turn, ORBIT_FRAME))
    forces = replace(_forces(craft), gravity=egm2008().truncated(fault.degree), earth_radiation=fault.earth_radiation)

    def against_truth(density_kg_m3: Array, utc: Times) -> Array:
        time_s = seconds(utc_to_tai(utc) - flight.tai[0])
        known_s = seconds(flight.tai - flight.tai[0])
        return _sums(density_kg_m3 / np.interp(time_s, known_s, flight.density_kg_m3[trial.satellite]) - 1)

    arcs: dict[float, Observations] = {}
    mean = []
    instant = []
    series = []
    hours = len(flight.tai) * _INTERVAL_S / 3600
    for length in [each for each in REVOLUTIONS if each <= hours / 2] if trial.swept else [1]:
        span = _span(trial, length)
        if span not in arcs:
            given = [ephemeris], {ephemeris.satellite: craft}, replace(trial.retrieval, fit_span=span), forces
            with warnings.catch_warnings(action="ignore", category=InputWarning):  # the faults are deliberate
                arcs[span], series = retrieve_along_track(*given) if given[2].gives_series else (retrieve(*given), [])
        found, true, middle_utc = _running_means(arcs[span], flight, round(length / span))
        mean.append(_sums(found / true - 1))
        instant.append(against_truth(found, middle_utc))
    if series:
        instant[0] = against_truth(series[0].density_kg_m3, series[0].points.utc)
    return {"mean": np.array(mean), "instant": np.array(instant)}


def _forces(spacecraft: Spacecraft) -> ForceModel:
    return ForceModel(gas_surface=GasSurface() if spacecraft.panels else None)


def _reported(exact: Ephemeris, fault: Fault, rng: np.random.Generator) -> Ephemeris:
    """The paper's noise (§3.4) is white, and that of the velocity is the position's over 1000 s."""
    if not (size_m := fault.noise_m):
        return select(exact, slice(None, None, _EXACT_STRIDE))
    noise = OrbitNoise(size_m, size_m, size_m, False, memory_s=0, bias_m=0, gdop=False, velocity_m_s=size_m / 1000)
    noisy = with_orbit_noise(exact, noise, rng)
    return noisy if fault.duty == 1 else duty_cycled(noisy, rng, fault.duty * DUTY_CYCLE_MINUTES, DUTY_CYCLE_MINUTES)


def _span(trial: Trial, length: float) -> float:
    """The mean of short arcs is a long arc, except for `auto`, which gains by fitting the long one."""
    if trial.retrieval.method != "auto":
        return 0.25 if trial.swept else 1
    return max(span for span in (0.25, 1, 4) if length % span == 0)


def _running_means(arcs: Observations, flight: Flight, count: int) -> tuple[Array, Array, Times]:
    """The retrieved and the true means of so many arcs in a row, NaN unless all are sound; and their middles."""
    if len(arcs) < count:
        return np.empty(0), np.empty(0), arcs.start_utc[:0]
    both = np.array([np.where(arcs.status == Status.OK, arcs.density_kg_m3, np.nan), flight.true_means(arcs)])
    found, true = sliding_window_view(both, count, axis=1).mean(axis=2)
    start_utc = arcs.start_utc[: len(found)]
    return found, true, start_utc + (arcs.end_utc[count - 1 :] - start_utc) // 2


def _sums(errors: Array) -> Array:
    return np.array([np.isfinite(errors).sum(), np.nansum(errors**2)])
