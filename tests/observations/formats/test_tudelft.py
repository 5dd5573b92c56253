import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.errors import InputError
from rhocast.observations.formats import read_densities, read_orbits


def test_gps_time_becomes_utc_and_flags_and_fills_nan(write, tudelft_text):
    (read,) = read_densities(write(tudelft_text, "GC_DNS_ACC.txt").parent)
    assert read.source == "GC_DNS_ACC.txt"
    assert read.points.utc[0] == np.datetime64("2019-02-28T23:59:42")
    assert (read.points.alt_km[0], read.points.lon_deg[0], read.points.lat_deg[0]) == (500.1, -120.5, 10.25)
    assert_array_equal(read.density_kg_m3, [2e-13, np.nan, np.nan, -1e-14])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Density derived", "Crosswind derived", "describes a density"),
        ("  0.3E-12  1.0  0.0", "", "line 14: the row has 9 columns, not 12"),
        ("0.20000000E-12", "0.2000", "line 13: the density '0.2000' is cut short"),
        ("20.000 GPS", "20.000 TDB", "line 15: the time system 'TDB'"),
    ],
)
def test_a_faulty_file_is_refused(write, tudelft_text, old, new, message):
    with pytest.raises(InputError, match=message):
        read_densities(write(tudelft_text.replace(old, new)))


def test_swarm_points_lie_on_the_swarm_orbit(data):
    (read,) = read_densities(str(data / "swarm-2024-10" / "measured" / "SA*"))
    (orbit,) = read_orbits(data / "swarm-2024-10" / "orbits" / "swarm_a.csv")
    assert read.density_kg_m3[0] == 0.16235507e-11
    assert_array_equal(read.points.utc + np.timedelta64(37, "s"), orbit.tai)
    assert_allclose(read.points.to_itrf(), orbit.position_m, rtol=0, atol=0.01)
