import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.earth import utc_to_tai
from rhocast.models.orbit import Ephemeris
from rhocast.observations.retrieval.prepare.arcs import revolutions

SECOND = np.timedelta64(1, "s")
START = np.datetime64("2024-01-01", "ns")
PERIOD_S, PERIGEE_S = 5700.0, 1234.0


def ellipse(eccentricity, bulge_m=0.0, noise_m=0.0):
    """A day of a polar orbit, to first order in eccentricity, with the twice-a-turn bulge that oblateness adds."""
    time_s = np.arange(0, 86_400, 30)
    mean = 2 * np.pi * (time_s - PERIGEE_S) / PERIOD_S
    angle = 2 * np.pi * time_s / PERIOD_S + 2 * eccentricity * np.sin(mean)
    radius = 6.9e6 * (1 - eccentricity * np.cos(mean)) + bulge_m * np.cos(2 * angle)
    radius += noise_m * np.random.default_rng(0).standard_normal(len(time_s))
    flat = radius * np.cos(angle) * np.exp(-7.292115e-5j * time_s)
    return Ephemeris("s", START + time_s * SECOND, np.column_stack([flat.real, flat.imag, radius * np.sin(angle)]))


@pytest.mark.parametrize("eccentricity", [1e-2, 1e-5])
def test_perigees_are_found_under_oblateness_and_noise(eccentricity):
    found_s = (revolutions(ellipse(eccentricity, bulge_m=1500, noise_m=1)).perigees() - START) / SECOND
    assert_allclose(found_s, np.arange(PERIGEE_S, 86_370, PERIOD_S), rtol=0, atol=20)


def test_a_circle_still_gives_whole_revolutions():
    found_s = (revolutions(ellipse(0, bulge_m=1500, noise_m=1)).perigees() - START) / SECOND
    assert len(found_s) >= 15
    assert_allclose(np.diff(found_s), PERIOD_S, rtol=0.01)


def test_auto_arcs_run_from_ascending_node_to_ascending_node(flight, arcs):
    ends_s = (utc_to_tai(arcs.end_utc[arcs.satellite == "polar"]) - flight.tai[0]) / SECOND
    z, z_rate = (np.interp(ends_s, np.arange(8641) * 10, flight.states["polar"][:, axis]) for axis in (2, 5))
    assert (z_rate > 0).all()
    assert np.abs(z / z_rate).max() < 1


@pytest.mark.parametrize("method", ["auto", "edr"])
def test_common_epochs_are_the_same_for_every_satellite(flight, method):
    arcs = flight.retrieve(flight.ephemeris("polar"), flight.ephemeris("inclined"), method=method, arcs="common")
    first, second = (arcs[arcs.satellite == name] for name in ("polar", "inclined"))
    assert_array_equal(first.start_utc, second.start_utc)
    assert_allclose(
        (first.end_utc - first.start_utc) / SECOND, 2 * np.pi * np.sqrt(6_758_137.0**3 / 3.986e14), rtol=0.01
    )
    assert list(arcs.status) == ["ok"] * 30
    assert np.abs(flight.errors(arcs)[0]).max() < 0.015
