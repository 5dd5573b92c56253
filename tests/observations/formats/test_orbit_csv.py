from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.errors import InputError
from rhocast.models.orbit.ephemeris import Ephemeris
from rhocast.observations.formats import read_orbits, write_orbit_csv


def test_rows_of_several_satellites_may_come_in_any_order_and_repeat(write, orbit):
    header, *rows = (orbit.csv("NA") + orbit[:5].csv("007") + orbit[3:9].csv("NA")).splitlines()
    short, long = read_orbits(write("\n".join([header, *np.random.default_rng(0).permutation(rows)])))
    assert (short.satellite, len(short.tai), long.satellite) == ("007", 5, "NA")
    assert_array_equal(long.tai, orbit.later(37).labels)
    assert_array_equal(long.position_m, orbit.position_m)
    assert_array_equal(long.velocity_m_s, orbit.velocity_m_s)


@pytest.mark.parametrize("cells", [",,", "NaN,NaN,NaN", "0,0,0", "7e6,,1"])
def test_a_row_without_a_position_is_a_gap(write, orbit, cells):
    (read,) = read_orbits(write(orbit.csv(velocity=False) + f"2024-10-13T00:00:15Z,sat,{cells}\n"))
    assert_array_equal(read.position_m, orbit.position_m)


def test_kilometre_columns_are_converted_and_kilometres_in_metre_columns_named(write, orbit):
    text = replace(orbit, position_m=orbit.position_m / 1e3, velocity_m_s=orbit.velocity_m_s / 1e3).csv()
    (read,) = read_orbits(write(text.replace("_m", "_km")))
    assert_allclose(read.position_m, orbit.position_m, rtol=1e-15)
    assert_allclose(read.velocity_m_s, orbit.velocity_m_s, rtol=1e-15)
    with pytest.raises(InputError, match=r"line 2: .*probably kilometres"):
        read_orbits(write(text))


def test_conflicting_repeats_name_both_lines(write, orbit):
    with pytest.raises(InputError, match="line 23: sat has another state for 2024-10-13T00:00:30Z on line 3"):
        read_orbits(write(orbit.csv() + orbit[1:2].moved(0.01).csv()))


def test_part_of_a_velocity_is_refused(write, orbit):
    with pytest.raises(InputError, match="no column vz_m_s"):
        read_orbits(write(orbit.csv().replace("vz_m_s", "note")))


def test_the_frame_applies_to_csv_only(write, orbit):
    (table,) = read_orbits(write(orbit.csv()), frame="teme")
    (message,) = read_orbits(write(orbit.oem(REF_FRAME="TEME", TIME_SYSTEM="UTC")), frame="GCRF")
    assert_allclose(table.position_m, message.position_m, rtol=0, atol=1e-6)
    with pytest.raises(InputError, match="'LVLH'"):
        read_orbits(write(orbit.csv()), frame="LVLH")


@given(offset_ms=st.integers(0, 999), name=st.sampled_from(["=a", "007", "a,b", "# c"]), velocity=st.booleans())
def test_a_written_orbit_reads_back_exactly_even_inside_a_leap_second(write, orbit, offset_ms, name, velocity):
    tai = orbit.labels - orbit.labels[5] + np.datetime64("2017-01-01T00:00:36") + np.timedelta64(offset_ms, "ms")
    path = write("")
    write_orbit_csv(Ephemeris(name, tai, orbit.position_m, orbit.velocity_m_s if velocity else None), path)
    assert "2016-12-31T23:59:60" in path.read_text()
    (read,) = read_orbits(path)
    assert read.satellite == name
    assert_array_equal(read.tai, tai)
    assert_array_equal(read.position_m, orbit.position_m)
    assert_array_equal(read.velocity_m_s, orbit.velocity_m_s if velocity else None)
