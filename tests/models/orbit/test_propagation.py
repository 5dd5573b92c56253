from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhocast.models import InputError
from rhocast.models.earth import egm2008
from rhocast.models.earth.frames import gcrf_to_itrf
from rhocast.models.orbit import ForceModel, Spacecraft
from rhocast.models.orbit.propagation import coast, propagate
from rhocast.observations.synthetic.constellation import circular_state

GM, RADIUS_M = 3.986004415e14, 6_778_137.0
RATE_RAD_S = np.sqrt(GM / RADIUS_M**3)
ELAPSED_S = np.arange(0, 12_000, 100)
TAI = np.datetime64("2024-01-01", "ns") + ELAPSED_S.astype("timedelta64[s]")


def fly(density_kg_m3, inclination_deg):
    """GCRF positions about a point mass, with Cd·A/m = 0.01 m²/kg."""
    air = SimpleNamespace(density_kg_m3=lambda points: np.full(len(points), density_kg_m3))
    point_mass = ForceModel(egm2008().truncated(0), False, False, False, False)
    (states,) = propagate(
        circular_state(400, inclination_deg, 0, 0)[None], [Spacecraft(200, 1, 2)], TAI, point_mass, air
    )
    return np.einsum("nji,nj->ni", gcrf_to_itrf(TAI), states[:, :3])


def test_a_circle_in_vacuum_follows_kepler():
    angle = RATE_RAD_S * ELAPSED_S
    expected = RADIUS_M * np.column_stack([np.cos(angle), 0.5 * np.sin(angle), np.sqrt(0.75) * np.sin(angle)])
    assert_allclose(fly(0, 60), expected, rtol=0, atol=1e-4)


def test_drag_lowers_an_orbit_as_hills_equations_say():
    drag_m_s2 = 0.5 * 1e-11 * 0.01 * ((RATE_RAD_S - 7.292115e-5) * RADIUS_M) ** 2
    angle = RATE_RAD_S * ELAPSED_S
    expected = -2 * drag_m_s2 / RATE_RAD_S**2 * (angle - np.sin(angle))
    assert_allclose(np.linalg.norm(fly(1e-11, 0), axis=1) - RADIUS_M, expected, rtol=1e-3, atol=1e-4)


def test_re_entry_is_named():
    with pytest.raises(InputError, match="re-enters"):
        fly(1e-6, 0)


@pytest.mark.parametrize("epochs", [-280, 280])
def test_coasting_half_a_revolution_keeps_the_height_of_the_full_model(flight, epochs):
    states = np.array([states[[1000, 1000 + epochs]] for states in flight.states.values()])
    coasted = coast(states[:, 0], np.full(4, 10.0 * epochs))
    assert_allclose(np.linalg.norm(coasted[:, :3], axis=1), np.linalg.norm(states[:, 1, :3], axis=1), rtol=0, atol=100)
