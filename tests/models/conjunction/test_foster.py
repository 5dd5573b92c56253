import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import dblquad, quad
from scipy.spatial.transform import Rotation
from scipy.special import i0e
from scipy.stats import multivariate_normal, norm

from rhocast.models import InputError
from rhocast.models.conjunction import closest_approach, foster_pc
from rhocast.models.orbit.elements import from_keplerian

ALONG_Z = np.array([0.0, 0.0, 1e4])


@pytest.mark.parametrize(
    ("miss", "sigma", "radius"),
    [(0, 100, 10), (0, 1e6, 0.01), (0, 1e-3, 100), (100.002, 1e-3, 100), (300, 100, 10), (200, 10, 5), (5, 3, 10)],
)
def test_a_round_covariance_gives_the_rice_distribution(miss, sigma, radius):
    b, top = miss / sigma, min(radius, miss + 30 * sigma) / sigma
    expected = quad(lambda r: r * np.exp(-((r - b) ** 2) / 2) * i0e(r * b), max(top - 60, 0), top, epsabs=0)[0]
    for angle in 0.0, 0.7, np.pi / 2:
        position = miss * np.array([np.cos(angle), np.sin(angle), 0.5])
        assert_allclose(foster_pc(position, ALONG_Z, sigma**2 * np.eye(3), radius), expected, rtol=1e-5)


def test_a_slanted_ellipse_in_any_frame_gives_the_double_integral():
    covariance, miss = np.array([[900.0, 280, 50], [280, 100, 10], [50, 10, 400]]), np.array([40.0, -5, 0])
    density = multivariate_normal(miss[:2], covariance[:2, :2]).pdf
    expected = dblquad(lambda r, a: r * density([r * np.cos(a), r * np.sin(a)]), 0, 2 * np.pi, 0, 8, epsabs=1e-12)[0]
    turn = Rotation.from_rotvec([0.3, -1.1, 2.0]).as_matrix()
    assert_allclose(foster_pc(turn @ miss, turn @ ALONG_Z, turn @ covariance @ turn.T, 8), expected, rtol=1e-7)


def test_a_needle_gives_the_mass_on_its_chord():
    pc = foster_pc(np.array([6.0, 3000, 0]), ALONG_Z, np.diag([1e-8, 100.0**2, 1]), 10)
    assert_allclose(pc, norm.sf(29.92) - norm.sf(30.08), rtol=1e-5)


@pytest.mark.parametrize(
    ("velocity", "variance", "radius", "message"),
    [(ALONG_Z, -1, 5, "not positive definite"), (0 * ALONG_Z, 1, 5, "one velocity"), (ALONG_Z, 1, 0, "radius")],
)
def test_what_has_no_probability_is_refused(velocity, variance, radius, message):
    with pytest.raises(InputError, match=message):
        foster_pc(np.ones(3), velocity, np.diag([1.0, variance, 1]), radius)


def test_circles_are_closest_where_they_cross_the_node():
    radius, lead_s, tilt = 7e6, np.array([[-300.0], [0.01], [45.0]]), np.array([0.01, 1.0, 3.0])
    first, second = (
        from_keplerian(a, 0, i, 0, 0, -lead_s * np.sqrt(3.986004415e14 / a**3))
        for a, i in [(radius, 0), (radius + 30, tilt)]
    )
    offset_s, first, second = closest_approach(first, second)
    assert_allclose(offset_s, np.broadcast_to(lead_s, (3, 3)), atol=1e-4)
    assert_allclose(np.linalg.norm((second - first)[..., :3], axis=-1), 30, atol=0.01)
