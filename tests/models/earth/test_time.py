import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st

from rhocast.models import InputError
from rhocast.models.earth.time import tai_to_utc, to_tai, utc_to_tai


@given(st.integers(0, 54 * 365 * 86_400))
def test_tai_agrees_with_astropy_and_converts_back(astropy_offline, elapsed_s):
    utc = np.array([np.datetime64("1972-01-01", "ns") + np.timedelta64(elapsed_s, "s")])
    expected = np.datetime64(Time(str(utc[0]), scale="utc").tai.isot)
    assert utc_to_tai(utc)[0] == expected
    assert tai_to_utc(utc_to_tai(utc)) == utc


def test_the_last_minute_of_2016_has_61_seconds():
    tai = utc_to_tai(np.array(["2016-12-31T23:59:00", "2017-01-01T00:00:00"], dtype="datetime64[ns]"))
    assert np.diff(tai)[0] == np.timedelta64(61, "s")


@pytest.mark.parametrize(
    ("scale", "ahead_of_utc_ms"), [("GPS", 18_000), ("TAI", 37_000), ("TT", 69_184), ("BDT", 4000)]
)
def test_other_scales_have_their_published_offsets(scale, ahead_of_utc_ms):
    utc = np.array(["2024-10-10"], dtype="datetime64[ns]")
    assert tai_to_utc(to_tai(utc + np.timedelta64(ahead_of_utc_ms, "ms"), scale)) == utc


def test_an_unknown_scale_is_refused_by_name():
    with pytest.raises(InputError, match="'MRT'"):
        to_tai(np.array(["2024-10-10"], dtype="datetime64[ns]"), "MRT")
