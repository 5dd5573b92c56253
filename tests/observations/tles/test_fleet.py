import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rhocast.models.atmosphere import Msis
from rhocast.models.earth import GeodeticPoints
from rhocast.models.earth.time import duration
from rhocast.observations.tles import ElementSets
from rhocast.observations.tles.calibration import is_published, stated_coefficients
from rhocast.observations.tles.fleet import Fleet, quantiles
from rhocast.observations.tles.revolutions import grid, round_orbits


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 3), st.floats(-1e6, 1e6) | st.just(np.nan))), st.floats(0, 1))
def test_the_quantiles_of_groups_are_numpys(pairs, quantile):
    group, values = np.reshape(pairs, (-1, 2)).T
    own = [values[(group == number) & ~np.isnan(values)] for number in range(4)]
    expected = [np.quantile(each, quantile) if len(each) else np.nan for each in own]
    assert_allclose(quantiles(values, group.astype(int), 4, quantile), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("motion", "eccentricity", "inclination"),
    [(15.5, 0.0005, 51.6), (15.1, 0.002, 97.5), (13.9, 0.075, 83), (10.3, 0.25, 52)],
)
def test_the_mean_round_an_orbit_is_that_along_sgp4s_track(motion, eccentricity, inclination):
    utc = np.array(["2014-06-10T10:30"], dtype="datetime64[ns]")
    elements = np.array([motion, eccentricity, inclination, 130, 40, 0, 0], dtype=float)
    sets = ElementSets("1", utc - np.timedelta64(30, "h"), *elements[:, None])
    times = utc + duration(sets.period_s * (np.arange(400) / 400 - 0.5))
    states = sets.itrf_states(np.zeros(400, dtype=int), times)
    # The table holds the air of one instant, at each local time.
    points = GeodeticPoints.from_itrf(np.repeat(utc, 400), states[:, :3])
    points.lon_deg[:] += 15 * ((times - utc) / np.timedelta64(1, "h"))
    density, speed = Msis().density_kg_m3(points), np.linalg.norm(states[:, 3:], axis=1)
    inertial = states[:, 3:] + np.cross([0, 0, 7.292115e-5], states[:, :3])

    found = round_orbits(Fleet.of([sets]), utc, Msis().density_kg_m3(grid(utc))[None])
    assert_allclose(found.means, np.average(density, weights=speed**3), rtol=0.015)
    assert_allclose(found.power, np.mean(density * speed * np.vecdot(states[:, 3:], inertial)) / 2, rtol=0.015)


def test_the_shipped_coefficients_are_the_published_ones(data):
    listed = np.loadtxt(data / "tle/ballistic.txt")
    names = listed[:, 0].astype(int).astype(str)
    shipped, _ = stated_coefficients(names, {})
    published = is_published(names, shipped)
    assert published.sum() == 29
    assert_allclose(shipped[published], listed[published, 1])
