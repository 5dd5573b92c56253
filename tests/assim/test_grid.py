import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from rhocast.assim import Enkf, Forecast, Grid, MsisCorrections, ReducedOrder, assimilate, gridded
from rhocast.assim.field import grid as module
from rhocast.assim.field.grid import Earlier, write_grid
from rhocast.assim.field.quantiles import density_quantiles
from rhocast.models import InputError
from rhocast.models.earth import GeodeticPoints

SMALL = Grid(180, 400, 400, 50, 45, 90)
NAMES = "density", "density_sigma", "background"


def sampled(field, grid):
    axes = grid["density"].coords.values()
    time, altitude, latitude, longitude = (axis.ravel() for axis in np.meshgrid(*axes, indexing="ij"))
    at = field.sample(GeodeticPoints(time, latitude, longitude, altitude))
    return np.reshape([at.density_kg_m3, at.sigma_kg_m3, at.background_kg_m3], (3, *grid["density"].shape))


@pytest.mark.parametrize("model", [ReducedOrder(), ReducedOrder("whole"), MsisCorrections()])
def test_the_grid_from_fewer_longitudes_is_the_field(arcs, model, monkeypatch):
    """At solar minimum, where the change from oxygen to helium makes the most harmonics."""
    field = assimilate(arcs[arcs.satellite == "polar"], filter=Enkf(), model=model, forecast=Forecast(6)).field
    monkeypatch.setattr(module, "_CELLS_A_BLOCK", 1)
    grid = gridded(field, Grid(step_minutes=810, step_km=175))
    error = grid[list(NAMES)].to_array().values / sampled(field, grid) - 1
    assert (np.abs(error).max(axis=(1, 2, 3, 4)) < [0.005, 0.05, 0.004]).all()
    assert (error.std(axis=(1, 2, 3, 4)) < [0.0005, 0.004, 0.0005]).all()


def test_blocks_on_workers_give_the_field_at_every_time_and_only_later_times_are_made_again(
    analysis, tmp_path, monkeypatch
):
    field, paths = analysis.field, [tmp_path / "first.nc", tmp_path / "second.nc"]
    monkeypatch.setattr(module, "_CELLS_A_BLOCK", 80)
    with ThreadPoolExecutor(1) as executor:
        assert write_grid(field, SMALL, paths[0], {}, executor=executor) == 33
    wider = replace(field, local_sigma=field.local_sigma + 0.1)
    assert write_grid(wider, SMALL, paths[1], {}, Earlier(paths[0], field.start_utc + np.timedelta64(27, "h"))) == 24
    first, second = map(xr.load_dataset, paths)
    assert_allclose(first[list(NAMES)].to_array(), sampled(field, first), rtol=1e-6)
    assert second[list(NAMES)].isel(time=slice(9)).equals(first[list(NAMES)].isel(time=slice(9)))
    place = GeodeticPoints(first["forecast_time"].values, *np.outer([45, 90, 400], np.ones(24)))
    quantiles = first["density_quantile"].sel(latitude=45, longitude=90, altitude=400)
    assert_allclose(quantiles, density_quantiles(field, place), rtol=1e-5)
    assert gridded(field, SMALL)["density_quantile"].equals(first["density_quantile"])
    assert_allclose(second["density_sigma"][9:], sampled(wider, second)[1, 9:], rtol=1e-6)


def test_a_longer_grid_takes_no_more_memory_to_write(analysis, tmp_path, monkeypatch):
    monkeypatch.setattr(module, "_CELLS_A_BLOCK", 1)
    grid, peaks = Grid(lowest_km=400, highest_km=400, latitude_step_deg=30, longitude_step_deg=0.5), []
    for step_minutes in 1440, 1440, 90:  # the first is to warm up
        tracemalloc.start()
        times = write_grid(analysis.field, replace(grid, step_minutes=step_minutes), tmp_path / "a.nc", {})
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 0.1 * times * 7 * 720 * 12


def test_three_years_at_the_default_grid_are_allowed_and_a_huge_snapshot_is_not():
    start = np.datetime64("2021-01-01", "ns")
    assert len(Grid().axes(start, np.datetime64("2024-01-04", "ns"))["time"]) == 1098 * 24 + 1
    with pytest.raises(InputError, match="cells at each time"):
        Grid(step_km=10, latitude_step_deg=0.5, longitude_step_deg=0.5).axes(start, start)
