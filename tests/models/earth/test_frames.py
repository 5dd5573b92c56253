import astropy.coordinates as coordinates
import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from numpy.testing import assert_allclose

from rhocast.models import InputError, InputWarning
from rhocast.models.earth import GeodeticPoints
from rhocast.models.earth.frames import gcrf_to_itrf, to_itrf

TAI = np.array(["2003-10-29T06:10:00", "2016-12-30T23:00:00", "2024-10-10T18:20:30"], dtype="datetime64[ns]")
POSITION_M = np.array([[5e6, -3e6, 3.5e6], [-1e6, 2e6, -6.4e6], [6.8e6, 1e5, 0]])
VELOCITY_M_S = np.array([[1e3, 6e3, 4e3], [7e3, 3e3, 0], [0, 2e3, 7.3e3]])


@pytest.mark.parametrize(("name", "frame"), [("GCRF", "GCRS"), ("TEME", "TEME"), ("TOD", "TETE")])
def test_states_agree_with_astropy(astropy_offline, name, frame):
    time = Time(TAI.astype(str), scale="tai")
    motion = coordinates.CartesianDifferential(VELOCITY_M_S.T * u.m / u.s)
    state = coordinates.CartesianRepresentation(POSITION_M.T * u.m, differentials=motion)
    expected = getattr(coordinates, frame)(state, obstime=time).transform_to(coordinates.ITRS(obstime=time))
    position_m, velocity_m_s = to_itrf(name, TAI, POSITION_M, VELOCITY_M_S)
    # astropy leaves out the celestial pole offsets, worth a centimetre or two, and uses another IERS series.
    assert_allclose(position_m, expected.cartesian.xyz.to_value(u.m).T, rtol=0, atol=0.05)
    assert_allclose(velocity_m_s, expected.velocity.d_xyz.to_value(u.m / u.s).T, rtol=0, atol=2e-4)


def test_eme2000_differs_from_gcrf_by_the_frame_bias():
    """IERS Conventions 2010, eq. 5.21: the J2000 pole lies at (−16.617, −6.819) mas in the GCRF."""
    pole = np.tile([0.0, 0.0, 1.0], (3, 1))
    in_gcrf = np.einsum("nji,nj->ni", gcrf_to_itrf(TAI), to_itrf("EME2000", TAI, pole, None)[0])
    assert_allclose(np.degrees(in_gcrf[:, :2]) * 3.6e6, [[-16.617, -6.819]] * 3, atol=0.01)


def test_an_unknown_frame_is_refused_by_name():
    with pytest.raises(InputError, match="'MCI'"):
        to_itrf("MCI", TAI, POSITION_M, None)


def test_a_date_beyond_the_orientation_table_warns():
    with pytest.warns(InputWarning, match="upgrade astropy-iers-data"):
        gcrf_to_itrf(np.array(["2080-01-01"], dtype="datetime64[ns]"))


def test_geodetic_points_lie_on_wgs84():
    points = GeodeticPoints.from_itrf(TAI[:2], np.array([[0, 6_778_137.0, 0], [0, 0, -6_856_752.314]]))
    assert_allclose([points.lat_deg, points.alt_km], [[0, -90], [400, 500]], atol=1e-6)
    assert points.lon_deg[0] == pytest.approx(90)
