"""Swarm B's density from Swarm A's orbit, in October 2024."""

import pytest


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
