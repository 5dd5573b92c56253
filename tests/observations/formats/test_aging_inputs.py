"""Known burns, Earth orientation, and what an OEM says of its own making."""

from pathlib import Path

import astropy_iers_data
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models import InputError, InputWarning
from rhocast.models.earth.orientation import ARCSECOND_RAD
from rhocast.observations.formats import read_orbits
from rhocast.observations.formats.manoeuvres import read_manoeuvres
from rhocast.observations.formats.orientation import parse_orientation
from rhocast.observations.manoeuvres import overlapping

BURN = np.array([["2024-10-02T03:00", "2024-10-02T03:10"]], dtype="datetime64[ns]")
FINALS = """\
24 321 60390.00 I -0.012600 0.000090  0.314500 0.000090  I-0.0093000 0.0000100
24 322 60391.00 P -0.012565 0.000720  0.316899 0.000420  P-0.0096693 0.0001080
24 323 60392.00
"""


@pytest.mark.parametrize(
    "text",
    [
        "satellite,start,end\nswarm_a,2024-10-02T03:00:00Z,2024-10-02T03:10:00Z\n",
        "Satellite;Start (UTC);Stop (UTC);dv_m_s\r\nswarm_a;2024-10-02 03:00;2024-10-02 03:10;0,5\r\n",
        "satellite,time,duration_s\nswarm_a,2024-10-02T03:00,600\n",
        "start,end,duration_min\n2024-10-02T03:00,,10\n",
    ],
)
def test_a_burn_may_be_listed_in_any_usual_way(write, text):
    (spans,) = read_manoeuvres(write(text)).spans_utc.values()
    assert_array_equal(spans, BURN)


def test_a_list_may_hold_no_burn_yet(write):
    assert read_manoeuvres(write("satellite,start,end\n")).spans_utc == {}


def test_a_burn_serves_every_name_of_its_satellite_and_one_of_no_satellite_is_named(write):
    burns = read_manoeuvres(write("satellite,start\nSwarm A,2024-10-02T03:00\nswram_b,2024-10-02T03:00\n"))
    assert (len(burns.spans_tai("L47")), len(burns.spans_tai("L48"))) == (1, 0)
    with pytest.warns(InputWarning, match="no orbit of swram_b,"):
        burns.warn_of_unused(["L47", "L48"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("satellite,start,end\na,2024-10-02T03:00,2024-10-01T03:00\n", "line 2: the burn ends before"),
        ("satellite,start,end\na,2024-10-02,\na,2024-10-02,soon\n", "line 3"),
        ("satellite,start,duration_s\na,2024-10-02T03:00,-5\n", "line 2: duration_s"),
        ("satellite,dv\na,3\n", "start"),
    ],
)
def test_a_faulty_list_of_burns_is_refused_at_its_line(write, text, message):
    with pytest.raises(InputError, match=message):
        read_manoeuvres(write(text))


@given(*[st.lists(st.lists(st.integers(0, 30), min_size=2, max_size=2).map(sorted), max_size=6)] * 2)
def test_overlap_is_that_of_any_pair(arcs, spans):
    expected = [any(start <= last and first <= end for first, last in spans) for start, end in arcs]
    assert overlapping(*np.reshape(arcs, (-1, 2)).T, np.reshape(spans, (-1, 2))).tolist() == expected


def test_orientation_knows_its_predicted_rows():
    table = parse_orientation(FINALS, "finals")
    assert table.measured_until_utc == np.datetime64("2024-03-21")
    assert_allclose(table.values[:2, 1] / ARCSECOND_RAD, [-0.012565, 0.316899])
    assert table.values[2, 1] == pytest.approx(-37.0096693)
    assert (table.pole_sigma_rad > 0).tolist() == [False, True]


def test_the_whole_iers_file_is_read():
    assert len(parse_orientation(Path(astropy_iers_data.IERS_A_FILE).read_text(), "finals").tai) > 19_000


@given(st.integers(0, len(FINALS)), st.text("0123456789 .-PIe\n", max_size=3), st.integers(0, 9))
def test_a_damaged_orientation_table_is_refused_or_stays_near_the_pole(at, inserted, removed):
    try:
        table = parse_orientation(FINALS[:at] + inserted + FINALS[at + removed :], "finals")
    except InputError:
        return
    assert np.abs(table.values[:2]).max() <= 2 * ARCSECOND_RAD
    assert np.diff(table.tai).tolist() == [86_400 * 10**9]


def oem(first_minute, minutes, created_minute, comments="", radius_km=6878):
    """Positions alone, on a circle."""
    utc = np.datetime64("2024-10-01T00:00") + np.array([created_minute, *range(first_minute, first_minute + minutes)])
    angle = 0.066 * np.arange(first_minute, first_minute + minutes)
    states = zip(utc[1:], radius_km * np.cos(angle), radius_km * np.sin(angle), strict=True)
    return (
        f"CCSDS_OEM_VERS = 2.0\nCREATION_DATE = {utc[0]}:00\nMETA_START\nOBJECT_NAME = X\nCENTER_NAME = EARTH\n"
        f"REF_FRAME = ITRF\nTIME_SYSTEM = UTC\nMETA_STOP\n{comments}"
    ) + "".join(f"{time}:00 {x} {y} 0 0 0 0\n" for time, x, y in states)


def read(tmp_path, *texts):
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.oem").write_text(text)
    with pytest.warns(InputWarning):
        (orbit,) = read_orbits(tmp_path)
    return orbit, np.rint(np.linalg.norm(orbit.position_m, axis=1) / 1000 - 6878).tolist()


def test_a_newer_forecast_takes_over_at_its_start_whatever_the_files_are_called(tmp_path):
    orbit, source = read(tmp_path, oem(10, 30, 14, radius_km=6879), oem(0, 40, 4))
    assert source == [0] * 10 + [1] * 30
    assert orbit.is_predicted(orbit.tai).tolist() == [False] * 5 + [True] * 5 + [False] * 5 + [True] * 25


def test_a_measured_orbit_beats_a_forecast_wherever_it_reaches(tmp_path):
    _, source = read(tmp_path, oem(0, 40, -1), oem(10, 10, 500, radius_km=6879))
    assert source == [0] * 10 + [1] * 10 + [0] * 20


def test_each_file_keeps_the_body_that_its_comments_state(tmp_path):
    comments = "COMMENT MASS={} [kg]\nCOMMENT DRAG_AREA = 4.5 [m**2]\nCOMMENT DRAG_COEFF=2.1\n"
    orbit, _ = read(tmp_path, oem(0, 20, 0, comments.format(100)), oem(10, 20, 10, comments.format(9e1)))
    bodies = orbit.origins_at(orbit.tai[[9, 10]])[["mass_kg", "area_m2", "drag_coefficient"]]
    assert bodies.tolist() == [(100, 4.5, 2.1), (90, 4.5, 2.1)]
