"""The filters' steps beside filterpy's."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from ...assim import Srukf
from ...models.arrays import Array
from .timing import Comparison, timed

_STEPS = 10


def comparisons() -> Iterator[Comparison]:
    yield from _unscented(130, 102)


def _unscented(states: int, count: int) -> Iterator[Comparison]:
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
    task = f"{_STEPS} steps of the square-root UKF, with {states} states and {count} observations"
    yield from timed("filterpy's UKF", theirs, {task: ours}, rounds=15)
