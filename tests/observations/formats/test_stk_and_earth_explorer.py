"""STK ephemerides and ESA's orbit files, written here from their specifications."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.errors import InputError, InputWarning
from rhocast.models.orbit import Spacecraft
from rhocast.observations.formats import read_orbits
from rhocast.observations.retrieval import retrieve

EPOCH = "ScenarioEpoch 12 Oct 2024 23:59:00.000"


def stk(orbit, keywords="", layout="TimePosVel", per_m=1.0, time=lambda row, label: 60 + 30 * row):
    width = {"TimePos": 3, "TimePosVel": 6, "TimePosVelAcc": 9}[layout]
    points = [
        " ".join(map(str, [time(row, label), *(per_m * np.r_[r, v, 0, 0, 0])[:width]]))
        for row, (label, r, v) in enumerate(orbit.rows())
    ]
    head = f"stk.v.11.0\n# WrittenBy STK\nBEGIN Ephemeris\n{EPOCH}\n{keywords}\nEphemeris{layout}\n\n"
    return head + "\n".join(points) + "\n\nEND Ephemeris\n"


def eof(orbit, qualities=None, frame="EARTH_FIXED", created="2024-11-01T00:00:00"):
    states = []
    for row, (label, r, v) in enumerate(orbit.rows()):
        parts = [f'<{axis} unit="m">{x:+}</{axis}>' for axis, x in zip("XYZ", r, strict=True)]
        parts += [f'<V{axis} unit="m/s">{x:+}</V{axis}>' for axis, x in zip("XYZ", v, strict=True)]
        quality = (qualities or {}).get(row, "NOMINAL")
        states.append(f"<OSV><UTC>UTC={label}</UTC>{''.join(parts)}<Quality>{quality}</Quality></OSV>\n")
    return (
        '<?xml version="1.0" ?>\n<Earth_Explorer_File><Earth_Explorer_Header><Fixed_Header><Mission>Sentinel-1A'
        f"</Mission><Source><Creation_Date>UTC={created}</Creation_Date></Source></Fixed_Header>\n<Variable_Header>"
        f"<Ref_Frame>{frame}</Ref_Frame></Variable_Header></Earth_Explorer_Header>\n<Data_Block><List_of_OSVs>\n"
        f"{''.join(states)}</List_of_OSVs></Data_Block></Earth_Explorer_File>\n"
    )


def gregorian(row, label):
    return f"{pd.Timestamp(label):%d %b %Y %H:%M:%S.%f}"


FORMS = {
    "stk's defaults": (stk, "ITRF"),
    "kilometres": (lambda o: stk(o, "DistanceUnit Kilometers\nCoordinateSystem J2000", per_m=1e-3), "EME2000"),
    "accelerations": (lambda o: stk(o, "coordinatesystem\ticrf  # inertial", "TimePosVelAcc"), "GCRF"),
    "positions": (lambda o: stk(o, "CoordinateSystem TEMEOfDate", "TimePos"), "TEME"),
    "calendar": (lambda o: stk(o, "TimeFormat UTCG\nCoordinateSystem TrueOfDate", time=gregorian), "TOD"),
    "iso": (lambda o: stk(o, "TimeFormat ISO-YMD", time=lambda row, label: label), "ITRF"),
    "minutes": (lambda o: stk(o, "TimeFormat EpMin", time=lambda row, label: 1 + row / 2), "ITRF"),
    "covariance": (lambda o: stk(o).replace("END", "CovarianceTimePos\n60 1 0 1 0 0 1\nEND"), "ITRF"),
    "earth explorer": (eof, "ITRF"),
    "inertial earth explorer": (lambda o: eof(o, frame="GEO_MEAN_2000"), "EME2000"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_what_the_same_states_give_as_an_oem(write, orbit, form):
    written, frame = FORMS[form]
    (expected,) = read_orbits(write(orbit.oem(REF_FRAME=frame, TIME_SYSTEM="UTC")))
    (read,) = read_orbits(write(written(orbit), "probe_20241013.e"))
    assert (read.satellite, read.predicted) == ("Sentinel-1A" if "explorer" in form else "probe", False)
    assert_array_equal(read.tai, expected.tai)
    assert_allclose(read.position_m, expected.position_m, rtol=0, atol=1e-6)
    if form != "positions":
        assert_allclose(read.velocity_m_s, expected.velocity_m_s, rtol=0, atol=1e-6)


def test_stk_counts_leap_seconds_and_may_give_geodetic_points(write):
    text = "stk.v.9.0\nBEGIN Ephemeris\nScenarioEpoch 31 Dec 2016 23:59:50\nEphemerisLLATimePos\n"
    (read,) = read_orbits(write(f"{text}0 0 90 4e5\n20 0 91 4e5\nEND Ephemeris"))
    assert list(read.tai) == [np.datetime64("2017-01-01T00:00:26"), np.datetime64("2017-01-01T00:00:46")]
    assert_allclose(read.position_m[0], [0, 6_778_137, 0], atol=1e-6)


def test_a_segment_of_stk_starts_with_the_state_after_the_burn(write, orbit):
    text = stk(orbit, "BEGIN SegmentBoundaryTimes\n60\n3.6e2\n630\nEND SegmentBoundaryTimes")
    after = re.search(r"(?m)^360 .*", text)[0]
    (read,) = read_orbits(write(text.replace(after, f"{after.rpartition(' ')[0]} 7000\n\n{after}")))
    assert_array_equal(read.velocity_m_s, orbit.velocity_m_s)
    assert_array_equal(read.joins_tai, read.tai[[10, 19]])


def test_degraded_states_are_gaps_and_a_flagged_burn_is_a_join(write, orbit):
    qualities = {3: "DEGRADED-OBSRESIDUALS", 4: "5_INTERP_DGAP", 10: "DEGRADED-MANOEUVRE", 11: "4_ADJUST_DMAN"}
    with pytest.warns(InputWarning) as caught:
        (read,) = read_orbits(write(eof(orbit, qualities)))
    assert "2 of 20 states have a quality such as 'DEGRADED-OBSRESIDUALS'" in str(caught[0].message)
    assert "2024-10-13T00:05:00Z to 2024-10-13T00:05:30Z" in str(caught[1].message)
    assert_array_equal(read.position_m, np.delete(orbit.position_m, list(qualities), axis=0))
    assert_array_equal(read.joins_tai, orbit[12:13].later(37).labels)


def test_states_after_an_earth_explorer_file_was_made_are_predictions(write, orbit):
    with pytest.warns(InputWarning, match="predictions"):
        (read,) = read_orbits(write(eof(orbit, created="2024-10-13T00:05:00")))
    assert (read.predicted, len(read.tai), *read.joins_tai) == (True, 20, read.tai[11])


@pytest.mark.parametrize(
    ("written", "old", "new", "message"),
    [
        (stk, "\nEND Ephemeris\n", "", "the file ends before END Ephemeris"),
        (stk, EPOCH, "", "line 3: there is no ScenarioEpoch"),
        (stk, "\n\nEph", "\nCentralBody Moon\nEph", "line 5: the CentralBody 'Moon' is not supported"),
        (stk, "\n\nEph", "\nCoordinateSystem MeanOfEpoch\nEph", "line 5: the CoordinateSystem 'MeanOfEpoch'"),
        (stk, "\n\nEph", "\nTimeScale TDB\nEph", "line 5: the TimeScale 'TDB'"),
        (stk, "\n\nEph", "\nDistanceUnit Kilometers\nEph", "line 8: .* probably metres"),
        (stk, "TimePosVel", "LLRTimePosVel", "line 6: the layout 'EphemerisLLRTimePosVel'"),
        (stk, "\n90 ", "\n90 1 ", "line 9: .* is not a time with 6 numbers"),
        (eof, "</Earth_Explorer_File>", "", "broken or cut short"),
        (eof, 'X unit="m"', 'X unit="km"', "line 5: X is in 'km'"),
        (eof, "VZ", "W", "line 5: the state vector has no VZ"),
        (eof, "EARTH_FIXED", "MEAN_DATE", "line 3: the frame 'MEAN_DATE'"),
        (eof, "OSV", "Angles", "no state vectors"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(write, orbit, written, old, new, message):
    with pytest.raises(InputError, match=message):
        read_orbits(write(written(orbit).replace(old, new)))


@pytest.mark.filterwarnings("ignore::rhocast.models.errors.InputWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("written", [eof, lambda o: stk(o, "BEGIN SegmentBoundaryTimes\n90\nEND SegmentBoundaryTimes")])
def test_damage_gives_only_input_errors(write, orbit, written):
    pieces = re.split(r"([\s<>=]+)", written(orbit[:3]))
    path = write("")
    tokens = st.sampled_from(["", "\n", "0", "-1", "1e308", "nan", "2e9", "é", "#", "END Ephemeris", "BEGIN Ephemeris"])

    @settings(max_examples=100)
    @given(st.dictionaries(st.integers(0, len(pieces) - 1), tokens, min_size=1, max_size=3))
    def check(edits):
        path.write_text("".join(edits.get(at, piece) for at, piece in enumerate(pieces)), "utf-8")
        try:
            assert np.isfinite(read_orbits(path)[0].position_m).all()
        except InputError as error:
            assert str(error).startswith(str(path))

    check()


def test_real_files_give_plausible_drag(data):
    grace, sentinel = sorted(read_orbits(data / "cases/orbit-formats"), key=lambda orbit: orbit.satellite.lower())
    assert (grace.satellite, len(grace.tai)) == ("grace_fo_1", 360)
    assert (sentinel.satellite, len(sentinel.tai)) == ("Sentinel-1A", 198)
    assert_array_equal(sentinel.position_m[0], [923782.276306, 7016372.549440, -39701.370546])
    assert sentinel.tai[0] == np.datetime64("2023-08-23T12:32:16.035127")  # the file's own TAI
    arcs = retrieve([grace, sentinel], {"Sentinel-1A": Spacecraft(2150, 10, 2.3)})
    assert_allclose(arcs.density_kg_m3[arcs.satellite == "Sentinel-1A"].mean(), 3.2e-14, rtol=0.15)
