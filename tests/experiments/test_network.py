"""The probabilistic density model from the command line."""

import hydra
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from rhocast.assim import Forecast, assimilate, save_field
from rhocast.experiments.cli.config import typed
from rhocast.experiments.commands.train import TrainSettings
from rhocast.models.atmosphere import Msis
from rhocast.models.atmosphere.network import NetworkTraining, load_network
from rhocast.models.earth import GeodeticPoints
from rhocast.models.errors import InputWarning
from rhocast.models.reduced import Training
from rhocast.observations.formats import MeasuredDensity, write_densities
from rhocast.observations.measured import as_observations

START, HOUR = np.datetime64("2019-03-01", "ns"), np.timedelta64(3600, "s")
TRAIN = "train", "model=network", "training.steps=200", "training.width=8", "training.samples=4000"


def scattered(count, hours):
    rng = np.random.default_rng(0)
    utc = START + np.sort(rng.uniform(0, hours, count)) * HOUR
    return GeodeticPoints(utc, rng.uniform(-70, 70, count), rng.uniform(0, 360, count), rng.uniform(350, 450, count))


def ratios(folder):
    """The medians of the mean over NRLMSISE-00, and of the relative sigma."""
    points = scattered(200, 24)
    mean, sigma = load_network(folder).moments_kg_m3(points)
    return np.median(mean / Msis().density_kg_m3(points)), np.median(sigma / mean)


def thin_series(count):
    points = scattered(count, 72)
    ratio = 0.8 * np.random.default_rng(1).normal(1, 0.1, count)
    return MeasuredDensity("probe.csv", points, ratio * Msis().density_kg_m3(points))


@pytest.fixture(scope="module")
def home(rhocast, tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    write_densities(thin_series(4000), folder / "probe.csv")
    result = rhocast(folder, *TRAIN, "source=probe.csv")
    assert (result.status, result.err) == (0, "")
    return folder


@pytest.mark.parametrize(("model", "defaults"), [("rom", Training()), ("network", NetworkTraining())])
def test_each_model_has_the_librarys_defaults(model, defaults):
    with hydra.initialize_config_module("rhocast.conf", version_base="1.3"):
        settings = typed(hydra.compose("train", [f"model={model}"]), TrainSettings)
    assert (settings.model, settings.training) == (model, defaults)


def test_measured_density_gives_a_network_and_its_calibration_curve(home):
    assert ratios(home / "model") == pytest.approx((0.8, 0.1), abs=0.01)
    curve = pd.read_csv(home / "model/calibration.csv")
    series = thin_series(4000)
    held_out = series.points.utc >= START + 60 * HOUR  # the last of six blocks
    with pytest.warns(InputWarning, match="outside its training inputs in ap"):
        mean, sigma = load_network(home / "model").moments_kg_m3(series.points[held_out])
    low, high = stats.norm.interval(curve["expected"].to_numpy()[:, None], mean, sigma)
    inside = (low < series.density_kg_m3[held_out]) & (series.density_kg_m3[held_out] < high)
    assert curve["observed"].to_numpy() == pytest.approx(inside.mean(axis=1), abs=0.002)
    assert (home / "model/calibration.png").read_bytes().startswith(b"\x89PNG")


def test_gridded_files_train_a_network_across_a_gap(rhocast, tmp_path):
    axes = {
        "time": START + np.r_[0:30:3, 48:72:3] * HOUR,
        "lat": np.linspace(-90, 90, 13),
        "lon": np.arange(0.0, 360, 30),
        "alt": np.arange(300.0, 501, 25),
    }
    points = GeodeticPoints(*(axis.ravel() for axis in np.meshgrid(*axes.values(), indexing="ij")))
    density = 1.3 * Msis().density_kg_m3(points).reshape([len(axis) for axis in axes.values()])
    fields = xr.Dataset({"density": (tuple(axes), density, {"units": "kg m-3"})}, axes)
    fields["alt"].attrs["units"] = "km"
    fields.to_netcdf(tmp_path / "fields.nc")
    assert rhocast(tmp_path, *TRAIN, "source=fields.nc", "training.top_km=500", "out=grid.nc").status == 0
    assert ratios(tmp_path / "grid.nc") == pytest.approx((1.3, 0), abs=0.03)
    assert (tmp_path / "grid_calibration.csv").exists()
    assert "300 to 600 km" in rhocast(tmp_path, *TRAIN, "source=*s.nc", "training.bottom_km=700").err


def test_a_network_keeps_the_sigma_of_a_run_and_leaves_out_its_forecast(rhocast, tmp_path):
    field = assimilate(as_observations([thin_series(60)]), forecast=Forecast(24), background=Msis()).field
    save_field(field, tmp_path)
    assert rhocast(tmp_path, *TRAIN, "source=.", "training.bottom_km=350", "training.top_km=450").status == 0
    own = field.sample(scattered(200, 24))
    mean, sigma = ratios(tmp_path / "model")
    assert mean == pytest.approx(np.median(own.density_kg_m3 / own.background_kg_m3), rel=0.03)
    assert sigma == pytest.approx(np.median(own.sigma_kg_m3 / own.density_kg_m3), rel=0.25)
    assert "to 2019-03-03T" in load_network(tmp_path / "model").source


def test_nrlmsise_as_the_source_gives_itself_with_a_warning(rhocast, tmp_path):
    assert "next to nothing" in rhocast(tmp_path, *TRAIN, "start=2019-03-01", "end=2019-03-04").err
    assert ratios(tmp_path / "model") == pytest.approx((1, 0), abs=0.005)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([*TRAIN], "Give a start and an end"),
        ([*TRAIN, "source=probe.csv", "end=2019-03-01T06:00"], "too few"),
        ([*TRAIN, "source=probe.csv", "start=2020-01-01"], "none is in the period"),
        ([*TRAIN, "source=absent.csv"], "absent.csv"),
        (["train", "model=netwrk"], "Did you mean network?"),
        (["assimilate", "densities=probe.csv", "model.file=model"], "a density network, not a reduced model"),
        (["assimilate", "densities=probe.csv", "model.file=model/network.nc"], "not a reduced model"),
    ],
)
def test_a_mistake_gives_one_message_and_leaves_the_network_whole(rhocast, home, words, message):
    before = (home / "model/network.nc").read_bytes()
    result = rhocast(home, *words)
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert message in result.err
    assert (home / "model/network.nc").read_bytes() == before
