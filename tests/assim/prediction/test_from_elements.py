"""Predictions from element sets, against a numerical flight and against a real orbit."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rhocast.assim import Forecast, assimilate
from rhocast.assim.prediction import Prediction, predict
from rhocast.models.earth import egm2008, utc_to_tai
from rhocast.models.orbit import ForceModel, Spacecraft
from rhocast.models.orbit.batch import member_paths
from rhocast.observations.formats import read_orbits, read_tles
from rhocast.observations.retrieval import retrieve
from rhocast.observations.tles import ElementSets

EPOCH, HOUR = np.datetime64("2016-12-31T20:00", "ns"), np.timedelta64(3600, "s")
GRAVITY_ALONE = ForceModel(egm2008().truncated(2), False, False, False, False)


def one_set(perigee_km, eccentricity=0.001, bstar=0.0, epoch_utc=EPOCH):
    axis_m = (6_378_135 + 1000 * perigee_km) / (1 - eccentricity)
    motion = np.sqrt(3.986008e14 / axis_m**3) * 86_400 / (2 * np.pi)
    values = motion, eccentricity, 62.0, 40.0, 10.0, 100.0, bstar
    return ElementSets("1", np.array([epoch_utc]), *np.array(values)[:, None])


def flown(sets, ballistic_m2_kg, hours, field):
    state = sets.gcrf_states(np.zeros(1, int), sets.epoch_utc)
    start_tai = utc_to_tai(sets.epoch_utc)[0]
    return member_paths(state, np.array([ballistic_m2_kg]), 0.0, start_tai, 3600.0 * hours, GRAVITY_ALONE, field)


@pytest.mark.parametrize(("perigee_km", "eccentricity"), [(300, 0.001), (220, 0.05)])
def test_drag_moves_a_set_as_it_moves_a_numerical_orbit(half_day_field, perigee_km, eccentricity):
    sets = one_set(perigee_km, eccentricity)
    elapsed_s = np.array([12 * 3600.0])
    ours, numerical = [], []
    for ballistic_m2_kg in 0.05, 1e-7:
        known = {"1": Spacecraft(1, ballistic_m2_kg, 1)}
        (prediction,) = predict(half_day_field, (), [sets], known, hours=12)
        assert prediction.status == "unfitted"
        ours.append(prediction.inertial_states(elapsed_s, "GCRF")[0, :3])
        numerical.append(flown(sets, ballistic_m2_kg, 12, half_day_field)[1][-1, 0, :3])
    moved_m = numerical[0] - numerical[1]
    assert np.linalg.norm(moved_m) > 10_000
    assert np.linalg.norm(ours[0] - ours[1] - moved_m) < 0.04 * np.linalg.norm(moved_m)


def test_a_falling_object_ends_within_two_revolutions_of_a_numerical_re_entry(half_day_field):
    sets = one_set(185)
    (prediction,) = predict(half_day_field, (), [sets], {"1": Spacecraft(1, 0.03, 1)}, hours=24)
    numerical_s = flown(sets, 0.03, 24, half_day_field)[0][-1]
    assert prediction.status == "reenters"
    assert 6 * 3600 < numerical_s < 23 * 3600
    assert abs(prediction.end_s - numerical_s) < 2 * 5300


def test_with_nothing_else_known_a_single_set_decays_as_its_bstar_says(half_day_field):
    sets = one_set(350, bstar=5e-4)
    (prediction,) = predict(half_day_field, (), [sets], hours=12)
    end_utc = prediction.orbit.utc(np.array([prediction.end_s]))
    sgp4_m, free_m = (each.itrf_states(np.zeros(1, int), end_utc)[0, :3] for each in (sets, one_set(350)))
    ours_m = prediction.track(np.array([prediction.end_s]))[0, :3]
    assert np.linalg.norm(ours_m - sgp4_m) < 0.15 * np.linalg.norm(sgp4_m - free_m)


def test_an_object_whose_set_is_too_new_for_the_run_is_cut_short(half_day_field):
    late = replace(one_set(400, epoch_utc=EPOCH + 20 * HOUR), satellite="2")
    whole, cut = predict(half_day_field, (), [one_set(400), late], hours=12)
    assert whole.end_s == 12 * 3600
    assert cut.status == "run_ends"
    assert cut.orbit.utc(np.array([cut.end_s]))[0] == half_day_field.end_utc


@settings(max_examples=25)
@given(
    st.floats(60, 2500),
    st.floats(0, 0.6),
    st.floats(-0.01, 0.05),
    st.lists(st.tuples(st.floats(0.01, 7.5), st.floats(-0.2, 0.2)), max_size=4),
)
def test_any_sets_give_finite_numbers_or_a_status(half_day_field, perigee_km, eccentricity, bstar, older):
    newest = one_set(perigee_km, eccentricity, bstar)
    ages_h, changes = np.array([*sorted(older, reverse=True), (0, 0)]).T
    sets = replace(
        newest[np.zeros(len(ages_h), int)],
        epoch_utc=EPOCH - (3600 * ages_h).astype(int) * np.timedelta64(1, "s"),
        mean_motion_rev_day=newest.mean_motion_rev_day + changes,
    )
    (result,) = predict(half_day_field, (), [sets], hours=6)
    if isinstance(result, Prediction):
        columns = result.columns(result.steps_s(600))
        assert all(np.isfinite(values).all() for name, values in columns.items() if name not in ("time", "satellite"))
        assert np.isfinite([result.shift_m, result.ballistic_sigma]).all()
        assert result.ballistic_m2_kg > 0
    else:
        assert result.status in ("not_leo", "reenters", "bad_orbit")


@pytest.mark.slow
def test_real_sets_give_swarm_bs_place_and_drag_and_show_which_objects_thrust(data):
    start_utc = np.datetime64("2024-10-06", "ns")
    swarm_a, swarm_b = read_orbits(data / "swarm-2024-10/orbits")
    early = replace(swarm_a, tai=swarm_a.tai[: 5 * 2880], position_m=swarm_a.position_m[: 5 * 2880])
    field = assimilate(retrieve([early]), end_utc=start_utc, forecast=Forecast(24, "observed")).field
    results = {
        each.satellite: each for each in predict(field, (), read_tles(data / "tle/2024-10.tle"), start_utc=start_utc)
    }
    assert {results[name].status for name in results if name.startswith("34")} == {"ok"}  # debris
    assert results["53057"].status == "manoeuvre"  # a Starlink

    prediction = results["39451"]
    elapsed_s = (swarm_b.tai - prediction.orbit.epoch_tai) / np.timedelta64(1, "s")
    rows = (elapsed_s >= 0) & (elapsed_s <= prediction.end_s)
    miss_m = np.linalg.norm(prediction.track(elapsed_s[rows])[:, :3] - swarm_b.position_m[rows], axis=1)
    assert np.sqrt(np.mean(miss_m**2)) < 1500
    assert prediction.ballistic_m2_kg == pytest.approx(3.5 * 1.1 / 430, rel=0.2)
