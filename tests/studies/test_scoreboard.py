from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal, norm

from rhocast.assim import Forecast, assimilate
from rhocast.assim.error_model import Term, errors_of
from rhocast.experiments.studies.scoreboard import forecasts
from rhocast.experiments.studies.scoreboard.errors import Priors
from rhocast.experiments.studies.scoreboard.issues import issues_of
from rhocast.experiments.studies.scoreboard.likelihood import innovations, likeliest, misfit
from rhocast.experiments.studies.scoreboard.records import Source, record_of
from rhocast.experiments.studies.scoreboard.study import Scoreboard
from rhocast.experiments.studies.scoreboard.tables import scored, weather_at
from rhocast.models import InputError
from rhocast.models.atmosphere import LearnedMsis
from rhocast.models.weather import bundled_weather


def test_the_kalman_likelihood_is_that_of_the_whole_gaussian():
    rng = np.random.default_rng(0)
    hours = np.cumsum(rng.uniform(0, 9, 30))
    weights = rng.normal(size=(30, 2))
    memory_hours = np.array([5.0, 80.0])
    covariance = 0.3 * np.eye(30)
    for weight, memory in zip(weights.T, memory_hours, strict=True):
        covariance += np.outer(weight, weight) * np.exp(-np.abs(hours[:, None] - hours) / memory)
    values = rng.normal(size=30)
    kept = np.exp(-np.diff(hours, prepend=-np.inf)[:, None] / memory_hours)
    innovation, variance = innovations(values, weights, kept, 1 - kept**2, np.full(30, 0.3))
    assert norm.logpdf(innovation, scale=variance**0.5).sum() == pytest.approx(
        multivariate_normal(cov=covariance).logpdf(values)
    )


def test_the_fit_finds_the_term_that_made_a_series():
    rng = np.random.default_rng(0)
    conditions = rng.normal(0, 0.7, (6000, 2))
    kept = np.exp(-3 / 20)
    values = 0.05 * np.sqrt(1 - kept**2) * np.exp(conditions @ [0.8, -0.4]) * rng.normal(size=6000)
    for row in range(1, 6000):
        values[row] += kept * values[row - 1]
    apart_hours = np.r_[np.inf, np.full(5999, 3.0)]

    def cost(numbers):
        return misfit(values, apart_hours, conditions, [(Term(**numbers), np.ones(6000))], np.full(6000, 1e-8))

    power = 0, -2, 2
    guesses = {"sigma": (0.2, 0.001, 1), "memory_hours": (100, 1, 1000), "ap_power": power, "flux_power": power}
    assert_allclose(list(likeliest(cost, guesses).values()), [0.05, 20, 0.8, -0.4], rtol=0.12)


def test_scores_are_by_group_and_an_opponent_with_a_gap_has_none():
    cases = {"set": list("bbaa"), "measured": 2.0, "rhocast": [2.2, 2.6, 2, 2], "sigma": 0.4, "msis": [1, 3, 1, np.nan]}
    scores = scored(pd.DataFrame(cases), ["set"], ["msis"])
    assert list(scores["set"]) == ["b", "a"]
    assert_allclose(scores.loc[0, ["rms", "bias", "inside_1_sigma", "msis"]].astype(float), [0.05**0.5, 0.2, 0.5, 0.5])
    assert np.isnan(scores.loc[1, "msis"])


def test_the_great_storm_of_may_2024_counts_as_one_from_its_onset():
    utc = np.array(["2024-05-10T12:00", "2024-05-10T19:00"], dtype="datetime64[ns]")
    assert list(weather_at(utc)) == ["quiet", "storm"]


def test_a_year_is_scored_with_the_errors_of_the_other_years():
    priors = Priors(None, ("even", "odd"))
    assert (priors.errors(2024), priors.errors(2015)) == ("odd", "even")


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"parts": ["forecast"]}, "study.parts"), ({"parts": []}, "nothing"), ({"storm_every_hours": 9}, "multiple of 6")],
)
def test_mistaken_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        Scoreboard(**settings)


class Shipped:
    def background(self, year):
        return LearnedMsis()

    def errors(self, year):
        return errors_of(None, LearnedMsis())


@pytest.mark.parametrize(("year", "storm"), [(2023, "grace_fo_1_2023-04-23.csv.gz"), (2016, None)])
def test_a_scored_forecast_is_the_defaults_and_nothing_after_its_issue_reaches_it(data, monkeypatch, year, storm):
    source = Source(data, year, storm)
    record = record_of(source)
    (issue,) = issues_of(record, 8766)
    arcs = record.arcs(issue.known)
    assert arcs.end_utc.max() <= issue.utc
    default = assimilate(replace(arcs, ballistic_sigma=np.zeros(len(arcs))), end_utc=issue.utc, forecast=Forecast(75))

    table = bundled_weather()
    days = table.days.astype("datetime64[ns]")
    later = days[:, None] + np.arange(8) * np.timedelta64(3, "h") >= issue.utc
    other_future = replace(
        table,
        ap=np.where(later, 300, table.ap),
        f107_sfu=table.f107_sfu + 50 * (days + np.timedelta64(20, "h") > issue.utc),
        f107_mean_sfu=table.f107_mean_sfu + 20 * (days > issue.utc - np.timedelta64(39, "D")),
    )
    monkeypatch.setattr(forecasts, "weather_for", lambda *_: other_future)
    cases = forecasts.forecast_cases(forecasts.Forecasts(source, 8766, Shipped(), "none"))
    assert set(cases["lead_hours"]) == {6, 24, 72}
    assert_allclose(cases["rhocast"], record.operator[issue.targets].predict(default.field), rtol=1e-3)
