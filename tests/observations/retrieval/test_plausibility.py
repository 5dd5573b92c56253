"""Wrong masses, lasting thrust, and burns that the user lists."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models import InputError, InputWarning
from rhocast.models.orbit import Spacecraft
from rhocast.models.weather import bundled_weather
from rhocast.observations.formats import read_orbits
from rhocast.observations.manoeuvres import Manoeuvres
from rhocast.observations.retrieval import retrieve
from rhocast.observations.retrieval.prepare.sampling import select
from rhocast.observations.synthetic import Constellation, Shell, Upset, fly, truth_of

START = np.datetime64("2023-04-02", "ns")
HOUR = np.timedelta64(3600, "s")
ONE = Constellation((Shell(height_km=420, inclination_deg=53, satellites=1, planes=1, phasing=0),), area_m2=2.0)


def warned(orbits, satellites, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        arcs = retrieve(orbits, satellites, **keywords)
    return arcs, [str(each.message) for each in caught if each.category is InputWarning]


@pytest.mark.parametrize(
    ("mass_kg", "cause"),
    [(26, "mass is probably too small"), (2600, "mass is probably too large"), (260_000, "grams"), (0.26, "tonnes")],
)
def test_a_wrong_mass_is_named_with_the_satellite_and_its_area(flight, mass_kg, cause):
    _, (message,) = warned([flight.ephemeris("polar")], {"polar": Spacecraft(mass_kg, 3, 2.2)})
    assert message.startswith(f"polar: with mass {mass_kg:g} kg, area 3 m²")
    assert cause in message


def test_pounds_show_beside_other_satellites(flight):
    satellites = dict.fromkeys(flight.states, flight.spacecraft) | {"polar": Spacecraft(260 / 0.4536, 3, 2.2)}
    _, (message,) = warned(list(map(flight.ephemeris, flight.states)), satellites)
    assert message.startswith("polar: ")
    assert "pounds" in message


def test_pounds_show_beside_the_catalogue_even_where_the_model_is_far_too_high(data):
    orbits = read_orbits(str(data / "swarm-2018-10/orbits/*20181001T*"))
    _, (message,) = warned(orbits, {"L47": Spacecraft(926, 1.1, 3.5)})
    assert "pounds" in message


def test_a_great_storm_that_the_indices_did_not_foresee_raises_no_alarm(data):
    (orbit,) = read_orbits(data / "swarm-2024-10/orbits/swarm_b.csv")
    weather = bundled_weather()
    calm = replace(weather, ap=np.full_like(weather.ap, 4), predicted=np.ones_like(weather.predicted))
    for days in (9, 12), (9.7, 10.5):
        storm = select(orbit, slice(*(round(2880 * day) for day in days)))
        assert warned([storm], {}, weather=calm)[1] == []


def test_a_fleet_with_one_mistake_gets_few_warnings(flight):
    orbits = [replace(flight.ephemeris("polar", 120), satellite=f"s{number}") for number in range(6)]
    _, messages = warned(orbits, {"s*": Spacecraft(260_000, 3, 2.2)})
    assert len(messages) == 4
    assert messages[-1].startswith("s3, s4, s5: likewise")


@pytest.mark.parametrize("name", ["GF-1", "GFO-1", "GF2"])
def test_a_name_that_other_satellites_have_too_gets_no_mass(flight, name):
    with pytest.raises(InputError, match="mass and area"):
        retrieve([replace(flight.ephemeris("polar"), satellite=name)])


@pytest.fixture(scope="module")
def thrusting():
    return fly(ONE, START, START + 22 * HOUR, truth_of("perturbed"), upsets=[Upset(0, 11, "thrust", 0.6)])


@pytest.mark.slow
def test_a_steady_thrust_gets_a_warning_that_says_when_and_how_much(thrusting):
    _, (message,) = warned([thrusting.ephemeris(0)], {"sim_000": ONE.spacecraft})
    density = thrusting.density_kg_m3[0]  # every 30 s
    left = 1 - 0.6 * density[11 * 120 - 93 : 11 * 120 + 93].mean() / density[12 * 120 :].mean()
    assert float(message.partition("lasting change, to ")[2].split()[0]) == pytest.approx(left, abs=0.08)
    assert abs(np.datetime64(message.partition("near ")[2][:19]) - (START + 11 * HOUR)) < 2 * HOUR
    assert "manoeuvres=" in message


@pytest.mark.slow
def test_a_listed_thrust_is_set_aside_and_the_other_arcs_are_right(thrusting):
    burns = Manoeuvres({"SIM_*": START + np.array([[11, 100]]) * HOUR})
    arcs, messages = warned([thrusting.ephemeris(0)], {"sim_000": ONE.spacecraft}, manoeuvres=burns)
    sound = arcs.end_utc < START + 11 * HOUR
    assert messages == []
    assert_array_equal(arcs.status, np.where(sound, "ok", "manoeuvre"))
    assert_allclose(arcs.density_kg_m3[sound], thrusting.true_means(arcs)[sound], rtol=0.01)


@pytest.mark.slow
def test_a_thrust_that_outdoes_the_drag_gets_a_warning_too():
    flight = fly(ONE, START, START + 13 * HOUR, truth_of("perturbed"), upsets=[Upset(0, 3.5, "thrust", 2)])
    _, messages = warned([flight.ephemeris(0)], {"sim_000": ONE.spacecraft})
    assert any("lasting thrust" in message for message in messages)


def test_a_listed_impulse_costs_one_arc_whether_it_is_known_before_the_retrieval_or_after(flight, arcs):
    whole = arcs[arcs.satellite == "polar"]
    burns = Manoeuvres({"polar": whole.middle_utc[[[6, 6]]]})
    cut = retrieve([flight.ephemeris("polar")], {"polar": flight.spacecraft}, manoeuvres=burns)
    assert np.flatnonzero(cut.status != "ok").tolist() == [6]
    assert_array_equal(burns.set_aside(whole).status, cut.status)
    assert_allclose(np.delete(cut.density_kg_m3, 6), np.delete(whole.density_kg_m3, 6), rtol=0.01)
