import numpy as np
import pytest
from astropy.time import Time
from numpy.testing import assert_array_equal

from rhocast.models.errors import InputError
from rhocast.observations.formats.parsing.text import Rows
from rhocast.observations.formats.parsing.timestamps import parse_tai


def parse(*cells, scale="TAI"):
    return parse_tai(cells, Rows("file", range(1, len(cells) + 1)), scale)


@pytest.mark.parametrize(
    "cell",
    [
        "2024-10-13T14:05:00Z",
        "2024-10-13 14:05",
        "2024-10-13t14:05:00,000z",
        "2024-10-13 14:05:00.000000000000 UTC",
        "2024-10-13T16:05:00+02:00",
        "2024-10-14T01:35:00+1130",
        "2024-10-13 09:05 GMT-5",
        "2024-287T14:05:00",
        "20241013T140500Z",
        "2024/10/13 14:05:00",
        "13.10.2024 14:05",
        "13/10/2024 14:05",
        "10/13/2024 2:05:00 PM",
        "13 Oct 2024 14:05:00.000",
        "October 13th, 2024 at 2:05 p.m.",
        "Sun, 13 Oct 2024 14:05:00 +0000",
    ],
)
def test_spellings_of_one_instant(cell):
    assert parse(cell)[0] == np.datetime64("2024-10-13T14:05")


@pytest.mark.parametrize("cell", ["2024-10-13", "13 Oct 2024", "20241013", "2024-10-12T24:00", "10/13/2024 12:00 AM"])
def test_spellings_of_midnight(cell):
    assert parse(cell)[0] == np.datetime64("2024-10-13")


def test_one_date_settles_the_order_of_day_and_month_for_the_column():
    assert parse("01/02/2024", "13/02/2024")[0] == np.datetime64("2024-02-01")
    assert parse("01/02/2024", "01/13/2024")[0] == np.datetime64("2024-01-02")


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("01/02/2024 12:00", "ambiguous: 2024-02-01 or 2024-01-02"),
        ("13/10/24", "four-digit year"),
        ("45578.5", "not a date"),
        ("2023-02-29T00:00:00", "not a date"),
        ("2023-366T00:00:00", "not a date"),
        ("2500-01-01T00:00:00", "1900 to 2099"),
        ("2024-10-13T25:00:00", "does not exist"),
        ("2024-10-13 12:00 CST", "time zone"),
        ("2024-10-13 12:00:00 GPS", "time zone"),
    ],
)
def test_a_doubtful_time_is_refused_with_its_line_and_value(cell, cause):
    with pytest.raises(InputError, match=cause) as caught:
        parse("2024-10-13T00:00:00Z", cell)
    assert str(caught.value).startswith("file, line 2: ")
    assert cell in str(caught.value)


def test_a_leap_second_keeps_its_place():
    cells = ["2016-12-31T23:59:59.5", "2016-12-31T23:59:60.5", "2017-01-01T00:00:00.5"]
    assert_array_equal(parse(*cells, scale="UTC"), np.array(Time(cells, scale="utc").tai.isot, "datetime64[ns]"))
