"""The studies of Paul et al. (2023): the probabilistic density model, and a conjunction through it."""

import json

import numpy as np
import pandas as pd
import pytest

from rhocast.experiments.studies.paul2023.density_network import synthetic_scores
from rhocast.models.atmosphere.network import NetworkTraining
from rhocast.models.errors import InputError


def test_a_known_variance_is_calibrated_within_three_points_where_it_is_low_and_where_it_is_high():
    scores = synthetic_scores(NetworkTraining(steps=1000))[0].set_index("part")
    assert scores["true_sigma"]["high"] > 2 * scores["true_sigma"]["low"]
    assert scores["calibration_error"].max() < 0.03


def test_on_swarm_the_network_is_more_honest_than_a_constant_scale(rhocast, data, tmp_path):
    result = rhocast(tmp_path, "study", "study=density_network", "study.steps=200", f"data={data}")
    assert "outside its training inputs in ap" in result.err
    scores = pd.read_csv(tmp_path / "study/swarm.csv").pivot(index=["satellite", "period"], columns="estimate")
    assert len(scores) == 5
    assert (scores["rms", "network"] < scores["rms", "NRLMSISE-00"]).all()
    assert (scores["calibration_error", "network"] < scores["calibration_error", "constant scale"]).all()


def test_sat_x_and_sat_d_meet_as_in_the_paper_with_a_stated_model_for_a_missing_jb2008(rhocast, tmp_path, monkeypatch):
    def missing():
        raise InputError("no Java")

    monkeypatch.setattr("rhocast.experiments.studies.paul2023.conjunction.start_orekit", missing)
    short = "study.weathers=[storm_day_2]", "study.trials=100", "study.steps=100", "study.hours=[12]"
    result = rhocast(tmp_path, "study", "study=paul_conjunction", *short, "workers=1")
    assert result.status == 0, result.err
    assert "stands in for JB2008: no Java" in result.err
    found = json.loads((tmp_path / "study/summary.json").read_text())
    assert found["source"] == "perturbed"
    own, debiased = found["approaches"]
    assert (own["tca_s"], own["miss_m"]) == pytest.approx((172_800, 50), abs=1)  # Table 5
    assert debiased["miss_m"] < 5000  # a quarter more drag would move Sat-X by tens of kilometres
    assert 1 / 1.5 < found["foster"][0]["pc"] / 7.5924e-7 < 1.5  # Table 9, within three sigmas of 100 trials
    # An error in speed drifts by three times itself, and one in radius by three times the mean motion.
    drift_m = 3 * 172_800 * np.hypot(0.05, 1.107e-3 * 14)
    assert found["foster"][0]["along_sigma_sat_d_m"] == pytest.approx(drift_m, rel=0.21)
    independent, gauss_markov, constant = (row["12_hours_m"] for row in found["samplings"])
    # The variance goes with the time for which κ lasts: a step, 52 minutes, or the whole flight.
    assert 6 * independent < 2 * gauss_markov < constant
    nominal, optimistic = found["consistency"]
    ratio = optimistic["median_squared_distance"] / nominal["median_squared_distance"]
    assert ratio == pytest.approx((5**2 + 10**2) / (5**2 + 1), rel=0.3)
