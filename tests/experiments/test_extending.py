"""The examples of docs/architecture.md, from a folder outside the package."""

import json
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rhocast.assim import load_field
from rhocast.models import InputError
from rhocast.models.atmosphere import Msis
from rhocast.models.earth import GeodeticPoints
from rhocast.observations.formats import read_densities

PAGE = (Path(__file__).parents[2] / "docs/architecture.md").read_text("utf-8")
SMALL = "grid.step_km=350", "grid.latitude_step_deg=45", "grid.longitude_step_deg=90", "forecast_hours=0"


@pytest.fixture
def home(tmp_path, monkeypatch):
    """Each block of the page whose first line is a file's name, as that file."""
    for name, text in re.findall(r"```(?:python|yaml)\n# (\S+\.(?:py|yaml))\n(.*?)```", PAGE, re.DOTALL):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    hours = pd.date_range("2020-03-01T00:30", periods=12, freq="h")
    pd.DataFrame({"time": hours, "ratio": 1.3}).to_csv(tmp_path / "ratios.csv", index=False)
    return tmp_path


def succeeded(rhocast, home, *words):
    result = rhocast(home, *words, "--config-dir", "my_conf")
    assert result.status == 0, result.err


def test_an_observation_type_and_a_filter_from_outside_are_used(rhocast, home):
    moved = {}
    for name in "srukf", "cautious":
        words = "instrument=ratios", "instrument.file=ratios.csv", "background=msis", f"filter={name}", f"out={name}"
        succeeded(rhocast, home, "assimilate", *words, *SMALL, *(["filter.trust=0.001"] if name == "cautious" else []))
        arcs = pd.read_csv(home / name / "observations.csv")
        assert list(arcs["status"]) == ["ok"] * 12
        moved[name] = (arcs["analysis_kg_m3"] / arcs["background_kg_m3"]).median()
    assert moved["srukf"] == pytest.approx(1.3, abs=0.06)
    assert moved["cautious"] == pytest.approx(1, abs=0.02)
    assert json.loads((home / "cautious/summary.json").read_text())
    assert "name: cautious" in (home / "cautious/config.yaml").read_text()


def test_an_atmosphere_from_outside_is_the_truth_of_a_simulation(rhocast, home):
    span = "start=2020-03-01T00:00", "end=2020-03-01T02:00"
    succeeded(rhocast, home, "simulate", "truth=thick", "constellation.satellites=1", *span, "out=flight")
    (truth,) = read_densities(home / "flight/truth")
    np.testing.assert_allclose(truth.density_kg_m3, 1.5 * Msis().density_kg_m3(truth.points), rtol=1e-3)


def test_a_target_that_does_not_import_is_named(rhocast, home):
    (home / "my_conf/filter/lost.yaml").write_text("name: lost\n_target_: nowhere.Filter\n")
    result = rhocast(home, "assimilate", "filter=lost", "--config-dir", "my_conf")
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert "nowhere.Filter" in result.err


HOURS = pd.date_range("2020-03-01T00:30", periods=48, freq="h")
SEAMS = (
    "background=windy",
    "series=wind",
    "instrument=glow",
    "instrument.file=glow.csv",
    *SMALL[:3],
    "forecast_hours=24",
)
PRESSURE_NPA = 6.0
THICKER = 1.25  # than the background


def above_the_site(utc, alt_km):
    return GeodeticPoints(utc, np.full(len(utc), 52.0), np.full(len(utc), 4.0), np.full(len(utc), alt_km))


def write_glow(home, hours):
    """The columns of an atmosphere that is `THICKER` than the page's background under a steady wind."""
    utc = HOURS[:hours].to_numpy("datetime64[ns]")
    heights_km = np.linspace(300, 500, 11)
    profiles = [Msis().density_kg_m3(above_the_site(utc, each)) for each in heights_km]
    column = THICKER * np.exp(0.1 * PRESSURE_NPA) * np.trapezoid(profiles, 1000 * heights_km, axis=0)
    pd.DataFrame({"time": utc, "column_kg_m2": column}).to_csv(home / "glow.csv", index=False)


def write_wind(home, pressure_npa):
    pd.DataFrame({"time": pd.date_range("2020-02-29", periods=120, freq="h"), "pressure_npa": pressure_npa}).to_csv(
        home / "wind.csv", index=False
    )


def sampled(rhocast, home, run, utc):
    points = {"time": utc, "lat_deg": 0.0, "lon_deg": 0.0, "alt_km": 450.0}
    pd.DataFrame(points).to_csv(home / "points.csv", index=False)
    result = rhocast(home, "sample", f"run={run}", "points=points.csv")
    assert result.status == 0, result.err
    return pd.read_csv(home / "samples.csv")


@pytest.mark.parametrize("model", ["rom", "msis"])
def test_a_background_a_series_and_an_instrument_last_through_saving_resuming_and_forecasting(rhocast, home, model):
    words = "assimilate", *SEAMS, f"model={model}", "forecast_indices=persistence"
    write_wind(home, np.where(np.arange(120) < 72, PRESSURE_NPA, 50.0))  # the gale comes after the last measurement
    write_glow(home, 30)
    succeeded(rhocast, home, *words)
    write_glow(home, 48)
    succeeded(rhocast, home, *words)
    succeeded(rhocast, home, *words, "out=at_once")

    assert json.loads((home / "run/summary.json").read_text())["update"]["resumed_from"] == "2020-03-02T00:00:00Z"
    assert list(pd.read_csv(home / "run/observations.csv")["status"]) == ["ok"] * 48
    grid = xr.load_dataset(home / "run/density.nc").sel(latitude=0, longitude=0, altitude=450)
    samples = sampled(rhocast, home, "run", grid["time"].values)
    np.testing.assert_allclose(samples["density_kg_m3"], grid["density"], rtol=1e-4)
    at_once = sampled(rhocast, home, "at_once", grid["time"].values)
    np.testing.assert_allclose(samples["density_kg_m3"], at_once["density_kg_m3"], rtol=0.01)

    field = load_field(home / "run")
    noon = above_the_site(np.array(["2020-03-02T12:00"], dtype="datetime64[ns]"), 350.0)
    wanted = THICKER * np.exp(0.1 * PRESSURE_NPA) * Msis().density_kg_m3(noon)
    np.testing.assert_allclose(field.density_kg_m3(noon), wanted, rtol=0.03)
    # A day on, the wind has faded to its usual 2 nPa, and the gale was not known.
    tomorrow = field.sample(above_the_site(np.array(["2020-03-03T23:30"], dtype="datetime64[ns]"), 350.0))
    faded_npa = 2 + (PRESSURE_NPA - 2) * np.exp(-24 / 6)
    ratio = tomorrow.density_kg_m3 / tomorrow.background_kg_m3 / np.exp(0.1 * faded_npa)
    assert 1 < ratio.item() < 1.05 * THICKER


@pytest.mark.parametrize("revised", ["wind", "glow"])
def test_a_revised_series_or_measurement_is_filtered_again(rhocast, home, revised):
    write_wind(home, PRESSURE_NPA)
    write_glow(home, 30)
    succeeded(rhocast, home, "assimilate", *SEAMS)
    table = pd.read_csv(home / f"{revised}.csv")
    table.iloc[27 if revised == "wind" else 3, 1] *= 1.01
    table.to_csv(home / f"{revised}.csv", index=False)
    succeeded(rhocast, home, "assimilate", *SEAMS)
    assert json.loads((home / "run/summary.json").read_text())["update"]["resumed_from"] is None


def test_a_run_whose_background_cannot_be_imported_is_refused_by_name(rhocast, home, monkeypatch):
    write_wind(home, PRESSURE_NPA)
    write_glow(home, 6)
    succeeded(rhocast, home, "assimilate", *SEAMS)
    monkeypatch.setitem(sys.modules, "my_background", None)
    with pytest.raises(InputError, match=r"analysis\.nc: it was made with my_background:Windy.*PYTHONPATH"):
        load_field(home / "run")
