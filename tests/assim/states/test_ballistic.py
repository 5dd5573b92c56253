from types import SimpleNamespace

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from numpy.testing import assert_allclose

from rhocast.assim import Enkf, Srukf
from rhocast.assim.states.ballistic import ArcErrors, BallisticState
from rhocast.assim.states.joint import Joint


def take_in(joint, density, ballistic, errors, observed):
    predicted = density.members + ballistic.offsets(errors.satellite) + ballistic.foreseen(errors)
    ballistic.condition(errors, observed - joint.fit(predicted, observed, ballistic.covariances(errors)[0]))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("filter", [Enkf(12), Srukf()])
def test_correlated_arcs_taken_in_turn_equal_least_squares_on_all_at_once(filter, seed):
    """One constant log density. Batches hold none to three arcs of a satellite, and some arcs are set aside."""
    rng, prior, count = np.random.default_rng(seed), np.array([0.05, 0.1, 0.2]), 30
    satellite = np.repeat(np.arange(3), count)
    batch = np.cumsum(rng.choice([0, 1, 2], (3, count), p=[0.4, 0.5, 0.1]), axis=1).ravel()
    neighbours = rng.uniform(-0.5, 0.2, 3 * count - 1) * (np.diff(satellite) == 0)
    sigma, white = rng.uniform(0.05, 0.3, 3 * count), rng.uniform(0, 0.02, 3 * count) ** 2
    covariance = np.outer(sigma, sigma) * (np.eye(3 * count) + np.diag(neighbours, 1) + np.diag(neighbours, -1))
    root, used = np.linalg.cholesky(covariance), rng.random(3 * count) < 0.85
    observed, waves = 0.2 + root @ rng.standard_normal(3 * count), rng.normal(0, 0.1, (3 * count, 2))
    shared = waves @ waves.T * (satellite == satellite[:, None]) * (batch == batch[:, None])

    density, ballistic = SimpleNamespace(members=np.zeros((1, 1))), BallisticState(prior, 0)
    joint = Joint(filter, [density, ballistic], rng)
    joint.perturb(density, np.array([[0.3]]))
    for rows in (batch == number for number in np.unique(batch)):
        columns = satellite, np.diag(root), np.r_[0, np.diag(root, -1)], white, used, waves
        errors = ArcErrors(*(column[rows] for column in columns))
        take_in(joint, density, ballistic, errors, observed[rows])

    design = np.column_stack([np.ones(3 * count), np.eye(3)[satellite]])[used]
    weighted = np.linalg.solve((covariance + np.diag(white) + shared)[np.ix_(used, used)], design).T
    posterior = np.linalg.inv(np.diag(np.r_[0.3, prior] ** -2) + weighted @ design)
    log_ratio, spread = ballistic.coefficients(joint)
    assert_allclose([density.members.mean(), *log_ratio], posterior @ weighted @ observed[used], atol=1e-7)
    assert_allclose([*np.sqrt(joint.variance(density.members)), *spread], np.sqrt(np.diag(posterior)), rtol=1e-6)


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
        satellite, variance = np.sort(rng.integers(0, 3, 5)), rng.uniform(0.01, 0.1, 5) ** 2
        observed = np.array([0.0, 0.1, -0.2])[satellite] + np.sqrt(variance) * rng.standard_normal(5)
        kalman.predict()
        kalman.update(observed, np.diag(variance), np.hstack([np.ones((5, 1)), *[np.eye(3)[satellite]] * 2]))

        ballistic.advance(kept)
        joint.perturb(density, np.array([[0.02]]))
        errors = ArcErrors(
            satellite, np.sqrt(variance), np.zeros(5), np.zeros(5), np.ones(5, dtype=bool), np.zeros((5, 0))
        )
        take_in(joint, density, ballistic, errors, observed)

    log_ratio, sigma = ballistic.coefficients(joint)
    assert_allclose([density.members.mean(), *log_ratio], kalman.x[:4], atol=1e-6)
    assert_allclose([*np.sqrt(joint.variance(density.members)), *sigma], np.sqrt(np.diag(kalman.P))[:4], rtol=1e-5)
