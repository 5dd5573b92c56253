import re
from dataclasses import replace

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import GCRS, ITRS, TEME, TETE, CartesianDifferential, CartesianRepresentation
from astropy.time import Time
from astropy.utils import iers
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.errors import InputError, InputWarning
from rhocast.observations.formats import read_orbits

COVARIANCE = "COVARIANCE_START\nEPOCH = 2024-10-13T00:00:00\n1e-4\n1e-5 1e-4\nCOVARIANCE_STOP\n"


@pytest.mark.parametrize(
    "text",
    [
        lambda orbit: orbit.oem(),
        lambda orbit: orbit.oem(tail=" 0.001 0.002 0.003") + COVARIANCE,
        lambda orbit: orbit.oem().replace("2024-10-13", "2024-287").replace("META_STOP", "META_STOP\nCOMMENT a = b"),
        lambda orbit: orbit.later(-37).oem(TIME_SYSTEM="UTC", CENTER_NAME="Earth"),
        lambda orbit: orbit.later(32.184).oem(TIME_SYSTEM="TT"),
        lambda orbit: orbit.xml(),
        lambda orbit: re.sub(r"<(/?)(?=\w)", r"<\1ndm:", orbit.xml()).replace("<ndm:X>", '<ndm:X units="km">'),
        lambda orbit: orbit.xml().replace("UTF-8", "UTF-16").encode("utf-16"),
    ],
)
def test_every_form_gives_the_same_states(write, orbit, text):
    (read,) = read_orbits(write(text(orbit)))
    assert read.satellite == "SAT"
    assert_array_equal(read.tai, orbit.labels)
    assert_allclose(read.position_m, orbit.position_m, rtol=0, atol=1e-8)
    assert_allclose(read.velocity_m_s, orbit.velocity_m_s, rtol=0, atol=1e-8)


@pytest.mark.parametrize(("name", "frame"), [("GCRF", GCRS), ("EME2000", GCRS), ("TEME", TEME), ("TOD", TETE)])
def test_celestial_frames_agree_with_astropy(write, orbit, name, frame):
    orbit = orbit[:3]
    time = Time(orbit.labels, scale="tai")
    state = CartesianRepresentation(
        orbit.position_m.T * u.m, differentials=CartesianDifferential(orbit.velocity_m_s.T * u.m / u.s)
    )
    with iers.conf.set_temp("auto_download", False):
        celestial = ITRS(state, obstime=time).transform_to(frame(obstime=time))
    position_m, velocity_m_s = celestial.cartesian.xyz.to_value("m").T, celestial.velocity.d_xyz.to_value("m/s").T
    (read,) = read_orbits(write(replace(orbit, position_m=position_m, velocity_m_s=velocity_m_s).oem(REF_FRAME=name)))
    # The frame bias of EME2000, 0.023 arcseconds, is up to 0.8 m here.
    assert_allclose(read.position_m, orbit.position_m, rtol=0, atol=0.8 if name == "EME2000" else 0.05)
    assert_allclose(read.velocity_m_s, orbit.velocity_m_s, rtol=0, atol=2e-3)


def test_a_frame_of_date_is_held_at_its_epoch(write, orbit):
    (held,) = read_orbits(write(orbit.oem(REF_FRAME="TOD", REF_FRAME_EPOCH="2000-01-01T12:00:00")))
    (mean,) = read_orbits(write(orbit.oem(REF_FRAME="EME2000")))
    # The nutation at J2000 is 15 arcseconds, or 500 m. The precession since then is 40 km.
    assert 10 < np.linalg.norm(held.position_m - mean.position_m, axis=1).max() < 550


def test_a_segment_starts_at_a_join_with_its_own_state(write, orbit):
    (read,) = read_orbits(write(orbit[:11].oem() + COVARIANCE + orbit[10:].moved(1).oem(header="")))
    assert_array_equal(read.joins_tai, orbit.labels[[10]])
    assert_allclose((read.position_m - orbit.position_m)[:, 0], np.arange(20) >= 10, atol=1e-6)


def test_only_the_useable_span_is_kept(write, orbit):
    text = orbit.oem(USEABLE_START_TIME=orbit.labels[2], USEABLE_STOP_TIME=orbit.labels[15])
    assert_array_equal(read_orbits(write(text))[0].tai, orbit.labels[2:16])


def test_an_unnamed_object_goes_by_its_id(write, orbit):
    assert read_orbits(write(orbit.oem(OBJECT_NAME="UNKNOWN")))[0].satellite == "2020-001A"


def test_a_last_line_cut_inside_a_number_is_left_out(write, orbit):
    with pytest.warns(InputWarning, match="before STOP_TIME"):
        (read,) = read_orbits(write(orbit[:10].oem(STOP_TIME=orbit.labels[-1])[:-11]))
    assert_array_equal(read.tai, orbit.labels[:9])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda orbit: orbit.oem(CENTER_NAME="MOON"), "line 6: the orbit is about 'MOON'"),
        (lambda orbit: orbit.oem(REF_FRAME="RTN"), "line 7: the frame 'RTN'"),
        (lambda orbit: orbit.oem(TIME_SYSTEM="SCLK"), "line 8: the time system 'SCLK'"),
        (lambda orbit: orbit.oem(REF_FRAME=""), "line 3: the segment has no REF_FRAME"),
        (lambda orbit: orbit.oem()[:-50], "line 31: .* is not an epoch with 6 or 9 numbers"),
        (lambda orbit: orbit.oem()[:100].rpartition("\n")[0], "ends inside its metadata"),
        (lambda orbit: replace(orbit, position_m=orbit.position_m * 1e3).oem(), "line 12: .*probably metres"),
        (lambda orbit: orbit.xml()[:-60], "line 23: the XML is broken or cut short"),
        (lambda orbit: orbit.xml().replace("<Y>", '<Y units="m">'), "line 4: Y is in 'm'"),
        (lambda orbit: orbit.xml().replace("<oem", '<!DOCTYPE oem [<!ENTITY a "b">]><oem'), "declares entities"),
        (lambda orbit: orbit.xml().replace("<body>", "<a>" * 40), "more than 32 deep"),
    ],
)
def test_a_faulty_message_is_refused_with_its_cause(write, orbit, text, message):
    with pytest.raises(InputError, match=message):
        read_orbits(write(text(orbit)))


@pytest.mark.filterwarnings("ignore:.*these ephemerides are predictions")
def test_every_sample_is_read_or_refused_with_the_true_reason(data):
    files = sorted((data / "formats" / "oem").iterdir())
    assert len(files) >= 15
    for file in files:
        text = file.read_text()
        if reason := re.search(r"MARS|MRT", text):
            with pytest.raises(InputError, match=f"'{reason[0]}"):
                read_orbits(file)
        else:
            states = np.array(re.findall(r"(?m)^\d{4}-\S+ +(\S+) +(\S+) +(\S+)", text), dtype=float)
            radius_m = np.linalg.norm(read_orbits(file)[0].position_m, axis=1)
            assert_allclose(radius_m, np.linalg.norm(states, axis=1) * 1e3, rtol=1e-12)
