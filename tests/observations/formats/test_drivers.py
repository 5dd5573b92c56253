"""The samples here are made up, in the layouts that the agencies publish."""

import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models import InputError, InputWarning
from rhocast.models.weather.bulletin import Bulletin
from rhocast.observations.formats import read_drivers
from rhocast.observations.formats.drivers import parse_drivers

NAN = np.nan
ISSUED = ":Product: a forecast\n:Issued: 2025 Dec 31 2205 UTC\n"
KP_ROWS = "".join(f"{hour:02}-{(hour + 3) % 24:02}UT  2.67  4.67 (G1)  {hour // 3}\n" for hour in range(0, 24, 3))
KP = f"{ISSUED}NOAA Kp index forecast 01 Jan - 03 Jan\n   Jan 01    Jan 02    Jan 03\n{KP_ROWS}"
DAYS_45 = (
    f"{ISSUED}45-DAY AP FORECAST\n01Jan26 005 02Jan26 012\n45-DAY F10.7 CM FLUX FORECAST\n01Jan26 150 02Jan26 145\n"
)
DAYS_27 = f"{ISSUED}# 27-day Space Weather Outlook Table\n2026 Jan 01  150   5  2\n2026 Jan 02  145  12  4\n"
WIND = json.dumps(
    [
        ["time_tag", "speed", "by", "bz", "propagated_time_tag"],
        ["2026-01-01T00:10:00Z", 500, 0, -10, "2026-01-01T01:00:00Z"],
        ["2026-01-01T00:11:00Z", 500, 0, 10, "2026-01-01T01:01:00Z"],
        ["2026-01-01T01:11:00Z", None, 1, 1, "2026-01-01T02:01:00Z"],
        ["2026-01-01 02:11:00.000", "400", "-5", "0", "2026-01-01 03:01:00.000"],
    ]
)


def omni(hour, by=3.0, bz=-4.0, speed=400.0, dst=-20):
    words = [2024, 61, hour, 2599, *[1] * 51]
    words[15], words[16], words[24], words[40] = by, bz, speed, dst
    return " ".join(map(str, words)) + "\n"


def kyoto(values, version=2, base=0):
    return f"DST2403*01  X{version}20{base:4}{''.join(f'{value:4}' for value in values)}   0\n"


@pytest.fixture
def read(tmp_path):
    def read(*texts):
        for number, text in enumerate(texts):
            (tmp_path / f"{number}.txt").write_text(text)
        return read_drivers(tmp_path)

    return read


def test_omni_gives_dst_and_the_merging_field_with_gaps_for_fill_values(read):
    series = read(omni(0) + omni(1, speed=9999.0, dst=99999) + omni(3, by=999.9, dst=5)).series
    assert series["dst_nt"].start_utc == np.datetime64("2024-03-01T00")
    assert_array_equal(series["dst_nt"].values, [-20, NAN, NAN, 5])
    assert_allclose(series["merging_field_mv_m"].values, [0.4 * 5 * np.sin(np.arctan2(3, -4) / 2) ** 2])


def test_kyotos_base_is_added_and_its_final_values_take_the_place_of_quick_ones(read):
    final = kyoto([9999, *range(1, 24)], base=-1)
    quick = kyoto([-7] * 24, version=0) + "[Created at Fri Mar  1 23:59:00 UTC 2024]\n"
    assert read(final, quick).series["dst_nt"].values.tolist() == [-7, *range(-99, -76)]


def test_the_live_wind_is_averaged_over_the_hours_in_which_it_reaches_the_earth(read):
    series = read(WIND).series["merging_field_mv_m"]
    assert series.start_utc == np.datetime64("2026-01-01T01")
    assert_allclose(series.values, [(5 + 0) / 2, NAN, 1])


def test_a_bulletin_of_kp_goes_on_into_the_new_year(read):
    (bulletin,) = read(KP).bulletins
    assert (bulletin.issued_utc, bulletin.first_day) == (np.datetime64("2025-12-31T22:05"), np.datetime64("2026-01-01"))
    assert bulletin.ap.tolist() == [[12] * 8, [39] * 8, [0, 4, 7, 15, 27, 48, 80, 132]]


def test_bulletins_of_days_may_share_a_file(read):
    bulletins = read(DAYS_45 + DAYS_27).bulletins
    assert [(each.ap[:, 0].tolist(), each.f107_sfu.tolist()) for each in bulletins] == [([5, 12], [150, 145])] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (omni(0) + omni(1)[:60], r"line 2: the row has \d+ columns"),
        (omni(0) + omni(24), "line 2: the hour is 24"),
        (omni(0, speed=400_000.0), "line 1: speed is 400000"),
        (kyoto([0] * 24) + kyoto([0] * 20), "line 2: .* 120 columns"),
        (KP[: KP.index("18-21")], "line 10: the table of Kp has 6 rows"),
        (KP.replace("2.67", "26.7"), "line 5: Kp is 26.7"),
        (DAYS_45[:-13], "line 6: the bulletin ends without its F10.7"),
        (DAYS_27.replace("Jan 02", "Jan 03"), "line 5: this day does not follow"),
        (WIND[:-5], "the JSON is broken or cut short"),
        (WIND.replace('"400"', '"4"'), "record 4: speed is 4"),
        ("<html>Not found</html>", "a web page"),
    ],
)
def test_a_broken_file_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=message):
        parse_drivers(text, "file")


def test_other_files_in_a_folder_are_skipped(read):
    with pytest.warns(InputWarning, match="1.txt: skipped"):
        assert len(read(KP, "Downloaded on Monday.\n").bulletins) == 1


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.sampled_from([omni(0) + omni(1), kyoto([-3] * 24), WIND, KP, DAYS_45, DAYS_27]),
    st.floats(0, 1),
    st.integers(0, 30),
    st.text('0123456789 .-,\n[]"', max_size=4),
)
def test_a_damaged_file_is_refused_or_gives_possible_values(text, place, removed, added):
    at = int(place * len(text))
    with suppress(InputError):
        for part in parse_drivers(text[:at] + added + text[at + removed :], "file"):
            assert (np.abs(part.ap) <= 400).all() if isinstance(part, Bulletin) else (np.abs(part.values) <= 2000).all()


def test_real_files_give_the_published_minima_of_great_storms(data):
    """Kyoto has −422 nT at 20:00 on 20 November 2003, and −406 nT at 02:00 on 11 May 2024."""
    folder = data / "drivers"
    dst = read_drivers([folder / "dst_*", folder / "omni2" / "omni2_2024.dat.gz"]).series["dst_nt"]
    assert dst.at(np.array(["2003-11-20T20:30", "2024-05-11T02:30"], "datetime64[ns]")).tolist() == [-422, -406]


def test_real_bulletins_agree_with_the_tables_that_a_third_party_made_of_them(data):
    folder = data / "drivers" / "swpc"
    for bulletins, table in ("*daypre.txt", "daypre_3dayAp.csv"), ("*geomag_forecast.txt", "*Kp.csv"):
        listed = {each.issued_utc: each for each in read_drivers(folder / table).bulletins}
        for bulletin in read_drivers(folder / bulletins).bulletins:
            assert bulletin.first_day == listed[bulletin.issued_utc].first_day
            assert_array_equal(bulletin.ap, listed[bulletin.issued_utc].ap)


def test_a_past_edition_of_celestraks_table_is_a_bulletin_of_its_time(data):
    (bulletin,) = read_drivers(data / "drivers" / "celestrak" / "SW-20260309T1432.txt.gz").bulletins
    assert (bulletin.issued_utc, bulletin.f107_sfu[0]) == (np.datetime64("2026-03-09T14:32:10"), 152.2)
