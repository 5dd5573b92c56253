import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.sparse import csr_array

from rhocast.assim import Enkf
from rhocast.assim.filters.enkf import fresh_noise
from rhocast.assim.filters.innovations import Innovations
from rhocast.models import InputError

F = np.array([[0.9, 0.3, 0.0], [-0.2, 0.9, 0.1], [0.0, 0.0, 0.95]])
H = np.array([[1.0, 0.0, 0.0], [0.0, 1.0, 1.0]])
Q = np.array([[0.2, 0.1, 0.0], [0.1, 0.2, -0.05], [0.0, -0.05, 0.1]])
R = np.array([[0.5, -0.2], [-0.2, 0.4]])


def whitening(covariance):
    return np.linalg.inv(np.linalg.cholesky(covariance))


def against_kalman(enkf, steps, draw):
    """The RMS errors of the mean and of the covariance, with filterpy's Kalman filter as the truth."""
    rng, errors = np.random.default_rng(0), []
    kalman = KalmanFilter(3, 2)
    kalman.x, kalman.F, kalman.H, kalman.Q, kalman.R = np.zeros(3), F, H, Q, R
    ensemble = draw(np.zeros((enkf.members, 3)), rng)
    for observed in np.random.default_rng(1).standard_normal((steps, 2)):
        kalman.predict()
        kalman.update(observed)
        ensemble = ensemble @ F.T + draw(ensemble, rng) @ np.linalg.cholesky(Q).T
        ensemble = enkf.analyse(ensemble, ensemble @ H.T, observed, whitening(R), rng)
        errors.append([np.mean((ensemble.mean(axis=0) - kalman.x) ** 2), np.mean((np.cov(ensemble.T) - kalman.P) ** 2)])
    return np.sqrt(np.mean(errors, axis=0))


def plain(ensemble, rng):
    return rng.standard_normal(ensemble.shape)


@pytest.mark.parametrize("update", ["perturbed", "square_root"])
def test_the_enkf_converges_to_the_kalman_filter_as_the_root_of_its_size(update):
    small, large = (against_kalman(Enkf(members, update), 40, plain) for members in (20, 2000))
    print(f"{update}: errors of mean and covariance {small.round(3)} with 20 members, {large.round(3)} with 2000")
    assert (large < 2 / np.sqrt(2000)).all()
    assert (small / large > 7).all()  # the root of the ratio of the sizes is 10


def test_with_fresh_noise_the_square_root_filter_is_the_kalman_filter_for_thousands_of_steps():
    assert (against_kalman(Enkf(12), 3000, lambda ensemble, rng: fresh_noise(ensemble, 3, rng)) < 1e-9).all()


def test_the_unperturbed_update_leaves_too_little_spread():
    """For P = R = 1 the right variance is 1/2, and this update gives 1/4 (Burgers et al. 1998)."""
    rng = np.random.default_rng(0)
    ensemble = fresh_noise(np.zeros((50, 1)), 1, rng)
    updated = Enkf(50, "unperturbed").analyse(ensemble, ensemble, np.array([3.0]), np.eye(1), rng)
    assert (updated.mean(), updated.var(ddof=1)) == pytest.approx((1.5, 0.25))


@given(
    st.integers(0, 2**32),
    st.integers(1, 6),
    st.integers(1, 30),
    st.floats(1, 1.5),
    st.sampled_from([np.array, csr_array]),
)
def test_one_square_root_update_is_filterpys_for_any_problem(seed, states, count, inflation, kind):
    rng = np.random.default_rng(seed)
    ensemble, operator = rng.standard_normal((10, states)), rng.standard_normal((count, states))
    observed, noise = rng.standard_normal(count), np.cov(rng.standard_normal((count, 60))) * np.ones((count, count))
    kalman = KalmanFilter(states, count)
    kalman.x, kalman.P, kalman.H, kalman.R = ensemble.mean(axis=0), np.atleast_2d(np.cov(ensemble.T)), operator, noise
    kalman.update(observed)

    problem = ensemble @ operator.T, observed, kind(whitening(noise))
    updated = Enkf(10, inflation=inflation).analyse(ensemble, *problem, rng, limit_inflation=False)
    assert_allclose(updated.mean(axis=0), kalman.x, atol=1e-9)
    assert_allclose(np.atleast_2d(np.cov(updated.T)), inflation**2 * kalman.P, atol=1e-9)
    innovations = Innovations(Enkf().moments(problem[0])[1], observed - problem[0].mean(axis=0), problem[2])
    weighted, diagonal, _ = innovations.evidence()
    assert_allclose([weighted, diagonal], [kalman.SI @ kalman.y, np.diag(kalman.SI)], atol=1e-8)


def lorenz96(x):
    def rate(x):
        return (np.roll(x, -1, -1) - np.roll(x, 2, -1)) * np.roll(x, 1, -1) - x + 8

    k1 = rate(x)
    k2 = rate(x + 0.025 * k1)
    k3 = rate(x + 0.025 * k2)
    return x + 0.05 / 6 * (k1 + 2 * k2 + 2 * k3 + rate(x + 0.05 * k3))


@pytest.mark.parametrize(
    ("enkf", "published"), [(Enkf(40, "perturbed", 1.06), 0.22), (Enkf(24, "square_root", 1.013), 0.18)]
)
def test_lorenz96_has_the_errors_of_sakov_and_oke_2008(enkf, published):
    rng = np.random.default_rng(0)
    truth = 8 + rng.standard_normal(40)
    for _ in range(500):
        truth = lorenz96(truth)
    ensemble, errors = truth + 0.2 * rng.standard_normal((enkf.members, 40)), []
    for _ in range(6000):
        truth, ensemble = lorenz96(truth), lorenz96(ensemble)
        ensemble = enkf.analyse(
            ensemble, ensemble, truth + rng.standard_normal(40), np.eye(40), rng, limit_inflation=False
        )
        errors.append(np.sqrt(np.mean((ensemble.mean(axis=0) - truth) ** 2)))
    print(f"Lorenz-96, {enkf.update}: RMSE {np.mean(errors[500:]):.3f}")
    assert np.mean(errors[500:]) == pytest.approx(published, abs=0.01)


def test_a_mistyped_update_names_the_nearest():
    with pytest.raises(InputError, match=r"Did you mean square_root\?"):
        Enkf(update="squareroot")
