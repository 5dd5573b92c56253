from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhocast.models.conjunction import UncertainOrbit
from rhocast.models.conjunction.pair import without_error
from rhocast.models.conjunction.reflight import DatedOrbit, Predicted, cannonball, predicted, without_and_with_density
from rhocast.models.earth import egm2008
from rhocast.models.orbit import ForceModel

A, DENSITY, BALLISTIC, SIGMA, HOURS = 6.8e6, 5e-12, 0.05, 0.1, 6
SPEED = np.sqrt(3.986004415e14 / A)
TCA, HOUR = np.datetime64("2024-10-10T12:00", "ns"), np.timedelta64(1, "h")
FORCES = ForceModel(egm2008().truncated(2), False, False, False, False)
# Drag moves an object along its track by 3/2 of its acceleration times the time squared.
SHIFT_M = SIGMA * 0.75 * DENSITY * BALLISTIC * SPEED**2 * (3600 * HOURS) ** 2
POLAR = np.array([0, 0, A, SPEED, 0, 0]), np.array([0, 0, A + 50, 0, SPEED, 0])


class Uniform:
    def density_kg_m3(self, points):
        return np.full(len(points), DENSITY)


@dataclass
class OneFactor:
    """Each trial has one error for both objects."""

    atmosphere = Uniform()

    def draw(self, trials, start_utc, end_utc, rng):
        errors = SIGMA * np.resize([1, -1], trials) * np.sqrt(1 - 1 / trials)
        return lambda track: np.repeat(errors[:, None], len(track.utc), axis=1)


@pytest.mark.parametrize(("hours", "share"), [(HOURS, 1), (HOURS // 2, 0.25)])
def test_one_atmosphere_delays_both_objects_each_from_its_own_epoch(hours, share):
    objects = [
        Predicted(TCA - lead * HOUR, state, np.eye(6), cannonball(BALLISTIC, 0))
        for lead, state in zip((HOURS, hours), POLAR, strict=True)
    ]
    plain, widened = without_and_with_density(objects, TCA, 5, FORCES, OneFactor(), 20, np.random.default_rng(0))
    assert_allclose(plain.relative_covariance_m2(), 2 * np.eye(3), atol=1e-3)
    shift = SHIFT_M * np.array([-1, share])
    assert_allclose(widened.relative_covariance_m2()[:2, :2], np.outer(shift, shift), rtol=0.06)


def test_an_uncertain_ballistic_coefficient_spreads_an_orbit_along_its_track():
    given = DatedOrbit(TCA - HOURS * HOUR, UncertainOrbit(POLAR[0], np.zeros((6, 6)), cannonball(BALLISTIC, 0, SIGMA)))
    result = predicted(given, TCA, FORCES, Uniform(), 600, np.random.default_rng(0))
    along = result.state[3:] / np.linalg.norm(result.state[3:])
    assert_allclose(np.sqrt(along @ result.covariance[:3, :3] @ along), SHIFT_M, rtol=0.1)


def test_no_more_error_is_taken_from_a_covariance_than_it_holds():
    error = np.array([0, 3.0, 0, 0, 0, 0])
    assert_allclose(without_error(25 * np.eye(6), error)[1, 1], 16)
    assert_allclose(without_error(4 * np.eye(6), error), np.diag([4, 0, 4, 4, 4, 4]), atol=1e-9)
