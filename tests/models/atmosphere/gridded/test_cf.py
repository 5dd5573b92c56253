import pickle
import tracemalloc

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.assim import Forecast, assimilate
from rhocast.assim.field.grid import Grid, write_grid
from rhocast.models import InputError, InputWarning
from rhocast.models.earth import GeodeticPoints
from rhocast.observations.formats import read_gridded

HOUR = np.timedelta64(3600, "s")
# Linear interpolation errs by step²/8 times the curvature: 0.4 (15°² + 2.5 × 5°²) / 8, with the angles in radians.
TOLERANCE = 4.5e-3


def in_units(grid, name, factor, units):
    return grid.assign({name: (grid[name].dims, grid[name].values * factor, {"units": units})})


VARIANTS = {
    "plain": lambda grid: grid,
    "any order": lambda grid: grid.transpose("lon", "alt", "time", "lat"),
    "reversed": lambda grid: grid.isel(dict.fromkeys(grid.dims, slice(None, None, -1))),
    "0 to 360": lambda grid: grid.assign_coords(lon=grid.lon % 360).sortby("lon"),
    "repeated seam": lambda grid: grid.isel(lon=[*range(72), 0]).assign_coords(lon=np.arange(-180, 181, 5)),
    "no poles": lambda grid: grid.isel(lat=slice(1, -1)),
    "metres": lambda grid: in_units(grid, "alt", 1000, "meters"),
    "g/cm^3": lambda grid: in_units(grid, "density", 1e-3, "g/cm^3"),
    "kg m**-3": lambda grid: in_units(grid, "density", 1, "kg m**-3"),
    "other names": lambda grid: grid.rename(density="total", alt="level", time="epoch", lat="Latitude"),
    "one member": lambda grid: grid.expand_dims("member"),
    "empty top": lambda grid: grid.reindex(alt=grid.alt.pad(alt=(0, 1), constant_values=700)),
    "heights by column": lambda grid: grid.rename(alt="k").assign(height=lambda g: g.k.broadcast_like(g.density)),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_cf_grid_gives_the_atmosphere_it_was_made_from(bulge, save, variant):
    atmosphere, points = read_gridded([save(VARIANTS[variant](bulge.cf()))]), bulge.points()
    assert_allclose(atmosphere.density_kg_m3(points), bulge.density_kg_m3(points), rtol=TOLERANCE)
    assert atmosphere.alt_range_km == (100, 700)


def test_a_grid_in_local_time_is_interpolated_at_constant_local_time(bulge, save):
    snapshots = [
        bulge.cf([hour], lon=np.arange(0, 361, 5) - 15 * (22 + hour)).assign_coords(lon=np.arange(73) / 3)
        for hour in (0, 6)
    ]
    atmosphere, points = read_gridded([save(xr.concat(snapshots, "time").rename(lon="lst"))]), bulge.points((0, 6))
    assert_allclose(atmosphere.density_kg_m3(points), bulge.density_kg_m3(points), rtol=1.2e-3)


def test_the_density_nc_of_a_run_is_read_and_its_other_files_are_skipped(arcs, save, tmp_path):
    field = assimilate(arcs[:3], forecast=Forecast(hours=0)).field
    write_grid(field, Grid(), tmp_path / "density.nc", {})
    nodes = GeodeticPoints(
        field.start_utc + np.arange(3) * HOUR, *np.array([[-60.0, 0, 30], [15, -90, 165], [300, 450, 600]])
    )
    save(xr.Dataset({"ap": (("ensemble", "member", "slot"), np.ones((1, 2, 3)))}), "analysis.nc")
    (tmp_path / "summary.json").write_text("{}")
    with pytest.warns(InputWarning, match="analysis.nc: skipped|summary.json: skipped"):
        atmosphere = read_gridded(tmp_path)
    assert atmosphere.name == "CF grid (density.nc)"
    assert_allclose(atmosphere.density_kg_m3(nodes), field.sample(nodes).density_kg_m3, rtol=0.005)


def test_files_out_of_order_and_overlapping_make_one_series(bulge, save, tmp_path):
    save(bulge.cf([2, 3]), "a.nc"), save(bulge.cf([0, 1, 2]), "b.nc"), save(bulge.cf([4]).isel(time=0), "c.nc")
    atmosphere, points = pickle.loads(pickle.dumps(read_gridded(str(tmp_path / "*.nc")))), bulge.points((0, 4))
    assert_array_equal(atmosphere.times_utc, bulge.start + np.arange(5) * HOUR)
    assert_allclose(atmosphere.density_kg_m3(points), bulge.density_kg_m3(points), rtol=TOLERANCE)
    assert atmosphere.density_kg_m3(points[:0]).shape == (0,)


def test_a_long_file_is_read_in_blocks(bulge, save):
    atmosphere, points = read_gridded([save(bulge.cf(range(130)))]), bulge.points((120, 129))
    assert_allclose(atmosphere.density_kg_m3(points), bulge.density_kg_m3(points), rtol=TOLERANCE)


def test_memory_does_not_grow_with_the_number_of_files_read(bulge, save):
    atmosphere = read_gridded([save(bulge.cf([hour]), f"{hour}.nc") for hour in range(30)])
    atmosphere.density_kg_m3(bulge.points())
    tracemalloc.start()
    atmosphere.density_kg_m3(bulge.points((0, 29)))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 10 * 4 * bulge.cf([0]).density.size


def test_a_column_goes_on_for_100_km_with_its_top_scale_height(bulge, save):
    grid = bulge.cf()
    grid.density[:, -1] = grid.density[:, -2].values * np.exp(-100 / 80)
    atmosphere = read_gridded([save(grid)])
    point = GeodeticPoints(np.array([bulge.start]), np.array([10.0]), np.array([20.0]), np.array([700.0]))
    assert_allclose(atmosphere.density_kg_m3(point), bulge.at(0, 500, 10, 20) * np.exp(-200 / 80), rtol=1e-5)
    for outside_km in (701, 702), (98, 99):
        with pytest.raises(InputError, match=r"grid\.nc: the grid serves heights from 100 to 700 km"):
            atmosphere.density_kg_m3(bulge.points(alt_km=outside_km))


@pytest.mark.parametrize("value", [np.nan, np.inf, 0, -1e-12, 1e36, 9.969209968386869e36])
def test_a_hole_is_named_with_its_file_time_and_place(bulge, save, value):
    grid = bulge.cf()
    grid.density.loc[{"time": bulge.start + HOUR, "alt": 300, "lat": 45, "lon": -20}] = value
    message = r"grid\.nc, at 2023-12-31T23:00:00Z: the grid has a hole .* at 300 km, latitude 45°, longitude -20°"
    with pytest.raises(InputError, match=message):
        read_gridded([save(grid)]).density_kg_m3(bulge.points())


FAULTS = {
    "no values from latitude -90° to -60°": lambda grid: grid.sel(lat=slice(-60, 90)),
    "no values from longitude 90° on to longitude -30°": lambda grid: grid.sel(lon=slice(-30, 90)),
    "no values from latitude": lambda grid: grid.assign_coords(lat=np.radians(grid.lat)),
    "too few": lambda grid: grid.isel(lon=[0]),
    "the units of density, 'amu/cm3', are not known": lambda grid: in_units(grid, "density", 1, "amu/cm3"),
    "the units of density, '', are not known": lambda grid: in_units(grid, "density", 1, ""),
    "the units of alt, 'hPa', are not known": lambda grid: in_units(grid, "alt", 1, "hPa"),
    "ends at a height of 600000 km": lambda grid: in_units(grid, "alt", 1000, "km"),
    "no variable is recognised as mass density": lambda grid: in_units(grid, "density", 1, "K").rename(density="T"),
    "density has no heights": lambda grid: grid.drop_vars("alt"),
    "does not lie on a grid of latitude": lambda grid: grid.drop_vars("lat"),
    "does not say when": lambda grid: grid.drop_vars("time"),
    "cannot be read as dates": lambda grid: grid.assign_coords(time=[0.0, 1.0, 2.0]),
    "not from 1900 to 2099": lambda grid: grid.assign_coords(time=("time", [0, 1, 2], {"units": "days since 1-1-1"})),
    "holds no times": lambda grid: grid.isel(time=[]),
    "two or more levels": lambda grid: grid.isel(alt=[0]),
    "out of order": lambda grid: grid.isel(alt=[0, 2, 1, 3]),
    "Keep only the vertical one": lambda grid: grid.expand_dims(member=2),
    "no positive densities": lambda grid: in_units(grid, "density", 0, "kg/m3"),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_faulty_grid_is_refused_by_name(bulge, save, message):
    with pytest.raises(InputError, match=rf"grid\.nc.*{message}"):
        read_gridded(save(FAULTS[message](bulge.cf())))


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("kept", [0.0001, 0.5, 0.99])
def test_a_truncated_file_is_refused(bulge, save, form, kept):
    path = save(bulge.cf(), format=form)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=r"grid\.nc: the file is truncated"):
        read_gridded(path.parent)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"none\.nc: the file cannot be read"):
        read_gridded(tmp_path / "none.nc")


def test_files_on_different_grids_are_refused(bulge, save):
    with pytest.raises(InputError, match=r"b\.nc and .*a\.nc cannot be used together: they differ in latitudes"):
        read_gridded([save(bulge.cf(), "a.nc"), save(bulge.cf([3], lat=range(-90, 91, 10)), "b.nc")])


def test_a_time_outside_the_files_or_in_a_gap_is_refused(bulge, save):
    atmosphere = read_gridded([save(bulge.cf([0, 1, 2, 4, 5, 12, 13]))])
    for hours in (2, 4), (5, 5), (12, 13), (13, 13):
        points = bulge.points(hours)
        assert_allclose(atmosphere.density_kg_m3(points), bulge.density_kg_m3(points), rtol=0.015)
    with pytest.raises(InputError, match="no snapshot lies between 2024-01-01T03:00:00Z and 2024-01-01T10:00:00Z"):
        atmosphere.density_kg_m3(bulge.points((4, 6)))
    with pytest.raises(InputError, match="the files cover 2023-12-31T22:00:00Z to 2024-01-01T11:00:00Z"):
        atmosphere.density_kg_m3(bulge.points((-1, 1)))


def test_a_snapshot_past_the_limit_is_refused_before_it_is_read(bulge, save):
    grid = bulge.cf([0]).drop_vars("density")
    path = save(grid.assign_coords(lat=np.linspace(-90, 90, 1801), lon=np.arange(3600) / 10))
    with netCDF4.Dataset(path, "a") as dataset:
        dataset.createVariable("density", "f4", ("time", "alt", "lat", "lon"), zlib=True).units = "kg m-3"
    with pytest.raises(InputError, match="38,901,600 cells, more than the limit of 10,000,000"):
        read_gridded([path])
