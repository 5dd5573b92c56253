"""Panels, attitude, ocean tides and Starlink's ephemerides."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rhocast.models import InputError, InputWarning
from rhocast.models.earth import tai_to_utc
from rhocast.models.earth.frames import gcrf_to_itrf, rotate_back
from rhocast.models.orbit import ForceModel, Panel, Spacecraft
from rhocast.observations import formats
from rhocast.observations.retrieval.prepare.track import track

PANELS = """satellite,area_m2,normal_x,normal_y,normal_z,specular,diffuse,diffuse_infrared,tracks_sun
a,2,1,0,0,0.2,0.3,,
a,2,-1,0,0,0.2,0.3,0.1,no
a,5,0,1,0,0,0.1,,TRUE
"""
ATTITUDE = """time,satellite,qx,qy,qz,qw
2024-10-01T00:15:00Z,a,0,0,0.6,0.8
2024-10-01T00:00:00Z,a,0,0,0,1.001
2024-10-01T00:15:00Z,a,0,0,-0.6,-0.8
"""
TIDES = """Stokes coefficients (unit = 10^-12)
Doodson Darw  l   m    DelC+     DelS+       DelC-     DelS-
 55.565 Om1   2   0  -6.5   0.0    0.0  0.0
255.555 M2    1   1   1.0   1.0    1.0  1.0
255.555 M2    2   2 -39.0  46.0    9.5  5.2
255.555 M2    3   1   1.0   2.0    3.0  4.0
"""
NAME = "MEME_44714_STARLINK-1008_2831907_Operational_1444331280_UNCLASSIFIED.txt"


def starlink(minutes, x_km=7000):
    """A satellite that moves along y at 1 km/s."""
    header = "created:2025-10-10 19:29:41 UTC\nephemeris_start:2025-10-10 19:00:00 UTC step_size:60\nUVW\n"
    return header + "".join(
        f"202528319{m:02}00.000 {x_km} {60 * m} 0 0 1 0\n" + ("1e-7 " * 7 + "\n") * 3 for m in minutes
    )


SAMPLES = {
    "panels": (formats.read_panels, PANELS),
    "attitude": (formats.read_attitude, ATTITUDE),
    "tides": (formats.read_ocean_tides, TIDES),
    "starlink": (formats.read_orbits, starlink(range(3))),
}


def test_panels_take_the_shares_of_light_for_infrared_unless_told(write):
    assert formats.read_panels(write(PANELS))["a"] == (
        Panel(2, (1, 0, 0), 0.2, 0.3, 0.2, 0.3),
        Panel(2, (-1, 0, 0), 0.2, 0.3, 0.2, 0.1),
        Panel(5, (0, 1, 0), 0, 0.1, 0, 0.1, tracks_sun=True),
    )


def test_panels_that_enclose_no_body_warn(write):
    with pytest.warns(InputWarning, match="is a back side missing"):
        formats.read_panels(write(PANELS.replace("-1", "1")))


def test_quaternions_are_found_by_name_sorted_normalised_and_not_repeated(write):
    attitude = formats.read_attitude(write(ATTITUDE), "j2000")["a"]
    assert attitude.frame == "EME2000"
    assert list(attitude.tai) == list(np.array(["2024-10-01T00:00:37", "2024-10-01T00:15:37"], "datetime64[ns]"))
    assert_allclose(attitude.quaternions, [[1, 0, 0, 0], [0.8, 0, 0, 0.6]])


def test_a_blank_quaternion_is_left_out_with_a_warning(write):
    with pytest.warns(InputWarning, match="line 3: 1 of 3 quaternions"):
        assert len(formats.read_attitude(write(ATTITUDE.replace("1.001", "")))["a"].tai) == 1


def test_tides_are_read_in_the_headers_unit_from_degree_2_to_that_asked_for(write):
    tides = formats.read_ocean_tides(write(TIDES), degree=2)
    assert tides.doodson.tolist() == [[0, 0, 0, 0, 1, 0], [2, 0, 0, 0, 0, 0]]
    assert tides.prograde.shape == (2, 3, 3)
    assert not tides.prograde[:, 1].any()
    assert_allclose([tides.prograde[1, 2, 2], tides.retrograde[1, 2, 2]], [-39e-12 - 46e-12j, 9.5e-12 + 5.2e-12j])


def test_a_real_starlink_ephemeris_follows_the_forces_in_its_frame(data):
    """Taken for TEME, it would leave some 3e-5 m/s² across track."""
    with pytest.warns(InputWarning, match="predictions, not measurements"):
        (orbit,) = formats.read_orbits(data / "formats/starlink")
    assert orbit.predicted
    assert str(tai_to_utc(orbit.tai)[0]).startswith("2025-10-10T19:07:42.0")
    path = track(orbit, Spacecraft(300, 3, 2.2), ForceModel(), 5660)
    assert np.abs(path.at_epochs(path.local_residual_m_s2)[4:-4].std(axis=0)).max() < 3e-6


def test_a_newer_prediction_takes_over_at_its_start(write):
    older = write(starlink(range(10)), NAME)
    write(starlink(range(3, 12), x_km=7001), NAME.replace("2831907", "2831910"), beside=older)
    with pytest.warns(InputWarning, match="and 1 more: .* predictions"):
        (orbit,) = formats.read_orbits(older.parent)
    assert (orbit.satellite, orbit.predicted) == ("STARLINK-1008", True)
    assert_allclose(rotate_back(gcrf_to_itrf(orbit.tai), orbit.position_m)[:, 0], [7000e3] * 3 + [7001e3] * 9, atol=1)


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("panels", "a,5", "a,50000", "line 4: area_m2 is not between"),
        ("panels", "2,1,0,0", "2,1,1,0", "line 2: the normal is not of length 1"),
        ("panels", "0,0.1,,", "0,10,,", "line 4: .*0.2 for 20%"),
        ("panels", "TRUE", "maybe", "line 4: tracks_sun 'maybe'"),
        ("panels", "TRUE\n", "TRUE\n" + "a,1,0,0,1,0,0,,\n" * 198, "line 202: a has more than the limit of 200"),
        ("attitude", "1.001", "90", "line 3: the quaternion has length 90"),
        ("attitude", "-0.6", "0.6", r"line 4: a has another attitude for 2024-10-01T00:15:00Z in .*, line 2"),
        ("tides", "3.0  4.0", "3.0", "line 6: .* is not a Doodson number"),
        ("tides", "3   1", "2   2", "line 6: .* comes twice"),
        ("tides", "-12", "-9", "line 5: the coefficient is larger than any tide's"),
        ("tides", "4.0\n", "4.0\n" + "".join(f"155.{k:03} x 2 0 1 1 1 1\n" for k in range(499)), "limit of 500 waves"),
        ("starlink", " 120 0 0 1 0\n", " 120 0\n", "line 12: .* is not a state"),
        ("starlink", " 120 0 0 1 0\n", " 120 0 0 1 0\n2025283190300.000 7000 180 0 0 1 0\n#", "line 13: the file ends"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_refused_with_its_line(write, kind, old, new, message):
    read, text = SAMPLES[kind]
    with pytest.raises(InputError, match=message):
        read(write(text.replace(old, new)))


@pytest.mark.filterwarnings("ignore::rhocast.models.errors.InputWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("kind", SAMPLES)
def test_damage_gives_a_result_or_an_error_that_names_the_file(write, kind):
    read, text = SAMPLES[kind]
    path, tokens = write(text), st.sampled_from([*'\n ,;-.09"#é', "", "nan", "inf", "1e308", "9" * 30, "٣"])

    @given(
        st.lists(st.tuples(st.integers(0, len(text)), st.sampled_from([0, 1, 4, 60]), tokens), min_size=1, max_size=3)
    )
    def check(edits):
        damaged = text
        for at, removed, token in edits:
            damaged = damaged[:at] + token + damaged[at + removed :]
        path.write_text(damaged, encoding="utf-8")
        try:
            read(path)
        except InputError as error:
            assert str(error).startswith(str(path))

    check()
