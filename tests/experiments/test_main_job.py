"""The main job on real orbits, scored from outside through `rhocast sample`."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="module")
def home(data, rhocast, tmp_path_factory):
    home, swarm = tmp_path_factory.mktemp("main"), data / "swarm-2024-10"
    inputs = f"orbits={swarm / 'orbits'}", f"satellites={swarm / 'satellites.csv'}", f"measured={swarm / 'measured'}"
    result = rhocast(home, "assimilate", *inputs, "withhold=[swarm_b]", "grid.step_minutes=720", "out=run")
    assert (result.status, result.err) == (0, "")
    return home


@pytest.fixture(scope="module")
def orbit_means(data, home, rhocast):
    return orbit_means_of("run", data, home, rhocast)


def orbit_means_of(run, data, home, rhocast):
    """Node to node along Swarm B, at the places and times of TU Delft's own file."""
    measured = pd.read_csv(
        data / "swarm-2024-10/measured/SB_DNS_POD_2024_10_v02.txt", comment="#", sep=r"\s+", header=None
    )
    points = {
        "time": measured[0] + "T" + measured[1],
        "lat_deg": measured[5],
        "lon_deg": measured[4],
        "alt_km": measured[3] / 1000,
    }
    pd.DataFrame(points).to_csv(home / "points.csv", index=False)
    assert rhocast(home, "sample", f"run={run}", "points=points.csv", "out=b.csv").status == 0
    samples = pd.read_csv(home / "b.csv").assign(measured=measured[8])
    orbit = ((samples.lat_deg >= 0) & (samples.lat_deg.shift() < 0)).cumsum()
    return samples.drop(columns="time").groupby(orbit).mean().iloc[1:-1]


def test_swarm_a_alone_gives_the_shape_along_swarm_b_and_its_own_level(home, orbit_means):
    """Swarm A's round Cd·A/m puts its own arcs off TU Delft's scale, and no filter can know that."""
    own = pd.read_csv(home / "run/observations.csv").query("satellite == 'swarm_a' and status == 'ok'")
    ratio = orbit_means.density_kg_m3 / orbit_means.measured
    inside = np.mean(np.abs(orbit_means.density_kg_m3 - orbit_means.measured) < orbit_means.sigma_kg_m3)
    assert ratio.std() <= 0.8 * 0.054  # of NRLMSISE-00, once scaled by Swarm A
    assert ratio.mean() == pytest.approx((own.density_kg_m3 / own.measured_kg_m3).mean(), abs=0.015)
    assert 0.55 <= inside <= 0.80


def test_on_nrlmsise_swarm_a_alone_gives_the_density_along_swarm_b_with_an_honest_band(data, home, rhocast):
    words = "observations=arcs/observations.csv", "withhold=[swarm_b]", "grid.step_minutes=1440", "grid.step_km=700"
    swarm = data / "swarm-2024-10"
    retrieved = rhocast(home, "retrieve", f"orbits={swarm / 'orbits'}", f"satellites={swarm / 'satellites.csv'}")
    assert retrieved.status == rhocast(home, "assimilate", *words, "background=msis", "out=bare").status == 0
    orbit_means = orbit_means_of("bare", data, home, rhocast)
    before, after = (
        np.sqrt(np.mean((orbit_means[column] / orbit_means.measured - 1) ** 2))
        for column in ("background_kg_m3", "density_kg_m3")
    )
    inside = np.mean(np.abs(orbit_means.density_kg_m3 - orbit_means.measured) < orbit_means.sigma_kg_m3)
    assert before == pytest.approx(0.61, abs=0.01)
    assert after <= 0.05
    assert 0.55 <= inside <= 0.80


def test_the_summary_reports_what_the_samples_show(home, orbit_means):
    summary = json.loads((home / "run/summary.json").read_text())
    scores, error = summary["withheld"]["swarm_b"], orbit_means.density_kg_m3 / orbit_means.measured - 1
    assert scores["reference"] == "measured"
    assert (scores["analysis"]["rms"], scores["analysis"]["bias"]) == pytest.approx(
        (np.sqrt(np.mean(error**2)), error.mean()), abs=0.002
    )
    # The published baselines: 20.0% scatter for NRLMSISE-00, and 5.4% once scaled by Swarm A.
    assert (scores["background"]["scatter"], scores["scaled_background"]["scatter"]) == pytest.approx(
        (0.2, 0.054), abs=0.004
    )
    assert "outlier" not in summary["satellites"]["swarm_a"]["arcs"]


def test_measured_density_never_reaches_the_estimate(data, home, rhocast):
    inputs = (
        f"orbits={data / 'swarm-2024-10/orbits/swarm_a.csv'}",
        f"satellites={data / 'swarm-2024-10/satellites.csv'}",
    )
    assert rhocast(home, "assimilate", *inputs, "grid.step_minutes=1440", "out=blind").status == 0
    assert (home / "blind/ballistic.csv").read_text() == (home / "run/ballistic.csv").read_text()


def test_indices_that_miss_the_dates_are_refused_with_their_span(data, rhocast, tmp_path):
    inputs = f"orbits={data / 'gracefo-2024-02'}", f"space_weather={data / 'indices/Kp_ap_Ap_SN_F107_nowcast.txt'}"
    result = rhocast(tmp_path, "assimilate", *inputs)
    assert result.status == 2
    assert "covers 2025-01-09" in result.err
    assert not list(tmp_path.iterdir())


def test_the_readmes_python_example_runs(data, monkeypatch, capsys):
    (example,) = re.findall(
        r"```python\n(.*?)```", (Path(__file__).parents[2] / "README.md").read_text("utf-8"), re.DOTALL
    )
    monkeypatch.chdir(data / "swarm-2024-10")
    exec(example, {})
    assert re.fullmatch(r"\d\.\d+e-12 ± \d\.\d+e-13 kg/m³\n", capsys.readouterr().out)
