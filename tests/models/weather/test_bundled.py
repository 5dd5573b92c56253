import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.errors import InputError, InputWarning
from rhocast.models.weather import bundled_weather

pytestmark = pytest.mark.filterwarnings("error::rhocast.models.errors.InputWarning")

day = np.datetime64
MJD_ZERO = day("1858-11-17")


@pytest.fixture(scope="module")
def provider():
    return brahe.FileSpaceWeatherProvider.from_default_file()


def mjd(days):
    return (np.asarray(days) - MJD_ZERO).astype(float)


def test_loading_is_silent_and_leaves_brahes_global_provider_alone():
    before = brahe.get_global_sw_initialization()
    assert bundled_weather.__wrapped__().source.startswith("bundled with brahe 1.")
    assert brahe.get_global_sw_initialization() == before


def test_the_gannon_storm_has_its_published_indices():
    drivers = bundled_weather().drivers(np.array(["2024-05-11T01:30"], dtype="datetime64[ns]"))
    assert_allclose(drivers.ap[0, :5], [271, 400, 300, 300, 179], atol=0.5)
    assert drivers.f107_sfu[0] == 223.4


@pytest.mark.parametrize(("first", "last"), [("2024-09-25", "2024-10-31"), ("2003-10-18", "2003-11-03")])
def test_real_high_flux_is_untouched(provider, first, last):
    weather = bundled_weather()
    rows = (weather.days >= day(first)) & (weather.days <= day(last))
    assert weather.f107_sfu[rows].max() > 290
    assert_array_equal(weather.f107_sfu[rows], [provider.get_f107_observed(at) for at in mjd(weather.days[rows])])


def test_a_quiet_span_gives_no_warning():
    bundled_weather().between(day("2024-10-01"), day("2024-10-16"))


def test_a_radio_burst_leaves_the_day_and_the_mean_with_one_warning(provider):
    with pytest.warns(InputWarning, match="radio burst") as caught:
        part = bundled_weather().between(day("2005-09-10"), day("2005-09-11"))
    assert sum("707.6 sfu on 2005-09-09" in str(warning.message) for warning in caught) == 1
    drivers = part.between(day("2005-09-10"), day("2005-09-11")).drivers(np.array(["2005-09-10"], "datetime64[ns]"))
    assert 94.1 < drivers.f107_sfu[0] < 116.0
    window = np.array([provider.get_f107_observed(at) for at in mjd(day("2005-09-10") + np.arange(-40, 41))])
    assert window.mean() > 98
    assert drivers.f107_mean_sfu[0] == pytest.approx(window[window < 150].mean(), abs=1)


def test_a_burst_on_two_days_running_is_replaced():
    weather = bundled_weather()
    assert weather.f107_sfu[np.isin(weather.days, [day("2001-04-05"), day("2001-04-06")])].max() < 205


def test_daily_predictions_are_marked(provider):
    last = MJD_ZERO + int(provider.mjd_last_observed())
    with pytest.warns(InputWarning, match=f"from {last + 1} on are predictions"):
        part = bundled_weather().between(last, last + 2)
    assert_array_equal(part.predicted, part.days > last)


def test_monthly_predictions_are_interpolated_with_a_stated_ap(provider):
    with pytest.warns(InputWarning, match="monthly prediction and ap is taken as 13"):
        part = bundled_weather().between(day("2033-04-17"), day("2033-04-17"))
    drivers = part.drivers(np.array(["2033-04-17"], dtype="datetime64[ns]"))
    ends = [provider.get_f107_observed(at) for at in mjd([day("2033-04-01"), day("2033-05-01")])]
    assert ends[0] != ends[1]
    assert drivers.f107_sfu[0] == pytest.approx(np.mean(ends))
    assert (drivers.ap == 13).all()
    assert drivers.predicted.all()


def test_the_last_row_is_not_held(provider):
    with pytest.raises(InputError, match="space_weather=FILE"):
        bundled_weather().drivers(np.array([MJD_ZERO + int(provider.mjd_max()) + 1]))
