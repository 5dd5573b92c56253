"""Each study from the command line, held to its target."""

import pandas as pd
import pytest


def test_table_4_from_fewer_fields_is_near_the_papers(study):
    summary = study("rom_error", "study.sources=[msis]", "study.samples=60", "study.probes=32")
    assert [summary["msis"][inputs] for inputs in ("linear", "nonlinear")] == pytest.approx([0.0347, 0.0338], abs=0.005)


def test_the_eight_simulated_objects_end_within_two_percent(study):
    summary = study("simulated_tles", "study.seeds=1", "workers=1")
    for case in "own_model", "own_model_less_noise":
        assert max(summary[case]["density_error"], summary[case]["ballistic_error"]) < 0.02
    assert summary["other_truth_default"]["density_error"] < summary["other_truth"]["density_error"]


def test_the_default_pair_meets_its_target_and_every_pair_beats_the_running_scale(study, data):
    summary = study("swarm_pairs", f"data={data}")
    assert summary["srukf_rom"]["rms"] <= 0.05
    assert 0.55 <= summary["srukf_rom"]["inside_1_sigma"] <= 0.80
    assert summary["msis"]["rms"] == pytest.approx(0.61, abs=0.01)
    for pair in "enkf_msis", "srukf_msis", "enkf_rom", "srukf_rom":
        assert summary[pair]["rms"] < summary["msis_running_scale"]["rms"]


def test_a_day_ahead_the_forecast_halves_the_error_of_nrlmsise(study, data):
    summary = study("swarm_forecast", f"data={data}", "study.lead_hours=[24]")
    for indices in "persistence", "observed":
        assert summary[indices]["24"]["forecasts"] == 26
        assert summary[indices]["24"]["rhocast"] <= summary[indices]["24"]["msis"] / 2


def test_a_week_of_august_2002_is_consistent_and_finds_the_bias_that_champ_measured(study, data, tmp_path):
    summary = study("tles_2002", f"data={data}", "study.days=8")
    for scheme in "paper", "default":
        assert all(0.5 < summary[scheme][element] < 2 for element in "pfghkL")
    assert 0.02 < summary["paper"]["lowest_sigma"] < summary["paper"]["highest_sigma"] < 0.15
    champ = pd.read_csv(tmp_path / "study/along_orbits.csv").iloc[0]
    assert [champ["paper"], champ["default"]] == pytest.approx([0.26, 0.26], abs=0.1)


def test_a_day_ahead_the_forecast_halves_the_error_along_the_track_of_swarm_b(study, data):
    summary = study("swarm_prediction", f"data={data}", "study.every_hours=333", "study.trials=30")
    assert summary["given"]["ratio"] <= 0.5
    assert summary["inside_2_sigma"] == 1
