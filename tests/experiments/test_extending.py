"""The three examples of docs/architecture.md, from a folder outside the package."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rhocast.models.atmosphere import Msis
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
        words = "instrument=ratios", "instrument.file=ratios.csv", f"filter={name}", f"out={name}"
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
