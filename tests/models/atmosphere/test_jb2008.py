import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhocast.models import InputError
from rhocast.models.atmosphere.jb2008 import Jb2008
from rhocast.models.earth import GeodeticPoints
from rhocast.models.orekit import java_class
from rhocast.models.weather.jb2008 import bundled_jb2008_indices, read_jb2008_indices


def times(*labels):
    return np.array(labels, dtype="datetime64[ns]")


@pytest.fixture
def files(tmp_path):
    """Ten days, in which each value tells its day, and its column or hour."""
    flux = [f"2020 {day} 0.0 " + " ".join(str(100 * k + day) for k in range(1, 9)) + " 1E11" for day in range(1, 11)]
    dtc = [f"DTC 2020 {day} " + " ".join(str(24 * day + hour) for hour in range(24)) for day in range(1, 11)]
    (tmp_path / "SOLFSMY.TXT").write_text("\n".join(["# a header", *flux]))
    (tmp_path / "DTCFILE.TXT").write_text("\n".join(dtc))
    return tmp_path / "SOLFSMY.TXT", tmp_path / "DTCFILE.TXT"


def test_density_equals_orekits_own_from_its_own_indices_and_sun():
    rng = np.random.default_rng(1)
    days = times("2002-08-02", "2003-10-29", "2008-12-31", "2024-10-10").repeat(15)
    utc = days + rng.integers(0, 86_400, len(days)).astype("timedelta64[s]")
    points = GeodeticPoints(utc, *rng.uniform([-90, -180, 95], [90, 180, 1600], (len(utc), 3)).T)

    conventions = java_class("org.orekit.utils.IERSConventions").IERS_2010
    itrf = java_class("org.orekit.frames.FramesFactory").getITRF(conventions, True)
    scale = java_class("org.orekit.time.TimeScalesFactory").getUTC()
    model = java_class("org.orekit.models.earth.atmosphere.JB2008")(
        java_class("org.orekit.models.earth.atmosphere.data.JB2008SpaceEnvironmentData")("SOLFSMY.TXT", "DTCFILE.TXT"),
        java_class("org.orekit.bodies.CelestialBodyFactory").getSun(),
        java_class("org.orekit.models.earth.ReferenceEllipsoid").getWgs84(itrf),
    )
    date = java_class("org.orekit.time.AbsoluteDate")
    vector = java_class("org.hipparchus.geometry.euclidean.threed.Vector3D")
    expected = [
        model.getDensity(date(str(time), scale), vector(*place), itrf)
        for time, place in zip(utc, points.to_itrf().tolist(), strict=True)
    ]
    assert_allclose(Jb2008().density_kg_m3(points), expected, rtol=1e-4)


def test_a_point_below_the_model_is_refused():
    with pytest.raises(InputError, match=r"starts at 90 km.*at 80 km"):
        Jb2008().density_kg_m3(GeodeticPoints(times("2020-01-01"), np.zeros(1), np.zeros(1), np.array([80.0])))


def test_each_index_has_its_lag(files):
    at_noon = read_jb2008_indices(*files).at(times("2020-01-08T12:00"))[0]
    assert_allclose(at_noon, [107, 207, 307, 407, 506, 606, 703, 803, 24 * 8 + 12])


def test_the_published_files_agree_with_the_bundled_ones(data):
    published = read_jb2008_indices(data / "indices/SOLFSMY.TXT", data / "indices/DTCFILE.TXT")
    utc = times("2003-10-29T22:30", "2015-03-17T10:00")
    assert_allclose(published.at(utc), bundled_jb2008_indices().at(utc), rtol=0.02)


@pytest.mark.parametrize("time", ["1996-06-01", "1998-09-01", "2100-01-01"])
def test_a_time_outside_the_indices_or_in_their_gap_is_refused(time):
    """S10 is missing from May 1998 to March 1999."""
    with pytest.raises(InputError, match=f"no JB2008 indices for {time}.*covers 1997-01-06T12") as error:
        bundled_jb2008_indices().at(times(time))
    assert ("a gap from 1998-05" in str(error.value)) == time.startswith("1998")


def test_a_faulty_index_file_is_named(files):
    solfsmy, dtcfile = files
    with pytest.raises(InputError, match=r"DTCFILE.TXT, line 1: this is not a row of SOLFSMY"):
        read_jb2008_indices(dtcfile, solfsmy)
    dtcfile.write_text(dtcfile.read_text()[:-20])
    with pytest.raises(InputError, match=r"DTCFILE.TXT, line 10"):
        read_jb2008_indices(solfsmy, dtcfile)
    dtcfile.write_text("")
    with pytest.raises(InputError, match="no rows"):
        read_jb2008_indices(solfsmy, dtcfile)
    with pytest.raises(InputError, match=r"absent.*Give the file DTCFILE"):
        read_jb2008_indices(solfsmy, dtcfile.with_name("absent"))


@pytest.mark.parametrize(
    ("removal", "cure"),
    [
        ("sys.modules['orekit_jpype'] = None", "pip install '.[orekit]'"),
        ("import jpype._core; jpype._core.getDefaultJVMPath = lambda: 'absent/libjvm.so'", "default-jre-headless"),
    ],
)
def test_a_missing_extra_or_java_says_how_to_install_it(removal, cure):
    code = f"import sys; {removal}; from rhocast.models.orekit import start_orekit; start_orekit()"
    last_line = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr.splitlines()[-1]
    assert "InputError" in last_line
    assert cure in last_line
