import brahe
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rhocast.models import InputError
from rhocast.models.orbit.elements import from_equinoctial, from_keplerian, to_equinoctial

ANGLES = st.floats(-7, 7)
ORBITS = st.tuples(st.floats(6.6e6, 4e7), st.floats(0, 0.9), st.floats(0, 3), ANGLES, ANGLES, ANGLES)


def brahe_state(orbit):
    return brahe.state_koe_to_eci(np.array([*orbit[:5], orbit[5] % (2 * np.pi)]), brahe.AngleFormat.RADIANS)


def assert_same_state(actual, expected):
    assert_allclose(actual[..., :3], expected[..., :3], rtol=0, atol=1e-3)
    assert_allclose(actual[..., 3:], expected[..., 3:], rtol=0, atol=1e-6)


@given(ORBITS)
def test_keplerian_elements_give_the_state_that_brahe_gives(orbit):
    assert_same_state(from_keplerian(*orbit), brahe_state(orbit))


@given(ORBITS)
def test_equinoctial_elements_follow_their_definition(orbit):
    """Gondelach and Linares 2020, eq. 34."""
    a, e, i, node, perigee, mean_anomaly = orbit
    true_anomaly = brahe.anomaly_mean_to_true(mean_anomaly % (2 * np.pi), e, angle_format=brahe.AngleFormat.RADIANS)
    p, f, g, h, k, longitude = to_equinoctial(brahe_state(orbit))
    assert p == pytest.approx(a * (1 - e**2), rel=1e-12)
    assert_allclose(f + 1j * g, e * np.exp(1j * (perigee + node)), rtol=0, atol=1e-12)
    assert_allclose(h + 1j * k, np.tan(i / 2) * np.exp(1j * node), rtol=1e-12, atol=1e-12)
    assert_allclose(np.exp(1j * longitude), np.exp(1j * (node + perigee + true_anomaly)), rtol=0, atol=1e-10)


@given(st.lists(ORBITS, min_size=6, max_size=6))
def test_states_survive_the_round_trip_in_any_shape(orbits):
    states = np.reshape([brahe_state(orbit) for orbit in orbits], (2, 3, 6))
    assert_same_state(from_equinoctial(to_equinoctial(states)), states)


@pytest.mark.parametrize(("a_m", "e"), [(7e6, 1.0), (7e6, -0.1), (-7e6, 0.1), (np.nan, 0.1)])
def test_elements_that_are_no_ellipse_are_refused(a_m, e):
    with pytest.raises(InputError, match="ellipse"):
        from_keplerian(a_m, e, 1, 0, 0, 0)
