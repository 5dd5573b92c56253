import numpy as np
import pytest

from rhocast.models.reduced.inputs import KINDS, hourly_inputs
from rhocast.models.weather import SpaceWeather, bundled_weather

HOUR = np.timedelta64(1, "h")


def constant(ap):
    days = np.arange("2019-12-25", "2020-01-05", dtype="datetime64[D]")
    flux = np.full(len(days), 150.0)
    return SpaceWeather(days, np.full((len(days), 8), float(ap)), flux, flux, np.zeros(len(days), bool), "constant")


def test_no_input_jumps_at_new_year():
    utc = np.array(["2019-12-31T23:59:59", "2020-01-01T00:00:00"], dtype="datetime64[ns]")
    inputs = hourly_inputs("msis-extended", utc, constant(15), utc[-1] + HOUR)
    assert np.abs(np.diff(inputs, axis=0)).max() < 1e-3


def test_gridded_sources_are_driven_by_kp():
    """ap of 4, 15 and 48 are Kp of 1, 3 and 5."""
    utc = np.array(["2020-01-01"], dtype="datetime64[ns]")
    low, middle, high = (hourly_inputs("tiegcm-linear", utc, constant(ap), utc[0]) for ap in (4, 15, 48))
    assert np.count_nonzero(high - low) == 2
    assert middle == pytest.approx((low + high) / 2)


@pytest.mark.parametrize("family", ["msis", "jb2008", "tiegcm"])
def test_each_kind_extends_the_one_before_and_sees_the_next_hour_unless_it_is_held(family):
    utc = np.array(["2003-10-29T05:00"], dtype="datetime64[ns]")
    sets = [hourly_inputs(f"{family}-{kind}", utc, bundled_weather(), utc[0] + HOUR)[0] for kind in KINDS]
    assert len(sets[0]) < len(sets[1]) < len(sets[2])
    assert all(np.array_equal(each, sets[2][: len(each)]) for each in sets)
    assert not np.allclose(sets[0], hourly_inputs(f"{family}-linear", utc, bundled_weather(), utc[0])[0])
