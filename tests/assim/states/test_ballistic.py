import numpy as np
from filterpy.kalman import KalmanFilter
from numpy.testing import assert_allclose

from rhocast.assim import Enkf
from rhocast.assim.filters.enkf import fresh_noise
from rhocast.assim.states.ballistic import BallisticState


def test_the_split_state_equals_a_kalman_filter_on_the_whole_state_for_thousands_of_steps():
    """One drifting log density, seen by three satellites through their coefficient and their local error."""
    rng, enkf, kept = np.random.default_rng(0), Enkf(12), 0.9
    prior, local = np.array([0.02, 0.1, 0.3]), 0.03
    density, ballistic = 0.3 * fresh_noise(np.zeros((12, 1)), 1, rng), BallisticState(prior, local, 12)
    kalman = KalmanFilter(7, 5)
    kalman.x, kalman.P = np.zeros(7), np.diag(np.r_[0.3, prior, [local] * 3] ** 2)
    kalman.F, kalman.Q = (
        np.diag([1, 1, 1, 1, kept, kept, kept]),
        np.diag([0.02**2, 0, 0, 0, *[(1 - kept**2) * local**2] * 3]),
    )

    for _ in range(2000):
        satellite, variance = rng.integers(0, 3, 5), rng.uniform(0.01, 0.1, 5) ** 2
        observed = np.array([0.0, 0.1, -0.2])[satellite] + np.sqrt(variance) * rng.standard_normal(5)
        kalman.predict()
        kalman.update(observed, np.diag(variance), np.hstack([np.ones((5, 1)), *[np.eye(3)[satellite]] * 2]))

        ballistic.advance(kept)
        density = density + 0.02 * fresh_noise(np.hstack([density, ballistic.members]), 1, rng)
        predicted = density + ballistic.offsets(satellite)
        whole = np.hstack([density, ballistic.members, predicted])
        updated = enkf.analyse(whole, predicted, observed, ballistic.whitening(satellite, variance), rng)
        density, ballistic.members, fitted = np.split(updated, [1, 7], axis=1)
        ballistic.condition(satellite, variance, observed - fitted)

    assert_allclose([density.mean(), *ballistic.log_ratio], kalman.x[:4], atol=1e-6)
    assert_allclose([density.std(ddof=1), *ballistic.sigma], np.sqrt(np.diag(kalman.P))[:4], rtol=1e-5)
