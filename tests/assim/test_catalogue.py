"""Element sets of polar circles that sink as da/dt = −ρB√(μa), in air of one density at all places."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import cumulative_trapezoid
from sgp4.api import WGS72, Satrec

from rhocast.assim import Cycle, Enkf, Forecast, MsisCorrections, Run, assimilate
from rhocast.models import InputError, InputWarning
from rhocast.models.atmosphere import Msis
from rhocast.models.earth import GeodeticPoints
from rhocast.models.earth.time import DAY, duration
from rhocast.models.orbit import Spacecraft
from rhocast.models.weather import SpaceWeather, bundled_weather
from rhocast.observations import Observations, Status
from rhocast.observations.synthetic.constellation import circular_state
from rhocast.observations.tles import ElementSets
from rhocast.observations.tles.fleet import Fleet
from rhocast.observations.tles.survey import survey

pytestmark = pytest.mark.filterwarnings("ignore:no object has a known ballistic coefficient")

GM, RADIUS_M = 3.986008e14, 6_378_135.0
START = np.datetime64("2020-03-01", "ns")
DENSITY, BALLISTIC = 1e-12, 0.02
HINDCAST = Forecast(0, "observed")


@dataclass(frozen=True)
class Uniform:
    weather: SpaceWeather = field(default_factory=bundled_weather)

    def density_kg_m3(self, points):
        return np.full(len(points), DENSITY)


def sinking(number, days=4, drag=np.ones_like, raised_m=np.zeros_like, ballistic=BALLISTIC):
    """Three sets a day. `drag` is the density's factor at each day, and `raised_m` what thrust has added by then."""
    fine = np.arange(0, days, 1 / 48) + number % 7 / 24
    lost = cumulative_trapezoid(DENSITY * ballistic * drag(fine), 86_400 * fine, initial=0)
    axis_m = (np.sqrt(RADIUS_M + 440e3) - lost * np.sqrt(GM) / 2) ** 2 + raised_m(fine)
    motion, rates, record = 60 * np.sqrt(GM / axis_m**3), [], Satrec()
    for value in motion:
        record.sgp4init(WGS72, "i", 1, 25000.0, 0.0, 0.0, 0.0, 1e-4, 0.0, np.pi / 2, 0.0, value, 0.0)
        rates.append([record.argpdot, record.mdot])
    perigee, anomaly = np.degrees(cumulative_trapezoid(np.transpose(rates), 1440 * fine, initial=0)) % 360
    one = np.ones(len(fine))
    elements = motion * 720 / np.pi, 1e-4 * one, 90 * one, number % 360 * one, perigee, anomaly, 0 * one
    return ElementSets(str(number), START + duration(86_400 * fine), *elements)[::16]


def stated(*numbers, ballistic=BALLISTIC, sigma=0.02):
    return {str(number): Spacecraft(1, ballistic / 2.2, 2.2, ballistic_sigma=sigma) for number in numbers}


def surveyed(*objects):
    fleet = Fleet.of(objects)
    limits_utc = START, START, fleet.sets.epoch_utc.max()
    return survey(fleet, {}, Uniform(), limits_utc, np.ones(len(objects), dtype=bool))


def run(objects, arcs=None, **options):
    return assimilate(arcs, tles=objects, background=Uniform(), forecast=HINDCAST, **options)


def at(analysis, *days):
    """The field over the background at the objects' height, and its relative sigma: the means over the globe."""
    places = np.meshgrid(
        START + duration(86_400 * np.array(days)), [-50, -15, 15, 50], [0, 90, 180, 270], indexing="ij"
    )
    found = analysis.field.sample(GeodeticPoints(*map(np.ravel, places), np.full(places[0].size, 450.0)))
    values = found.density_kg_m3 / DENSITY, found.sigma_kg_m3 / found.density_kg_m3
    return np.reshape(values, (2, len(days), -1)).mean(axis=2)


def thin(days):
    return np.full(len(days), 0.75)


def test_the_decay_gives_the_drag_on_the_day_that_it_acted():
    decays = surveyed(sinking(1001, 8, lambda days: 1 + 0.3 * np.tanh((days - 4) / 2))).decays
    days = (np.arange(12, 52) + 0.5) / 8
    assert_allclose(np.exp(decays.log_ballistic[0, 12:52]), BALLISTIC * (1 + 0.3 * np.tanh((days - 4) / 2)), rtol=0.025)


def test_a_burn_is_left_out_and_the_coasts_on_both_sides_are_used():
    found = surveyed(sinking(1001, 10, raised_m=lambda days: 800 * (days > 4.9)))
    days = (found.rows.end_utc - START) / DAY
    assert set(found.rows.status[(days > 4.9) & (days < 5.2)]) == {"manoeuvre"}
    assert set(found.rows.status[(days > 0.1) & (np.abs(days - 5) > 1)]) == {"ok"}
    ballistic = np.exp(found.decays.log_ballistic[0])
    assert np.isfinite(ballistic[np.r_[:32, 48:76]]).all()
    assert np.nanmax(np.abs(ballistic / BALLISTIC - 1)) < 0.01


def test_what_holds_its_station_or_changes_its_attitude_is_left_out_with_its_reason():
    held = sinking(1005, 8, np.zeros_like)
    hopping = sinking(1006, 8, raised_m=lambda days: 90 * (days // 1))
    turning = sinking(1007, 8, lambda days: np.exp(0.6 * np.sin(1.5 * days)))
    found = surveyed(*(sinking(number, 8) for number in range(1001, 1005)), held, hopping, turning)
    late = found.rows[found.rows.end_utc > START + 4 * DAY]
    verdicts = [set(late.status[late.satellite == name]) for name in found.decays.names]
    assert verdicts == [{"ok"}] * 4 + [{"manoeuvre"}, {"manoeuvre"}, {"departure"}]
    assert np.isnan(found.decays.log_ballistic[4:, 32:]).all()


@pytest.mark.parametrize(("column", "by"), [("mean_motion_rev_day", 0.005), ("mean_anomaly_deg", 20)])
def test_a_bad_set_is_left_out_alone(column, by):
    sets = sinking(1001)
    found = surveyed(replace(sets, **{column: getattr(sets, column) + by * (np.arange(len(sets)) == 5)}))
    assert list(found.rows.status) == ["short", *["ok"] * 4, "outlier", *["ok"] * 6]
    assert_allclose(np.exp(found.decays.log_ballistic[0, :28]), BALLISTIC, rtol=0.01)


@pytest.mark.parametrize(
    "options",
    [{}, {"filter": Enkf(), "model": MsisCorrections()}, {"cycle": Cycle("per_satellite")}],
    ids=["default", "enkf", "per_satellite"],
)
def test_known_coefficients_give_the_level(options):
    analysis = run([sinking(1001, 3, thin), sinking(1002, 3, thin)], satellites=stated(1001, 1002), **options)
    assert at(analysis, 2)[0] == pytest.approx(0.75, rel=0.03)


def test_a_calibration_object_gives_the_level_of_its_published_coefficient_unless_that_is_raised():
    """Object 7337 is a sphere whose Cd·A/m is 0.0112 m²/kg in Table 3 of Gondelach and Linares (2020)."""
    objects = [sinking(7337, ballistic=0.0112, drag=lambda days: np.full_like(days, 1.2))]
    as_published = at(run(objects, cycle=Cycle(raise_published=False)), 2)[0]
    raised = at(run(objects), 2)[0]
    assert_allclose(as_published, 1.2, rtol=0.04)
    assert raised < 0.9 * as_published  # at solar minimum


def test_an_unknown_coefficient_is_learned_against_a_known_one():
    analysis = run([sinking(1001, 4, thin), sinking(1002, 4, thin, ballistic=0.05)], satellites=stated(1001))
    assert_allclose(analysis.ballistics.estimate_m2_kg[-1], [BALLISTIC, 0.05], rtol=0.03)
    used = analysis.observations.status == Status.OK
    assert_allclose(analysis.observations.density_kg_m3[used], 0.75 * DENSITY, rtol=0.04)
    assert_allclose(analysis.density_kg_m3[used], 0.75 * DENSITY, rtol=0.05)


def test_with_no_known_coefficient_changes_are_followed_and_the_band_says_that_the_level_is_not_known():
    objects = [sinking(number, 6, lambda days: 0.75 * np.exp(0.06 * days)) for number in (1001, 1002, 1003)]
    with pytest.warns(InputWarning, match="takes its level from the background"):
        (early, late), sigma = at(run(objects), 1, 5)
    # Of a rise, a filter that knows no level puts a part down to a low start, which it cannot go back to.
    assert 1.05 < late / early < np.exp(0.24)
    assert sigma.min() > 0.2


def test_many_objects_of_one_design_know_the_level_no_better_than_the_design_is_known():
    numbers = range(1001, 1041)
    analysis = run([sinking(number, 2) for number in numbers], satellites=stated(*numbers, sigma=0.1))
    assert 0.09 < at(analysis, 1)[1] < 0.12


def test_a_coefficient_that_all_others_contradict_does_not_drag_the_level():
    sizes = {1001: 0.01, 1002: 0.02, 1003: 0.04, 1004: 0.08}
    satellites = {
        name: craft for number, size in sizes.items() for name, craft in stated(number, ballistic=size).items()
    }
    objects = [sinking(number, 2, ballistic=size / (2 if number == 1004 else 1)) for number, size in sizes.items()]
    assert at(run(objects, satellites=satellites), 1)[0] == pytest.approx(1, abs=0.05)


def test_sets_do_not_move_the_level_of_precise_orbits():
    start_utc = START + np.arange(30) * np.timedelta64(93, "m")
    arcs = Observations.blank("precise", start_utc, start_utc + np.timedelta64(93, "m"), Status.OK, "")
    arcs.density_kg_m3[:], arcs.sigma_kg_m3[:] = 0.9 * DENSITY, 0.01 * DENSITY
    arcs.ballistic_m2_kg[:], arcs.ballistic_sigma[:] = 0.01, 0.1
    arcs.middle_state[:] = circular_state(440, 90, 0, 0)
    wrong = stated(1001, sigma=0.05)
    both = run([sinking(1001, 2, thin)], arcs, satellites=wrong)
    assert at(both, 1)[0] == pytest.approx(at(run([], arcs), 1)[0], rel=0.01)


def test_a_withheld_object_has_no_effect():
    objects = [sinking(number, 2, thin) for number in (1001, 1002, 1003)]
    options = {"satellites": stated(1000, 1001), "end_utc": START + 2 * DAY}
    both = run([sinking(1000, 2), *objects], withhold=["1000"], **options)
    assert_array_equal(at(both, 1), at(run(objects, **options), 1))
    assert "withheld" in both.observations.status


def until(objects, last_day, first_day=0):
    inside = [
        (sets.epoch_utc >= START + first_day * DAY) & (sets.epoch_utc < START + last_day * DAY) for sets in objects
    ]
    return [sets[rows] for sets, rows in zip(objects, inside, strict=True)]


def cycle(folder, objects, **options):
    with Run(folder) as opened:
        analysis = opened.assimilate(tles=objects, background=Msis(), forecast=HINDCAST, **options)
        return analysis, opened.resumed_utc


@pytest.mark.slow
def test_day_by_day_on_workers_gives_what_all_at_once_does_and_a_late_set_takes_the_run_back(tmp_path):
    objects = [sinking(number, 7, lambda days: 0.3 + 0.02 * days) for number in (1001, 1002, 1003)]
    late = [objects[0][np.arange(len(objects[0])) != 12], *objects[1:]]
    cycle(tmp_path, until(late, 6))
    assert cycle(tmp_path, late)[1] == START + 4 * DAY
    with ThreadPoolExecutor(1) as executor:
        resumed, resumed_utc = cycle(tmp_path, objects, executor=executor)
    whole = assimilate(tles=objects, background=Msis(), forecast=HINDCAST)
    assert resumed_utc == START + 2 * DAY
    assert_allclose(resumed.density_kg_m3, whole.density_kg_m3, rtol=1e-4)
    assert_allclose(resumed.ballistics.estimate_m2_kg, whole.ballistics.estimate_m2_kg, rtol=1e-4)
    assert_array_equal(resumed.observations.status, whole.observations.status)


@pytest.mark.slow
def test_a_run_goes_on_once_its_first_sets_are_cleared_away(tmp_path):
    objects = [sinking(1001, 25, lambda days: 0.3 + 0.004 * days)]
    before, _ = cycle(tmp_path, until(objects, 24), output_days=2)
    after, resumed_utc = cycle(tmp_path, until(objects, 25, first_day=2), output_days=4)
    assert resumed_utc == START + 22 * DAY
    assert at(after, 22.5)[0] == pytest.approx(at(before, 22.5)[0], rel=0.01)


def test_one_download_is_refused_with_the_cure():
    with pytest.raises(InputError, match="Add the sets of more days"):
        run([sinking(number, 1)[:1] for number in (1001, 1002, 1003)])


@pytest.mark.filterwarnings("ignore:.*radio burst")
@pytest.mark.parametrize(
    ("days", "cycle", "cure"),
    [(1, Cycle(element_sets="orbits"), "=decay"), (1, Cycle("per_satellite"), "mode=joint"), (1000, Cycle(), "end=")],
)
def test_too_much_at_once_is_refused_with_the_cure(days, cycle, cure):
    sets = sinking(1001, 1)
    objects = [replace(sets, satellite=str(number)) for number in range(2000)]
    with pytest.raises(InputError, match=f"more than the limit of.*{cure}"):
        run(objects, cycle=cycle, end_utc=START + days * DAY)
