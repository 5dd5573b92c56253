from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models import InputError
from rhocast.models.atmosphere import Msis
from rhocast.models.conjunction.sampling import ConstantFactor, GaussMarkovFactor, IndependentDraws, MeanDensity, Track
from rhocast.models.conjunction.trials import UncertainOrbit, propagate_nominal, propagate_trials
from rhocast.models.earth import GeodeticPoints, egm2008, utc_to_tai
from rhocast.models.earth.frames import to_itrf
from rhocast.models.orbit import ForceModel, Spacecraft
from rhocast.models.orbit.elements import from_keplerian
from rhocast.models.orbit.propagation import propagate
from rhocast.observations.synthetic.constellation import circular_state

START, HOUR, SECOND = np.datetime64("2002-09-07T01:00", "ns"), np.timedelta64(1, "h"), np.timedelta64(1, "s")
FORCES = ForceModel(egm2008().truncated(12), solid_tides=False, earth_radiation=False)
SPHERE = ForceModel(egm2008().truncated(0), False, False, False, False)
CRAFT = Spacecraft(185, 5, 2.2, ballistic_sigma=0)
EXACT = UncertainOrbit(circular_state(500, 90, 10, 20), np.zeros((6, 6)), CRAFT)


def uniform(density=1e-12, sigma=2e-13):
    return SimpleNamespace(
        density_kg_m3=lambda at: np.full(len(at), density), sigma_kg_m3=lambda at: np.full(len(at), sigma)
    )


def trials(orbits, hours, density, count, forces=SPHERE):
    return propagate_trials(
        orbits, START, START + np.array(hours) * HOUR, forces, density, count, np.random.default_rng(0)
    )


def along_track_sigma_m(states):
    return ((states[:, :3] - states[:, :3].mean(axis=0)) @ states[0, 3:]).std() / np.linalg.norm(states[0, 3:])


def test_trials_hundreds_of_km_apart_end_where_each_does_alone():
    """In a storm, where drag moves the near-circular orbit by some 400 km. `propagate` asks for every density."""
    covariance, utc = np.diag([50.0] * 3 + [0.5] * 3) ** 2, START + np.array([0, 72]) * HOUR
    starts = circular_state(500, 43, 10, 20), from_keplerian(7_678_137, 0.12, 1.7, 1, 2, 3)
    flown = trials([UncertainOrbit(s, covariance, CRAFT) for s in starts], [0, 72], MeanDensity(Msis()), 12, FORCES)
    assert (np.linalg.norm(np.ptp(flown[:, :, 1, :3], axis=1), axis=1) > 500e3).all()
    chosen, tai = flown[:, :4].reshape(-1, 2, 6), utc_to_tai(utc)
    alone = propagate(chosen[:, 0], [CRAFT] * 8, tai, FORCES, Msis())
    apart_m = np.linalg.norm(to_itrf("GCRF", tai, chosen[..., :3], None)[0] - alone[..., :3], axis=-1)
    print(apart_m[:, 1])
    assert apart_m.max() < 20


def test_a_nominal_orbit_flown_back_and_forth_returns_and_epochs_come_in_any_order():
    past = propagate_nominal([EXACT], START, START - np.array([6, 0, 3]) * HOUR, FORCES, Msis())[0]
    again = propagate_nominal(
        [replace(EXACT, gcrf_state=past[0])], START - 6 * HOUR, START - np.array([0, 3]) * HOUR, FORCES, Msis()
    )[0]
    assert_allclose(past[1], EXACT.gcrf_state, rtol=1e-12)
    assert_allclose(again[:, :3], past[1:, :3], rtol=0, atol=0.5)


def test_initial_states_have_the_covariance_and_do_not_depend_on_the_density():
    root = np.random.default_rng(1).standard_normal((6, 6)) * [10, 100, 10, 0.1, 0.01, 0.01]
    orbit = replace(EXACT, covariance=root.T @ root)
    plain, sampled = (trials([orbit, orbit], [0], way(uniform()), 4000) for way in (MeanDensity, GaussMarkovFactor))
    assert_array_equal(plain, sampled)
    whitened = (plain[:, :, 0] - orbit.gcrf_state) @ np.linalg.inv(root)
    assert_allclose(np.cov(np.hstack(list(whitened)).T), np.eye(12), atol=0.08)


@pytest.mark.parametrize(
    ("way", "half_life_s"), [(ConstantFactor, np.inf), (GaussMarkovFactor, 1080), (IndependentDraws, 1e-3)]
)
def test_the_spread_along_track_is_that_of_hills_equations(way, half_life_s):
    radius, lag_s = np.linalg.norm(EXACT.gcrf_state[:3]), np.arange(15, 6 * 3600, 30.0)
    rate = np.sqrt(egm2008().gm_m3_s2 / radius**3)
    response = (
        (4 * np.sin(rate * lag_s) / rate - 3 * lag_s) * 30 * 0.5 * 2e-13 * CRAFT.ballistic_m2_kg * (rate * radius) ** 2
    )
    expected_m = np.sqrt(response @ 0.5 ** (np.abs(lag_s[:, None] - lag_s) / half_life_s) @ response)
    assert along_track_sigma_m(trials([EXACT], [6], way(uniform()), 1000)[0, :, 0]) == pytest.approx(
        expected_m, rel=0.1
    )


def test_the_ballistic_coefficient_is_sampled():
    orbit = replace(EXACT, spacecraft=replace(CRAFT, ballistic_sigma=0.1))
    thicker, thinner = (
        propagate_nominal([EXACT], START, START + 3 * HOUR, SPHERE, uniform(d)) for d in (1.1e-12, 1e-12)
    )
    flown = trials([orbit], [3], MeanDensity(uniform()), 1000)[0, :, 0]
    assert along_track_sigma_m(flown) == pytest.approx(np.linalg.norm((thicker - thinner)[..., :3]), rel=0.1)


def test_a_sampled_density_keeps_its_mean_and_sigma_and_stays_positive_and_objects_are_independent():
    utc = START + np.arange(2) * 1080 * SECOND
    draw = GaussMarkovFactor(uniform(1.0, 0.6)).draw(40_000, utc[0], utc[1], np.random.default_rng(0))

    def drawn(number, step):
        points = GeodeticPoints(utc[[step]], *np.full((3, 1), 50.0))
        return draw(Track(number, points.utc, points, np.ones((1, 1)), np.zeros(40_000, int), np.eye(3)[0]))[:, 0]

    first, other, later = drawn(0, 0), drawn(1, 0), drawn(0, 1)
    assert (np.exp(later).mean(), np.exp(later).std()) == pytest.approx((1, 0.6), rel=0.03)
    assert np.corrcoef([first, later, other])[0, 1:] == pytest.approx([0.5, 0], abs=0.02)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"covariance": np.eye(6) + 2 * (np.eye(6, k=1) + np.eye(6, k=-1))}, "not positive definite"),
        ({"covariance": np.diag([1, 1, 1, 1, 1, -1e-12])}, "not positive definite"),
        ({"covariance": np.tri(6)}, "not symmetric"),
        ({"covariance": np.eye(3)}, "not 6×6"),
        ({"covariance": np.full((6, 6), np.nan)}, "not 6×6 finite"),
        ({"gcrf_state": EXACT.gcrf_state / 1000}, "not in km"),
        ({"gcrf_state": EXACT.gcrf_state[:3]}, "not six"),
    ],
)
def test_a_bad_orbit_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        replace(EXACT, **change)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([EXACT], [-1, 1], MeanDensity(uniform()), 2), "both sides"),
        (([EXACT], [1], MeanDensity(uniform()), 0), "trials=0"),
        (([], [1], MeanDensity(uniform()), 2), "no object"),
        (([EXACT], [1], MeanDensity(uniform(np.nan)), 2), "density of nan"),
        (([EXACT], [1], ConstantFactor(uniform(sigma=np.nan)), 2), "sigma"),
        (
            ([EXACT, replace(EXACT, gcrf_state=circular_state(150, 50, 0, 0))], [24], MeanDensity(Msis()), 3),
            "a trial of object 2 re-enters.* 2002-09-07T0",
        ),
    ],
)
def test_a_flight_that_cannot_be_made_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        trials(*arguments)
