from dataclasses import astuple, dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.assim import Forecast, MsisCorrections, ReducedOrder, assimilate
from rhocast.assim.field.quantiles import LEVELS, density_quantiles
from rhocast.assim.forecast import extended
from rhocast.assim.index_errors import standard_quantiles
from rhocast.models import InputError
from rhocast.models.atmosphere import Msis
from rhocast.models.earth import GeodeticPoints
from rhocast.models.weather import Scenario, SpaceWeather, bundled_weather
from rhocast.models.weather.prediction import expected_indices, shipped_weights

HOUR = np.timedelta64(1, "h")
ISSUE = np.datetime64("2017-01-01T12", "ns")
MODELS = pytest.mark.parametrize("model", [MsisCorrections(), ReducedOrder(), ReducedOrder("whole")])


def globe(*lead_hours):
    """[lead, place], at 400 km."""
    lead, lat_deg, lon_deg = np.meshgrid(lead_hours, [-60.0, -20, 20, 60], [0.0, 90, 180, 270], indexing="ij")
    return GeodeticPoints(ISSUE + lead.ravel() * HOUR, lat_deg.ravel(), lon_deg.ravel(), np.full(lead.size, 400.0))


def by_lead(values):
    return values.reshape(-1, 16).mean(axis=1)


def another_future(weather, **columns):
    """A storm and a dimmer Sun from the issue on, with the centred mean that would follow."""
    later_ap = weather.days[:, None] + np.arange(8) * 3 * HOUR >= ISSUE
    flux = np.where(weather.days + 20 * HOUR > ISSUE, 66, weather.f107_sfu)
    mean = np.where(weather.days + 20 * HOUR > ISSUE - 40 * 24 * HOUR, 70, weather.f107_mean_sfu)
    return replace(weather, ap=np.where(later_ap, 80, weather.ap), f107_sfu=flux, f107_mean_sfu=mean, **columns)


@MODELS
def test_nothing_after_the_issue_reaches_the_nowcast_or_the_forecast(arcs, model):
    points = globe(0, 6, 72)
    first, second = (
        assimilate(arcs, model=model, weather=weather).field.sample(points)
        for weather in (bundled_weather(), another_future(bundled_weather()))
    )
    assert_array_equal(astuple(first)[:3], astuple(second)[:3])
    assert_array_equal(first.background_kg_m3[16:], second.background_kg_m3[16:])


def test_later_arcs_do_not_reach_it_either(arcs):
    end = ISSUE - 6 * HOUR
    whole, cut = (assimilate(given, end_utc=end).field for given in (arcs, arcs[arcs.end_utc <= end]))
    assert_array_equal(whole.density_kg_m3(globe(-6, 24)), cut.density_kg_m3(globe(-6, 24)))


def test_times_are_marked_and_later_indices_make_all_a_hindcast(arcs, analysis):
    utc = ISSUE + np.array([-12, -3, -1, 0, 1, 72]) * HOUR
    assert list(analysis.field.kind(utc)) == [0, 0, 1, 1, 2, 2]
    field = assimilate(arcs, forecast=Forecast(72, "observed")).field
    assert not field.kind(utc).any()
    assert_array_equal(field.sample(globe(30)).background_kg_m3, Msis().density_kg_m3(globe(30)))


@MODELS
def test_the_band_grows_for_three_days_and_stays_wide_for_eleven(arcs, model):
    sampled = assimilate(arcs, model=model, forecast=Forecast(264)).field.sample(globe(0, 6, 24, 72, 264))
    relative = by_lead(sampled.sigma_kg_m3 / sampled.density_kg_m3)
    assert (np.diff(relative[:-1]) > 0).all()
    assert relative[-1] > 0.95 * relative[-2]  # errors with a memory of days have levelled off by then
    assert 3 * relative[0] < relative[-1] < 0.6


def test_the_correction_relaxes_towards_the_background(arcs):
    field = assimilate(replace(arcs, density_kg_m3=0.7 * arcs.density_kg_m3), forecast=Forecast(264)).field
    points = globe(1, 120, 264)
    now, sooner, later = by_lead(np.log(field.density_kg_m3(points) / field.background.density_kg_m3(points)))
    assert now < sooner < later < 0


def test_a_scenario_drives_the_forecast_and_is_taken_as_exact(arcs, analysis):
    scenario = Scenario(ISSUE + np.array([0, 24]) * HOUR, np.array([120.0, np.nan]), np.array([5.0, 200]), "mine")
    field = assimilate(arcs, forecast=Forecast(72, scenario=scenario)).field
    drivers = field.span.weather.drivers(ISSUE + np.array([1, 23, 25, 71]) * HOUR)
    assert (list(drivers.ap[:, 1]), list(drivers.f107_sfu[1:])) == ([5, 5, 200, 200], [120] * 3)
    stormy, plain = (each.sample(globe(20, 48)) for each in (field, analysis.field))
    assert by_lead(stormy.density_kg_m3 / plain.density_kg_m3)[1] > 2
    assert by_lead(stormy.sigma_kg_m3 / stormy.density_kg_m3)[0] < by_lead(plain.sigma_kg_m3 / plain.density_kg_m3)[0]


def test_a_current_table_gives_its_predictions_and_the_run_is_issued_where_they_begin(arcs):
    weather = another_future(bundled_weather(), predicted=bundled_weather().days >= np.datetime64("2017-01-02"))
    field = assimilate(arcs, weather=weather, forecast=Forecast(indices="predicted")).field
    assert (field.issued_utc, field.outlook.indices) == (np.datetime64("2017-01-02"), "predicted")
    drivers = field.span.weather.drivers(ISSUE + np.array([6, 60]) * HOUR)
    assert_allclose([*drivers.ap[:, 1], drivers.f107_sfu[1]], [80, 80, 66])
    persisted = assimilate(arcs, weather=weather, forecast=Forecast(indices="persistence")).field
    assert (persisted.issued_utc, persisted.span.weather.ap_slots(ISSUE + np.array([60]) * HOUR) < 20) == (ISSUE, True)


def test_a_scenario_for_other_days_is_refused(arcs):
    scenario = Scenario(ISSUE + np.array([1000]) * HOUR, np.array([120.0]), np.array([5.0]), "mine.csv")
    with pytest.raises(InputError, match=r"mine\.csv: .* miss the forecast from 2017-01-01T12"):
        assimilate(arcs, forecast=Forecast(scenario=scenario))


def test_auto_weighs_a_tables_predictions_and_statistical_leaves_them_out(arcs, analysis):
    weather = another_future(bundled_weather(), predicted=bundled_weather().days >= np.datetime64("2017-01-02"))
    observed = replace(analysis.field.span, slots=analysis.field.span.observed_slots)
    found = {}
    for indices in "auto", "statistical":
        span, outlook = extended(observed, weather, Forecast(indices=indices), observed.start_utc)
        found[outlook.indices] = span.weather.ap_slots(ISSUE + np.array([60]) * HOUR)[0]
    assert found["statistical"] + 10 < found["issued"] < 80


@dataclass(frozen=True)
class RootOfAp:
    """Its log density is a tenth of the root of ap, whatever the flux."""

    weather: SpaceWeather

    def density_kg_m3(self, points):
        return 1e-12 * np.exp(0.1 * np.sqrt(self.weather.ap_slots(points.utc)))


def test_the_errors_of_the_indices_act_through_the_background(analysis):
    weather = bundled_weather()
    observed = replace(analysis.field.span, slots=analysis.field.span.observed_slots)
    span, outlook = extended(observed, weather, Forecast(), observed.start_utc, RootOfAp(weather))
    flux, ap = outlook.responses(span, globe(0, 6, 72))
    assert not flux.any()
    assert_allclose(by_lead(ap), [0, *0.1 * expected_indices(weather, ISSUE).ap_root_sigma[[1, 23]]])


def test_quantiles_are_lognormal_in_the_past_and_reach_further_up_in_a_forecast(analysis):
    points = globe(-3, 24)
    sampled = analysis.field.sample(points)
    ratios = density_quantiles(analysis.field, points) / sampled.density_kg_m3
    in_sigmas = np.log(ratios) * sampled.density_kg_m3 / sampled.sigma_kg_m3
    assert_allclose(in_sigmas[:, 0], [-1.96, -0.994, 0.994, 1.96], atol=1e-3)
    lowest, low, high, highest = in_sigmas[:, -1]
    assert highest > -1.1 * lowest
    assert_allclose([low, high], [-1, 1], atol=0.15)


def test_the_quantiles_of_a_sum_of_errors_are_those_of_random_draws():
    rng = np.random.default_rng(0)
    drawn = 0.8 * rng.choice(shipped_weights().ap_errors, 400_000) + 0.6 * rng.standard_normal(400_000)
    assert_allclose(standard_quantiles(LEVELS, np.array([0.64]))[:, 0], np.quantile(drawn, LEVELS), atol=0.03)
