from dataclasses import astuple, replace
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.assim import (
    Cycle,
    Enkf,
    Forecast,
    Grid,
    MsisCorrections,
    ReducedOrder,
    assimilate,
    gridded,
    load_field,
    save_field,
)
from rhocast.models import InputError
from rhocast.models.atmosphere import Msis
from rhocast.models.earth import GeodeticPoints
from rhocast.observations.operators import orbit_mean


@pytest.fixture(scope="module")
def points(analysis):
    rng, field = np.random.default_rng(0), analysis.field
    utc = field.start_utc + rng.uniform(0, 1, 1500) * (field.issued_utc - field.start_utc)
    return GeodeticPoints(utc, *rng.uniform([-90, -180, 150], [90, 180, 1000], (1500, 3)).T)


def test_the_interpolated_moments_are_those_of_the_whole_ensemble(arcs, points):
    analysis = assimilate(arcs, withhold=["inclined"], filter=Enkf(), model=MsisCorrections())
    on_background = analysis.field.background.density_kg_m3(points) / Msis(analysis.field.span.weather).density_kg_m3(
        points
    )
    members = np.log(analysis.field.estimates[0].ensemble.density_kg_m3(points) * on_background)
    sampled = analysis.field.sample(points)
    error = sampled.density_kg_m3 - np.exp(members.mean(axis=0))
    assert np.sqrt(np.mean((error / sampled.density_kg_m3) ** 2)) < 0.003
    assert np.abs(error / sampled.sigma_kg_m3).max() < 0.15
    local = analysis.field.local_sigma[analysis.field.span.slot(points.utc)]
    ratio = sampled.sigma_kg_m3 / sampled.density_kg_m3 / np.hypot(members.std(axis=0, ddof=1), local)
    assert np.sqrt(np.mean((ratio - 1) ** 2)) < 0.05
    assert_allclose(ratio, 1, rtol=0.25)
    assert (sampled.point_sigma_kg_m3 > sampled.sigma_kg_m3).all()
    assert_array_equal(sampled.background_kg_m3, Msis().density_kg_m3(points))


def test_the_band_is_wider_far_above_the_observed_heights(analysis, points):
    sampled = analysis.field.sample(points)
    relative = sampled.sigma_kg_m3 / sampled.density_kg_m3
    assert relative[points.alt_km > 800].mean() > 2 * relative[np.abs(points.alt_km - 370) < 30].mean()


def test_the_grid_holds_the_field_at_its_coordinates(analysis):
    grid = gridded(analysis.field, Grid(180, 300, 500, 100, 30, 60))
    assert grid["density"].dims == ("time", "altitude", "latitude", "longitude")
    time = np.datetime64("2016-12-31T18:00", "ns")
    cell = grid.sel(time=time, altitude=400, latitude=-30, longitude=120)
    sampled = analysis.field.sample(GeodeticPoints(*(np.array([value]) for value in (time, -30.0, 120.0, 400.0))))
    expected = np.ravel([sampled.density_kg_m3, sampled.sigma_kg_m3, sampled.background_kg_m3])
    assert_allclose([cell["density"], cell["density_sigma"], cell["background"]], expected, rtol=1e-6)


def test_a_huge_grid_is_refused(analysis):
    with pytest.raises(InputError, match="more than the limit"):
        gridded(analysis.field, Grid(step_minutes=1, latitude_step_deg=1, longitude_step_deg=1))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"model": ReducedOrder("whole"), "cycle": Cycle("per_satellite")},
        {"model": MsisCorrections(), "forecast": Forecast(24, "observed")},
    ],
)
def test_a_stored_field_gives_the_same_samples(arcs, points, tmp_path, options):
    field = assimilate(arcs, **options).field
    save_field(field, tmp_path)
    points = replace(points[:200], utc=points.utc[:200] + np.timedelta64(12, "h"))
    again = load_field(tmp_path)
    assert_allclose(astuple(again.sample(points)), astuple(field.sample(points)), rtol=1e-12)
    assert_array_equal(again.kind(points.utc), field.kind(points.utc))


def test_a_store_of_format_1_gives_what_it_gave_when_it_was_written():
    field = load_field(Path(__file__).with_name("format_1"))
    point = GeodeticPoints(
        *(np.array([value]) for value in (np.datetime64("2017-01-01T01:30", "ns"), 10.0, 20.0, 420.0))
    )
    density, sigma, point_sigma, background = np.ravel(astuple(field.sample(point)))
    # Within the error of the interpolation, whose nodes are no part of the format.
    assert (density, background) == pytest.approx((7.250376e-13, 4.193408e-13), rel=1e-3, abs=0)
    assert (sigma, point_sigma) == pytest.approx((5.244018e-14, 1.043935e-13), rel=0.05, abs=0)
    assert field.kind(point.utc) == 0


def test_the_orbit_sigma_of_the_reduced_model_is_that_of_the_mean_round_real_orbits(arcs):
    """Against 2000 atmospheres drawn from the belief, each averaged along the inclined satellite's own track."""
    field = assimilate(
        arcs[arcs.satellite == "polar"],
        model=ReducedOrder(structure_scale=1),
        cycle=Cycle(local_sigma=0),
        background=Msis(),
    ).field
    (estimate,), operator = field.estimates, orbit_mean(arcs[arcs.satellite == "inclined"][5:6])
    hour = round((operator.points.utc[0] - field.start_utc) / np.timedelta64(1, "h"))
    errors = np.random.default_rng(0).multivariate_normal(
        0 * estimate.covariance[hour, 0], estimate.covariance[hour], 2000
    )
    drawn = replace(estimate.median, coefficients=estimate.median.coefficients + errors[:, None])
    moments = estimate.moments(operator.points)
    orbit, point = (operator.mean(np.sqrt(variance)) for variance in (moments.orbit_variance, moments.point_variance))
    assert orbit == pytest.approx(np.log(operator.predict(drawn)).std(), rel=0.25)
    assert point == pytest.approx(operator.mean(np.log(drawn.density_kg_m3(operator.points)).std(axis=0)), rel=0.05)
    assert point > 1.4 * orbit


def test_a_missing_newer_or_damaged_store_is_named(analysis, tmp_path):
    with pytest.raises(InputError, match=r"no analysis\.nc here"):
        load_field(tmp_path)
    save_field(analysis.field, tmp_path)
    with netCDF4.Dataset(tmp_path / "analysis.nc", "a") as stored:
        stored.format_version = 99
    with pytest.raises(InputError, match="version 99"):
        load_field(tmp_path)
    (tmp_path / "analysis.nc").write_bytes((tmp_path / "analysis.nc").read_bytes()[:3000])
    with pytest.raises(InputError, match="damaged"):
        load_field(tmp_path)
