import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import mahalanobis

from rhocast.models.conjunction.checks import mahalanobis_consistency, normality_p_values
from rhocast.models.errors import InputError


def test_in_two_dimensions_the_distance_and_its_probability_are_the_analytic_ones():
    found = mahalanobis_consistency(np.array([7.0, 1]), np.diag([4.0, 0.5]), np.array([1.0, 2]), np.diag([5.0, 0.5]))
    assert found.squared_distance == pytest.approx(36 / 9 + 1)
    assert found.probability == pytest.approx(np.exp(-5 / 2))


def test_true_covariances_give_uniform_probabilities_and_scipys_distance():
    rng = np.random.default_rng(0)
    roots = rng.normal(size=(2, 6, 6)) * np.repeat([1e3, 1e-3], 3)
    (first, second), (own, other) = rng.normal(size=(2, 2000, 6)) @ roots, roots.mT @ roots
    found = mahalanobis_consistency(first, own, second, other)
    assert found.squared_distance[0] == pytest.approx(mahalanobis(first[0], second[0], np.linalg.inv(own + other)) ** 2)
    assert stats.kstest(found.probability, "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    ("covariance", "message"),
    [
        (np.eye(3), "do not go with"),
        (np.full((2, 2), np.nan), "not finite"),
        (np.diag([1, -1]), "not positive definite"),
    ],
)
def test_a_bad_covariance_is_refused(covariance, message):
    with pytest.raises(InputError, match=message):
        mahalanobis_consistency(np.zeros(2), covariance, np.ones(2), covariance)


def test_normality_is_rejected_across_a_banana_and_as_often_as_promised_along_it():
    angle = np.random.default_rng(0).normal(0, 0.004, (1000, 400))
    p_values = normality_p_values(7e6 * np.stack([np.sin(angle), np.cos(angle)], axis=-1))
    assert np.mean(p_values[:, 0] < 0.1) == pytest.approx(0.1, abs=0.045)  # three binomial sigmas
    assert p_values[:, 1].max() < 1e-20
    omnibus = stats.skewtest(np.sin(angle)).statistic ** 2 + stats.kurtosistest(np.sin(angle)).statistic ** 2
    assert_allclose(p_values[:, 0], np.exp(-omnibus / 2), rtol=1e-6)


@pytest.mark.parametrize(("trials", "message"), [(np.arange(19.0), "too few"), (np.ones(30), "same in all trials")])
def test_trials_that_cannot_be_tested_are_refused(trials, message):
    with pytest.raises(InputError, match=message):
        normality_p_values(trials)
