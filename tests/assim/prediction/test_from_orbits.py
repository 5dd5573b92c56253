"""Predictions from orbits, against a flight by another integrator through another atmosphere."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rhocast.assim.prediction import predict
from rhocast.assim.prediction.revolutions import Orbit, Revolutions
from rhocast.models.earth import utc_to_tai
from rhocast.models.errors import InputError
from rhocast.models.orbit import Ephemeris

START = np.datetime64("2016-12-31T21:00", "ns")
START_ROW, ROWS_AN_HOUR = 9 * 360, 360


def frame(states):
    """Unit vectors up, ahead and across, for Earth-fixed states."""
    position = states[..., :3]
    normal = np.cross(position, states[..., 3:] + np.cross([0, 0, 7.292115e-5], position))
    up, across = (vector / np.linalg.norm(vector, axis=-1, keepdims=True) for vector in (position, normal))
    return up, np.cross(across, up), across


def errors_m(prediction, true_states, hours):
    """Radial, along the track and across it; and their sigmas."""
    elapsed_s = np.array([3600.0 * hours])
    truth = true_states[START_ROW + hours * ROWS_AN_HOUR]
    columns = prediction.columns(elapsed_s)
    sigmas = [columns[f"{name}_sigma_m"][0] for name in ("radial", "along_track", "cross_track")]
    return np.array(frame(truth)) @ (prediction.track(elapsed_s)[0, :3] - truth[:3]), np.array(sigmas)


@pytest.fixture(scope="module")
def inclined(flight, half_day_field):
    """Withheld from the field, of unknown mass and area, and flown across a leap second."""
    return predict(half_day_field, [flight.ephemeris("inclined")], hours=6, start_utc=START)[0]


def test_an_unknown_satellite_lands_within_a_small_share_of_what_drag_moves_it(flight, inclined):
    error_m, sigma_m = errors_m(inclined, flight.states["inclined"], 6)
    drag_m = 0.75 * 2 * np.pi / 5610 * inclined.decay_m[-1] * 6 * 3600
    assert inclined.status == "ok"
    assert drag_m > 100
    assert abs(error_m[1]) < 0.15 * drag_m
    assert (np.abs(error_m) < 3 * sigma_m).all()
    assert sigma_m[1] < 0.25 * drag_m
    assert inclined.ballistic_m2_kg == pytest.approx(flight.spacecraft.ballistic_m2_kg, rel=0.15)


def test_an_eccentric_orbit_is_predicted_too(flight, half_day_field):
    known = {"eccentric": flight.spacecraft}
    (prediction,) = predict(half_day_field, [flight.ephemeris("eccentric")], (), known, hours=4, start_utc=START)
    error_m, sigma_m = errors_m(prediction, flight.states["eccentric"], 4)
    assert (np.abs(error_m) < 3 * sigma_m).all()
    assert np.linalg.norm(error_m) < 30


def test_the_covariance_is_positive_and_has_the_tables_sigmas(inclined):
    elapsed_s = np.array([0, 4000.0, 21_600])
    states = inclined.inertial_states(elapsed_s, "GCRF")
    covariance = inclined.covariances(elapsed_s, "GCRF")
    scale = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    assert np.linalg.eigvalsh(covariance / scale[:, None] / scale[..., None]).min() > 0
    ahead = states[:, 3:] / np.linalg.norm(states[:, 3:], axis=1, keepdims=True)
    along_m = np.sqrt(np.einsum("ti,tij,tj->t", ahead, covariance[:, :3, :3], ahead))
    assert_allclose(along_m, inclined.columns(elapsed_s)["along_track_sigma_m"], rtol=0.01)


def test_no_step_falls_within_the_leap_second(inclined):
    utc = inclined.orbit.utc(inclined.steps_s(1.0))
    assert len(utc) == 6 * 3600
    assert (np.diff(utc) == np.timedelta64(1, "s")).all()


def test_a_burn_shortly_before_the_end_is_reported_and_the_new_orbit_is_followed(flight, half_day_field):
    """The burn, of 2 cm/s along the track, is added by Hill's equations."""
    states = flight.states["inclined"].copy()
    rate = 2 * np.pi / 5610
    angle = rate * 10 * np.maximum(np.arange(len(states)) - (START_ROW - ROWS_AN_HOUR), 0)[:, None]
    up, ahead, _ = frame(states)
    states[:, :3] += 0.02 / rate * (2 * (1 - np.cos(angle)) * up + (4 * np.sin(angle) - 3 * angle) * ahead)
    orbit = Ephemeris("inclined", flight.tai[::3], states[::3, :3])
    (prediction,) = predict(half_day_field, [orbit], hours=2, start_utc=START)
    assert prediction.status == "manoeuvre"
    assert np.linalg.norm(errors_m(prediction, states, 2)[0]) < 20  # the burn has moved it by 670 m


def test_metres_of_noise_a_gap_and_a_wild_position_are_no_burn(flight, half_day_field):
    orbit = flight.ephemeris("inclined")
    position_m = orbit.position_m + np.random.default_rng(0).normal(0, 2, orbit.position_m.shape)
    position_m[START_ROW // 3 - 40] += 3000
    kept = np.r_[: START_ROW // 3 - 354, START_ROW // 3 - 290 : len(position_m)]
    noisy = Ephemeris("inclined", orbit.tai[kept], position_m[kept])
    (prediction,) = predict(half_day_field, [noisy], (), {"inclined": flight.spacecraft}, hours=2, start_utc=START)
    error_m, sigma_m = errors_m(prediction, flight.states["inclined"], 2)
    assert prediction.status in ("ok", "unfitted")
    assert (np.abs(error_m) < 3 * sigma_m).all()
    assert np.linalg.norm(error_m) < 30


def test_orbits_that_cannot_be_flown_get_a_status_each(flight, half_day_field):
    orbit = flight.ephemeris("polar")
    scattered_m = np.random.default_rng(0).normal(0, 4e6, (60, 3))
    orbits = [
        Ephemeris("few", orbit.tai[:5], orbit.position_m[:5]),
        replace(orbit, satellite="high", position_m=4 * orbit.position_m),
        replace(orbit, satellite="early", tai=orbit.tai - np.timedelta64(9, "D")),
        Ephemeris("scattered", orbit.tai[:60], scattered_m),
    ]
    statuses = [each.status for each in predict(half_day_field, orbits, hours=1)]
    assert statuses == ["short", "not_leo", "outside_run", "bad_orbit"]


def test_hours_past_the_runs_end_are_refused_with_what_is_possible(flight, half_day_field):
    with pytest.raises(InputError, match=r"hours=30 goes past the run's end.* 24\.0 hours after 2016-12-31T21:00"):
        predict(half_day_field, [flight.ephemeris("polar")], hours=30, start_utc=START)


@given(st.floats(-3e5, 3e5), st.floats(1e-4, 1.0), st.integers(1, 30))
def test_steady_drag_lowers_an_orbit_linearly_and_speeds_it_up_quadratically(elapsed_s, fall_m_s, parts):
    """King-Hele's lead of ¾ n ȧ t², however the time is divided."""
    orbit = Orbit(utc_to_tai(np.array([START]))[0], 6.8e6, 0.0)
    revolutions = Revolutions(np.linspace(-3e5, 3e5, parts + 1), np.ones(parts), np.full(parts, fall_m_s))
    rise_m, lead_m = orbit.responses(revolutions, np.array([elapsed_s]))[0, :, 2:].sum(axis=1)
    assert rise_m == pytest.approx(-fall_m_s * elapsed_s, abs=1e-6)
    assert lead_m == pytest.approx(0.75 * np.sqrt(3.986004415e14 / 6.8e6**3) * fall_m_s * elapsed_s**2, abs=1e-3)
