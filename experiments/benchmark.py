"""`python -m rhocast.experiments.benchmark`: retrieval of a satellite-day against brahe's gravity alone."""

import statistics
import time
from collections.abc import Callable

import numpy as np

from ..models.earth import utc_to_tai
from ..models.earth.gravity import brahe_egm2008
from ..models.earth.time import duration
from ..models.orbit import Ephemeris, ForceModel, Spacecraft
from ..models.orbit.propagation import propagate
from ..observations.retrieval import Retrieval, retrieve
from ..observations.synthetic.constellation import circular_state
from ..observations.synthetic.noise import with_noise
from ..observations.synthetic.truth import PerturbedMsis

_ROUNDS = 15


def main() -> None:
    spacecraft, forces = Spacecraft(420, 1.1, 3.5), ForceModel()
    tai = utc_to_tai(np.datetime64("2024-10-10", "ns") + duration(np.arange(2880) * 30.0))
    states = propagate(circular_state(475, 87, 0, 0)[None], [spacecraft], tai, forces, PerturbedMsis())
    day = with_noise(Ephemeris("day", tai, states[0, :, :3]), 0.001, 0.01, 700, np.random.default_rng(0))
    peer = brahe_egm2008()
    contenders: dict[str, Callable[[], object]] = {
        "brahe, 120×120 gravity": lambda: [peer.compute_spherical_harmonics(r, 120, 120) for r in day.position_m],
        "rhocast, 120×120 gravity": lambda: forces.gravity.evaluate(day.position_m),
        "rhocast, retrieval=auto": lambda: retrieve([day], {"day": spacecraft}, Retrieval("auto"), forces),
        "rhocast, retrieval=edr": lambda: retrieve([day], {"day": spacecraft}, Retrieval("edr", "perigee"), forces),
    }
    # The first round compiles and loads. The rest take turns, so that a drift in the machine's speed cancels.
    rounds = [[_seconds(run) for run in contenders.values()] for _ in range(1 + _ROUNDS)][1:]
    print(f"One satellite-day at 30 s, medians of {_ROUNDS} rounds")
    for column, name in enumerate(contenders):
        elapsed = statistics.median(times[column] for times in rounds)
        ratio = statistics.median(times[column] / times[0] for times in rounds)
        print(f"{name:<26}{1000 * elapsed:7.1f} ms  {ratio:5.2f} × brahe")


def _seconds(run: Callable[[], object]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


if __name__ == "__main__":
    main()
