from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.assim import Cycle, Enkf, Forecast, Grid, MsisCorrections, ReducedOrder, Srukf, assimilate, gridded
from rhocast.models import InputError, InputWarning
from rhocast.models.atmosphere import LearnedMsis, Msis
from rhocast.models.weather import bundled_weather
from rhocast.observations.operators import orbit_mean

MODELS = MsisCorrections(), ReducedOrder()
HINDCAST = Forecast(0, "observed")


def rms(values):
    return np.sqrt(np.mean(values**2))


def scaled(arcs, factor):
    return replace(arcs, density_kg_m3=arcs.density_kg_m3 * factor, sigma_kg_m3=arcs.sigma_kg_m3 * np.abs(factor))


def seen_through(arcs, atmosphere):
    density = orbit_mean(arcs).predict(atmosphere)
    return replace(arcs.unsmoothed(), density_kg_m3=density, sigma_kg_m3=0.01 * density)


def withheld_errors(flight, analysis):
    rows = analysis.observations.status == "withheld"
    truth = flight.true_density(analysis.observations[rows])
    return rms(analysis.background_kg_m3[rows] / truth - 1), rms(analysis.density_kg_m3[rows] / truth - 1)


@pytest.mark.parametrize("mode", ["joint", "per_satellite"])
@pytest.mark.parametrize(
    "filter", [Enkf(), Enkf(update="perturbed"), Srukf()], ids=["square_root", "perturbed", "srukf"]
)
@pytest.mark.parametrize("model", MODELS, ids=["msis", "rom"])
def test_assimilation_removes_most_of_the_error_along_a_withheld_orbit(flight, arcs, mode, filter, model):
    """The flight's atmosphere is NRLMSISE-00 with errors, so that is its background."""
    analysis = assimilate(arcs, withhold=["inclined"], filter=filter, model=model, cycle=Cycle(mode), background=Msis())
    before, after = withheld_errors(flight, analysis)
    assert len(analysis.field.estimates) == (3 if (mode, model) == ("per_satellite", MsisCorrections()) else 1)
    assert after < before / 3


@pytest.mark.parametrize("filter", [Enkf(), Srukf()], ids=["enkf", "srukf"])
@pytest.mark.parametrize("model", MODELS, ids=["msis", "rom"])
def test_it_removes_most_of_the_same_errors_from_the_learned_background(flight, arcs, filter, model):
    operator = orbit_mean(arcs)
    learned = operator.predict(LearnedMsis())
    truth = learned * operator.predict(flight.atmosphere) / operator.predict(Msis())
    seen = replace(arcs.unsmoothed(), density_kg_m3=truth, sigma_kg_m3=0.01 * truth)
    analysis = assimilate(seen, withhold=["inclined"], filter=filter, model=model)
    rows = arcs.satellite == "inclined"
    assert rms(analysis.density_kg_m3[rows] / truth[rows] - 1) < rms(learned[rows] / truth[rows] - 1) / 3


def test_the_filter_takes_each_arcs_own_measurement(arcs, analysis):
    own, count = arcs.unsmoothed(), len(arcs)
    shifted = replace(scaled(own, 2), unsmoothed_ratio=np.full(count, 0.5), unsmoothed_sigma_ratio=np.full(count, 0.5))
    other = assimilate(shifted, withhold=["inclined"])
    assert_allclose([other.density_kg_m3, other.sigma_kg_m3], [analysis.density_kg_m3, analysis.sigma_kg_m3], rtol=1e-6)


def test_both_filters_agree_on_the_reduced_model_which_is_nearly_linear(arcs, analysis):
    other = assimilate(arcs, withhold=["inclined"], filter=Enkf(400))
    assert_allclose(other.density_kg_m3, analysis.density_kg_m3, rtol=0.005)
    assert_allclose(other.sigma_kg_m3, analysis.sigma_kg_m3, rtol=0.02)


def test_an_arc_longer_than_the_sliding_window_is_still_used(arcs):
    analysis = assimilate(seen_through(arcs, Msis()), cycle=Cycle(lag_hours=0, sliding_window=True))
    assert set(analysis.observations.status) == {"ok"}


def test_a_withheld_satellite_never_reaches_the_estimate(arcs, analysis):
    spoiled = assimilate(scaled(arcs, np.where(arcs.satellite == "inclined", 7, 1)), withhold=["inclined"])
    assert_array_equal(spoiled.density_kg_m3, analysis.density_kg_m3)
    assert "inclined" not in analysis.ballistics.satellite


@pytest.mark.parametrize("model", MODELS, ids=["msis", "rom"])
def test_a_wrong_ballistic_coefficient_is_recovered_against_a_trusted_one(arcs, model):
    """The polar satellite's Cd·A/m is 30% more than was given, so its densities read 30% high."""
    wrong = arcs.satellite == "polar"
    arcs = replace(
        scaled(seen_through(arcs, LearnedMsis()), np.where(wrong, 1.3, 1)), ballistic_sigma=np.where(wrong, 0.3, 0.02)
    )
    ballistics = assimilate(arcs, model=model).ballistics
    ratio = dict(zip(ballistics.satellite, ballistics.estimate_m2_kg[-1] / ballistics.prior_m2_kg, strict=True))
    assert ratio == pytest.approx({"polar": 1.3, "inclined": 1, "equatorial": 1, "eccentric": 1}, rel=0.02)
    assert ballistics.sigma[-1].max() < 0.04


@pytest.mark.parametrize("model", MODELS, ids=["msis", "rom"])
def test_the_band_keeps_the_bias_that_all_coefficients_share(arcs, model):
    """A coefficient known to 10% leaves nearly that, however many arcs there are:
    NRLMSISE-00's level is vaguer still."""
    alone = arcs[arcs.satellite == "polar"]
    analysis = assimilate(replace(alone, ballistic_sigma=np.full(len(alone), 0.1)), model=model, background=Msis())
    assert (analysis.sigma_kg_m3 / analysis.density_kg_m3).min() > 0.09
    assert 0.09 < analysis.ballistics.sigma[-1, 0] < 0.1


def test_inflation_widens_the_band_but_spares_what_no_arc_can_see(arcs):
    alone = arcs[arcs.satellite == "polar"]
    plain, inflated = (
        assimilate(alone, filter=Enkf(inflation=factor), model=MsisCorrections(), background=Msis())
        for factor in (1, 1.3)
    )
    assert inflated.sigma_kg_m3.mean() > plain.sigma_kg_m3.mean()
    # The factor acts once. Plain inflation would compound over the eight updates.
    assert inflated.ballistics.sigma[-1] < 1.3 * alone.ballistic_sigma[0]


def test_an_error_in_f107_is_estimated(arcs):
    weather = bundled_weather()
    brighter = replace(weather, f107_sfu=weather.f107_sfu + 15, f107_mean_sfu=weather.f107_mean_sfu + 15)
    field = assimilate(
        seen_through(arcs, Msis(brighter)),
        model=MsisCorrections(scale_sigma=0, tilt_sigma=0),
        forecast=HINDCAST,
        background=Msis(),
    ).field
    assert_allclose(field.estimates[0].ensemble.f107_offset_sfu.mean(axis=0), 15, atol=2.5)


@pytest.mark.parametrize("sliding_window", [False, True])
@pytest.mark.parametrize("filter", [Enkf(), Srukf()])
def test_a_storm_that_the_indices_miss_is_estimated_as_ap(arcs, sliding_window, filter):
    weather = bundled_weather()
    stormy = replace(weather, ap=weather.ap + 40.0 * (weather.days == np.datetime64("2017-01-01"))[:, None])
    only_ap = MsisCorrections(ap_sigma=25, ap_sigma_fraction=0, f107_sigma=0, scale_sigma=0, tilt_sigma=0)
    cycle = Cycle(sliding_window=sliding_window, estimate_ballistic=False, local_sigma=0)
    field = assimilate(
        seen_through(arcs, Msis(stormy)),
        filter=filter,
        model=only_ap,
        cycle=cycle,
        forecast=HINDCAST,
        background=Msis(),
    ).field
    ap = field.estimates[0].ensemble.ap[..., 0].mean(axis=0)
    truth = stormy.ap_slots(field.start_utc + np.arange(8) * np.timedelta64(3, "h"))
    assert ap[4:].mean() == pytest.approx(truth[4:].mean(), rel=0.25)
    assert ap[:4].mean() == pytest.approx(truth[:4].mean(), abs=8)


def test_drivers_stay_in_their_physical_range(arcs):
    later = np.datetime64("2017-01-02", "ns")
    ensemble = (
        assimilate(arcs, model=MsisCorrections(ap_sigma=400), end_utc=later, filter=Enkf()).field.estimates[0].ensemble
    )
    assert (ensemble.ap.min(), ensemble.ap.max()) == (0, 400)


@pytest.mark.parametrize("row", [0, 7])
@pytest.mark.parametrize(
    ("factor", "status"),
    [(np.nan, "invalid"), (np.inf, "invalid"), (-1, "outlier"), (100, "outlier"), (0.01, "outlier")],
)
def test_a_wild_observation_gets_a_status_and_does_not_pull(arcs, analysis, factor, status, row):
    spoiled = assimilate(scaled(arcs, np.where(np.arange(len(arcs)) == row, factor, 1)), withhold=["inclined"])
    assert spoiled.observations.status[row] == status
    assert_array_equal(np.delete(spoiled.observations.status, row), np.delete(analysis.observations.status, row))
    assert_allclose(spoiled.density_kg_m3, analysis.density_kg_m3, rtol=0.04)


def test_noisy_densities_are_used_whatever_their_sign_and_leave_no_bias(arcs):
    """Two hundred satellites at a signal-to-noise ratio of 1. Dropping the negative arcs would add 29%."""
    rng, truth = np.random.default_rng(0), scaled(seen_through(arcs, Msis()), 0.7)
    fleet = truth[np.tile(np.arange(len(truth)), 50)]
    fleet = replace(
        fleet,
        satellite=fleet.satellite + np.repeat(np.arange(50), len(truth)).astype(str),
        density_kg_m3=fleet.density_kg_m3 * (1 + rng.standard_normal(len(fleet))),
        sigma_kg_m3=fleet.density_kg_m3,
    )
    analysis = assimilate(fleet, filter=Enkf(32))
    assert set(analysis.observations.status) == {"ok"}
    assert np.mean(analysis.density_kg_m3 / fleet.sigma_kg_m3) == pytest.approx(1, abs=0.05)


def test_the_filter_catches_up_with_a_real_jump_that_it_first_screens_out(arcs):
    alone = seen_through(arcs[arcs.satellite == "polar"], Msis())
    alone = scaled(alone, np.where(np.arange(len(alone)) >= 6, 1.6, 1))
    analysis = assimilate(alone)
    assert "outlier" in analysis.observations.status
    assert_allclose(analysis.density_kg_m3[-3:], alone.density_kg_m3[-3:], rtol=0.06)


def test_a_satellite_whose_mass_is_in_the_wrong_unit_is_named(arcs):
    with pytest.warns(InputWarning, match="polar: most arcs are outliers"):
        assimilate(scaled(arcs, np.where(arcs.satellite == "polar", 1000, 1)))


def test_arcs_beyond_start_and_end_keep_their_rows(arcs):
    start, end = np.datetime64("2016-12-31T16:00", "ns"), np.datetime64("2017-01-01T04:00", "ns")
    analysis = assimilate(arcs, start_utc=start, end_utc=end, forecast=Forecast(0))
    expected = np.where((arcs.start_utc >= start) & (arcs.end_utc <= end), "ok", "outside_span")
    assert list(analysis.observations.status) == list(expected)
    assert (analysis.field.start_utc, analysis.field.end_utc) == (
        np.datetime64("2016-12-31T15"),
        np.datetime64("2017-01-01T06"),
    )


def test_indices_that_end_with_the_last_slot_are_enough(arcs):
    weather = bundled_weather()
    unknown = weather.days[:, None] + np.arange(8) * np.timedelta64(3, "h") >= np.datetime64("2017-01-01T12")
    field = assimilate(arcs, weather=replace(weather, ap=np.where(unknown, np.nan, weather.ap))).field
    grid = gridded(field, Grid(step_minutes=720, step_km=700))
    assert grid["time"][-1] == np.datetime64("2017-01-04T12")
    assert (grid["density"] > 0).all()


@pytest.mark.parametrize(("background", "factor"), [(Msis(), 3), (LearnedMsis(), 1.5)], ids=["msis", "learned"])
def test_without_observations_the_band_widens(arcs, background, factor):
    """From the coefficients' 5% towards the background's own error, which is half as large for the learned one."""
    analysis = assimilate(arcs, end_utc=np.datetime64("2017-01-06", "ns"), background=background)
    points = orbit_mean(arcs[:1]).points
    near, far = (analysis.field.sample(replace(points, utc=points.utc + np.timedelta64(days, "D"))) for days in (0, 5))
    assert np.mean(far.sigma_kg_m3 / far.density_kg_m3) > factor * np.mean(near.sigma_kg_m3 / near.density_kg_m3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"withhold": ["polra"]}, r"Did you mean polar\?"),
        ({"withhold": ["polar", "inclined", "equatorial", "eccentric"]}, "no arc is left"),
        ({"start_utc": np.datetime64("2018", "ns")}, "Choose a span within 2016-12-31"),
        ({"end_utc": np.datetime64("2021", "ns")}, "limit of 1100 days"),
    ],
)
def test_mistakes_are_named(arcs, options, message):
    with pytest.raises(InputError, match=message):
        assimilate(arcs, **options)
