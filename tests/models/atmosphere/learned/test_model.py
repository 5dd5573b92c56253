import pickle
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.atmosphere import LearnedMsis, Msis
from rhocast.models.atmosphere.learned import Coefficients, load_coefficients, save_coefficients
from rhocast.models.atmosphere.learned.air import smooth_air
from rhocast.models.atmosphere.learned.history import PAGE_HOURS, hours_since_epoch
from rhocast.models.atmosphere.learned.shapes import profiles
from rhocast.models.atmosphere.learned.terms import TERMS
from rhocast.models.earth import GeodeticPoints
from rhocast.models.errors import InputError
from rhocast.models.weather import SpaceWeather, bundled_weather
from rhocast.models.weather.series import DST, MERGING_FIELD, Series

HOUR = np.timedelta64(3600, "s")
DAYS = np.datetime64("2021-01-01") + np.arange(190)
NOW = DAYS[170].astype("datetime64[ns]")
PLACES = 24
MAY_2024 = np.datetime64("2024-05-10", "ns")


def steady(flux=150.0, ap=8.0, mean=None, storm_ap=None):
    """With `storm_ap`, a storm of a day starts at NOW."""
    table = np.full((len(DAYS), 8), float(ap))
    table[170] = ap if storm_ap is None else storm_ap
    ones = np.ones(len(DAYS))
    return SpaceWeather(DAYS, table, flux * ones, (mean or flux) * ones, ones < 0, "steady")


def globe(atmosphere, utc, alt_km):
    """[time or height, place], over places that share the globe evenly."""
    utc, alt_km = np.broadcast_arrays(np.atleast_1d(utc), np.asarray(alt_km, dtype=float))
    place = np.tile(np.arange(PLACES), len(utc))
    lat_deg = np.degrees(np.arcsin((2 * place + 1) / PLACES - 1))
    points = GeodeticPoints(np.repeat(utc, PLACES), lat_deg, place * 137.5 % 360 - 180, np.repeat(alt_km, PLACES))
    return atmosphere.density_kg_m3(points).reshape(-1, PLACES)


def scattered(start, hours, count=200):
    rng = np.random.default_rng(0)
    utc = start + rng.integers(0, 3600 * hours, count).astype("timedelta64[s]")
    return GeodeticPoints(utc, rng.uniform(-90, 90, count), rng.uniform(-180, 180, count), rng.uniform(250, 700, count))


def with_series(weather, **values):
    series = {name: Series(NOW - 200 * HOUR, HOUR, np.asarray(each, dtype=float)) for name, each in values.items()}
    return replace(weather, series=series)


def test_with_no_weights_and_steady_indices_it_is_nrlmsise():
    weather = steady(flux=170, mean=140, ap=20)
    empty = replace(LearnedMsis().coefficients, weights=np.zeros(len(TERMS)))
    points = scattered(NOW, 23)
    assert_allclose(LearnedMsis(weather, fitted=empty).density_kg_m3(points), Msis(weather).density_kg_m3(points), 1e-5)


def test_the_temperature_profile_is_the_response_of_nrlmsise_to_a_hotter_sun():
    """The model also changes its composition with the flux, so the two agree only roughly."""
    alt_km = np.array([300.0, 400, 500, 600, 800, 1200])
    points = GeodeticPoints(np.full(6, NOW), np.zeros(6), np.full(6, 90.0), alt_km)
    cool, hot = (smooth_air(points, np.zeros(6), np.tile([flux, 150, *[8.0] * 7], (6, 1))) for flux in (145, 155))
    response = np.log(hot.density_kg_m3 / cool.density_kg_m3) / np.log(hot.temperature_k / cool.temperature_k)
    assert_allclose(5 * profiles(alt_km, cool)["temperature"], response, atol=1.0)


def test_it_has_no_step_at_a_new_slot_day_year_or_page():
    starts = np.array(["2023-12-31", "2024-05-10"], dtype="datetime64[ns]")
    assert hours_since_epoch(starts[1]) % PAGE_HOURS == 0
    edges = (starts[:, None] + np.arange(49) * HOUR).ravel()

    def step(atmosphere):
        before = globe(atmosphere, edges - np.timedelta64(1, "ms"), 500)
        return np.abs(np.log(globe(atmosphere, edges, 500) / before)).max()

    assert step(Msis()) > 0.3
    assert step(LearnedMsis()) < 3e-4


@given(st.floats(50, 600), st.floats(50, 400), st.floats(0, 400), st.floats(0, 400), st.integers(0, 96))
def test_under_any_indices_density_is_positive_and_falls_with_height(flux, mean, ap, storm_ap, hours):
    model = LearnedMsis(steady(flux, ap, mean, storm_ap))
    density = globe(model, NOW + hours * HOUR, np.r_[0, 50, np.geomspace(100, 2500, 24)])
    assert (density > 0).all()
    assert (np.diff(density, axis=0) < 0).all()
    orbit, point = model.sigmas(scattered(NOW, 48, 10))
    assert ((orbit > 0.03) & (point >= orbit) & (point < 2)).all()


@pytest.mark.parametrize("flux", [65, 150, 280])
@pytest.mark.parametrize("storm_ap", [0, 400])
def test_it_stays_near_nrlmsise_and_meets_it_low_down(flux, storm_ap):
    weather = steady(flux, storm_ap=storm_ap)
    alt_km = np.array([0, 60, 100, 150, 200, 300, 500, 800, 1500, 2500])
    learned, plain = (globe(model(weather), NOW + 18 * HOUR, alt_km).mean(axis=1) for model in (LearnedMsis, Msis))
    assert_allclose(learned[:3], plain[:3], rtol=0.05)
    assert np.abs(np.log(learned / plain)).max() < np.log(3)


def test_a_stronger_sun_or_storm_gives_denser_air():
    by_flux = [globe(LearnedMsis(steady(flux)), NOW, 400).mean() for flux in (65, 80, 110, 150, 200, 270)]
    by_ap = [globe(LearnedMsis(steady(storm_ap=ap)), NOW + 9 * HOUR, 400).mean() for ap in (0, 15, 50, 150, 300, 400)]
    assert (np.diff(by_flux) > 0).all()
    assert (np.diff(by_ap) > 0).all()


def test_a_great_storm_leaves_the_air_thinner_than_before_and_more_so_higher_up():
    """Lei et al. (2012) measured 23 to 36% less after the storms of October 2003."""
    later, alt_km = NOW + 48 * HOUR, [250, 450]
    ratio = globe(LearnedMsis(steady(storm_ap=300)), later, alt_km) / globe(LearnedMsis(steady()), later, alt_km)
    low, high = ratio.mean(axis=1)
    assert 0.6 < high < 0.9
    assert high < low < 1


def test_a_runs_table_gives_what_the_whole_table_gives():
    for start in MAY_2024 + np.arange(0, 32, 5) * 24 * HOUR:
        points = scattered(start, 48, 30)
        cut = bundled_weather().between(start, start + 48 * HOUR)
        assert_array_equal(LearnedMsis(cut).density_kg_m3(points), LearnedMsis().density_kg_m3(points))


def test_later_indices_change_nothing():
    points = scattered(NOW - 30 * HOUR, 30)
    calm = with_series(steady(), dst_nt=np.zeros(300), merging_field_mv_m=np.ones(300))
    future = np.arange(300) >= 200
    wild = with_series(steady(storm_ap=400), dst_nt=-300 * future, merging_field_mv_m=1 + 20 * future)
    wild.f107_sfu[170:] = 300
    wild.f107_mean_sfu[170:] = 200
    assert_array_equal(LearnedMsis(wild).density_kg_m3(points), LearnedMsis(calm).density_kg_m3(points))


@pytest.mark.parametrize("date", ["2003-10-29", "2009-03-01", "2024-05-10"])
def test_three_days_of_history_cost_less_than_the_models_sigma(date):
    start = np.datetime64(date, "ns")
    whole = bundled_weather().between(start, start + 48 * HOUR)
    known = (whole.days >= start - 72 * HOUR)[:, None]
    ap, flux, mean = (np.where(known, np.c_[each], np.nan) for each in (whole.ap, whole.f107_sfu, whole.f107_mean_sfu))
    short = replace(whole, ap=ap, f107_sfu=flux[:, 0], f107_mean_sfu=mean[:, 0])
    points = scattered(start, 48)
    change = np.log(LearnedMsis(short).density_kg_m3(points) / LearnedMsis(whole).density_kg_m3(points))
    assert (np.abs(change) < LearnedMsis(whole).sigmas(points)[1]).all()


def test_a_time_outside_the_table_is_refused():
    with pytest.raises(InputError, match="no space weather for 2024-05-1"):
        LearnedMsis(steady()).density_kg_m3(scattered(MAY_2024, 24))


@pytest.mark.parametrize(("name", "strong"), [(DST, -120.0), (MERGING_FIELD, 8.0)])
def test_a_further_driver_adds_density_which_fades_in_a_gap(name, strong):
    values = np.full(500, np.nan)
    values[188:200] = strong
    utc = NOW + np.arange(0, 300 * 2) * (HOUR // 2)
    points = GeodeticPoints(utc, np.full(600, 20.0), np.zeros(600), np.full(600, 450.0))
    plain = LearnedMsis(steady(ap=30)).density_kg_m3(points)
    gain = np.log(LearnedMsis(with_series(steady(ap=30), **{name: values})).density_kg_m3(points) / plain)
    assert gain[0] > 0.03
    assert np.abs(np.diff(gain)).max() < 0.05
    assert abs(gain[-1]) < 0.005
    absent = with_series(steady(ap=30), **{name: np.full(500, np.nan)})
    assert_array_equal(LearnedMsis(absent).density_kg_m3(points), plain)


def test_a_point_does_not_depend_on_its_company():
    points = scattered(np.datetime64("2022-01-01", "ns"), 24 * 200, 40)
    model = LearnedMsis()
    alone = [model.density_kg_m3(points[row : row + 1])[0] for row in range(40)]
    assert_allclose(model.density_kg_m3(points), alone, rtol=1e-12)
    assert model.density_kg_m3(points[:0]).shape == (0,)


def test_it_survives_a_file_a_dataset_and_a_worker_that_lacks_the_file(tmp_path):
    points = scattered(NOW, 48)
    shipped = LearnedMsis(steady())
    own = replace(shipped, fitted=replace(shipped.coefficients, weights=shipped.coefficients.weights / 2))
    save_coefficients(own.coefficients, tmp_path / "own.nc")
    loaded = LearnedMsis(steady(), str(tmp_path / "own.nc"))
    loaded.density_kg_m3(points)
    (tmp_path / "own.nc").unlink()
    for copy in loaded, pickle.loads(pickle.dumps(loaded)), LearnedMsis.from_dataset(own.to_dataset(), steady()):
        assert_array_equal(copy.density_kg_m3(points), own.density_kg_m3(points))
        assert_array_equal(copy.sigmas(points), own.sigmas(points))
    assert not np.allclose(own.density_kg_m3(points) / shipped.density_kg_m3(points), 1, atol=0.01)


def test_stored_weights_of_version_1_keep_their_meaning():
    """A record of what the format's first release gave. If this fails, the format's version must rise."""
    weights = 0.02 * np.sin(np.arange(len(TERMS)))
    weather = with_series(steady(180, mean=130, storm_ap=150), dst_nt=-np.arange(220), merging_field_mv_m=np.ones(210))
    model = LearnedMsis(weather, fitted=Coefficients(weights, np.full(4, -0.5), np.full(4, -0.4), ""))
    utc = NOW + np.array([-5, 7, 20, 40]) * HOUR
    points = GeodeticPoints(utc, *np.array([[-70.0, 5, 30, 80], [10, 100, -150, -40], [170, 350, 520, 900]]))
    assert_allclose(model.density_kg_m3(points), [6.11185e-10, 1.66394e-11, 9.57320e-13, 8.12231e-15], rtol=1e-4)
    assert_allclose(model.sigmas(points)[0], [0.54527, 0.1956, 0.10796, 0.22912], rtol=1e-4)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda stored: stored.assign_attrs(format_version=99), "version 99 is unknown"),
        (lambda stored: stored.assign_attrs(title="rhocast density network"), "a rhocast density network, not"),
        (lambda stored: stored.isel(term=slice(5)), "weights is missing or damaged"),
        (lambda stored: stored.drop_vars("point_sigma"), "point_sigma is missing or damaged"),
        (lambda stored: stored.assign(weights=stored.weights * np.nan), "weights is missing or damaged"),
        (lambda stored: xr.Dataset(), "not a learned background"),
    ],
)
def test_another_file_is_refused_with_the_reason(tmp_path, spoil, message):
    spoil(LearnedMsis().to_dataset()).to_netcdf(tmp_path / "other.nc")
    with pytest.raises(InputError, match=message):
        LearnedMsis(file=str(tmp_path / "other.nc"))


def test_a_missing_or_cut_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        load_coefficients(tmp_path)
    file = tmp_path / "background.nc"
    save_coefficients(LearnedMsis().coefficients, file)
    file.write_bytes(file.read_bytes()[:100_000])
    with pytest.raises(InputError, match="damaged"):
        load_coefficients(tmp_path)
