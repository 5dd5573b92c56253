"""Orbits that hold less than they seem to: coarse forces, SGP4, predictions, drag in pieces, and an old pole."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.assim.scores import measured_means
from rhocast.experiments.simulate import simulate
from rhocast.models import InputError, InputWarning
from rhocast.models.earth.frames import gcrf_to_itrf, rotate, rotate_back
from rhocast.models.earth.orientation import ARCSECOND_RAD, bundled_orientation, using_orientation
from rhocast.models.orbit import ForceModel
from rhocast.observations.formats import read_densities, read_orbits, read_satellites
from rhocast.observations.retrieval import Retrieval, retrieve
from rhocast.observations.retrieval.history import History
from rhocast.observations.retrieval.prepare.sampling import select
from rhocast.observations.retrieval.resolution.pieces import find_pieces
from rhocast.observations.synthetic import Constellation, Product, Shell, fly, truth_of

HOUR = np.timedelta64(3600, "s")
ONE = Constellation((Shell(height_km=450, inclination_deg=87, satellites=1, planes=1, phasing=0),), area_m2=2.0)
STORM = np.datetime64("2023-04-23T03:00")


def made(product, hours):
    return simulate(ONE, STORM, STORM + hours * HOUR, truth_of("perturbed"), product=product)


@pytest.mark.slow
def test_an_orbit_under_a_coarse_field_without_sun_and_moon_is_retrieved_under_that():
    forces = ForceModel(ForceModel().gravity.truncated(21), sun_and_moon=False, solid_tides=False)
    flight = fly(ONE, STORM, STORM + 12 * HOUR, truth_of("perturbed"), forces=forces)
    with pytest.warns(InputWarning, match="coarse gravity field, of degree 21"):
        arcs = retrieve([flight.ephemeris(0)], {"sim_000": ONE.spacecraft})
    assert set(zip(arcs.status, arcs.flags, strict=True)) == {("ok", "coarse")}
    assert_allclose(arcs.density_kg_m3, flight.true_means(arcs), rtol=0.01)
    assert (arcs.sigma_kg_m3 >= 0.1 * arcs.density_kg_m3).all()


@pytest.mark.parametrize("product", [Product("sgp4"), Product("coarse", degree=4)], ids=["sgp4", "degree 4"])
def test_an_orbit_without_most_of_gravity_is_set_aside_with_the_advice_to_give_element_sets(product):
    simulation = made(product, 6)
    with pytest.warns(InputWarning, match="SGP4.*tles="):
        arcs = retrieve(simulation.orbits, simulation.satellites)
    assert set(arcs.status) == {"coarse"}
    assert np.isnan(arcs.density_kg_m3).all()


@pytest.mark.slow
def test_drag_that_was_fitted_by_the_half_day_gives_the_true_mean_of_each():
    simulation = made(Product("pieces", model="static"), 36)
    with pytest.warns(InputWarning, match="one drag term a piece"):
        arcs = retrieve(simulation.orbits, simulation.satellites)
    assert set(arcs.status) == {"ok"}
    assert arcs.flagged("pieces").all()
    cuts = np.array(["2023-04-23T12", "2023-04-24T00", "2023-04-24T12"], dtype="datetime64[ns]")
    assert np.abs(arcs.end_utc[:3] - cuts).max() < HOUR
    assert (np.abs(arcs.density_kg_m3 - simulation.flight.true_means(arcs)) < 2 * arcs.sigma_kg_m3).all()
    assert np.median(arcs.sigma_kg_m3 / arcs.density_kg_m3) < 0.2


def history(log_density):
    start = np.datetime64("2024-01-01", "ns") + np.arange(len(log_density)) * np.timedelta64(5640, "s")
    ones = np.ones(len(start))
    density = np.exp(log_density)
    return History(start, start + np.timedelta64(5640, "s"), density, 0.002 * density, ones, ones, ones, 150 * ones)


@given(st.integers(0, 2**32), st.sampled_from([6, 8, 12, 24]), st.floats(0, 1))
def test_pieces_of_any_length_and_phase_are_found_and_a_random_walk_has_none(seed, hours, phase):
    rng = np.random.default_rng(seed)
    piece = ((np.arange(44 * 20) / 20 * 5640 / 3600) / hours + phase).astype(int)
    levels = np.cumsum(rng.uniform(0.05, 0.2, piece.max() + 1) * rng.choice([-1, 1], piece.max() + 1))
    noise = 0.002 * rng.standard_normal(44)
    found = find_pieces(history(np.log(np.exp(levels)[piece].reshape(44, 20).mean(axis=1)) + noise))
    assert len(found) >= 2
    assert np.median([(each.end_tai - each.start_tai) / HOUR for each in found]) == pytest.approx(hours, rel=0.3)
    assert find_pieces(history(np.cumsum(0.02 * rng.standard_normal(44)) + noise)) == []


def test_sound_simulated_orbits_raise_no_doubt(flight):
    with warnings.catch_warnings(action="error"):
        arcs = flight.retrieve(*map(flight.ephemeris, flight.states))
    assert set(zip(arcs.status, arcs.flags, strict=True)) == {("ok", "")}


@pytest.mark.parametrize("method", ["auto", "edr"])
@pytest.mark.parametrize("stated_arcsec", [0.05, 0], ids=["predicted", "left out by the producer"])
def test_an_error_of_the_pole_is_found_from_the_orbit(flight, method, stated_arcsec):
    orbit, right = flight.ephemeris("inclined"), bundled_orientation()
    error_rad = np.array([0.2, -0.1, 0, 0, 0])[:, None] * ARCSECOND_RAD
    sigma_rad = np.full(len(right.tai), stated_arcsec * ARCSECOND_RAD)
    wrong = replace(right, values=right.values + error_rad, pole_sigma_rad=sigma_rad)
    with using_orientation(wrong), warnings.catch_warnings(record=True, action="always") as caught:
        arcs = flight.retrieve(orbit, method=method)
    assert ["rhocast indices" in str(each.message) for each in caught] == [True] * bool(stated_arcsec)
    assert_allclose(arcs.density_kg_m3, flight.retrieve(orbit, method=method).density_kg_m3, rtol=2e-3)


@pytest.mark.parametrize(("turn", "advice"), [(rotate, "Say frame=ITRF"), (rotate_back, "as in frame=GCRF")])
def test_the_frame_that_fits_is_named(flight, turn, advice):
    orbit = select(flight.ephemeris("polar"), slice(600))
    with pytest.raises(InputError, match=advice):
        flight.retrieve(replace(orbit, position_m=turn(gcrf_to_itrf(orbit.tai), orbit.position_m)))


def test_swarms_stepwise_orbit_gives_half_days_that_agree_with_tu_delft(data):
    folder = data / "cases/stepwise-drag"
    with pytest.warns(InputWarning, match="about 12 hours"):
        arcs = retrieve(read_orbits(folder / "swarm_b.csv.gz"))
    arcs = arcs[arcs.status == "ok"]
    assert len(arcs) == 4
    measured = measured_means(arcs, read_densities(folder / "measured.csv.gz"))
    assert (np.abs(arcs.density_kg_m3 - measured) < 1.5 * arcs.sigma_kg_m3).all()


@pytest.mark.filterwarnings("ignore:.*(predictions|of degree 50)")
@pytest.mark.parametrize("name", ["*2729_whole*", "*2739*"])
def test_starlinks_third_day_is_set_aside_and_the_first_two_are_as_without_it(data, name):
    (orbit,) = read_orbits(str(data / "cases/starlink" / name))
    satellites = read_satellites(data / "cases/starlink/satellites.csv")
    with pytest.warns(InputWarning, match="lacks most of the Earth's gravity"):
        arcs = retrieve([orbit], satellites)
    early = retrieve([select(orbit, slice(44 * 60))], satellites)
    assert set(arcs.status[arcs.end_utc > orbit.tai[0] + 47 * HOUR]) == {"coarse"}
    ok = np.flatnonzero(early.status == "ok")
    assert len(ok) > 22
    assert_array_equal(arcs.status[ok], "ok")
    assert_allclose(arcs.density_kg_m3[ok], early.density_kg_m3[ok], rtol=0.02)
    assert np.isfinite(arcs.sigma_kg_m3[arcs.status == "ok"]).all()


@pytest.mark.filterwarnings("ignore:.*(predictions|of degree 36)")
def test_the_newer_forecast_of_the_iss_takes_over_with_its_own_mass_and_a_models_sigma(data):
    both = retrieve(read_orbits(data / "cases/iss-prediction"))
    newer = retrieve(read_orbits(data / "cases/iss-prediction/created_04-28.oem"))
    assert_array_equal(both.flagged("predicted"), both.end_utc > np.datetime64("2023-04-28T17:57:53"))
    assert_allclose(both.density_kg_m3[-20:], newer.density_kg_m3[-20:], rtol=0.02)
    assert_allclose(newer.ballistic_m2_kg, 1.8 * 1964.62 / 447206.2)
    assert (both.sigma_kg_m3 >= 0.3 * both.density_kg_m3)[both.flagged("predicted")].all()


@pytest.mark.parametrize(("orbits", "days"), [("swarm-2024-10/orbits", 15), ("swarm-2018-10/orbits/*2018100[12]T*", 2)])
def test_real_orbits_of_a_great_storm_and_of_solar_minimum_raise_no_doubt(data, orbits, days):
    with warnings.catch_warnings(action="error", category=InputWarning):
        arcs = retrieve(read_orbits(str(data / orbits)), retrieval=Retrieval())
    assert np.mean(arcs.status == "ok") > 0.98
    assert not (arcs.flagged("coarse") | arcs.flagged("pieces")).any()
    assert np.ptp(arcs.end_utc) > (days - 0.3) * 24 * HOUR
