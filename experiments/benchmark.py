"""`python -m rhocast.experiments.benchmark`: rhocast's CPU times as ratios to a peer's in the same run."""

import statistics
import time
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from threadpoolctl import threadpool_limits

from ..assim import Srukf
from ..models.arrays import Array
from ..models.earth import utc_to_tai
from ..models.earth.gravity import brahe_egm2008
from ..models.earth.time import duration
from ..models.orbit import Ephemeris, ForceModel, Spacecraft
from ..models.orbit.propagation import propagate
from ..observations.retrieval import Retrieval, retrieve
from ..observations.synthetic.constellation import circular_state
from ..observations.synthetic.noise import with_noise
from ..observations.synthetic.truth import PerturbedMsis
from .benchmark_trials import compare_trials

_ROUNDS = 15
_STEPS = 10

Contenders = dict[str, Callable[[], object]]


def main() -> None:
    with threadpool_limits(1):
        _compare("One satellite-day at 30 s", _retrieval())
        _compare(f"{_STEPS} filter steps with 130 states and 102 observations", _filter_step(130, 102))
        compare_trials()


def _retrieval() -> Contenders:
    spacecraft, forces = Spacecraft(420, 1.1, 3.5), ForceModel()
    tai = utc_to_tai(np.datetime64("2024-10-10", "ns") + duration(np.arange(2880) * 30.0))
    states = propagate(circular_state(475, 87, 0, 0)[None], [spacecraft], tai, forces, PerturbedMsis())
    day = with_noise(Ephemeris("day", tai, states[0, :, :3]), 0.001, 0.01, 700, np.random.default_rng(0))
    peer = brahe_egm2008()
    return {
        "brahe, 120×120 gravity": lambda: [peer.compute_spherical_harmonics(r, 120, 120) for r in day.position_m],
        "rhocast, 120×120 gravity": lambda: forces.gravity.evaluate(day.position_m),
        "rhocast, retrieval=auto": lambda: retrieve([day], {"day": spacecraft}, Retrieval("auto"), forces),
        "rhocast, retrieval=edr": lambda: retrieve([day], {"day": spacecraft}, Retrieval("edr", "perigee"), forces),
    }


def _filter_step(states: int, count: int) -> Contenders:
    """The size of the paper's 17 objects. The dynamics are cheap, so mostly the filters' own work is timed."""
    from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter  # in the test extra

    rng, srukf = np.random.default_rng(0), Srukf()
    mixing, observed = rng.standard_normal((states, states)) / np.sqrt(states), rng.standard_normal(count)

    def move(x: Array, _: float = 0) -> Array:
        return 0.9 * x + 0.1 * np.tanh(x @ mixing)

    def observe(x: Array) -> Array:
        return x[..., :count]

    peer = UnscentedKalmanFilter(states, count, 1, observe, move, MerweScaledSigmaPoints(states, 1, 2, 3 - states))
    points, noise_root, whitening = srukf.sigma_points(peer.x, np.eye(states)), np.eye(states), csr_array(np.eye(count))

    def theirs() -> None:
        for _ in range(_STEPS):
            peer.predict()
            peer.update(observed)

    def ours() -> None:
        nonlocal points
        for _ in range(_STEPS):
            points = srukf.perturb(move(points), noise_root)
            points = srukf.analyse(points, observe(points), observed, whitening)

    theirs()
    ours()
    assert np.allclose(points[0], peer.x), "the two filters must solve the same problem"
    return {"filterpy, UKF": theirs, "rhocast, filter=srukf": ours}


def _compare(title: str, contenders: Contenders) -> None:
    """The first contender is the peer."""
    # The first round compiles and loads. The rest take turns, so that a drift in the machine's speed cancels.
    rounds = [[_seconds(run) for run in contenders.values()] for _ in range(1 + _ROUNDS)][1:]
    print(f"{title}, medians of {_ROUNDS} rounds")
    for column, name in enumerate(contenders):
        elapsed = statistics.median(times[column] for times in rounds)
        ratio = statistics.median(times[column] / times[0] for times in rounds)
        print(f"{name:<26}{1000 * elapsed:7.1f} ms  {ratio:5.2f} × the peer")


def _seconds(run: Callable[[], object]) -> float:
    start = time.process_time()
    run()
    return time.process_time() - start


if __name__ == "__main__":
    main()
