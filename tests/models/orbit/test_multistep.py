"""The multistep propagator, against Kepler's solution and against DOP853."""

from types import SimpleNamespace

import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.interpolate import make_interp_spline

from rhocast.models.earth import GeodeticPoints, egm2008, tai_to_utc
from rhocast.models.earth.frames import gcrf_to_itrf, rotate_back, spin_rad_s, to_itrf
from rhocast.models.earth.time import duration
from rhocast.models.orbit import ForceModel, Spacecraft
from rhocast.models.orbit.forces import Sky, drag_m_s2, sky
from rhocast.models.orbit.propagation import propagate
from rhocast.observations.synthetic.constellation import circular_state
from rhocast.observations.synthetic.truth import PerturbedMsis

GM, START = 3.986004415e14, np.datetime64("2023-04-03T17:00", "ns")
CRAFT = Spacecraft(260, 13, 2.2)


@pytest.mark.parametrize("end_s", [0, 7, 100, 12_345.678])
@pytest.mark.parametrize(("a_m", "e"), [(7e6, 0.01), (9e6, 0.27)])
def test_an_ellipse_follows_kepler_at_any_epochs(a_m, e, end_s):
    def kepler(time_s):
        anomaly = 6 + np.sqrt(GM / a_m**3) * time_s
        return brahe.state_koe_to_eci(np.array([a_m, e, 1, 2, 3, anomaly]), brahe.AngleFormat.RADIANS)

    elapsed_s = np.unique(end_s * np.r_[0, np.random.default_rng(0).random(50), 1])
    vacuum = SimpleNamespace(density_kg_m3=lambda points: np.zeros(len(points)))
    point_mass, tai = ForceModel(egm2008().truncated(0), False, False, False, False), START + duration(elapsed_s)
    (states,) = propagate(kepler(0)[None], [CRAFT], tai, point_mass, vacuum)
    expected = [kepler(time_s)[:3] for time_s in elapsed_s]
    assert_allclose(rotate_back(gcrf_to_itrf(tai), states[:, :3]), expected, rtol=0, atol=1e-3)


def by_dop853(first_states, elapsed_s, forces, air):
    """ITRF states, with steps short enough to resolve the edge of the Earth's shadow."""
    nodes_s, count, spin = np.arange(-600, elapsed_s[-1] + 900, 300.0), len(first_states), spin_rad_s(START[None])
    known = sky(START + duration(nodes_s))
    spline = make_interp_spline(
        nodes_s, np.c_[known.gcrf_to_itrf.reshape(-1, 9), known.sun_itrf_m, known.moon_itrf_m], 5
    )

    def derivative(time_s, flat):
        state, row = flat.reshape(-1, 6), spline(time_s)
        rotation, sun, moon = row[:9].reshape(3, 3), np.tile(row[9:12], (count, 1)), np.tile(row[12:], (count, 1))
        position, above = state[:, :3] @ rotation.T, Sky(np.tile(rotation, (count, 1, 1)), sun, moon, START[None])
        points = GeodeticPoints.from_itrf(np.repeat(tai_to_utc(START + duration(time_s)), count), position)
        acceleration = (
            forces.gravity.evaluate(position)[1]
            + forces.perturbation_m_s2(position, above, CRAFT.radiation_m2_kg)
            + drag_m_s2(air.density_kg_m3(points), 0.11, state[:, 3:] @ rotation.T - np.cross(spin, position))
        )
        return np.c_[state[:, 3:], acceleration @ rotation].ravel()

    solved = solve_ivp(
        derivative, elapsed_s[[0, -1]], first_states.ravel(), "DOP853", elapsed_s, max_step=10, rtol=1e-9
    )
    states = solved.y.reshape(count, 6, -1).transpose(0, 2, 1)
    return np.concatenate(to_itrf("GCRF", START + duration(elapsed_s), states[..., :3], states[..., 3:]), axis=-1)


def test_the_energy_error_of_a_revolution_is_far_below_the_drag():
    def energy_j_kg(states):
        r, v = states[:, :3], states[:, 3:]
        return (np.vecdot(v, v) - 7.292115e-5**2 * np.vecdot(r[:, :2], r[:, :2])) / 2 - forces.gravity.evaluate(r)[0]

    first = np.array(
        [circular_state(750, 53, 125, 130), circular_state(750, 97, 30, 0), circular_state(350, 88, 10, 0)]
    )
    elapsed_s, forces, air = np.arange(0, 6001.0, 20), ForceModel(), PerturbedMsis()
    ours = propagate(first, [CRAFT] * 3, START + duration(elapsed_s), forces, air)
    reference = by_dop853(first, elapsed_s, forces, air)
    error = np.array([np.abs(energy_j_kg(a) - energy_j_kg(b)).max() for a, b in zip(ours, reference, strict=True)])
    # Drag takes about 2 J/kg a revolution at 750 km, and 1000 J/kg at 350 km.
    assert (error < [0.005, 0.005, 0.1]).all(), error
    assert_allclose(ours[..., :3], reference[..., :3], rtol=0, atol=0.05)
