"""October 2024, along a withheld satellite, on a background that was trained without that year."""

import json

import pytest


@pytest.fixture(scope="module")
def shared(data, tmp_path_factory):
    """So that the background is fitted, and the orbits are retrieved, only once."""
    return f"data={data}", f"trials={tmp_path_factory.mktemp('trials')}", "workers=1"


def test_every_pair_follows_swarm_b_more_closely_than_the_running_scale(study, shared):
    """Swarm A's round Cd·A/m puts its densities 3% above TU Delft's, which no filter can know. So scatter is judged."""
    summary = study("swarm_pairs", *shared)
    assert summary["srukf_rom"]["scatter"] <= 0.045
    assert abs(summary["srukf_rom"]["bias"] - 0.03) <= 0.015
    assert 0.55 <= summary["srukf_rom"]["inside_1_sigma"] <= 0.80
    assert summary["msis"]["rms"] == pytest.approx(0.61, abs=0.01)
    for pair in "enkf_msis", "srukf_msis", "enkf_rom", "srukf_rom":
        assert summary[pair]["scatter"] < 0.85 * summary["msis_running_scale"]["scatter"]


def test_a_day_ahead_the_forecast_halves_the_error_of_nrlmsise_and_beats_its_last_scale(study, shared):
    summary = study("swarm_forecast", *shared, "study.lead_hours=[24]", "study.every_hours=24")
    for indices in "persistence", "observed":
        scores = summary[indices]["24"]
        assert scores["forecasts"] == 13
        assert scores["rhocast"] <= min(scores["msis"] / 2, scores["msis_last_scale"])


def test_with_no_observations_the_scoreboard_has_half_the_mean_error_of_nrlmsise(rhocast, shared, tmp_path):
    words = "study=scoreboard", "study.parts=[unobserved]", "study.jb2008=false"
    result = rhocast(tmp_path, "study", *words, *shared)
    assert result.status == 0, result.err
    points = json.loads((tmp_path / "study/summary.json").read_text())["unobserved"][0]
    assert (points["set"], points["weather"]) == ("daily_samples", "all")
    assert points["cases"] > 7000
    assert points["rhocast_mean_error"] < points["msis_mean_error"] / 2
    assert 0.6 <= points["inside_1_sigma"] <= 0.76
