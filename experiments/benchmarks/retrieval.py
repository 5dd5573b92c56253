"""Retrieval of a satellite-day beside brahe's gravity at the same points."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...models.earth import utc_to_tai
from ...models.earth.gravity import brahe_egm2008
from ...models.earth.time import duration
from ...models.orbit import Ephemeris, ForceModel, Spacecraft
from ...models.orbit.propagation import propagate
from ...observations.retrieval import Retrieval, retrieve
from ...observations.synthetic.constellation import circular_state
from ...observations.synthetic.noise import with_noise
from ...observations.synthetic.truth import PerturbedMsis
from .timing import Comparison, Task, timed

SPACECRAFT = Spacecraft(420, 1.1, 3.5)
PEER = "brahe's 120×120 gravity"


def comparisons() -> Iterator[Comparison]:
    day = flown(1)
    forces = ForceModel()
    tasks = {
        "Gravity at 120×120 for a satellite-day": partial(forces.gravity.evaluate, day.position_m),
        "A satellite-day by retrieval=auto": retrieval_of(day, Retrieval("auto")),
        "A satellite-day by retrieval=edr": retrieval_of(day, Retrieval("edr", "perigee")),
    }
    yield from timed(PEER, gravity_of(day), tasks, rounds=15)


def flown(days: int) -> Ephemeris:
    """Positions every 30 s, with the noise of a precise orbit."""
    tai = utc_to_tai(np.datetime64("2024-10-10", "ns") + duration(np.arange(2880 * days) * 30.0))
    states = propagate(circular_state(475, 87, 0, 0)[None], [SPACECRAFT], tai, ForceModel(), PerturbedMsis())
    return with_noise(Ephemeris("day", tai, states[0, :, :3]), 0.001, 0.01, 700, np.random.default_rng(0))


def retrieval_of(ephemeris: Ephemeris, retrieval: Retrieval) -> Task:
    return partial(retrieve, [ephemeris], {ephemeris.satellite: SPACECRAFT}, retrieval, ForceModel())


def gravity_of(ephemeris: Ephemeris) -> Task:
    peer = brahe_egm2008()
    return lambda: [peer.compute_spherical_harmonics(position, 120, 120) for position in ephemeris.position_m]
