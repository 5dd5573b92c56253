from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

from rhocast.models.atmosphere import LearnedMsis
from rhocast.models.atmosphere.learned import Measurements, TrainingSet
from rhocast.models.atmosphere.learned.sigmas import fit_sigma
from rhocast.models.earth import GeodeticPoints
from rhocast.models.errors import InputError

START = np.datetime64("2022-01-01", "ns")
DAY = np.timedelta64(86400, "s")


def places(days, count, seed=0):
    rng = np.random.default_rng(seed)
    utc = START + np.linspace(0, 86400 * days - 1, count).astype("timedelta64[s]")
    return GeodeticPoints(utc, rng.uniform(-85, 85, count), rng.uniform(-180, 180, count), rng.uniform(350, 520, count))


def truth(points):
    """Denser than the shipped model, and more so higher up."""
    return LearnedMsis().density_kg_m3(points) * 1.2 * np.exp((points.alt_km - 430) / 1000)


def measured(points, density):
    return [Measurements.from_track("own", points, density)]


def test_few_densities_barely_move_the_shipped_model_and_a_year_of_them_sets_its_level():
    fresh = places(365, 300, seed=1)

    def change(points):
        fit = TrainingSet(measured(points, truth(points)), start=LearnedMsis().coefficients).fit()
        return np.log(fit.density_kg_m3(fresh) / LearnedMsis().density_kg_m3(fresh))

    assert 0 < change(places(1, 3)).mean() < np.log(1.2) / 3
    after_a_year = change(places(365, 1000))
    assert after_a_year.mean() == pytest.approx(np.log(1.2), rel=0.2)
    assert 0 < np.polyfit(fresh.alt_km, after_a_year, 1)[0] < 1 / 1000


def test_a_period_left_out_does_not_reach_the_weights():
    points = places(180, 400)
    period = START + 100 * DAY, START + 110 * DAY
    spoilt = truth(points) * np.where((points.utc >= period[0]) & (points.utc < period[1]), 1.4, 1)
    start = LearnedMsis().coefficients
    clean, dirty = (TrainingSet(measured(points, density), start=start) for density in (truth(points), spoilt))
    assert_allclose(dirty.fit([period]).coefficients.weights, clean.fit([period]).coefficients.weights, atol=1e-8)
    assert np.abs(dirty.fit().coefficients.weights - clean.fit().coefficients.weights).max() > 1e-3
    with pytest.raises(InputError, match="Leave out less"):
        clean.fit([(START, START + 200 * DAY)])


def test_a_hundredfold_density_does_not_pull_the_fit():
    points = places(60, 200)
    spoilt = truth(points)
    spoilt[::50] *= 100
    start = LearnedMsis().coefficients
    clean, dirty = (TrainingSet(measured(points, density), start=start).fit() for density in (truth(points), spoilt))
    assert_allclose(dirty.density_kg_m3(points), clean.density_kg_m3(points), rtol=0.02)


def test_the_sigma_of_normal_errors_is_recovered():
    rng = np.random.default_rng(0)
    predictors = np.column_stack([np.ones(20_000), rng.uniform(-1, 1, (20_000, 3))])
    weights = np.array([-2.0, 0.6, -0.2, 0.3])
    assert_allclose(
        fit_sigma(predictors, norm.rvs(0, np.exp(predictors @ weights), random_state=rng)), weights, atol=0.04
    )


@given(st.integers(1, 600), st.integers(1, 300), st.randoms(use_true_random=False))
def test_stretches_do_not_depend_on_order_and_keep_a_steady_trend(step_s, count, random):
    """A density that is linear in time has its mean at the middle of each stretch."""
    time_s = step_s * np.arange(count)
    points = replace(places(1, count), utc=START + time_s.astype("timedelta64[s]"))
    density = 1e-12 * (1 + time_s / 1e4)
    order = np.array(random.sample(range(count), count))
    stretches = Measurements.from_track("own", points[order], density[order])
    assert_allclose(stretches.density_kg_m3, Measurements.from_track("own", points, density).density_kg_m3)
    middle_s = (stretches.utc - START) / np.timedelta64(1, "s")
    assert_allclose((stretches.density_kg_m3 / 1e-12 - 1) * 1e4, middle_s, atol=min(step_s, 90))
