import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.assim import Grid, gridded, load_field, save_field
from rhocast.models import InputError
from rhocast.models.atmosphere import Msis
from rhocast.models.earth import GeodeticPoints


@pytest.fixture(scope="module")
def points(analysis):
    rng, field = np.random.default_rng(0), analysis.field
    utc = field.start_utc + rng.uniform(0, 1, 1500) * (field.end_utc - field.start_utc)
    return GeodeticPoints(utc, *rng.uniform([-90, -180, 150], [90, 180, 1000], (1500, 3)).T)


def test_the_interpolated_moments_are_those_of_the_whole_ensemble(analysis, points):
    members = np.log(analysis.field.ensembles[0].density_kg_m3(points))
    sampled = analysis.field.sample(points)
    error = sampled.density_kg_m3 - np.exp(members.mean(axis=0))
    assert np.sqrt(np.mean((error / sampled.density_kg_m3) ** 2)) < 0.003
    assert np.abs(error / sampled.sigma_kg_m3).max() < 0.15
    local = analysis.field.local_sigma[analysis.field.ensembles[0].slot(points.utc)]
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


def test_a_stored_field_gives_the_same_samples(analysis, points, tmp_path):
    save_field(analysis.field, tmp_path)
    again, before = load_field(tmp_path).sample(points), analysis.field.sample(points)
    assert_allclose([again.density_kg_m3, again.sigma_kg_m3], [before.density_kg_m3, before.sigma_kg_m3], rtol=1e-12)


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
