"""The studies of retrieval at a tiny size, and the laws that they fit."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest

from rhocast.experiments.studies.constant2025 import laws
from rhocast.experiments.studies.constant2025.drag_and_span import averaged


def summary_of(rhocast, folder, name, *words):
    result = rhocast(folder, "study", f"study={name}", "workers=1", *words)
    assert result.status == 0, result.err
    assert (folder / "study/report.html").read_text("utf-8").count("<img") == 2
    return json.loads((folder / "study/summary.json").read_text())


def test_the_error_of_edr_falls_as_one_over_drag_and_over_span(rhocast, tmp_path):
    tiny = "study.heights_km=[400,500,600,700]", "study.tiers=[high]", "study.days=0.75", "study.satellites=2"
    exponents = summary_of(rhocast, tmp_path, "drag_and_span", *tiny)["exponents"]["edr"]
    assert [exponents["drag_m_s2"], exponents["span"]] == pytest.approx([1, 1], abs=0.25)
    errors = pd.read_csv(tmp_path / "study/errors.csv").set_index(["method", "height_km"])
    assert (errors.loc["auto", "span_1"] < errors.loc["edr", "span_1"] / 2).all()
    assert list(errors.loc["edr", "mean_span"][[400, 700]]) == [1, 5]


def test_velocity_noise_hurts_edr_alone_and_white_noise_hurts_derived_velocities(rhocast, tmp_path):
    summary = summary_of(rhocast, tmp_path, "orbit_noise", "study.tiers=[medium]", "study.days=0.5", "study.seeds=3")
    exact, noisy = summary["tiers"]["medium"], summary["tiers"]["medium_with_velocity"]
    assert noisy["auto"] == pytest.approx(exact["auto"], rel=0.01)
    assert noisy["edr"] > 2 * exact["edr"]
    assert summary["colour"]["edr_positions"]["white_over_coloured"] > 5


@pytest.mark.parametrize(
    ("name", "word", "reason"),
    [
        ("drag_and_span", "study.heights_km=[]", "nothing to run"),
        ("drag_and_span", "study.heights_km=[400,500]", "four or more"),
        ("drag_and_span", "study.heights_km=[90,400,500,600]", "height_km=90"),
        ("orbit_noise", "study.tiers=[]", "nothing to run"),
        ("orbit_noise", "study.height_km=160", "re-enter"),
    ],
)
def test_an_impossible_study_is_refused_before_any_trial(rhocast, tmp_path, name, word, reason):
    result = rhocast(tmp_path, "study", f"study={name}", word)
    assert result.status == 2
    assert reason in result.err
    assert not list(tmp_path.rglob("*.npz"))


@pytest.mark.parametrize("equation", [6, 8, 10])
def test_a_fit_recovers_the_papers_parameters_from_its_printed_equation(equation):
    grid = itertools.product(np.geomspace(6.5e-8, 1.5e-5, 10), range(1, 6), [1, 2, 4] if equation == 10 else [1])
    cases = pd.DataFrame(grid, columns=["drag_m_s2", "span", "satellites"])
    d, f, n = cases.to_numpy().T
    rise = (0.97 - 0.018) / (1 + (d / 2.1e-7) ** 1.12)
    error = {6: 0.018 + rise, 8: (0.018 + rise) / 2 ** (f - 1), 10: 0.018 + rise / 2 ** (f - 1) / n**0.6}[equation]
    expected = {"e_max": 0.97, "e_min": 0.018, "d50_m_s2": 2.1e-7, "kappa": 1.12, "r2": 1, "r2_of_logs": 1}
    fit = laws.fit_surface(cases, error, equation, "2^-(f-1)")
    assert fit == pytest.approx(expected | ({"b": 0.6} if equation == 10 else {}), rel=1e-3)
    assert (laws.fit_surface(cases, error, equation, "1/f")["r2"] < 0.99) == (equation != 6)


def test_means_are_over_consecutive_revolutions_of_equally_spaced_satellites():
    single = 100 * np.arange(4)[:, None] + np.arange(3)
    assert list(averaged(single, span=2, count=2)) == [100.5, 101.5, 200.5, 201.5]
