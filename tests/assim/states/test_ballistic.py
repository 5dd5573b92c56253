from types import SimpleNamespace

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from numpy.testing import assert_allclose

from rhocast.assim import Enkf, Srukf
from rhocast.assim.states.ballistic import BallisticState
from rhocast.assim.states.joint import Joint


@pytest.mark.parametrize("filter", [Enkf(12), Srukf()])
def test_the_split_state_equals_a_kalman_filter_on_the_whole_state_for_thousands_of_steps(filter):
    """One drifting log density, seen by three satellites through their coefficient and their local error."""
    rng, kept = np.random.default_rng(0), 0.9
    prior, local = np.array([0.02, 0.1, 0.3]), 0.03
    density, ballistic = SimpleNamespace(members=np.zeros((1, 1))), BallisticState(prior, local)
    joint = Joint(filter, [density, ballistic], rng)
    joint.perturb(density, np.array([[0.3]]))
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
        joint.perturb(density, np.array([[0.02]]))
        predicted = density.members + ballistic.offsets(satellite)
        fitted = joint.fit(predicted, observed, ballistic.whitening(satellite, variance))
        ballistic.condition(satellite, variance, observed - fitted)

    log_ratio, sigma = ballistic.coefficients(joint)
    assert_allclose([density.members.mean(), *log_ratio], kalman.x[:4], atol=1e-6)
    assert_allclose([*np.sqrt(joint.variance(density.members)), *sigma], np.sqrt(np.diag(kalman.P))[:4], rtol=1e-5)
