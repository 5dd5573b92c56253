from dataclasses import asdict

import netCDF4
import numpy as np
import pytest
import xarray as xr

from rhocast.models import InputError
from rhocast.models.reduced import default_model, load_model, save_model
from rhocast.models.reduced.store import DEFAULT_PATH, from_dataset, to_dataset


@pytest.fixture
def path(tmp_path):
    (tmp_path / "model.nc").write_bytes(DEFAULT_PATH.read_bytes())
    return tmp_path / "model.nc"


def test_a_model_survives_saving_and_loading(tmp_path):
    save_model(default_model(), tmp_path / "model.nc")
    np.testing.assert_equal(asdict(load_model(tmp_path / "model.nc")), asdict(default_model()))
    assert [path.name for path in tmp_path.iterdir()] == ["model.nc"]


def test_a_reduction_survives_in_another_file(tmp_path):
    correction = default_model().correction
    xr.Dataset({"other": 1}).merge(to_dataset(correction)).to_netcdf(tmp_path / "analysis.nc")
    np.testing.assert_equal(asdict(from_dataset(xr.load_dataset(tmp_path / "analysis.nc"))), asdict(correction))


def test_an_unknown_version_is_named(path):
    with netCDF4.Dataset(path, "a") as stored:
        stored.format_version = 2
    with pytest.raises(InputError, match=r"model.nc: format version 2 is unknown.*Upgrade"):
        load_model(path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: b"time,density\n",
        lambda data: data[: len(data) // 2],
        lambda data: data[:500_000] + bytes(100) + data[500_100:],
    ],
)
def test_a_damaged_file_is_refused(path, damage):
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=r"model.nc: the file is damaged"):
        load_model(path)


def test_another_netcdf_file_is_refused(path):
    xr.Dataset({"density": 1.0}, attrs={"format_version": 1}).to_netcdf(path)
    with pytest.raises(InputError, match="not a rhocast model"):
        load_model(path)


def test_a_missing_file_or_folder_is_named(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        load_model(tmp_path / "absent.nc")
    with pytest.raises(InputError, match="cannot write"):
        save_model(default_model(), tmp_path / "absent" / "model.nc")
