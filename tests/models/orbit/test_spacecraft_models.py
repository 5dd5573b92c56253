"""Analytic cases for what Orekit cannot check."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.constants import Boltzmann, atomic_mass
from scipy.spatial.transform import Rotation

from rhocast.models import InputWarning
from rhocast.models.atmosphere.msis import Gas
from rhocast.models.earth import GeodeticPoints, egm2008
from rhocast.models.earth.frames import rotation_to_itrf, to_itrf
from rhocast.models.orbit import Attitude, ForceModel, GasSurface, Panel, Spacecraft
from rhocast.models.orbit.forces import sky
from rhocast.models.orbit.panels import Faces
from rhocast.observations.synthetic.constellation import circular_state

SECOND = np.timedelta64(1, "s")
TAI = np.datetime64("2024-10-10", "ns") + np.arange(600) * 10 * SECOND
GCRF = np.array([circular_state(450, 87, 200, angle) for angle in np.linspace(0, 360, len(TAI))])
STATE = (*to_itrf("GCRF", TAI, GCRF[:, :3], GCRF[:, 3:]), sky(TAI))
BALL = Spacecraft(100, np.pi, 2.2, 1.0)


def faceted_ball(specular=0.0, diffuse=0.0, count=200):
    """Of radius 1 m, with normals on Fibonacci's spiral."""
    z, angle = (2 * np.arange(count) + 1) / count - 1, np.arange(count) * np.pi * (3 - 5**0.5)
    normals = np.column_stack([np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z])
    return replace(BALL, panels=tuple(Panel(4 * np.pi / count, tuple(n), specular, diffuse) for n in normals))


@pytest.mark.parametrize(("specular", "diffuse"), [(0, 0), (0.9, 0), (0.1, 0.6)])
@pytest.mark.parametrize("sunlight", [True, False], ids=["sun", "earth"])
def test_light_on_a_ball_of_panels_is_that_on_a_sphere(specular, diffuse, sunlight):
    """A sphere's reflectivity is 1 + 4/9 of its diffuse share."""
    forces = ForceModel(egm2008(), False, False, sunlight, not sunlight, knocke=True)
    expected = forces.on_spacecraft_m_s2(replace(BALL, reflectivity=1 + 4 / 9 * diffuse), *STATE)
    found = forces.on_spacecraft_m_s2(faceted_ball(specular, diffuse), *STATE)
    assert_allclose(found, expected, atol=0.005 * np.abs(expected).max())


def test_infrared_has_its_own_reflectivity():
    """Over the night side all the Earth's radiation is heat."""
    forces, ball = ForceModel(egm2008(), False, False, False, True), faceted_ball()
    white = replace(ball, panels=tuple(replace(panel, diffuse_infrared=0.9) for panel in ball.panels))
    night = np.vecdot(STATE[0], STATE[2].sun_itrf_m) < -0.5 * 6.8e6 * 1.5e11
    black_m_s2, white_m_s2 = (np.linalg.norm(forces.on_spacecraft_m_s2(c, *STATE), axis=1) for c in (ball, white))
    assert night.sum() > 100
    assert_allclose(white_m_s2[night] / black_m_s2[night], 1.4, rtol=0.002)


def test_the_gas_on_a_ball_of_panels_drags_as_on_a_sphere():
    forces = ForceModel(gas_surface=GasSurface())
    expected = forces.aerodynamic_m2_kg(BALL, *STATE)
    assert_allclose(forces.aerodynamic_m2_kg(faceted_ball(), *STATE), expected, atol=0.002 * np.abs(expected).max())
    assert 2.3 < np.linalg.norm(expected, axis=1).mean() * 100 / np.pi < 2.6


@pytest.mark.parametrize(
    ("angle_deg", "amu", "accommodation"), [(0, 16, 1), (60, 16, 0.85), (90, 16, 0.5), (100, 4, 0)]
)
def test_the_force_on_a_plate_is_the_momentum_of_the_molecules_that_strike_it(angle_deg, amu, accommodation):
    """The Maxwellian is summed on a grid. Molecules leave by the cosine law, with a mean normal speed √(πkT/2m)."""
    molecule_kg, velocity = amu * atomic_mass, np.array([7600.0, 0, 0])
    normal = np.array([np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg)), 0])
    grid = np.linspace(-7, 7, 20_001)
    share = np.exp(-(grid**2) / 2) / np.exp(-(grid**2) / 2).sum()
    thermal_m_s = np.sqrt(Boltzmann * 1000 / molecule_kg) * grid
    rate = share * np.maximum(velocity @ normal + thermal_m_s, 0)
    leaving_k = (1 - accommodation) * molecule_kg * 7600**2 / (4 * Boltzmann) + accommodation * 300
    leaving_m_s = np.sqrt(np.pi * Boltzmann * leaving_k / (2 * molecule_kg))
    expected = -rate @ (velocity + (thermal_m_s + leaving_m_s)[:, None] * normal) / (7600**2 / 2)

    gas = Gas(np.ones((1, 1)), np.array([molecule_kg]), np.array([1000.0]))
    faces = Faces.of((Panel(1, tuple(normal)),), np.eye(3)[None], np.eye(3)[:1])
    assert_allclose(GasSurface(accommodation).force_area_m2(gas, faces, velocity[None])[0], expected, atol=1e-6)


def test_the_gas_is_oxygen_at_400_km_and_helium_at_900_km_in_a_solar_minimum():
    utc = np.array(["2018-10-05"] * 2, dtype="datetime64[ns]")
    gas = GasSurface().gas(GeodeticPoints(utc, np.zeros(2), np.zeros(2), np.array([400.0, 900.0])))
    assert_allclose(gas.molecule_kg[gas.mass_share.argmax(axis=1)] / atomic_mass, [16, 4])
    assert ((gas.temperature_k > 550) & (gas.temperature_k < 900)).all()


@pytest.mark.parametrize("frame", ["GCRF", "TEME", "ITRF", "LVLH"])
def test_slerp_follows_a_steady_spin_whatever_the_quaternions_signs(frame):
    seconds = (TAI - TAI[0]) / SECOND
    spin = Rotation.from_rotvec(seconds[:, None] * [1e-3, -2e-3, 2e-3]) * Rotation.from_euler("x", 1)
    rows = np.r_[0 : len(TAI) : 90, len(TAI) - 1]
    quaternions = np.roll(spin[rows].as_quat(), 1, axis=1) * (-1) ** np.arange(len(rows))[:, None]
    lvlh = Rotation.random(len(TAI), rng=0).as_matrix()
    found = Attitude(TAI[rows], quaternions, frame).body_to_itrf(TAI, lvlh, STATE[2].gcrf_to_itrf)
    assert_allclose(found, (lvlh if frame == "LVLH" else rotation_to_itrf(frame, TAI)) @ spin.as_matrix(), atol=1e-12)


def test_across_a_long_gap_and_beyond_the_ends_the_attitude_is_nominal_with_a_warning():
    attitude = Attitude(TAI[[10, 20, 200, 210]], np.tile([0.0, 0, 0, 1], (4, 1)), "LVLH")
    ahead = attitude.body_to_itrf(TAI, np.tile(np.eye(3), (len(TAI), 1, 1)), STATE[2].gcrf_to_itrf)[:, 0, 0]
    assert list(np.flatnonzero(ahead < 0)) == [*range(10, 21), *range(200, 211)]
    with pytest.warns(InputWarning, match="cube: the attitude is unknown at 578 of 600 epochs"):
        attitude.warn_of_gaps("cube", TAI)
