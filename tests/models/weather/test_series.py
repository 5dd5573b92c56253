import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.weather import Series

START = np.datetime64("2024-05-10", "ns")
HOUR = np.timedelta64(1, "h")


def test_each_value_holds_for_its_step_and_none_outside():
    minutes = np.array([-1, 0, 59, 60, 119, 120], dtype="timedelta64[m]")
    assert_array_equal(Series(START, HOUR, np.array([1.0, 2.0])).at(START + minutes), [np.nan, 1, 1, 2, 2, np.nan])


def test_a_forecast_fades_from_the_last_step_that_was_over():
    series = Series(START, HOUR, np.array([0.0, -100.0, np.nan, -400.0]), usual=-10.0, memory_hours=2.0)
    known = series.known_at(START + np.timedelta64(210, "m"), START + 5 * HOUR)
    assert_allclose(known.values, [0, -100, np.nan, -10 - 90 / np.e, -10 - 90 / np.e**1.5])


def test_with_no_usual_value_the_forecast_is_a_gap():
    known = Series(START, HOUR, np.ones(4)).known_at(START + 2 * HOUR, START + 4 * HOUR)
    assert_array_equal(known.values, [1, 1, np.nan, np.nan])


@given(st.integers(-300, 900), st.integers(1, 900))
def test_a_part_gives_the_same_values_within_its_span(first, length):
    series = Series(START, HOUR, np.arange(10.0))
    utc = START + np.arange(first, first + length + 1) * np.timedelta64(1, "m")
    assert_array_equal(series.between(utc[0], utc[-1]).at(utc[:-1]), series.at(utc[:-1]))
