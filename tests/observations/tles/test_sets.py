from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from rhocast.observations.tles import ElementSets

# Object 5 in the verification set of Vallado et al. 2006, "Revisiting Spacetrack Report #3", six hours after its epoch.
EPOCH = np.array(["2000-06-27T18:50:19.733568"], dtype="datetime64[ns]")
ELEMENTS = 10.82419157, 0.1859667, 34.2682, 348.7242, 331.7664, 19.3264, 2.8098e-5
VANGUARD = ElementSets("5", EPOCH, *np.array(ELEMENTS)[:, None])
LATER, FIRST = EPOCH + np.timedelta64(6, "h"), np.array([0])
TEME_KM = np.array([-7154.03120202, -3783.17682504, -3536.19412294, 4.741887409, -4.151817765, -2.093935425])


def test_teme_states_are_the_published_ones():
    assert_allclose(VANGUARD.teme_states(FIRST, LATER)[0], 1e3 * TEME_KM, rtol=0, atol=1e-3)


def test_gcrf_states_agree_with_astropy(astropy_offline):
    from astropy import coordinates, time, units

    when = time.Time(LATER[0])
    motion = coordinates.CartesianDifferential(TEME_KM[3:] * units.km / units.s)
    teme = coordinates.TEME(
        coordinates.CartesianRepresentation(TEME_KM[:3] * units.km, differentials=motion), obstime=when
    )
    gcrs = teme.transform_to(coordinates.GCRS(obstime=when))
    (state,) = VANGUARD.gcrf_states(FIRST, LATER)
    assert_allclose(state[:3], gcrs.cartesian.xyz.si.value, rtol=0, atol=0.1)
    assert_allclose(state[3:], gcrs.velocity.d_xyz.si.value, rtol=0, atol=1e-3)


def test_rows_come_in_any_order_and_a_failed_one_is_nan():
    sets = replace(VANGUARD[np.array([0, 0])], mean_motion_rev_day=np.array([ELEMENTS[0], 19.9]))
    states = sets.gcrf_states(np.array([1, 0, 1, 0]), np.r_[EPOCH, LATER, EPOCH, EPOCH])
    assert np.isnan(states).all(axis=1).tolist() == [True, False, True, False]
    assert_allclose(np.linalg.norm(states[1, :3]), 1e3 * np.linalg.norm(TEME_KM[:3]))
    assert sets.gcrf_states(FIRST[:0], EPOCH[:0]).shape == (0, 6)
