from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sgp4.api import Satrec

from rhocast.models.atmosphere import Msis
from rhocast.models.earth import GeodeticPoints
from rhocast.models.errors import InputError
from rhocast.observations import MeasuredDensity, as_observations
from rhocast.observations.formats import read_densities
from rhocast.observations.operators.orbit_mean import orbit_mean

SECOND = np.timedelta64(1, "s")


def track(eccentricity=0.002, inclination_deg=87.0):
    """NRLMSISE-00 every 10 s for eight hours, along an SGP4 orbit of 15.4 revolutions a day."""
    record, time_s = Satrec(), np.arange(2880) * 10
    record.sgp4init(1, "i", 1, 25000.0, 0, 0, 0, eccentricity, 1, np.radians(inclination_deg), 2, 15.4 * np.pi / 720, 3)
    x, y, z = 1e3 * record.sgp4_array(np.full(2880, record.jdsatepoch), record.jdsatepochF + time_s / 86400)[1].T
    plane = (x + 1j * y) * np.exp(-7.292115e-5j * time_s)
    utc = np.datetime64("2015-03-01", "ns") + time_s * SECOND
    points = GeodeticPoints.from_itrf(utc, np.column_stack([plane.real, plane.imag, z]))
    return MeasuredDensity("probe.csv", points, Msis().density_kg_m3(points))


def part(series, rows):
    return replace(series, points=series.points[rows], density_kg_m3=series.density_kg_m3[rows])


def spoiled(series, rows, value):
    density = series.density_kg_m3.copy()
    density[rows] = value
    return replace(series, density_kg_m3=density)


def assert_predicted(arcs, rtol):
    ok = arcs[arcs.status == "ok"]
    assert_allclose(orbit_mean(ok).predict(Msis()), ok.density_kg_m3, rtol=rtol)


@pytest.mark.parametrize("every", [1, 12])
@pytest.mark.parametrize(("eccentricity", "inclination_deg"), [(0.002, 87), (1e-5, 0.01), (0.02, 130)])
def test_a_track_becomes_revolutions_that_the_operator_predicts(eccentricity, inclination_deg, every):
    series = part(track(eccentricity, inclination_deg), slice(None, None, every))
    points = series.points
    rounded = GeodeticPoints(points.utc, points.lat_deg.round(2), points.lon_deg.round(2), points.alt_km.round(1))
    arcs = as_observations([replace(series, points=rounded)])
    assert list(arcs.status) == ["ok"] * 5 + ["short"]
    assert_allclose((arcs.end_utc - arcs.start_utc)[:5] / SECOND, 86400 / 15.4, atol=20 + 10 * every)
    assert_predicted(arcs, rtol=0.003)
    assert {*zip(arcs.satellite, arcs.flags, arcs.ballistic_m2_kg, arcs.ballistic_sigma, strict=True)} == {
        ("probe", "measured", 1, 0.05)
    }


@pytest.mark.parametrize("value", [np.nan, np.inf, 9.99e32, -999, -9.9e-9, 0])
def test_a_long_hole_is_a_gap_and_a_brief_one_is_bridged(value):
    series = spoiled(track(), np.r_[100:105, 700:800], value)
    arcs = as_observations([series])
    assert list(arcs.status) == ["ok", "short", "gap", "ok", "ok", "ok", "short"]
    assert (arcs.start_utc[2], arcs.end_utc[2]) == tuple(series.points.utc[[699, 800]])
    assert_array_equal(arcs.start_utc[1:], arcs.end_utc[:-1])
    assert_predicted(arcs, rtol=0.003)


def test_missing_rows_are_a_gap_and_no_density_at_all_is_one():
    assert list(as_observations([part(track(), np.r_[:600, 900:1500])]).status) == ["ok", "short", "gap", "ok", "short"]
    assert list(as_observations([spoiled(track(), slice(None), np.nan)]).status) == ["gap"]


def test_negative_noise_does_not_bias_the_means():
    series = track()
    noise = 2 * series.density_kg_m3.mean() * (-1) ** np.arange(2880)
    assert_predicted(as_observations([replace(series, density_kg_m3=series.density_kg_m3 + noise)]), rtol=0.003)


def test_overlapping_files_of_one_satellite_join():
    series = replace(track(), satellite="swarm_a")
    joined = as_observations([part(series, slice(900, None)), replace(part(series, slice(1000)), satellite="L47")])
    assert_array_equal(joined.density_kg_m3, as_observations([series]).density_kg_m3)
    assert set(joined.satellite) == {"swarm_a"}


def test_two_instruments_under_one_name_are_refused():
    with pytest.raises(InputError, match=r"probe is in two places at 2015-03-01T00:00:00Z.*satellite column"):
        as_observations([track(), track(inclination_deg=50)])


def test_hourly_points_become_arcs_of_a_second():
    series = spoiled(part(track(), slice(None, None, 360)), [1, 2, 3], [np.nan, -1e-13, 9.99e32])
    arcs = as_observations([replace(series, sigma_kg_m3=0.05 * np.abs(series.density_kg_m3))])
    assert list(arcs.status) == ["ok"] + ["invalid"] * 3 + ["ok"] * 4
    assert (arcs.end_utc - arcs.start_utc == SECOND).all()
    assert_allclose(arcs.sigma_kg_m3[4:], np.hypot(0.05, 0.1) * series.density_kg_m3[4:])
    assert_predicted(arcs, rtol=1e-3)


@pytest.mark.parametrize(("rows", "count"), [(1, 1), (2, 2), (3, 1), (100, 1)])
def test_less_than_a_revolution_is_still_used(rows, count):
    arcs = as_observations([part(track(), slice(5, 5 + rows))])
    assert list(arcs.status) == ["ok"] * count
    assert_predicted(arcs, rtol=0.003)


def test_a_track_that_no_orbit_follows_becomes_points():
    points = replace(track().points, alt_km=400 + 50 * np.sin(np.arange(2880) / 20))
    arcs = as_observations([MeasuredDensity("made_up", points, Msis().density_kg_m3(points))])
    assert np.sum(arcs.status == "ok") == 20
    assert_predicted(arcs, rtol=1e-3)


def test_swarms_revolutions_hold_the_files_means_and_track(data, tudelft_means):
    (series,) = read_densities(str(data / "swarm-2024-10" / "measured" / "SB*"))
    arcs = as_observations([series])[:-1]
    assert {*arcs.status, *arcs.satellite} == {"ok", "swarm_b"}
    assert_allclose(arcs.density_kg_m3, tudelft_means("swarm_b", arcs.start_utc, arcs.end_utc), rtol=0.01)
    assert_predicted(as_observations([replace(series, density_kg_m3=Msis().density_kg_m3(series.points))]), rtol=0.005)
