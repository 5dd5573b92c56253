import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhocast.models.earth import GeodeticPoints
from rhocast.models.reduced import Basis


def shapes(hour, lat_deg, alt_km):
    """Two smooth functions on the sphere."""
    lat = np.radians(lat_deg)
    return np.stack([np.cos(lat) * np.cos(np.pi * (hour - 14) / 12) * alt_km / 800, np.sin(lat) + np.log(alt_km)], -1)


def at(hour, lat_deg, alt_km):
    """At 05:00 UTC."""
    hour, lat_deg, alt_km = (np.ravel(x).astype(float) for x in np.broadcast_arrays(hour, lat_deg, alt_km))
    return GeodeticPoints(np.full(len(hour), np.datetime64("2024-03-01T05:00", "ns")), lat_deg, 15 * (hour - 5), alt_km)


@pytest.fixture(params=[90, 87.5])
def basis(request):
    axes = np.arange(24.0), np.linspace(-request.param, request.param, 20), np.arange(100.0, 801, 20)
    return Basis(*axes, np.zeros((24, 20, 36)), shapes(*np.meshgrid(*axes, indexing="ij")))


def test_modes_follow_smooth_functions_between_nodes_and_round_the_clock(basis):
    """Linear interpolation errs by up to an eighth of the square of the step: 0.0086 + 0.0034 here."""
    place = np.random.default_rng(0).uniform([-30, -90, 100], [50, 90, 800], (3000, 3)).T
    assert_allclose(basis.modes_at(at(*place)), shapes(*place), atol=0.012)


def test_modes_are_exact_at_the_nodes(basis):
    points = basis.points(np.array(["2024-03-01T17:20"], dtype="datetime64[ns]"))
    assert_allclose(basis.modes_at(points), basis.modes.reshape(-1, 2), atol=1e-12)


@pytest.mark.parametrize("pole", [-90, 90])
def test_a_pole_has_one_value(basis, pole):
    noisy = Basis(**vars(basis) | {"modes": np.random.default_rng(0).normal(size=basis.modes.shape)})
    assert np.ptp(noisy.modes_at(at(np.linspace(0, 24, 50), pole, 433)), axis=0).max() < 1e-12


def test_modes_level_off_above_and_vanish_below_without_a_kink(basis):
    assert not basis.modes_at(at(3, 20, [0, 50, 80])).any()
    assert np.ptp(basis.modes_at(at(3, 20, [1000, 5000, 4e4])), axis=0).max() == 0
    for edge_km in 80, 100, 420, 800, 1000:
        lower, upper = np.diff(basis.modes_at(at(3, 20, edge_km + np.array([-1e-5, 0, 1e-5]))), axis=0) / 1e-5
        assert_allclose(lower, upper, atol=1e-6)
