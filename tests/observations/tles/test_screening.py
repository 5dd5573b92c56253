from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sgp4.api import WGS72, Satrec

from rhocast.models.atmosphere import Msis
from rhocast.models.errors import InputWarning
from rhocast.models.orbit import Spacecraft
from rhocast.models.orbit.catalogue import find_spacecraft
from rhocast.observations.formats import read_satellites, read_tles
from rhocast.observations.tles import ElementSets, screen

GM, RADIUS_M = 3.986008e14, 6_378_135.0
START = np.datetime64("2020-03-01", "ns")
CRAFT = Spacecraft(100, 1, 2, ballistic_sigma=0.07)
DAYS = np.arange(40) / 2


class Uniform:
    """The same density at all places, which notes when it was asked."""

    def __init__(self, density=1e-12):
        self.density, self.times = density, []

    def density_kg_m3(self, points):
        self.times += [points.utc.min(), points.utc.max()]
        return np.full(len(points), self.density)


def falling(days=DAYS, height_km=450.0, density=1e-12, raised_m=0.0, noise_m=1.0):
    """Sets of a polar circle that sinks as da/dt = −ρB√(μa), whose angles run at SGP4's secular rates."""
    root = np.sqrt(RADIUS_M + 1e3 * height_km) - density * CRAFT.ballistic_m2_kg * np.sqrt(GM) * days * 86400 / 2
    axis_m = root**2 + raised_m + np.random.default_rng(0).normal(0, noise_m, len(days))
    motion, rates = 60 * np.sqrt(GM / axis_m**3), []
    for value in motion:
        record = Satrec()
        record.sgp4init(WGS72, "i", 1, 25000.0, 0.0, 0.0, 0.0, 1e-4, 0.0, np.pi / 2, 0.0, value, 0.0)
        rates.append([record.argpdot, record.mdot])
    turned = np.diff(days)[:, None] * 1440 * (np.array(rates)[1:] + np.array(rates)[:-1]) / 2
    perigee, anomaly = np.degrees(np.cumsum(np.vstack([[0, 0], turned]), axis=0)).T % 360
    epoch, one = START + (days * 86400e9).astype("timedelta64[ns]"), np.ones(len(days))
    return ElementSets("1", epoch, motion * 720 / np.pi, 1e-4 * one, 90 * one, 0 * one, perigee, anomaly, 0 * one)


def changed(sets, column, rows, by):
    values = getattr(sets, column).copy()
    values[rows] += by
    return replace(sets, **{column: values})


def faults(sets, spacecraft=CRAFT, background=None):
    """The rows after the first that are not ok."""
    status = screen(sets, spacecraft, background or Uniform()).arcs.status
    return {row: word for row, word in enumerate(status) if row and word != "ok"}


def test_density_is_the_one_that_made_the_orbit_sink():
    sets, background = falling(density=1.5e-12), Uniform()
    result = screen(sets, CRAFT, background)
    arcs = result.arcs[1:]
    assert list(result.arcs.status) == ["short"] + ["ok"] * 39
    assert_array_equal([arcs.start_utc, arcs.end_utc], [sets.epoch_utc[:-1], sets.epoch_utc[1:]])
    assert arcs.density_kg_m3.mean() == pytest.approx(1.5e-12, rel=0.01, abs=0)
    assert (np.abs(arcs.density_kg_m3 - 1.5e-12) < arcs.sigma_kg_m3).all()
    assert_allclose(np.linalg.norm(arcs.middle_state[:, :3], axis=1), RADIUS_M + 450e3, atol=15e3)
    assert (result.fitted, result.ballistic_m2_kg, *set(arcs.ballistic_sigma)) == (False, 0.02, 0.07)
    assert sets.epoch_utc[0] <= min(background.times) < max(background.times) <= sets.epoch_utc[-1]


def test_an_unknown_coefficient_is_fitted_between_the_burns():
    result = screen(falling(raised_m=2000 * (DAYS > 9.7)), None, Uniform())
    assert result.ballistic_m2_kg == pytest.approx(0.02, rel=0.01)
    assert (result.fitted, *set(result.arcs.ballistic_sigma)) == (True, 1)
    assert result.scatter < 0.03


def test_sigma_follows_the_objects_own_noise():
    arcs = screen(falling(np.arange(200) / 4, noise_m=30), CRAFT, Uniform()).arcs[1:]
    assert np.mean(arcs.status == "ok") > 0.97
    assert np.nanstd((arcs.density_kg_m3 - 1e-12) / arcs.sigma_kg_m3) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("spacecraft", [CRAFT, None])
@pytest.mark.parametrize("burn_m", [200, 3000, 50_000, -500, -20_000])
def test_a_burn_costs_only_its_span(spacecraft, burn_m):
    assert faults(falling(raised_m=burn_m * (DAYS > 9.7)), spacecraft) == {20: "manoeuvre"}


def test_a_change_of_plane_is_a_manoeuvre():
    assert faults(changed(falling(), "inclination_deg", DAYS > 9.7, 0.05)) == {20: "manoeuvre"}


def test_spans_that_a_burn_smears_go_with_it():
    sets = falling(raised_m=np.interp(DAYS, [9, 9.5, 10, 10.5], [0, 50, 1100, 1000]))
    assert faults(sets) == dict.fromkeys([19, 20, 21], "manoeuvre")


@pytest.mark.parametrize("spacecraft", [CRAFT, None])
@pytest.mark.parametrize("noise_m", [1, 30])
def test_an_object_that_holds_its_height_is_never_ok(spacecraft, noise_m):
    status = screen(falling(density=0, noise_m=noise_m), spacecraft, Uniform()).arcs.status
    assert "ok" not in status
    assert np.mean(status == "manoeuvre") > 0.8


def test_coasts_too_brief_to_use_are_short():
    sets = falling(raised_m=1000 * (DAYS > 9.7) + 1000 * (DAYS > 10.7))
    assert faults(sets) == {20: "manoeuvre", 21: "short", 22: "manoeuvre"}


@pytest.mark.parametrize("rows", [[20], [20, 21]])
@pytest.mark.parametrize(
    ("column", "by"),
    [
        ("mean_motion_rev_day", 1e-3),
        ("mean_motion_rev_day", -1e-3),
        ("mean_motion_rev_day", 1.5),
        ("eccentricity", 1e-3),
        ("inclination_deg", 0.1),
        ("ascending_node_deg", 0.1),
        ("mean_anomaly_deg", 1),
        ("bstar", 0.5),
    ],
)
def test_bad_sets_are_outliers_and_the_next_span_bridges_them(rows, column, by):
    sets = changed(falling(), column, rows, by)
    arcs = screen(sets, CRAFT, Uniform()).arcs
    assert faults(sets) == dict.fromkeys(rows, "outlier")
    assert arcs.start_utc[rows[-1] + 1] == sets.epoch_utc[19]
    assert arcs.density_kg_m3[rows[-1] + 1] == pytest.approx(1e-12, rel=0.1, abs=0)


def test_a_reissued_set_yields_to_the_later_and_a_long_span_is_a_gap():
    sets = falling(np.array([0, 1, 2, 2.002, 3, 8, 9, 10]))
    assert faults(sets) == {2: "short", 5: "gap"}
    assert screen(sets, CRAFT, Uniform()).arcs.start_utc[3] == sets.epoch_utc[1]


@pytest.mark.parametrize("height_km", [1400, 35_786])
def test_a_high_object_is_not_leo(height_km):
    assert set(screen(falling(height_km=height_km, density=0), None, Uniform()).arcs.status) == {"not_leo"}


def test_a_reentry_gives_one_warning_with_its_time():
    sets = falling(height_km=250, density=8e-11)
    first = int(np.argmax(sets.perigee_km < 150))
    with pytest.warns(InputWarning, match=f"object 1 is re-entering: from {str(sets.epoch_utc[first])[:16]}") as caught:
        assert faults(sets, background=Uniform(8e-11)) == dict.fromkeys(range(first, 40), "reentered")
    assert (len(caught), first) == (1, pytest.approx(100 / 3.55, abs=1.5))


@pytest.mark.filterwarnings("ignore::rhocast.models.errors.InputWarning", "error::RuntimeWarning")
@given(
    st.lists(st.sampled_from([1e-3, 0.02, 0.5, 1, 5, 400]), max_size=9),
    st.lists(st.tuples(st.integers(0, 9), st.sampled_from([-14, -3, 1e-4, 1, 4]), st.sampled_from([0, 0.2, 0.99]))),
)
@settings(max_examples=60)
def test_any_sets_get_one_row_each_and_ok_rows_are_finite(steps, edits):
    sets = falling(np.cumsum([0.0, *steps]), density=1e-13)
    for row, motion, eccentricity in dict.fromkeys(edits[:1] + edits[-1:]):
        sets = changed(sets, "mean_motion_rev_day", row % len(sets), motion / 2)
        sets = changed(sets, "eccentricity", row % len(sets), eccentricity / 2)
    arcs = screen(sets, None, Uniform(1e-13)).arcs
    ok = arcs[arcs.status == "ok"]
    assert_array_equal(arcs.end_utc, sets.epoch_utc)
    assert (ok.end_utc > ok.start_utc).all()
    assert np.isfinite([ok.density_kg_m3, ok.sigma_kg_m3, *ok.middle_state.T]).all()


@pytest.fixture(scope="module")
def october(data):
    return {sets.satellite: screen(sets, None, Msis()) for sets in read_tles(data / "tle" / "2024-10.tle")}


def coasting(october):
    return [result for name, result in october.items() if 33_000 < int(name) < 40_000]


def test_the_calibration_objects_of_2002_are_sound_and_fit_their_published_coefficients(data):
    published = read_satellites(data / "tle" / "ballistic-2002.txt")
    for sets in read_tles(data / "tle" / "2002-08.tle"):
        result = screen(sets, None, Msis())
        assert np.sum(result.arcs.status != "ok") <= 2
        assert result.ballistic_m2_kg == pytest.approx(published[sets.satellite].ballistic_m2_kg, rel=0.25)


def test_a_storm_is_no_manoeuvre(october):
    assert len(coasting(october)) == 13
    for result in coasting(october):
        assert "manoeuvre" not in result.arcs.status
        assert np.mean(result.arcs.status == "ok") > 0.8


def test_a_storm_that_the_background_lacks_is_no_manoeuvre(october):
    storm = np.datetime64("2024-10-10T12"), np.datetime64("2024-10-12")
    for result in coasting(october):
        arcs = screen(result.sets, None, Uniform(1e-13)).arcs
        assert "manoeuvre" not in arcs.status[(arcs.end_utc > storm[0]) & (arcs.start_utc < storm[1])]


@pytest.mark.parametrize(("name", "rise_m", "burns"), [("25544", 1000, 1), ("43613", 150, 4)])
def test_the_burns_of_the_iss_and_icesat_2_are_found(october, name, rise_m, burns):
    sets, status = october[name].sets, october[name].arcs.status
    rises = np.diff((GM * (86400 / 2 / np.pi / sets.mean_motion_rev_day) ** 2) ** (1 / 3)) > rise_m
    assert list(status[1:][rises]) == ["manoeuvre"] * burns
    assert np.mean(status == "ok") > 0.85


@pytest.mark.parametrize("name", ["44714", "49172", "53057"])
def test_starlinks_on_station_have_few_ok_rows(october, name):
    assert np.mean(october[name].arcs.status == "ok") < 0.1


@pytest.mark.parametrize("name", ["33874", "34588", "39452"])
@pytest.mark.parametrize("row", [15, 30])
def test_faults_injected_into_real_sets_are_found(october, name, row):
    sets = october[name].sets
    three_days = np.ptp(sets.mean_motion_rev_day) / 10
    assert faults(changed(sets, "mean_motion_rev_day", row, three_days), None, Msis())[row] == "outlier"
    raised = changed(sets, "mean_motion_rev_day", slice(row, None), -three_days)
    assert faults(raised, None, Msis())[row] == "manoeuvre"


@pytest.mark.parametrize(("name", "satellite"), [("39452", "swarm_a"), ("39451", "swarm_b")])
def test_swarms_sets_give_the_measured_density(october, tudelft_means, name, satellite):
    arcs = screen(october[name].sets, find_spacecraft(name), Msis()).arcs
    arcs = arcs[(arcs.start_utc > np.datetime64("2024-10-01")) & (arcs.end_utc < np.datetime64("2024-10-15"))]
    measured, length = (
        tudelft_means(satellite, arcs.start_utc, arcs.end_utc),
        (arcs.end_utc - arcs.start_utc).astype(float),
    )
    assert arcs.density_kg_m3 @ length / (measured @ length) == pytest.approx(1, abs=0.1)
    assert np.mean(np.abs(arcs.density_kg_m3 - measured) < arcs.sigma_kg_m3) > 0.68
