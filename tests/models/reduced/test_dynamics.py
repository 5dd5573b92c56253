import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.signal import cont2discrete, dlsim

from rhocast.models.reduced import Dynamics
from rhocast.models.reduced.correction import correction_dynamics
from rhocast.models.reduced.dmd import fit_linear_system

RATES = np.array([[-2e-5, 7e-5, 0], [-7e-5, -2e-5, 1e-5], [0, 0, -1e-6]])
GAINS = np.array([[1e-4, 0], [0, -2e-4], [3e-5, 5e-5]])
A, B, *_ = cont2discrete((RATES, GAINS, np.eye(3), np.zeros((3, 2))), 3600)


def simulate(transition, control, inputs):
    return dlsim((transition, control, np.eye(len(control)), np.zeros(control.shape), 1), inputs)[1]


def hours(count):
    return np.datetime64("2020-01-01", "ns") + np.arange(count) * np.timedelta64(1, "h")


def test_dmdc_recovers_a_known_system():
    inputs = np.random.default_rng(0).normal(size=(300, 2))
    z = simulate(A, B, inputs)
    transition, control = fit_linear_system(z[:-1], inputs[:-1], z[1:])
    assert_allclose(transition, A, atol=1e-8)
    assert_allclose(control, B, atol=1e-8)


def test_continuous_time_undoes_scipys_discretisation():
    rates, gains = Dynamics(A, B, np.eye(3), np.eye(3), "none").continuous()
    assert_allclose(rates, RATES, atol=1e-14)
    assert_allclose(gains, GAINS, atol=1e-14)


def test_part_of_an_hour_equals_the_integrated_equation():
    start, inputs = np.array([1.0, -2, 3]), np.array([0.5, 2])
    transition, control = Dynamics(A, B, np.eye(3), np.eye(3), "none").over(1000)
    expected = solve_ivp(lambda _, z: RATES @ z + GAINS @ inputs, (0, 1000), start, rtol=1e-11, atol=1e-12).y[:, -1]
    assert_allclose(transition @ start + control @ inputs, expected, rtol=1e-8)


@pytest.mark.parametrize("root", [1.02, -0.7])
def test_a_growing_or_flipping_system_is_fitted_by_a_stable_one_with_a_logarithm(root):
    inputs = np.random.default_rng(0).normal(size=(100, 2))
    z = simulate(np.diag([root, 0.5]), np.eye(2), inputs)
    roots = np.linalg.eigvals(fit_linear_system(z[:-1], inputs[:-1], z[1:])[0])
    assert np.all((np.abs(roots) < 1) & (roots.real > 0))


def test_passing_growth_is_kept_unless_it_is_bounded():
    """This system carries (0, 1) to a size of 3.9 before it decays."""
    shear, inputs = np.array([[0.9, 1], [0, 0.9]]), np.random.default_rng(0).normal(size=(300, 2))
    z = simulate(shear, np.eye(2), inputs)
    assert_allclose(fit_linear_system(z[:-1], inputs[:-1], z[1:])[0], shear, atol=1e-6)
    bounded = fit_linear_system(z[:-1], inputs[:-1], z[1:], most_growth=1.25)[0]
    assert max(np.linalg.norm(np.linalg.matrix_power(bounded, k), 2) for k in range(100)) < 1.3


@pytest.mark.parametrize(("ahead", "count"), [(1, 40_000), (6, 160_000)])
def test_the_correction_recovers_a_known_system_across_a_gap(ahead, count):
    gain = 1 - np.exp(-1 / 24)
    truth = np.block(
        [[np.array([[0.7, 0.1], [0, 0.8]]), np.diag([0.2, 0.1])], [gain * np.eye(2), np.eye(2) * (1 - gain)]]
    )
    mixing = np.array([[1, 0], [0.6, 0.8], [0, 0], [0, 0]])
    z = simulate(truth, mixing, np.random.default_rng(0).normal(size=(count, 2)))[:, :2]
    kept = np.r_[:15_000, 15_500:count]
    dynamics = correction_dynamics(hours(count)[kept], z[kept], 1.0, ahead)
    assert_allclose(dynamics.transition, truth, atol=0.03)
    assert_allclose(dynamics.noise, mixing @ mixing.T, atol=0.03)


def test_a_pair_across_a_gap_is_not_fitted():
    decay = np.tile(0.9 ** np.arange(40), 2)[:, None]
    dynamics = correction_dynamics(hours(100)[np.r_[:40, 60:100]], decay, 5.0)
    assert dynamics.transition[0] == pytest.approx([0.9, 0], abs=1e-6)


def test_the_correction_relaxes_though_its_short_training_set_only_grows():
    z = np.cumsum(1 + np.random.default_rng(0).normal(size=(60, 12)), axis=0)
    assert np.abs(np.linalg.eigvals(correction_dynamics(hours(60), z, 5.0).transition)).max() < 1
