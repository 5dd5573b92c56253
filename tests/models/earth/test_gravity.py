import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhocast.models.earth.gravity import brahe_egm2008, egm2008


@pytest.fixture(scope="module")
def positions_m():
    """More than two blocks of the kernel, from 150 to 2000 km, with both poles."""
    rng = np.random.default_rng(0)
    directions = np.vstack([rng.standard_normal((299, 3)), [[0, 0, 1], [0, 0, -1]]])
    return directions / np.linalg.norm(directions, axis=1, keepdims=True) * rng.uniform(6.53e6, 8.4e6, (301, 1))


@pytest.mark.parametrize("degree", [2, 7, 120])
def test_acceleration_agrees_with_brahe(positions_m, degree):
    peer = brahe_egm2008()
    expected = np.array([peer.compute_spherical_harmonics(r, degree, degree) for r in positions_m])
    error = egm2008().truncated(degree).evaluate(positions_m)[1] - expected
    worst = (np.linalg.norm(error, axis=1) / np.linalg.norm(expected, axis=1)).max()
    print(f"gravity to degree {degree}: {worst:.1e} of brahe's")
    assert worst < 1e-13


def test_the_potential_has_brahes_acceleration_as_its_gradient(positions_m):
    peer, step_m = brahe_egm2008(), 50.0
    expected = [peer.compute_spherical_harmonics(r, 120, 120) for r in positions_m]
    ahead, behind = ([egm2008().evaluate(positions_m + s * step_m * e)[0] for e in np.eye(3)] for s in (1, -1))
    assert_allclose(np.subtract(ahead, behind).T / (2 * step_m), expected, rtol=0, atol=5e-9)


def test_the_potential_of_degree_zero_is_gm_over_r(positions_m):
    potential = egm2008().truncated(0).evaluate(positions_m)[0]
    assert_allclose(potential, 3.986004415e14 / np.linalg.norm(positions_m, axis=1), rtol=1e-14)
