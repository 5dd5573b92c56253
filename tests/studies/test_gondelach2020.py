"""The studies of Gondelach and Linares (2020), from the command line."""

import pandas as pd
import pytest


def test_table_4_from_fewer_fields_is_near_the_papers(study):
    summary = study("rom_error", "study.sources=[msis]", "study.samples=60", "study.probes=32")
    assert [summary["msis"][inputs] for inputs in ("linear", "nonlinear")] == pytest.approx([0.0347, 0.0338], abs=0.005)


def test_the_eight_simulated_objects_end_within_two_percent_apart_from_what_they_share(study, tmp_path):
    """No filter can tell an error that all eight coefficients share from one of density. It is 5%/√8 by chance, so the
    paper's 2% holds only at some seeds. At any seed the rest is far smaller, and the sigmas allow for the whole.
    """
    summary = study("simulated_tles", "study.seeds=1", "workers=1")
    objects = pd.read_csv(tmp_path / "study/objects.csv", index_col="case")
    for case in "own_model", "own_model_less_noise":
        errors = objects.loc[case, "ballistic_error"]
        sigmas = objects.loc[case, "ballistic_sigma"]
        assert (errors - errors.mean()).abs().max() < 0.01
        assert (errors.abs() < 4 * sigmas).all()
        assert sigmas.max() < 0.02
    shared = abs(objects.loc["own_model_less_noise", "ballistic_error"].mean())
    assert summary["own_model_less_noise"]["density_error"] < shared + 0.01
    # The paper's process noise makes the filter follow the elements' errors, by about 2%.
    assert summary["own_model"]["density_error"] < shared + 0.03
    assert summary["other_truth_default"]["density_error"] < summary["other_truth"]["density_error"]


def test_a_week_of_august_2002_is_consistent_and_finds_the_bias_that_champ_measured(study, data, tmp_path):
    summary = study("tles_2002", f"data={data}", "study.days=8")
    for scheme in "paper", "default":
        assert all(0.5 < summary[scheme][element] < 2 for element in "pfghkL")
    assert 0.02 < summary["paper"]["lowest_sigma"] < summary["paper"]["highest_sigma"] < 0.15
    champ = pd.read_csv(tmp_path / "study/along_orbits.csv").iloc[0]
    assert [champ["paper"], champ["default"]] == pytest.approx([0.26, 0.26], abs=0.1)
