"""The filters' steps beside filterpy's."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from ...assim import Enkf, Srukf
from ...models.arrays import Array
from .timing import Comparison, Task, timed

_STEPS = 10


def comparisons() -> Iterator[Comparison]:
    yield from _ensemble(100, 40, 200)
    yield from _ensemble(100, 260, 200)
    yield from _unscented(130, 102)


def _ensemble(members: int, states: int, count: int) -> Iterator[Comparison]:
    """`model=msis` has 40 states, and `model=rom` 260. A step moves the members, adds noise to all, and updates."""
    from filterpy.kalman import EnsembleKalmanFilter  # in the test extra

    rng = np.random.default_rng(0)
    seeing = rng.standard_normal((states, count)) / np.sqrt(states)
    observed = rng.standard_normal(count)
    noise_root = np.eye(states)
    whitening = csr_array(np.eye(count))
    peer = EnsembleKalmanFilter(
        np.zeros(states), np.eye(states), count, 1, members, lambda x: x @ seeing, lambda x, _: 0.9 * x
    )

    def theirs() -> None:
        for _ in range(_STEPS):
            peer.predict()
            peer.update(observed)

    def ours(update: str) -> Task:
        enkf = Enkf(members, update)
        start = rng.standard_normal((members, states))

        def steps() -> None:
            ensemble = start
            for _ in range(_STEPS):
                ensemble = enkf.perturb(0.9 * ensemble, noise_root, rng)
                ensemble = enkf.analyse(ensemble, ensemble @ seeing, observed, whitening, rng)

        return steps

    task = f"{_STEPS} steps of the EnKF, with {members} members, {states} states and {count} observations"
    tasks = {f"{task}, update={update}": ours(update) for update in ("square_root", "perturbed")}
    yield from timed("filterpy's EnKF", theirs, tasks)


def _unscented(states: int, count: int) -> Iterator[Comparison]:
    """The size of the paper's 17 objects. The dynamics are cheap, so mostly the filters' own work is timed."""
    from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter  # in the test extra

    rng = np.random.default_rng(0)
    srukf = Srukf()
    mixing = rng.standard_normal((states, states)) / np.sqrt(states)
    observed = rng.standard_normal(count)

    def move(x: Array, _: float = 0) -> Array:
        return 0.9 * x + 0.1 * np.tanh(x @ mixing)

    def observe(x: Array) -> Array:
        return x[..., :count]

    peer = UnscentedKalmanFilter(states, count, 1, observe, move, MerweScaledSigmaPoints(states, 1, 2, 3 - states))
    points = srukf.sigma_points(peer.x, np.eye(states))
    noise_root = np.eye(states)
    whitening = csr_array(np.eye(count))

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
    task = f"{_STEPS} steps of the square-root UKF, with {states} states and {count} observations"
    yield from timed("filterpy's UKF", theirs, {task: ours}, rounds=15)
