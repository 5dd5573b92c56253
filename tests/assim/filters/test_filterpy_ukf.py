import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rhocast.assim import FilterpyUkf, Forecast, MsisCorrections, ReducedOrder, Srukf, assimilate
from rhocast.models import InputError


@given(st.integers(0, 2**32), st.integers(1, 8), st.integers(1, 8))
def test_on_a_linear_system_it_is_the_kalman_filter(seed, states, count):
    rng = np.random.default_rng(seed)
    noise_root = rng.standard_normal((states, states))
    kalman = KalmanFilter(states, count)
    kalman.x = rng.standard_normal(states)
    kalman.P = np.zeros((states, states))
    kalman.Q = noise_root.T @ noise_root
    kalman.F = rng.standard_normal((states, states)) / np.sqrt(states)
    kalman.H = rng.standard_normal((count, states))
    ukf = FilterpyUkf()
    points = ukf.certain(kalman.x)
    for observed in rng.standard_normal((5, count)):
        kalman.predict()
        kalman.update(observed)
        points = ukf.perturb(points @ kalman.F.T, noise_root)
        points = ukf.analyse(points, points @ kalman.H.T, observed, np.eye(count))
    mean, root = ukf.moments(points)
    assert_allclose(mean, kalman.x, rtol=0, atol=1e-8)
    assert_allclose(root.T @ root, kalman.P, rtol=0, atol=1e-8)


NEARLY_LINEAR = MsisCorrections(ap_sigma=0.1, ap_sigma_fraction=0.02, f107_sigma=0.01)


@pytest.mark.parametrize(("model", "tolerance"), [(ReducedOrder(), 1e-6), (NEARLY_LINEAR, 1e-3)], ids=["rom", "msis"])
def test_it_gives_the_field_of_the_square_root_filter(arcs, model, tolerance):
    """A singular covariance has many sets of sigma points, and they agree only as far as the model is linear."""
    options = {"model": model, "withhold": ["inclined"], "forecast": Forecast(6)}
    plain = assimilate(arcs, filter=FilterpyUkf(), **options)
    square_root = assimilate(arcs, filter=Srukf(), **options)
    assert list(plain.observations.status) == list(square_root.observations.status)
    assert_allclose(plain.density_kg_m3, square_root.density_kg_m3, rtol=tolerance)
    assert_allclose(plain.sigma_kg_m3, square_root.sigma_kg_m3, rtol=10 * tolerance)
    assert_allclose(plain.ballistics.estimate_m2_kg, square_root.ballistics.estimate_m2_kg, rtol=tolerance)


def test_a_state_too_large_for_it_is_refused():
    with pytest.raises(InputError, match="Choose filter=srukf"):
        FilterpyUkf().certain(np.zeros(100_000))
