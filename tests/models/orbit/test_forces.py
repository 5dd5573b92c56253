import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import sph_harm_y

from rhocast.models.earth import GravityField
from rhocast.models.earth.bodies import solid_tide_m_s2, sun_and_moon_gcrf_m, third_body_m_s2
from rhocast.models.earth.time import utc_to_tai
from rhocast.models.orbit import ForceModel
from rhocast.models.orbit.forces import sky
from rhocast.models.orbit.radiation import earth_pressure_pa, solar_pressure_pa

AU_M, RADIUS_M, GM = 149_597_870_700.0, 6_378_137.0, 3.986004415e14
SUNLIGHT_PA = 1361 / 299_792_458
ANGLES = np.radians(np.arange(0, 360, 0.05))
RING_M = 6.9e6 * np.column_stack([np.cos(ANGLES), 0.96 * np.sin(ANGLES), 0.28 * np.sin(ANGLES)])
SUN_M, MOON_M = np.tile([AU_M, 0, 0], (len(RING_M), 1)), np.tile([2e8, -3e8, 1.3e8], (len(RING_M), 1))


def tai(utc):
    return utc_to_tai(np.array([utc], dtype="datetime64[ns]"))


def test_the_moon_covers_the_sun_at_the_eclipse_of_8_april_2024():
    """At greatest eclipse, 18:17:20 UTC, the shadow's axis passed 0.3431 Earth radii from the centre (NASA)."""
    (sun,), (moon,) = sun_and_moon_gcrf_m(tai("2024-04-08T18:17:20"))
    axis = (moon - sun) / np.linalg.norm(moon - sun)
    assert np.linalg.norm(np.cross(moon, axis)) / RADIUS_M == pytest.approx(0.3431, abs=0.005)


def test_the_sun_stands_over_the_tropic_at_the_june_solstice():
    (sun,) = sky(tai("2024-06-20T12:00")).sun_itrf_m
    assert np.degrees(np.arcsin(sun[2] / np.linalg.norm(sun))) == pytest.approx(23.44, abs=0.01)
    assert np.degrees(np.arctan2(sun[1], sun[0])) == pytest.approx(0.42, abs=0.05)  # the equation of time
    assert np.linalg.norm(sun) / AU_M == pytest.approx(1.0162, abs=2e-4)


def test_a_third_body_agrees_with_brahe():
    expected = [brahe.accel_point_mass_gravity(r, MOON_M[0], 4.9e12) for r in RING_M[::200]]
    assert_allclose(third_body_m_s2(RING_M, MOON_M, 4.9e12)[::200], expected, rtol=0, atol=1e-15)


def test_the_solid_tide_equals_the_coefficient_changes_of_the_iers_conventions():
    """Eq. 6.6 of the 2010 edition, with its Love numbers for each order."""
    distance = np.linalg.norm(MOON_M[0])
    colatitude, longitude = np.arccos(MOON_M[0, 2] / distance), np.arctan2(MOON_M[0, 1], MOON_M[0, 0])
    change = np.zeros((4, 4), dtype=complex)
    for n, loves in (2, [0.30190, 0.29830, 0.30102]), (3, [0.093, 0.093, 0.093, 0.094]):
        for m, love in enumerate(loves):
            harmonic = (-1) ** m * np.sqrt(4 * np.pi * (2 if m else 1)) * sph_harm_y(n, m, colatitude, longitude)
            change[n, m] = love / (2 * n + 1) * 4.9e12 / GM * (RADIUS_M / distance) ** (n + 1) * harmonic
    expected = GravityField("tide", GM, RADIUS_M, change.real, change.imag).evaluate(RING_M)[1]
    assert_allclose(solid_tide_m_s2(RING_M, MOON_M, 4.9e12), expected, rtol=0, atol=0.008 * np.abs(expected).max())


def test_sunlight_and_its_shadow_agree_with_brahe():
    lit = np.array([brahe.eclipse_conical(r, SUN_M[0]) for r in RING_M])
    full = np.array([brahe.accel_solar_radiation_pressure(r, SUN_M[0], 1, 1, 1, SUNLIGHT_PA) for r in RING_M])
    assert ((lit > 0.1) & (lit < 0.9)).any()
    assert_allclose(solar_pressure_pa(RING_M, SUN_M), lit[:, None] * full, rtol=0, atol=0.003 * SUNLIGHT_PA)


def test_sunlight_over_a_step_is_the_mean_of_that_at_its_instants():
    """Steps of 45 points, or 36 s."""
    expected = solar_pressure_pa(RING_M, SUN_M).reshape(-1, 45, 3).mean(axis=1)
    sweep_m = (RING_M[23::45] - RING_M[21::45]) * 45 / 2
    found = solar_pressure_pa(RING_M[22::45].copy(), SUN_M[22::45].copy(), sweep_m)
    assert_allclose(found, expected, rtol=0, atol=0.002 * SUNLIGHT_PA)
    assert np.abs(solar_pressure_pa(RING_M, SUN_M)[22::45] - expected).max() > 0.02 * SUNLIGHT_PA


def test_the_earth_sends_out_all_the_light_that_it_takes_in():
    pressure = np.linalg.norm(earth_pressure_pa(RING_M, SUN_M), axis=1)
    through_sphere = 4 * np.pi * 6.9e6**2 * np.average(pressure, weights=np.abs(np.sin(ANGLES)))
    assert through_sphere == pytest.approx(np.pi * RADIUS_M**2 * SUNLIGHT_PA, rel=1e-4)


@pytest.mark.parametrize(
    ("force", "low", "high"),
    [
        ("sun_and_moon", 5e-7, 2e-6),
        ("solid_tides", 1e-7, 6e-7),
        ("solar_radiation", 4e-8, 5e-8),
        ("earth_radiation", 1.5e-8, 2e-8),
    ],
)
def test_each_switch_adds_a_force_of_its_usual_size(force, low, high):
    switches = dict.fromkeys(["sun_and_moon", "solid_tides", "solar_radiation", "earth_radiation"], False)
    above = sky(np.repeat(tai("2024-03-20T12:00"), len(RING_M)))
    acceleration = ForceModel(**switches | {force: True}).perturbation_m_s2(RING_M, above, 0.01)
    assert low < np.linalg.norm(acceleration, axis=1).max() < high
