import json
import os
import re
import shlex
from dataclasses import asdict

import hydra
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.experiments.cli.config import typed
from rhocast.experiments.commands.simulate import SimulateSettings
from rhocast.experiments.simulate import simulate
from rhocast.experiments.studies.harness.flights import FlightPlan, flown, load_flight
from rhocast.experiments.studies.harness.lab import Lab
from rhocast.models import InputError
from rhocast.observations.synthetic.constellation import mixed_shells, starlink
from rhocast.observations.synthetic.flight import PERIODS
from rhocast.observations.synthetic.noise import TIERS
from rhocast.observations.synthetic.truth import PerturbedMsis

BRIEF = "end=2023-04-23T00:10"
START = np.datetime64("2023-04-23", "ns")


def configured(*overrides):
    with hydra.initialize_config_module("rhocast.conf", version_base="1.3"):
        return typed(hydra.compose("simulate", list(overrides)), SimulateSettings)


def exponential(hours, alt_km):
    return 1e-12 * np.exp(0.1 * hours - (alt_km - 500) / 60)


def write_grid(path, hours=(0, 1, 2), factor=1):
    axes = np.array(hours), np.arange(300.0, 701, 100), np.arange(-90.0, 91, 30), np.arange(0.0, 360, 60)
    hour, alt_km, *_ = np.meshgrid(*axes, indexing="ij")
    time = START + axes[0] * np.timedelta64(1, "h")
    xr.Dataset(
        {"density": (("time", "alt", "lat", "lon"), factor * exponential(hour, alt_km), {"units": "kg m-3"})},
        {"time": time, "alt": ("alt", axes[1], {"units": "km"}), "lat": axes[2], "lon": axes[3]},
    ).to_netcdf(path)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture(scope="module")
def home(tmp_path_factory, rhocast):
    """A user's folder, with a finished simulation and some grids in it."""
    home = tmp_path_factory.mktemp("home")
    write_grid(home / "grid.nc")
    write_grid(home / "gap.nc", hours=(0, 1, 2, 12, 13, 14))
    assert rhocast(home, "simulate", "constellation.satellites=2", BRIEF).status == 0
    return home


def test_the_configured_tiers_periods_and_fleets_are_the_librarys():
    for name, tier in TIERS.items():
        assert asdict(configured(f"noise={name}").noise) == pytest.approx(asdict(tier))
    for name, period in PERIODS.items():
        settings = configured(f"preset={name}")
        assert (settings.start_utc, settings.end_utc) == period
    assert configured().fleet() == starlink()
    assert configured("constellation=shells").fleet() == mixed_shells(20)
    own = "constellation.shells=[{height_km:450,inclination_deg:87,satellites:4}]", "spacecraft.mass_kg=500"
    fleet = configured("constellation=shells", *own).fleet()
    assert (len(fleet.names), fleet.shells[0].height_km, fleet.mass_kg) == (4, 450, 500)
    assert len(configured("constellation=walker", "constellation.planes=1").fleet().names) == 24


def test_retrieve_and_assimilate_read_a_simulation_and_find_its_wrong_coefficients(rhocast, tmp_path):
    fleet = "constellation=shells", "constellation.satellites=3", "ballistic_sigma=0.2"
    result = rhocast(tmp_path, "simulate", *fleet, "noise=none", "end=2023-04-23T09:00", "out=my fleet")
    inputs = shlex.split(result.out.partition("rhocast assimilate")[2])
    assert rhocast(tmp_path, "retrieve", *inputs).status == 0
    stated, true = (pd.read_csv(tmp_path / "my fleet" / f"{name}satellites.csv", index_col=0) for name in ("", "true_"))
    wrong, arcs = stated.drag_coefficient / true.drag_coefficient, pd.read_csv(tmp_path / "arcs/observations.csv")
    assert wrong.nunique() == 3
    # A retrieved density is inversely proportional to the coefficient. The score is a plain mean, not a weighted one.
    assert_allclose((arcs.measured_kg_m3 / arcs.density_kg_m3).groupby(arcs.satellite).mean(), wrong, rtol=0.01)

    quick = "withhold=[sim_002]", "forecast_hours=0", "grid.step_minutes=720", "grid.step_km=350"
    assert rhocast(tmp_path, "assimilate", *inputs, *quick).status == 0
    assert json.loads((tmp_path / "run/summary.json").read_text())["withheld"]["sim_002"]["reference"] == "measured"


def test_sparse_orbits_come_with_a_truth_dense_enough_to_score_them(rhocast, tmp_path):
    rhocast(tmp_path, "simulate", "constellation.satellites=1", "interval_s=300", "end=2023-04-23T05:00", "out=.")
    assert len(pd.read_csv(tmp_path / "orbits/sim_000.csv")) == 61
    assert rhocast(tmp_path, "retrieve", "orbits=orbits", "satellites=satellites.csv", "measured=truth").status == 0
    assert pd.read_csv(tmp_path / "arcs/observations.csv").measured_kg_m3.notna().all()


def test_every_file_states_its_format_version(home):
    tables = list((home / "simulated").rglob("*.csv"))
    assert len(tables) == 6
    assert all((pd.read_csv(path).format_version == 1).all() for path in tables)
    config = (home / "simulated/config.yaml").read_text()
    assert config.startswith("# format_version: 1")
    assert yaml.safe_load(config)["constellation"] == {"name": "starlink", "satellites": 2, "height_km": 550}


def test_a_smaller_fleet_replaces_a_larger_one_and_the_users_files_stay(rhocast, tmp_path):
    assert rhocast(tmp_path, "simulate", "constellation=walker", BRIEF, "out=.").status == 0
    (tmp_path / "orbits/sim_009_edited.csv").write_text("mine")
    assert rhocast(tmp_path, "simulate", "constellation.satellites=1", BRIEF, "out=.").status == 0
    left = {str(path.relative_to(tmp_path)) for path in tmp_path.glob("*/*")}
    assert left == {"orbits/sim_000.csv", "orbits/sim_009_edited.csv", "truth/sim_000.csv"}


def test_the_seed_sets_the_noise_and_the_catalogues_errors_have_the_stated_sigma():
    def run(seed, sigma):
        period = "2023-04-23", "2023-04-23T00:02"
        return simulate(starlink(300), *period, PerturbedMsis(), noise=TIERS["white"], ballistic_sigma=sigma, seed=seed)

    first, same, other = run(1, 0.2), run(1, 0), run(2, 0)
    assert_array_equal(first.orbits[7].position_m, same.orbits[7].position_m)
    assert (first.orbits[7].position_m != other.orbits[7].position_m).all()
    error_m = np.array([orbit.position_m for orbit in first.orbits]) - first.flight.states[..., :3]
    assert_allclose(np.linalg.norm(error_m.std(axis=0), axis=1), 0.458, rtol=0.1)  # between satellites
    assert np.log([craft.drag_coefficient for craft in first.satellites.values()]).std() == pytest.approx(0.2, rel=0.15)
    assert same.satellites == same.true_satellites


def test_a_gridded_truth_serves_to_its_last_instant(home, rhocast, tmp_path):
    words = "truth=grid.nc", "constellation.satellites=1", "end=2023-04-23T02:00", f"out={tmp_path}"
    upset = "upsets=[{satellite:0,start_hours:1.9,kind:thrust,size:1}]"
    assert rhocast(home, "simulate", *words, upset).status == 0
    truth = pd.read_csv(tmp_path / "truth/sim_000.csv")
    assert_allclose(truth.density_kg_m3, exponential(np.arange(241) / 120, truth.alt_km), rtol=1e-5)


def test_jb2008_is_a_truth_of_its_own(home, rhocast, tmp_path):
    pytest.importorskip("orekit_jpype")
    assert rhocast(tmp_path, "simulate", "truth=jb2008", "constellation.satellites=1", BRIEF).status == 0
    jb2008, perturbed = (pd.read_csv(folder / "simulated/truth/sim_000.csv") for folder in (tmp_path, home))
    assert 0.02 < np.abs(np.log(jb2008.density_kg_m3 / perturbed.density_kg_m3)).max() < 0.7


def test_a_study_flies_again_only_when_its_gridded_truth_changes(tmp_path):
    def flight():
        return flown(lab, [FlightPlan(starlink(1), "2023-04-23", "2023-04-23T00:10", str(grid))])[0]

    lab, grid = Lab(tmp_path, tmp_path / "trials", 1), tmp_path / "grid.nc"
    write_grid(grid)
    first = flight()
    assert flight() == first
    write_grid(grid, factor=2)
    os.utime(grid, (0, 0))
    assert_allclose(load_flight(flight()).density_kg_m3, 2 * load_flight(first).density_kg_m3, rtol=1e-4)


def test_a_study_flies_nothing_if_one_plan_is_impossible(tmp_path):
    plans = [FlightPlan(starlink(1, height_km), "2023-04-23", "2023-04-24", "perturbed") for height_km in (550, 200)]
    with pytest.raises(InputError, match="would re-enter"):
        flown(Lab(tmp_path, tmp_path, 1), plans)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("constellation.height_km=100", "from 150 to 2000"),
        ("constellation.height_km=220", "would re-enter at about 2023-04-23"),
        ("constellation.satellites=0", "from 1 to"),
        ("constellation.satellites=9000", "more than the limit"),
        ("constellation.planes=3", "is a key of constellation=walker"),
        ("constellation=walker constellation.planes=5", "Give a multiple of 5"),
        ("constellation=walker constellation.inclination_deg=200", "from 0 to 179"),
        ("constellation=walker constellation.eccentricity=0.1", "from -143 to 1243 km"),
        ("constellation=shells constellation.shells=[{height_km:450}]", r"needs constellation\.shells\[0\]\.incl"),
        ("spacecraft.mass_kg=0", "mass_kg=0"),
        ("noise=med", "Did you mean medium"),
        ("noise=null", "not null"),
        ("preset=constant2025", "keys that simulate does not have"),
        ("end=2023-04-22", "after the start"),
        ("start=2090-01-01", "no space weather"),
        ("interval_s=600", "from 1 to 300"),
        ("ballistic_sigma=20", "from 0 to 1"),
        ("upsets=[{satellite:18,start_hours:1,kind:thrust,size:1}]", "from 0 to 17"),
        ("upsets=[{satellite:0,start_hours:49,kind:thrust,size:1}]", "from 0 to 48"),
        ("upsets=[{satellite:0,start_hours:1,kind:trust,size:1}]", "Did you mean thrust"),
        ("truth=jb2009", "Did you mean jb2008"),
        ("truth=grid.nc space_weather=sw.csv", "drives only truth=dtm2000 or perturbed"),
        ("truth=grid.nc", "cover 2023-04-23T00:00:00Z to 2023-04-23T02:00:00Z"),
        ("truth=gap.nc end=2023-04-23T14:00", "no snapshot lies between"),
        ("truth=grid.nc end=2023-04-23T02:00 constellation.height_km=900", "heights from 300 to 800 km"),
    ],
)
def test_a_mistake_is_refused_before_flying_and_leaves_earlier_output_whole(home, rhocast, monkeypatch, words, message):
    monkeypatch.delattr("rhocast.observations.synthetic.flight.propagate")
    before = contents(home)
    result = rhocast(home, "simulate", *words.split())
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert re.search(message, result.err)
    assert contents(home) == before
