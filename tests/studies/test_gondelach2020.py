"""The studies of Gondelach and Linares (2020), from the command line."""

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


def test_a_week_of_august_2002_is_consistent_and_finds_the_bias_that_champ_measured(study, data, tmp_path):
    summary = study("tles_2002", f"data={data}", "study.days=8")
    for scheme in "paper", "default":
        assert all(0.5 < summary[scheme][element] < 2 for element in "pfghkL")
    assert 0.02 < summary["paper"]["lowest_sigma"] < summary["paper"]["highest_sigma"] < 0.15
    champ = pd.read_csv(tmp_path / "study/along_orbits.csv").iloc[0]
    assert [champ["paper"], champ["default"]] == pytest.approx([0.26, 0.26], abs=0.1)
