import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhocast.models.earth.frames import gcrf_to_itrf, rotate_back
from rhocast.observations.synthetic.constellation import Shell, mixed_shells, starlink
from rhocast.observations.synthetic.flight import fly
from rhocast.observations.synthetic.truth import PerturbedMsis


def elements(states):
    """By brahe: a (m), e, then inclination, node, perigee and mean anomaly (degrees)."""
    return np.array([brahe.state_eci_to_koe(state, brahe.AngleFormat.DEGREES) for state in states]).T


def turns(degrees):
    return np.exp(1j * np.radians(degrees))


def test_the_string_of_pearls_starts_from_table_1():
    _, _, inclination, node, perigee, anomaly = elements(states := starlink().gcrf_states())
    table_1 = np.array([6378137 + 550e3, 1e-5, 53, 125, 90, 40])  # which rounds a to 6928.1 km
    assert_allclose(states[0], brahe.state_koe_to_eci(table_1, brahe.AngleFormat.DEGREES), rtol=0, atol=1e-3)
    assert_allclose(np.transpose([inclination, node, perigee]), [[53, 125, 90]] * 18, rtol=1e-5)
    assert_allclose(turns(anomaly), turns(40 + 20 * np.arange(18)), atol=1e-5)
    assert starlink().spacecraft.area_m2 / starlink().spacecraft.mass_kg == 0.05


@pytest.mark.parametrize(("pattern", "nodes"), [("delta", [10, 130, 250]), ("star", [10, 70, 130])])
def test_a_walker_pattern_has_galileos_slots(pattern, nodes):
    """56°: 24/3/1 has 45° between the satellites of a plane, and 15° from one plane to the next."""
    shell = Shell(600, 56, 24, planes=3, phasing=1, node_deg=10, pattern=pattern, eccentricity=1e-3)
    _, _, _, node, perigee, anomaly = elements(shell.gcrf_states())
    assert_allclose(node, np.repeat(nodes, 8))
    assert_allclose(turns(perigee + anomaly), turns(np.add.outer([0, 15, 30], 45 * np.arange(8)).ravel()), atol=1e-6)


def test_a_string_keeps_its_spacing():
    """With equal osculating elements these six would drift by 3° in six hours."""
    flight = fly(starlink(6, 700), "2023-04-01", "2023-04-01T06", PerturbedMsis(), interval_s=300)
    position = rotate_back(gcrf_to_itrf(flight.tai), flight.states[..., :3])
    unit = position / np.linalg.norm(position, axis=-1, keepdims=True)
    assert_allclose(np.degrees(np.arccos(np.vecdot(unit[1:], unit[:-1]))), 60, atol=0.5)


@pytest.mark.parametrize("count", [1, 2, 7, 31, 100, 1001])
def test_mixed_shells_take_any_count_and_spread_it(count):
    fleet = mixed_shells(count)
    assert list(fleet.names) == sorted(set(fleet.names))
    a_m, _, inclination, node, _, _ = elements(states := fleet.gcrf_states())
    assert len(np.unique(states.round(), axis=0)) == len(fleet.names) == count
    assert_allclose(a_m - 6378e3, 500e3, atol=125e3)
    assert len(np.unique(inclination.round(3))) == min(count, 5)
    assert len(np.unique(np.c_[inclination, node].round(3), axis=0)) == min(count, 30)
