"""Element sets, measured densities, scenarios and trained models, from the command line."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle

from rhocast.models.atmosphere import Msis
from rhocast.models.earth import GeodeticPoints
from rhocast.models.reduced import load_model
from rhocast.observations.formats import write_observations

QUICK = "grid.step_minutes=720", "grid.step_km=350"
DAYS = "start=2024-10-02", "end=2024-10-05"


def summary(folder):
    return json.loads((folder / "run/summary.json").read_text())


@pytest.fixture
def tles(data, tmp_path):
    """Swarm A and B, the ISS and a piece of debris."""
    lines = (data / "tle/2024-10.tle").read_text().splitlines(keepends=True)
    (tmp_path / "a.tle").write_text(
        "".join(line for line in lines if line[2:7] in ("39451", "39452", "25544", "34106"))
    )
    return tmp_path / "a.tle"


def test_element_sets_give_a_whole_run_with_a_row_for_each_set(rhocast, data, tles, tmp_path):
    measured = f"measured={data / 'swarm-2024-10/measured'}"
    result = rhocast(tmp_path, "assimilate", "tles=a.tle", measured, "withhold=[swarm_b]", *DAYS, *QUICK)
    assert (result.status, result.err) == (0, "")
    rows = pd.read_csv(tmp_path / "run/observations.csv", dtype={"satellite": str})
    assert (rows["flags"] == "elements").sum() == len(
        {line[2:32] for line in tles.read_text().splitlines() if line[0] == "1"}
    )
    assert list(pd.read_csv(tmp_path / "run/ballistic.csv").satellite) == [25544, 34106, 39452]
    scores = summary(tmp_path)["withheld"]
    assert "swarm_a" not in scores
    assert scores["swarm_b"]["analysis"]["rms"] < scores["swarm_b"]["background"]["rms"] / 3


def test_an_accelerometer_beside_element_sets_improves_them(rhocast, data, tles, tmp_path):
    folder, errors = data / "swarm-2024-10/measured", []
    words = "tles=a.tle", "withhold=[39451]", f"measured={folder}/SB*", *DAYS, *QUICK
    for more in [], [f"densities={folder}/SA*"]:
        assert rhocast(tmp_path, "assimilate", *words, *more).status == 0
        errors.append(summary(tmp_path)["withheld"]["swarm_b"]["analysis"]["scatter"])
    assert errors[1] < 0.8 * errors[0]


def test_a_density_used_for_scores_cannot_be_assimilated(rhocast, data, tmp_path):
    folder = data / "swarm-2024-10/measured"
    result = rhocast(tmp_path, "assimilate", f"densities={folder}", f"measured={folder}/SB*")
    assert result.status == 2
    assert "would assimilate the same track as swarm_b" in result.err
    assert (
        rhocast(
            tmp_path, "assimilate", f"densities={folder}", f"measured={folder}/SB*", "withhold=swarm_b", *DAYS, *QUICK
        ).status
        == 0
    )
    assert summary(tmp_path)["withheld"]["swarm_b"]["analysis"]["rms"] < 0.1


def test_an_object_that_has_re_entered_is_named(rhocast, tmp_path):
    lines = []
    for day in range(3):
        record = Satrec()
        record.sgp4init(WGS72, "i", 99999, 27000.0 + day / 10, 1e-4, 0, 0, 1e-4, 0, 1, 0, 16.55 * np.pi / 720, 0)
        lines += export_tle(record)
    (tmp_path / "low.tle").write_text("\n".join(lines))
    result = rhocast(tmp_path, "assimilate", "tles=low.tle")
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert "99999 has re-entered" in result.err


def test_a_scenario_file_drives_the_forecast(rhocast, arcs, tmp_path):
    write_observations(arcs, tmp_path / "arcs.csv")
    (tmp_path / "storm.csv").write_text("time,kp\n2017-01-01T12:00Z,2\n2017-01-02T00:00Z,8\n")
    means = []
    for more in [], ["scenario=storm.csv"]:
        assert rhocast(tmp_path, "assimilate", "observations=arcs.csv", "forecast_hours=24", *QUICK, *more).status == 0
        means.append(
            xr.load_dataset(tmp_path / "run/density.nc")["density"]
            .sel(altitude=450)
            .mean(["latitude", "longitude"])
            .values
        )
    assert (summary(tmp_path)["forecast_indices"], summary(tmp_path)["forecast_end"]) == (
        "scenario",
        "2017-01-02T12:00:00Z",
    )
    assert means[1][:3] == pytest.approx(means[0][:3], rel=1e-6, abs=0)
    assert means[1][-1] > 2 * means[0][-1]


@pytest.fixture(scope="module")
def fields():
    """Five days of hourly fields that are 20% thinner than NRLMSISE-00, up to 500 km."""
    axes = {
        "time": np.datetime64("2016-12-28", "ns") + np.arange(120) * np.timedelta64(1, "h"),
        "lat": np.linspace(-90, 90, 13),
        "lon": np.arange(0.0, 360, 30),
        "alt": np.arange(100.0, 501, 20),
    }
    points = GeodeticPoints(*(axis.ravel() for axis in np.meshgrid(*axes.values(), indexing="ij")))
    density = 0.8 * Msis().density_kg_m3(points).reshape([len(axis) for axis in axes.values()])
    dataset = xr.Dataset({"density": (tuple(axes), density, {"units": "kg m-3"})}, axes)
    dataset["alt"].attrs["units"] = "km"
    return dataset


@pytest.fixture(scope="module")
def trained(rhocast, fields, tmp_path_factory):
    """The folder of a model of those fields."""
    folder = tmp_path_factory.mktemp("gridded")
    fields.to_netcdf(folder / "my fields.nc")
    result = rhocast(folder, "train", "source=my fields.nc", "training.top_km=500", "training.modes=6")
    assert (result.status, result.err) == (0, "")
    return folder / "model"


@pytest.mark.parametrize("form", ["correction", "whole"])
def test_a_model_trained_on_gridded_files_runs_in_the_filter(rhocast, trained, arcs, tmp_path, form):
    assert load_model(trained).provenance.one_hour_error_percent["nonlinear"] < 5
    write_observations(arcs, tmp_path / "arcs.csv")
    words = "observations=arcs.csv", f"model.file={trained}", f"model.form={form}", "withhold=inclined"
    assert rhocast(tmp_path, "assimilate", *words, "forecast_hours=12", *QUICK).status == 0
    scores = summary(tmp_path)["withheld"]["inclined"]
    assert scores["analysis"]["rms"] < scores["background"]["rms"] / 2


def test_a_grid_with_a_hole_is_named(rhocast, fields, tmp_path):
    holed = fields.copy(deep=True)
    holed["density"][50, 6, 3, 10] = np.nan
    holed.to_netcdf(tmp_path / "holed.nc")
    result = rhocast(tmp_path, "train", "source=holed.nc")
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert "holed.nc" in result.err
    assert "2016-12-30T02" in result.err
    assert not (tmp_path / "model").exists()


def test_a_model_of_jb2008_trains_and_runs_on_the_users_indices(rhocast, data, arcs, tmp_path):
    indices, small = data / "indices", ("training.top_km=500", "training.samples=26", "training.probes=24")
    words = "source=jb2008", "start=2016-12-26", "end=2017-01-04", *small, f"jb2008_indices={indices}"
    assert rhocast(tmp_path, "train", *words).status == 0
    write_observations(arcs, tmp_path / "arcs.csv")
    words = "assimilate", "observations=arcs.csv", "model.file=model", "model.form=whole", "withhold=inclined", *QUICK
    assert "SOLFSMY.TXT" in rhocast(tmp_path, *words, "model.jb2008_indices=model").err
    result = rhocast(tmp_path, *words, f"model.jb2008_indices={indices}", "forecast_hours=12")
    assert "runs on that model's own indices" in result.err
    scores = summary(tmp_path)["withheld"]["inclined"]
    assert scores["analysis"]["rms"] < scores["background"]["rms"] / 2
