import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.stats import binomtest, ncx2

from rhocast.models import InputWarning
from rhocast.models.conjunction import Conjunction, MonteCarlo, assess
from rhocast.models.conjunction.kepler import states_at, to_elements
from rhocast.models.orbit.elements import from_keplerian

GM, A = 3.986004415e14, 7e6
N = np.sqrt(GM / A**3)
TCA = np.datetime64("2024-10-10T12:00", "ns")
FIRST = np.array([A, 0, 0, 0, A * N, 0])


def assessed(second, covariance, radius_m, hits=2000, trials=200_000):
    """The first orbit is exact. It starts on the x axis, so x, y and z are radial, transverse and normal."""
    conjunction = Conjunction(TCA, np.array([FIRST, second]), block_diag(np.zeros((6, 6)), covariance), radius_m)
    return assess(conjunction, MonteCarlo(hits, trials), np.random.default_rng(0))


@pytest.mark.parametrize("eccentricity", [0, 0.01, 0.7, 0.95])
def test_the_elements_follow_keplers_equation(eccentricity):
    anomalies, shape = np.linspace(-3, 3, 25), (3e7, eccentricity, 1.7, 0.4, 2.0)
    later = from_keplerian(*shape, anomalies + 5000 * np.sqrt(GM / 3e7**3))
    assert_allclose(states_at(to_elements(from_keplerian(*shape, anomalies)), 5000), later, atol=1e-3)


@pytest.mark.parametrize("heading", [np.pi / 2, np.pi])
def test_a_fast_encounter_gives_the_chi_square_and_no_doubt(heading):
    velocity = A * N * np.array([0, np.cos(heading), np.sin(heading)])
    position = np.array([A + 60, 0, 0]) - 0.002 * (velocity - FIRST[3:])
    result = assessed(np.r_[position, velocity], np.diag([2500.0] * 3 + [1e-4] * 3), 20)
    expected = ncx2.cdf(0.16, 2, 1.44)
    assert abs(result.tca_utc - TCA - np.timedelta64(2, "ms")) < np.timedelta64(1, "us")
    assert_allclose([result.pc, result.curved_pc, result.miss_distance_m], [expected, expected, 60], rtol=1e-4)
    assert_allclose(result.count.pc, expected, rtol=0.04)
    assert_allclose(result.count.interval, binomtest(result.count.hits, result.count.trials).proportion_ci())
    assert result.count.hits >= 2000 and result.count.trials < 100_000
    assert result.doubts == ()


def test_an_error_along_the_track_bends_with_the_orbit():
    """The first passes 30 km ahead of the second, on its circle, which lies 64 m below its tangent there."""
    angle, sigma_m = 3e4 / A, 3e4
    along = np.array([np.sin(angle), 0, np.cos(angle), -N * np.cos(angle), 0, N * np.sin(angle)])
    second = A * np.r_[np.cos(angle), 0, -np.sin(angle), N * along[:3]]
    covariance = sigma_m**2 * np.outer(along, along) + np.diag([4, 4, 4, 0, 0, 0])
    conjunction = Conjunction(TCA, np.array([FIRST, second]), block_diag(np.zeros((6, 6)), covariance), 20)
    result = assess(conjunction, MonteCarlo(max_trials=400_000), np.random.default_rng(0))
    # Paths that cross at right angles touch if one is late by less than √2 radii.
    expected = 2 * np.sqrt(2) * 20 * np.exp(-0.5) / (np.sqrt(2 * np.pi) * sigma_m)
    assert_allclose([result.count.pc, result.curved_pc], expected, rtol=0.1)
    assert result.pc < expected / 100
    assert "the orbits curve" in result.doubts[0]


@pytest.mark.parametrize(
    ("mean", "sigma"),
    [
        ([40, 0, 0, 0, -60 * N, 0], [10, 60, 5, 0.01, 0.01, 0.005]),
        ([10, 38, 56, 0, -15 * N, 83 * N], [1, 10, 20, 0.001, 0.001, 0.02]),
    ],
    ids=["drifting past", "colliding after the farthest point"],
)
def test_a_slow_encounter_agrees_with_the_clohessy_wiltshire_equations(mean, sigma):
    mean, sigma = np.array(mean), np.array(sigma)
    to_inertial = np.eye(6)
    to_inertial[3, 1], to_inertial[4, 0] = -N, N
    result = assessed(FIRST + to_inertial @ mean, to_inertial @ np.diag(sigma**2) @ to_inertial.T, 15, 5000)

    x, y, z, u, v, w = (mean + sigma * np.random.default_rng(1).standard_normal((20_000, 6))).T
    hit = np.zeros(len(x), bool)
    for angle in np.linspace(-np.pi, np.pi, 400):
        c, s = np.cos(angle), np.sin(angle)
        radial = (4 - 3 * c) * x + (s * u + 2 * (1 - c) * v) / N
        along = 6 * (s - angle) * x + y + (2 * (c - 1) * u + (4 * s - 3 * angle) * v) / N
        hit |= radial**2 + along**2 + (c * z + s * w / N) ** 2 < 15**2
    assert_allclose(result.count.pc, hit.mean(), rtol=0.1)
    assert result.pc < hit.mean() / 3
    assert "the encounter is long" in result.doubts[0] and np.isnan(result.curved_pc)


def test_no_hit_still_bounds_the_probability():
    result = assessed(np.array([A + 900, 0, 0, 0, 0, A * N]), np.eye(6), 5, trials=1000)
    assert (result.count.hits, result.count.trials) == (0, 1000)
    assert_allclose(result.count.interval, [0, 1 - 0.025**1e-3])


def test_bad_velocity_terms_are_found_beside_a_huge_error_along_the_track():
    radial, along = np.array([1.0, 0, 0]), np.array([0, 0.6, 0.8])
    turn = np.kron(np.eye(2), np.column_stack([radial, along, np.cross(radial, along)]))
    second, rtn = np.r_[(A + 10) * radial, A * N * along], np.diag([100, 1e9, 100, 1e3, 1e-4, 1e-4])
    rtn[2, 5] = rtn[5, 2] = 0.2
    result = assessed(second, turn @ rtn @ turn.T, 5)
    assert result.pc > 0 and result.count is None
    assert "not positive definite" in result.doubts[0]
    rtn[2, 5] = rtn[5, 2] = 0.10002
    with pytest.warns(InputWarning, match="rounding"):
        assert assessed(second, turn @ rtn @ turn.T, 5, trials=10).count.trials == 10
