import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.errors import InputError, InputWarning
from rhocast.models.weather import bundled_weather
from rhocast.observations.formats import read_space_weather

day = np.datetime64
HEADER = "DATE,AP1,AP2,AP3,AP4,AP5,AP6,AP7,AP8,F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE,F10.7_OBS_CENTER81\n"


def celestrak(days, flux=lambda number: 100):
    return HEADER + "".join(f"2020-03-{number:02d},1,2,3,4,5,6,7,8,{flux(number)},99,OBS,110\n" for number in days)


def drivers(weather, time):
    return weather.drivers(np.array([time], dtype="datetime64[ns]"))


@pytest.mark.parametrize(("name", "observed"), [("SW-All.txt", "2026-08-21"), ("SW-All.csv", "2026-08-06")])
def test_celestrak_files_agree_with_brahes_reading(data, name, observed):
    weather, bundled = read_space_weather(data / "indices" / name), bundled_weather()
    rows = slice(np.searchsorted(weather.days, day("2026-01-01")))
    assert weather.source == f"{name}, observed to {observed}"
    for column in "days", "ap", "f107_sfu", "f107_mean_sfu", "predicted":
        assert_array_equal(getattr(weather, column)[rows], getattr(bundled, column)[rows])
    # The file's row for 1957-10-03 has 266.3 observed and 266.4 adjusted.
    assert drivers(weather, "1957-10-04").f107_sfu[0] == 266.3
    with pytest.warns(InputWarning, match="predict") as caught:
        future = weather.between(day("2026-08-25"), day("2041-10-01"))
    assert len(caught) == 2
    assert future.predicted[future.days >= day("2026-08-22")].all()
    assert (future.f107_sfu[-1], future.ap[-1, 0]) == (69.8, 13)


def test_a_short_gfz_file_borrows_its_mean_but_not_its_dates(data):
    weather, bundled = read_space_weather(data / "indices" / "Kp_ap_Ap_SN_F107_nowcast.txt"), bundled_weather()
    with pytest.warns(InputWarning, match="81-day mean. The table bundled with brahe") as caught:
        weather.between(day("2025-01-10"), day("2025-02-05T05:59"))
    assert len(caught) == 1
    now = drivers(weather, "2025-02-05T04:00")
    assert now.f107_sfu[0] == 212.6
    assert_array_equal(now.ap[0, :5], [5, 6, 4, 3, 4])
    assert_allclose(now.f107_mean_sfu, drivers(bundled, "2025-02-05").f107_mean_sfu, atol=0.1)
    with pytest.raises(InputError, match="covers 2025-01-09T09:00:00Z to 2025-02-05T06:00:00Z"):
        drivers(weather, "2025-02-05T06:00")


def test_a_long_gfz_file_gives_its_own_mean_without_a_burst(write):
    flux = 100.0 + np.arange(121)
    rows = [
        f"{str(day('2020-01-01') + n).replace('-', ' ')} 32142 32142.5 2542 1{' 1.0' * 8}{' 4' * 9} 9 {value} 70.0 2\n"
        for n, value in enumerate(np.where(flux == 150, 900, flux))
    ]
    with pytest.warns(InputWarning, match="900 sfu on 2020-02-20 is a radio burst"):
        part = read_space_weather(write("".join(rows))).between(day("2020-03-01"), day("2020-03-01"))
    assert drivers(part, "2020-03-01").f107_mean_sfu[0] == pytest.approx(160)


@pytest.mark.parametrize("name", ["SOLFSMY.TXT", "DTCFILE.TXT"])
def test_jb2008_files_are_refused_as_such(data, name):
    with pytest.raises(InputError, match=r"JB2008.*has no ap"):
        read_space_weather(data / "indices" / name)


def test_a_cut_celestrak_text_is_refused(data, write):
    lines = (data / "indices" / "SW-All.txt").read_text().splitlines(keepends=True)[:30]
    with pytest.raises(InputError, match="line 30: the file ends inside"):
        read_space_weather(write("".join(lines)))


def test_missing_days_are_a_gap_even_where_the_bundled_table_has_them(write):
    weather = read_space_weather(write(celestrak([*range(12, 20), *range(1, 10)])))
    assert drivers(weather, "2020-03-09").f107_sfu[0] == 100
    with pytest.raises(InputError, match="gap from 2020-03-10T00:00:00Z to 2020-03-14T09:00:00Z"):
        drivers(weather, "2020-03-11")


def test_an_observed_row_stands_even_below_a_prediction_for_its_day(write):
    weather = read_space_weather(write(HEADER + "2020-03-01,,,,,,,,,72,99,PRM,73\n" + celestrak([1, 2])))
    assert (weather.f107_sfu[0], weather.predicted[0]) == (100, False)


@pytest.mark.parametrize(("last", "used"), [(700, 140), (170, 170)])
def test_on_the_last_day_a_burst_is_told_from_a_steep_rise(write, last, used):
    weather = read_space_weather(write(celestrak(range(1, 7), [0, 100, 105, 110, 125, 140, last].__getitem__)))
    assert weather.f107_sfu[-1] == used


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (celestrak([1, 2]).replace(",8,", ",999,"), "line 2: ap is 999"),
        (celestrak([1, 2], lambda number: 1.5), "line 2: F10.7 is 1.5"),
        (celestrak([1, 2]) + celestrak([1], lambda number: 120), "line 5: 2020-03-01 has other values on line 2"),
        ("satellite,mass_kg\na,1\n", "not a file of daily F10.7"),
    ],
)
def test_a_faulty_file_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_space_weather(write(text))
