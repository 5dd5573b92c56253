"""The studies of assimilation by fleets, at a small size."""

import json

import pandas as pd
import pytest


def test_joint_assimilation_beats_the_papers_method_and_a_second_run_repeats_no_trial(study, tmp_path):
    words = ["study.satellites=6", "study.pair_sizes=[2]", "study.fleet_sizes=[2]", "study.periods=[storm]"]
    words += ["study.days=0.5", "study.seeds=2", "workers=1"]
    summary = study("joint_vs_per_satellite", *words)
    methods = pd.read_csv(tmp_path / "study/methods.csv", index_col="method")
    for key, peer in ("", "paper"), ("_matched_offset", "paper_matched_offset"), ("_like_for_like", "per_satellite"):
        ratio = methods["withheld"]["joint"] / methods["withheld"][peer]
        assert summary[f"joint_over_per_satellite{key}"] == pytest.approx(ratio)
    assert summary["joint_over_per_satellite"] < 0.5
    assert methods["ballistic"]["joint"] < 0.03 < 0.1 < methods["ballistic"]["paper"]
    assert len(pd.read_csv(tmp_path / "study/pairs.csv").groupby(["filter", "model", "mode"])) == 8

    def times():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("study/trials/*")}

    before = times()
    assert study("joint_vs_per_satellite", *words) == summary
    assert times() == before


def test_one_satellite_in_ten_that_thrusts_adds_less_than_a_tenth(study):
    words = "study.satellites=10", "study.layout=string", "study.scenarios=[gentle_thrust]", "study.days=0.75"
    summary = study("departures", *words, "study.seeds=2", "workers=1")
    _, reestimated, *_ = summary["errors"]
    assert summary["worst_ratio"] == reestimated["ratio"] < 1.1
    assert reestimated["arcs_caught"] > 0.5
    assert not any(row["false_alarms"] for row in summary["errors"])


def test_a_sweep_shares_its_flights_and_correlation_helps_noisy_arcs(rhocast, tmp_path):
    words = "study=neighbouring_arcs", "study.heights_km=[700]", "study.days=1", "study.seeds=2", "trials=kept"
    result = rhocast(tmp_path, "study", *words, "workers=1", "seed=0,1", "--multirun")
    assert result.status == 0, result.err
    rows = [
        row for job in "01" for row in json.loads((tmp_path / "study" / job / "summary.json").read_text())["errors"]
    ]
    assert len({row["ratio"] for row in rows}) == 4
    assert sum(row["correlated"] ** 2 for row in rows) < sum(row["independent"] ** 2 for row in rows)
    assert len(list(tmp_path.glob("kept/flight-*"))) == 2  # the satellite, and the withheld ones


@pytest.mark.parametrize(
    ("name", "word", "message"),
    [
        ("joint_vs_per_satellite", "study.fleet_sizes=[]", "leaves nothing to run"),
        ("joint_vs_per_satellite", "study.periods=[strom]", "Did you mean storm"),
        ("joint_vs_per_satellite", "study.satellites=0", "from 1 to"),
        ("joint_vs_per_satellite", "study.tier=loud", "study.tier=loud is not known"),
        ("joint_vs_per_satellite", "size=papre", "Did you mean paper"),
        ("departures", "study.scenarios=[]", "leaves nothing to run"),
        ("neighbouring_arcs", "study.heights_km=[550,90]", "height_km=90"),
        ("neighbouring_arcs", "study.heights_km=[550,160]", "re-enter"),
    ],
)
def test_what_cannot_run_is_refused_before_any_work(rhocast, tmp_path, name, word, message):
    result = rhocast(tmp_path, "study", f"study={name}", word)
    assert result.status == 2
    assert message in result.err
    assert not list(tmp_path.iterdir())
