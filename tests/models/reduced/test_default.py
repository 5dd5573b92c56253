from dataclasses import replace

import numpy as np
import pymsis
import pytest
from numpy.testing import assert_allclose

from rhocast.models.atmosphere import Msis
from rhocast.models.earth import GeodeticPoints
from rhocast.models.reduced import Training, default_model, free_run, train_whole
from rhocast.models.reduced.inputs import hourly_inputs
from rhocast.models.reduced.store import DEFAULT_PATH
from rhocast.models.weather import bundled_weather

HOUR = np.timedelta64(1, "h")
OCTOBER = np.datetime64("2024-10-01", "ns")


def scattered(start, hours, low_km, high_km, count=5000):
    share, sine, lon_deg, alt_km = (
        np.random.default_rng(0).uniform([0, -1, -180, low_km], [1, 1, 180, high_km], (count, 4)).T
    )
    return GeodeticPoints(start + (share * hours * 3600).astype("m8[s]"), np.degrees(np.arcsin(sine)), lon_deg, alt_km)


@pytest.fixture(scope="module")
def october():
    return free_run(default_model().whole, bundled_weather(), OCTOBER, OCTOBER + 720 * HOUR)


def test_the_default_model_is_small_orthonormal_stable_and_older_than_the_validation_data():
    model = default_model()
    assert DEFAULT_PATH.stat().st_size < 4e6
    assert model.provenance.end_utc < np.datetime64("2009-01-01")
    for reduction, rank, states in (model.whole, 10, 10), (model.correction, 12, 24):
        assert reduction.basis.modes.shape == (24, 20, 36, rank)
        modes = reduction.basis.modes.reshape(-1, rank)
        assert_allclose(modes.T @ modes, np.eye(rank), atol=1e-9)
        rates = np.linalg.eigvals(reduction.dynamics.continuous()[0])
        assert len(rates) == states
        assert rates.real.max() < 0


@pytest.fixture(scope="module")
def reductions():
    """The shipped model has the paper's inputs, which suit only the conditions near the middle of its training."""
    years = np.datetime64("2001-01-01", "ns"), np.datetime64("2009-01-01", "ns")
    extended = train_whole("msis", *years, Training(inputs="extended", samples=60, probes=32))[0]
    return {"shipped": default_model().whole, "extended": extended}


@pytest.mark.parametrize(
    ("model", "day"),
    [
        ("shipped", "2002-08-01"),
        *(("extended", day) for day in ("2002-08-01", "2003-10-15", "2019-12-15", "2024-10-01")),
    ],
)
def test_thirty_days_of_free_run_stay_within_a_tenth_of_pymsis(reductions, model, day):
    start = np.datetime64(day, "ns")
    points = scattered(start, 720, 150, 800)
    drivers = bundled_weather().drivers(points.utc)
    expected = pymsis.calculate(
        *(points.utc, points.lon_deg, points.lat_deg, points.alt_km),
        *(drivers.f107_sfu, drivers.f107_mean_sfu, drivers.ap),
        version=0,
        geomagnetic_activity=-1,
    )[:, 0]
    run = free_run(reductions[model], bundled_weather(), start, start + 720 * HOUR)
    errors = run.density_kg_m3(points) / expected - 1
    assert np.sqrt(np.mean(errors**2)) < 0.1
    assert abs(errors.mean()) < 0.03


def test_the_free_run_equals_the_hourly_recursion(october):
    dynamics, hours = default_model().whole.dynamics, OCTOBER + np.arange(300) * HOUR
    z = october.coefficients[0]
    for inputs in hourly_inputs(dynamics.input_set, hours[:-1], bundled_weather(), hours[-1]):
        z = dynamics.transition @ z + dynamics.control @ inputs
    assert_allclose(october.coefficients_at(hours[-1:])[0], z, atol=1e-6)


@pytest.mark.parametrize(("edge_km", "step_km"), [(100, 0.1), (800, 2)])
def test_density_is_smooth_across_the_edges_of_the_grid(october, edge_km, step_km):
    points = scattered(OCTOBER, 96, edge_km, edge_km, 300)
    levels = [october.density_kg_m3(replace(points, alt_km=points.alt_km + k * step_km)) for k in (-1, 0, 1)]
    lower, upper = np.diff(np.log(levels), axis=0)
    assert_allclose(upper, lower, rtol=0.02)


@pytest.mark.parametrize(("low_km", "high_km", "factor"), [(0, 80, 1.0001), (800, 5000, 2.5)])
def test_density_beyond_the_grid_is_near_nrlmsise(october, low_km, high_km, factor):
    points = scattered(OCTOBER, 720, low_km, high_km, 1000)
    assert np.abs(np.log(october.density_kg_m3(points) / Msis().density_kg_m3(points))).max() < np.log(factor)


def test_the_error_at_the_bottom_of_the_grid_dies_away_below_it(october):
    def rms_error(low_km, high_km):
        points = scattered(OCTOBER, 720, low_km, high_km, 1000)
        return np.sqrt(np.mean(np.log(october.density_kg_m3(points) / Msis().density_kg_m3(points)) ** 2))

    assert rms_error(80, 85) < rms_error(80, 100) < rms_error(100, 100) < 0.1


def test_a_free_run_needs_no_indices_from_its_end_on():
    start, end = OCTOBER + np.timedelta64(100, "m"), OCTOBER + 48 * HOUR
    weather = bundled_weather().between(start, end - HOUR)
    run = free_run(default_model().whole, weather, start, end)
    assert weather.days[-1] == np.datetime64("2024-10-02")
    assert (run.times_utc[0], run.times_utc[-1]) == (OCTOBER + HOUR, end)
