"""Damaged copies of a flight, against the density that it was flown through."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhocast.observations.formats import read_orbits
from rhocast.observations.retrieval import retrieve
from rhocast.observations.retrieval.prepare.sampling import select
from rhocast.observations.synthetic.damage import duty_cycled, with_daily_errors
from rhocast.observations.synthetic.noise import with_noise

MIDNIGHT = 1441  # the first epoch of the second day, at 30 s


def noisy(flight, name="inclined", white_m=0.0005, interval_s=30):
    return with_noise(flight.ephemeris(name, interval_s), white_m, 0, 700, np.random.default_rng(0))


def assert_right(flight, arcs, error, kept=0.85):
    assert np.mean(arcs.status == "ok") >= kept
    relative, sigmas = flight.errors(arcs)
    assert np.sqrt(np.mean(relative**2)) < error
    assert np.abs(sigmas).max() < 4


@pytest.mark.parametrize(
    ("size_m", "shape", "axis"),
    [(100, "step", "fixed"), (100, "step", "radial"), (10, "linear", "radial"), (30, "quadratic", "fixed")],
)
def test_a_days_smooth_error_is_taken_out(flight, size_m, shape, axis):
    """Left in, each would be worth a third of the drag or more."""
    arcs = flight.retrieve(with_daily_errors(noisy(flight), np.random.default_rng(0), size_m, shape, axis))
    assert all("repaired" in flags for flags in arcs.flags)
    assert_right(flight, arcs, 0.01)


def test_sound_orbits_are_not_repaired(flight, arcs):
    assert set(arcs.flags) | set(flight.retrieve(noisy(flight, white_m=0.5)).flags) == {""}


def test_an_error_that_is_another_orbit_widens_the_sigma_of_its_day(flight):
    """It is a false drag of 2·Y/3T², which only the step at midnight gives away."""
    arcs = flight.retrieve(with_daily_errors(noisy(flight), np.random.default_rng(0), 100, "quadratic", "orbit"))
    assert np.abs(flight.errors(arcs)[0]).max() > 0.02
    assert_right(flight, arcs, 0.1)


def test_a_step_that_noise_hides_is_found(flight):
    orbit = noisy(flight, white_m=0.5)
    orbit.position_m[900:] += 4 * np.gradient(orbit.position_m, axis=0)[900:] / 220e3
    arcs = flight.retrieve(orbit)
    assert sum("step" in flags for flags in arcs.flags) == 1
    assert_right(flight, arcs, 0.01)


def test_a_step_in_a_gap_at_midnight_does_not_pass_for_drag(flight):
    orbit = with_daily_errors(noisy(flight, white_m=0.5), np.random.default_rng(0), 20, "step", "along")
    assert_right(flight, flight.retrieve(select(orbit, np.r_[1250 : MIDNIGHT - 40, MIDNIGHT + 40 : 2881])), 0.03)


def test_a_noisy_day_leaves_the_quiet_one_its_accuracy(flight):
    orbit = noisy(flight)
    orbit.position_m[MIDNIGHT:] += np.random.default_rng(1).normal(0, 2, (2881 - MIDNIGHT, 3))
    arcs = flight.retrieve(orbit)
    assert_right(flight, arcs, 0.02)
    assert_right(flight, arcs[:6], 0.002)
    assert arcs.sigma_kg_m3[:6].max() < arcs.sigma_kg_m3[-6:].min() / 2


@pytest.mark.parametrize(
    ("name", "interval_s", "cycle_minutes"),
    [("inclined", 30, 3), ("inclined", 60, 10), ("inclined", 30, 95), ("equatorial", 30, 30), ("equatorial", 30, 180)],
)
def test_a_noisy_orbit_seen_a_third_of_the_time_keeps_its_arcs(flight, name, interval_s, cycle_minutes):
    orbit = duty_cycled(
        noisy(flight, name, 0.5, interval_s), np.random.default_rng(0), 0.3 * cycle_minutes, cycle_minutes
    )
    arcs = flight.retrieve(orbit)
    assert_right(flight, arcs, 0.03)
    assert np.nanmedian(arcs.sigma_kg_m3 / arcs.density_kg_m3) < 0.05


def test_a_jump_to_another_satellite_is_set_aside(flight):
    orbit = noisy(flight, "polar")
    orbit.position_m[1000:] = noisy(flight).position_m[1000:]
    arcs = flight.retrieve(orbit)
    assert "step" in arcs.status
    named = np.where(np.arange(len(arcs)) < list(arcs.status).index("step"), "polar", "inclined").astype(object)
    assert_right(flight, replace(arcs, satellite=named), 0.02, kept=0.8)


@pytest.mark.parametrize("fit_span", [0.5, 0.25])
def test_parts_of_a_revolution_follow_the_density_and_add_up_to_the_whole(flight, fit_span):
    whole, parts = (flight.retrieve(noisy(flight), fit_span=span, wind_error=0) for span in (1, fit_span))
    assert_right(flight, parts, 0.02, kept=1)
    assert np.ptp(flight.true_density(parts)) > 0.2 * whole.density_kg_m3.mean()
    assert_allclose(parts.density_kg_m3.reshape(len(whole), -1).mean(axis=1), whole.density_kg_m3, rtol=0.005)


@pytest.mark.parametrize("seed", range(3))
def test_the_second_burn_of_a_pair_is_found_in_a_poor_orbit(data, seed):
    """Swarm A's precise orbit shows a burn in each of its last two revolutions, and TU Delft's density stays level."""
    (orbit,), rng = read_orbits(data / "swarm-2024-10/orbits/swarm_a.csv"), np.random.default_rng(seed)
    poor = duty_cycled(with_noise(select(orbit, slice(-4000, None)), 0.5, 0, 700, rng), rng, 18, 60)
    arcs = retrieve([poor])
    assert arcs.status[-1] == "manoeuvre"
    assert set(arcs.status[:-3]) == {"ok"}
