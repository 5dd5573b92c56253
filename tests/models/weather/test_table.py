from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.errors import InputError
from rhocast.models.weather import SpaceWeather, ap_history, bundled_weather


def at(*labels):
    return np.array(labels, dtype="datetime64[ns]")


@pytest.fixture
def weather():
    """1 to 12 March 2020. Each ap is the number of its slot, and each flux 100 plus the day of the month."""
    days = np.arange("2020-03-01", "2020-03-13", dtype="datetime64[D]")
    day = np.arange(1.0, 13)
    return SpaceWeather(days, np.arange(96.0).reshape(12, 8), 100 + day, 200 + day, day > 10, "made up")


def test_flux_is_the_previous_days_and_its_mean_todays(weather):
    drivers = weather.drivers(at("2020-03-05T00:00", "2020-03-05T23:59:59.999", "2020-03-11"))
    assert_array_equal(drivers.f107_sfu, [104, 104, 110])
    assert_array_equal(drivers.f107_mean_sfu, [205, 205, 211])
    assert_array_equal(drivers.predicted, [False, False, True])


def test_seven_ap_values_at_both_ends_of_a_day(weather):
    assert_array_equal(
        weather.drivers(at("2020-03-05T01:30", "2020-03-05T23:59")).ap,
        [[35.5, 32, 31, 30, 29, 24.5, 16.5], [35.5, 39, 38, 37, 36, 31.5, 23.5]],
    )


def test_ap_changes_on_the_three_hour_mark(weather):
    assert_array_equal(weather.ap_slots(at("2020-03-01T00:00", "2020-03-01T02:59:59.9", "2020-03-01T03:00")), [0, 0, 1])


def test_ap_history_keeps_leading_axes():
    hours_before = np.broadcast_to(np.arange(57.0, -1, -3), (2, 3, 20))
    assert_allclose(ap_history(hours_before), np.broadcast_to([0, 3, 6, 9, (12 + 33) / 2, (36 + 57) / 2], (2, 3, 6)))


@pytest.mark.parametrize("time", ["2020-03-03T08:59", "2020-03-13T00:00", "1950-01-01", "NaT"])
def test_a_date_outside_the_table_names_the_span_and_the_cure(weather, time):
    with pytest.raises(InputError, match=r"covers 2020-03-03T09:00:00Z to 2020-03-13T00:00:00Z.*space_weather=FILE"):
        weather.drivers(at("2020-03-05", time))


def test_a_span_across_a_gap_is_refused(weather):
    flux = np.where(weather.days == np.datetime64("2020-03-06"), np.nan, weather.f107_sfu)
    with pytest.raises(InputError, match="gap from 2020-03-07T00:00:00Z to 2020-03-08T00:00:00Z"):
        replace(weather, f107_sfu=flux).between(*at("2020-03-05", "2020-03-10"))


@pytest.mark.parametrize(("start", "first_day"), [("2020-03-05T23:59", "2019-09-25"), ("2020-03-06T00", "2019-09-26")])
def test_a_span_keeps_162_days_of_history_and_is_rebuilt_from_its_arrays(start, first_day):
    weather = bundled_weather()
    times = at(start, "2020-03-07T12", "2020-03-08T00")
    part = weather.between(times[0], times[-1])
    assert (str(part.days[0]), str(part.days[-1])) == (first_day, "2020-03-08")
    rebuilt = SpaceWeather(part.days, part.ap, part.f107_sfu, part.f107_mean_sfu, part.predicted, part.source)
    for name, expected in vars(weather.drivers(times)).items():
        assert_array_equal(getattr(rebuilt.drivers(times), name), expected)
