import os
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from rhocast.experiments.studies.harness.fleets import ballistic_errors
from rhocast.experiments.studies.harness.intervals import mean_of, rms_of, rms_ratio
from rhocast.experiments.studies.harness.lab import Lab
from rhocast.models import InputError, InputWarning
from rhocast.models.errors import warn


def counted(calls, failing=()):
    def trial(number):
        if number in failing:
            raise InputError("stopped")
        calls.append(number)
        if number < 0:
            warn("below zero")
        return {"square": number**2, "name": np.array(["=a"], dtype=object)}

    return trial


def test_a_stopped_study_goes_on_from_its_finished_trials(tmp_path):
    lab, calls = Lab(Path(), tmp_path, 1), []
    with pytest.raises(InputError, match="stopped"):
        lab.map(counted(calls, failing=[3]), [1, 2, 3, 4], "")
    results = lab.map(counted(calls), [1, 2, 3, 4, 2], "")
    assert calls == [1, 2, 3, 4]
    assert [result["square"] for result in results] == [1, 4, 9, 16, 4]
    assert results[0].arrays() == {"square": 1, "name": ["=a"]}


@pytest.mark.parametrize("damage", [lambda data: data[: len(data) // 2], lambda data: data[:99] + b"x" + data[100:]])
def test_a_damaged_trial_is_run_again(tmp_path, damage):
    lab, calls = Lab(Path(), tmp_path, 1), []
    (result,) = lab.map(counted(calls), [5], "")
    result.path.write_bytes(damage(result.path.read_bytes()))
    assert (lab.map(counted(calls), [5], "")[0]["square"], calls) == (25, [5, 5])


def test_a_kept_trial_warns_again(tmp_path):
    for _ in range(2):
        with pytest.warns(InputWarning, match="below zero"):
            Lab(Path(), tmp_path, 1).map(counted([]), [-1], "")


def test_workers_are_other_processes_and_keep_the_order(tmp_path):
    results = Lab(Path(), tmp_path, 2).map(lambda task: {"task": task, "process": os.getpid()}, range(6), "")
    assert [result["task"] for result in results] == list(range(6))
    assert os.getpid() not in {int(result["process"]) for result in results}


def test_the_interval_of_a_mean_is_students():
    values = np.random.default_rng(0).normal(3, 2, 7)
    assert mean_of(values) == pytest.approx((values.mean(), *stats.ttest_1samp(values, 0).confidence_interval()))


def test_intervals_of_an_rms_and_of_a_ratio_hold_the_truth_19_times_in_20():
    squares = np.random.default_rng(0).chisquare(10, (1000, 2, 8)) / 10 * [[4], [1]]
    for intervals in [rms_of(each[0]) for each in squares], [rms_ratio(*each) for each in squares]:
        assert np.mean([each.low < 2 < each.high for each in intervals]) == pytest.approx(0.95, abs=0.02)


def test_ballistic_errors_are_independent_and_normal_and_their_mean_is_spread_evenly():
    errors = np.array([ballistic_errors(4, seed, 3) for seed in range(1000)])
    assert np.cov(errors.T) == pytest.approx(np.eye(4), abs=0.15)
    assert stats.kstest(errors[:, 0], "norm").pvalue > 0.01
    quantiles = stats.norm.cdf([2 * ballistic_errors(4, 0, number).mean() for number in range(8)])
    assert sorted(np.floor(8 * quantiles)) == list(range(8))
