"""What an uncertain atmosphere adds to a conjunction, found by flying both objects through the same draws of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Times
from ..atmosphere import Atmosphere
from ..errors import InputError
from ..orbit import ForceModel, Spacecraft
from .pair import Conjunction, block_diagonal, linear_covariance
from .sampling import DensitySampling, Draw, MeanDensity
from .trials import UncertainOrbit, propagate_nominal, propagate_trials

_SMOOTH_DEGREE = 4
_FARTHEST_M = 1e6


@dataclass(frozen=True)
class DatedOrbit:
    utc: np.datetime64
    orbit: UncertainOrbit


@dataclass(frozen=True)
class Predicted:
    """An orbit at the time of the encounter, whose `covariance` holds no error of the density since `from_utc`."""

    from_utc: np.datetime64
    state: Array
    covariance: Array
    spacecraft: Spacecraft


def cannonball(ballistic_m2_kg: float, radiation_m2_kg: float, ballistic_sigma: float = 0.0) -> Spacecraft:
    """A spacecraft of which only Cd·A/m and Cr·A/m are known."""
    return Spacecraft(1.0, 1.0, ballistic_m2_kg, radiation_m2_kg, ballistic_sigma)


def predicted(
    given: DatedOrbit,
    utc: np.datetime64,
    forces: ForceModel,
    atmosphere: Atmosphere,
    trials: int,
    rng: np.random.Generator,
) -> Predicted:
    """Flown to `utc`, with the errors of its state and of its ballistic coefficient."""
    orbit = given.orbit
    end = np.array([utc])
    state = propagate_nominal([orbit], given.utc, end, forces, atmosphere)[:, 0]
    start = _carried_back([(state[0], orbit.spacecraft)], utc, given.utc, forces, atmosphere)[0]
    start = replace(orbit, gcrf_state=start.gcrf_state)
    flown = propagate_trials([start], given.utc, end, _smooth(forces), MeanDensity(atmosphere), trials, rng)
    return Predicted(given.utc, state[0], linear_covariance(flown[:, :, 0], state), orbit.spacecraft)


def without_and_with_density(
    objects: Sequence[Predicted],
    utc: np.datetime64,
    radius_m: float,
    forces: ForceModel,
    density: DensitySampling,
    trials: int,
    rng: np.random.Generator,
) -> tuple[Conjunction, Conjunction]:
    """The conjunction of two `objects` near `utc`, as they are and with the joint covariance that `density` adds."""
    states = np.array([each.state for each in objects])
    epochs = np.array([each.from_utc for each in objects])
    if (distance_m := np.linalg.norm(states[1, :3] - states[0, :3])) > _FARTHEST_M:
        raise InputError(
            f"the objects arrive {distance_m / 1e3:.0f} km apart. Check the time, frame and Cd·A/m of their states."
        )
    crafts = [(each.state, each.spacecraft) for each in objects]
    starts = _carried_back(crafts, utc, epochs.min(), forces, density.atmosphere)
    flown = propagate_trials(
        starts, epochs.min(), np.array([utc]), _smooth(forces), _Since(density, epochs), trials, rng
    )
    plain = Conjunction(utc, states, block_diagonal(np.array([each.covariance for each in objects])), radius_m)
    widened = replace(plain, covariance=plain.covariance + linear_covariance(flown[:, :, 0], states))
    return plain.at_closest_approach(), widened.at_closest_approach()


@dataclass(frozen=True)
class _Since:
    """Each object meets the mean density until its own epoch."""

    density: DensitySampling
    epochs_utc: Times

    @property
    def atmosphere(self) -> Atmosphere:
        return self.density.atmosphere

    def draw(self, trials: int, start_utc: np.datetime64, end_utc: np.datetime64, rng: np.random.Generator) -> Draw:
        draw = self.density.draw(trials, start_utc, end_utc, rng)
        return lambda track: draw(track) * (track.utc >= self.epochs_utc[track.object])


def _smooth(forces: ForceModel) -> ForceModel:
    """Without the forces that move all trials alike."""
    gravity = forces.gravity.truncated(min(_SMOOTH_DEGREE, len(forces.gravity.c) - 1))
    return ForceModel(gravity, sun_and_moon=False, solid_tides=False, solar_radiation=False, earth_radiation=False)


def _carried_back(
    crafts: Sequence[tuple[Array, Spacecraft]],
    utc: np.datetime64,
    start_utc: np.datetime64,
    forces: ForceModel,
    atmosphere: Atmosphere,
) -> list[UncertainOrbit]:
    """The exact orbits at `start_utc` that the smooth forces bring to these states at `utc`."""
    ends = [UncertainOrbit(state, np.zeros((6, 6)), replace(craft, ballistic_sigma=0.0)) for state, craft in crafts]
    starts = propagate_nominal(ends, utc, np.array([start_utc]), _smooth(forces), atmosphere)[:, 0]
    return [replace(end, gcrf_state=start) for end, start in zip(ends, starts, strict=True)]
