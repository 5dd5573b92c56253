import re
from pathlib import Path

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.sparse import csr_array

from rhocast.assim import Srukf
from rhocast.models import InputError


def covariance(size, rng):
    """Full: no term is zero."""
    root = rng.standard_normal((size + 2, size))
    return root.T @ root / size


def root(matrix):
    return np.linalg.cholesky(matrix).T


def whitening(matrix):
    return np.linalg.inv(np.linalg.cholesky(matrix))


def belief(srukf, points):
    mean, spread = srukf.moments(points)
    return mean, spread.T @ spread


@given(st.integers(0, 2**32), st.integers(1, 12), st.integers(1, 30), st.sampled_from([np.array, csr_array]))
def test_on_a_linear_system_with_a_full_q_it_is_filterpys_kalman_filter(seed, states, count, kind):
    rng, srukf, kalman = np.random.default_rng(seed), Srukf(), KalmanFilter(states, count)
    kalman.x, kalman.P, kalman.Q, kalman.R = (
        rng.standard_normal(states),
        *(covariance(n, rng) for n in (states, states, count)),
    )
    kalman.F, kalman.H = rng.standard_normal((states, states)) / np.sqrt(states), rng.standard_normal((count, states))
    points = srukf.sigma_points(kalman.x, root(kalman.P))
    for observed in rng.standard_normal((10, count)):
        kalman.predict()
        kalman.update(observed)
        points = srukf.perturb(points @ kalman.F.T, root(kalman.Q))
        points = srukf.analyse(points, points @ kalman.H.T, observed, kind(whitening(kalman.R)))
    mean, spread = belief(srukf, points)
    assert_allclose(mean, kalman.x, rtol=0, atol=1e-8)
    assert_allclose(spread, kalman.P, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("states", "alpha", "beta", "kappa"),
    [(2, 1, 2, None), (8, 1, 2, None), (130, 1, 2, None), (8, 0.1, 2, 0), (8, 0.7, 3, 4)],
)
def test_on_a_nonlinear_system_it_is_filterpys_ukf(states, alpha, beta, kappa):
    """Without `kappa`, beyond three states the centre's weight is negative: -42 at 130 states."""
    rng, srukf = np.random.default_rng(0), Srukf(alpha, beta, kappa)
    mixing, seeing = (rng.standard_normal((states, width)) / np.sqrt(states) for width in (states, 5))

    def move(x, _=None):
        return 0.7 * x + 0.5 * np.sin(x @ mixing)

    def observe(x):
        return x @ seeing + 0.3 * (x @ seeing) ** 2

    sigma_points = MerweScaledSigmaPoints(states, alpha, beta, 3 - states if kappa is None else kappa)
    ukf = UnscentedKalmanFilter(states, 5, 1, observe, move, sigma_points)
    ukf.x, ukf.P, ukf.Q, ukf.R = rng.standard_normal(states), *(0.1 * covariance(n, rng) for n in (states, states, 5))
    points = srukf.sigma_points(ukf.x, root(ukf.P))
    for observed in rng.standard_normal((15, 5)):
        ukf.predict()
        ukf.update(observed)
        points = srukf.perturb(move(points), root(ukf.Q))
        points = srukf.analyse(points, observe(points), observed, whitening(ukf.R))
    mean, spread = belief(srukf, points)
    print(f"{states} states: off by {np.abs(mean - ukf.x).max():.0e}, {np.abs(spread - ukf.P).max():.0e}")
    assert_allclose(mean, ukf.x, rtol=0, atol=1e-8)
    assert_allclose(spread, ukf.P, rtol=0, atol=1e-8)


def test_it_stays_consistent_where_the_covariance_is_singular_to_working_precision():
    """Constant acceleration with no noise, seen a billion times more sharply than it was known."""
    rng, srukf, transition = np.random.default_rng(0), Srukf(), np.array([[1, 1e-3, 5e-7], [0, 1, 1e-3], [0, 0, 1]])
    truth, points, innovations = rng.standard_normal(3), srukf.sigma_points(np.zeros(3), np.eye(3)), []
    for _ in range(4000):
        truth, points = transition @ truth, srukf.perturb(points @ transition.T, np.zeros((1, 3)))
        observed = truth[:1] + 1e-9 * rng.standard_normal()
        mean, spread = belief(srukf, points[:, :1])
        innovations.append((observed - mean) / np.sqrt(spread[0] + 1e-18))
        points = srukf.analyse(points, points[:, :1], observed, np.array([[1e9]]))
    assert np.std(innovations) == pytest.approx(1, abs=0.05)


def test_a_rank_keeps_the_leading_states_and_their_ties_to_the_rest():
    full = covariance(9, np.random.default_rng(0))
    points = Srukf(rank=4).sigma_points(np.zeros(9), root(full))
    assert len(points) == 9
    assert_allclose(belief(Srukf(), points)[1], full[:, :4] @ np.linalg.solve(full[:4, :4], full[:4]), atol=1e-12)


@given(st.integers(0, 2**32), st.integers(1, 80))
def test_equal_weights_keep_the_moments(seed, states):
    rng = np.random.default_rng(seed)
    mean, spread = rng.standard_normal(states), covariance(states, rng)
    ensemble = Srukf().equal_weights(Srukf().sigma_points(mean, root(spread)))
    assert_allclose(ensemble.mean(axis=0), mean, atol=1e-12)
    assert_allclose(np.atleast_2d(np.cov(ensemble.T)), spread, atol=1e-12)


@pytest.mark.parametrize("weakest", 10.0 ** -np.arange(8))
def test_the_sigma_of_the_weakest_direction_survives_at_any_condition(weakest):
    axes = np.linalg.qr(np.random.default_rng(0).standard_normal((20, 20)))[0]
    sigmas = np.r_[np.ones(19), weakest]
    points = Srukf().sigma_points(np.zeros(20), sigmas[:, None] * axes)
    assert_allclose(np.linalg.norm(Srukf().moments(points)[1] @ axes.T, axis=0), sigmas, rtol=1e-8)


def test_weights_that_could_make_a_variance_negative_are_refused():
    with pytest.raises(InputError, match=r"filter\.beta=0\.5"):
        Srukf(beta=0.5)


def test_the_manuals_example_runs():
    page = (Path(__file__).parents[3] / "docs/reduced-model.md").read_text("utf-8")
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], names := {})
    assert_allclose(names["mean"], np.array([1.02, 0.1]) / 1.27)  # P Hᵀ / (H P Hᵀ + R)
