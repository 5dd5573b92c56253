from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models import InputError
from rhocast.models.atmosphere import Msis
from rhocast.models.earth import egm2008, utc_to_tai
from rhocast.models.earth.frames import gcrf_to_itrf
from rhocast.models.orbit import ForceModel, Spacecraft
from rhocast.models.orbit.batch import propagate_members
from rhocast.models.orbit.elements import from_equinoctial, from_keplerian, to_equinoctial
from rhocast.models.orbit.propagation import propagate

START = np.datetime64("2002-08-02T03:00", "ns")
SECOND = np.timedelta64(1, "s")
FORCES = ForceModel(egm2008().truncated(20))


def orbit(perigee_km, apogee_km, inclination_deg, mean_anomaly=-1.0):
    low, high = 6_378_137 + 1000 * perigee_km, 6_378_137 + 1000 * apogee_km
    return from_keplerian(
        (low + high) / 2, (high - low) / (high + low), np.radians(inclination_deg), 1, 2, mean_anomaly
    )


STATES = np.array([orbit(350, 350, 87), orbit(380, 1400, 83), orbit(210, 5000, 52)])


def fly(state, duration_s, atmosphere, ballistic=0.02, start=START, profile=None, forces=FORCES):
    ballistic, radiation = np.broadcast_to(ballistic, state.shape[:2]), np.full(len(state), 0.013)
    return propagate_members(state, ballistic, radiation, start, duration_s, forces, atmosphere, profile)


def positions_one_by_one(states, ballistic, duration_s, atmosphere, forces=FORCES):
    tai = utc_to_tai(START + np.array([0, duration_s]) * SECOND)
    craft = [Spacecraft(100, 1, 100 * each) for each in ballistic]
    return propagate(states, craft, tai, forces, atmosphere)[:, 1, :3] @ gcrf_to_itrf(tai)[1]


@dataclass
class Scaled:
    """NRLMSISE-00 times factors that broadcast against the points. It keeps what it was asked."""

    factors: np.ndarray
    calls: list = field(default_factory=list)

    def density_kg_m3(self, points):
        self.calls.append(points)
        return self.factors * Msis().density_kg_m3(points)


def distance(a, b):
    return np.linalg.norm(a[..., :3] - b[..., :3], axis=-1)


@pytest.mark.parametrize(("duration_s", "degree"), [(7, 20), (5000, 20), (3600, 70)])
def test_one_member_follows_the_general_propagator_to_a_thousandth_of_the_drag(duration_s, degree):
    forces = ForceModel(egm2008().truncated(degree))
    expected = positions_one_by_one(STATES, [0.02] * 3, duration_s, Msis(), forces)
    actual, in_vacuum = (fly(STATES[:, None], duration_s, Msis(), b, forces=forces)[:, 0] for b in (0.02, 0.0))
    assert (distance(actual, expected) < 0.005 + 1e-3 * distance(in_vacuum, expected)).all()


@pytest.mark.parametrize("profile", [None, Msis()], ids=["own profile", "given profile"])
def test_members_deviate_from_each_other_as_they_do_when_flown_one_by_one(profile):
    """After the centre: 10 km along track, 1 km in height, eccentricity, tilt, Cd·A/m, and density."""
    steps = np.zeros((7, 6))
    steps[[1, 2, 3, 4], [5, 0, 1, 3]] = 1.4e-3, 1000, 1e-4, 1e-4
    states = from_equinoctial(to_equinoctial(STATES)[:, None] + steps)
    ballistic, factors = np.array([1, 1, 1, 1, 1, 1.2, 1]) * 0.02, np.array([1, 1, 1, 1, 1, 1, 0.7])
    actual = fly(states, 3600, Scaled(factors[:, None]), ballistic, profile=profile)[..., :3]
    expected = positions_one_by_one(states.reshape(-1, 6), np.tile(ballistic, 3), 3600, Scaled(np.tile(factors, 3)))
    actual, expected = (each[:, 1:] - each[:, :1] for each in (actual, expected.reshape(3, 7, 3)))
    error = distance(actual, expected) / np.linalg.norm(expected, axis=-1)
    print(f"relative error of the deviations, [orbit, member]:\n{error}")
    assert error.max() < 1e-3


def test_a_member_meets_the_density_of_its_own_height():
    """A kilometre changes the drag by 2%, which is too little of the whole deviation to show in it."""
    states = from_equinoctial(to_equinoctial(STATES[:1])[:, None] + np.outer([-1000, 1000], np.eye(6)[0]))
    dragged = (fly(states, 3600, Msis()) - fly(states, 3600, Msis(), 0.0))[0, :, :3]
    expected = np.subtract(*(positions_one_by_one(states[0], [b, b], 3600, Msis()) for b in (0.02, 0.0)))
    assert distance(dragged[1] - dragged[0], expected[1] - expected[0]) < 0.02 * distance(*expected)


def test_identical_members_stay_identical():
    states = np.repeat(STATES[:, None], 203, axis=1)
    states[:, 100, 0] += 1000
    result = np.delete(fly(states, 3600, Scaled(np.ones((203, 1)))), 100, axis=1)
    assert_array_equal(result, np.broadcast_to(result[:, :1], result.shape))


def test_the_atmosphere_is_called_once_an_hour_within_the_span_and_below_2500_km():
    atmosphere = Scaled(np.ones((2, 1)))
    fly(np.repeat(STATES[:, None], 2, axis=1), 9000, atmosphere, profile=Msis())
    assert len(atmosphere.calls) == 3
    for points in atmosphere.calls:
        assert START <= points.utc.min() <= points.utc.max() <= START + 9000 * SECOND
        assert points.alt_km.max() < 2500
        assert len(points) < 30 * len(STATES)


def test_an_orbit_above_the_atmosphere_needs_none():
    state, absent = orbit(3000, 3000, 60)[None, None], SimpleNamespace()
    point_mass = ForceModel(egm2008().truncated(0), False, False, False, False)
    expected = orbit(3000, 3000, 60, -1 + 3600 * np.sqrt(3.986004415e14 / 9_378_137**3))
    assert_allclose(fly(state, 3600, absent, forces=point_mass)[0, 0], expected, rtol=0, atol=1e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("doomed", [orbit(50, 400, 50), orbit(125, 125, 50), np.full(6, np.nan), np.zeros(6)])
def test_an_object_that_falls_is_nan_and_leaves_the_others_alone(doomed):
    result = fly(np.array([[doomed] * 2, [STATES[0]] * 2]), 7200, Msis())
    assert np.isnan(result[0]).all()
    assert_allclose(result[1], fly(np.array([[STATES[0]] * 2]), 7200, Msis())[0], rtol=0, atol=1e-6)
    assert np.isnan(fly(doomed[None, None], 7200, Msis())).all()


@pytest.mark.filterwarnings("error")
def test_one_fallen_member_makes_its_object_nan():
    ballistic = np.r_[np.full(999, 0.001), 5.0]
    assert np.isnan(fly(np.tile(orbit(170, 170, 50), (1, 1000, 1)), 3600, Msis(), ballistic)).all()


def test_no_time_changes_nothing():
    assert_array_equal(fly(STATES[:, None], 0, Msis()), STATES[:, None])


def test_arguments_that_do_not_fit_are_refused():
    with pytest.raises(InputError, match="do not fit"):
        fly(STATES, 60, Msis())
    with pytest.raises(InputError, match="duration_s=-1"):
        fly(STATES[:, None], -1, Msis())
    with pytest.raises(InputError, match="the atmosphere has 4 members, and each object 1"):
        fly(STATES[:, None], 60, Scaled(np.ones((4, 1))))
