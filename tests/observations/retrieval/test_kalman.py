"""The smoother's linear algebra, against filterpy."""

from dataclasses import replace

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rhocast.observations.retrieval.smoother.kalman import LinearSystem, smooth
from rhocast.observations.retrieval.smoother.model import gauss_markov_2

STEPS, MEASUREMENTS = 12, 2


@st.composite
def systems(draw):
    """Every matrix changes from step to step, and some measurements are missing."""
    rng, states = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(1, 5))
    roots = rng.standard_normal((STEPS + 1, states, states))
    prior, *shocks = roots @ roots.mT + 0.1 * np.eye(states)
    variance = rng.uniform(0.1, 2, (STEPS, MEASUREMENTS))
    variance[rng.random(variance.shape) < draw(st.floats(0, 1))] = np.inf
    return LinearSystem(
        prior=prior,
        transition=rng.standard_normal((STEPS, states, states)) / np.sqrt(states),
        forcing=rng.standard_normal((STEPS, states)),
        shocks=np.array(shocks),
        design=rng.standard_normal((STEPS, MEASUREMENTS, states)),
        measured=rng.standard_normal((STEPS, MEASUREMENTS)),
        variance=variance,
    )


def by_filterpy(system):
    """Smoothed means and covariances, innovations in sigmas, and the log-likelihood.

    Its smoother takes no forcing, so it works on the state less what the forcing alone gives.
    """
    states = len(system.prior)
    kf, forced, innovations = KalmanFilter(states, 1), np.zeros((STEPS, states)), np.full((STEPS, MEASUREMENTS), np.nan)
    kf.x, kf.P, filtered, likelihood = np.zeros(states), system.prior.copy(), [], 0.0
    for k in range(STEPS):
        if k:
            kf.predict(F=system.transition[k - 1], Q=system.shocks[k - 1])
            forced[k] = system.transition[k - 1] @ forced[k - 1] + system.forcing[k - 1]
        for m in np.flatnonzero(np.isfinite(system.variance[k])):
            row = system.design[k, m]
            kf.update(system.measured[k, m] - row @ forced[k], R=system.variance[k, m], H=row[None])
            innovations[k, m] = kf.y.item() / np.sqrt(kf.S.item())
            likelihood -= (innovations[k, m] ** 2 + np.log(kf.S.item())) / 2
        filtered.append((kf.x.copy(), kf.P.copy()))
    into = (np.roll(each, 1, axis=0) for each in (system.transition, system.shocks))
    means, covariances, *_ = kf.rts_smoother(*map(np.array, zip(*filtered, strict=True)), *into)
    return means + forced, covariances, innovations, likelihood


def every_state(system):
    return np.tile(np.eye(len(system.prior)), (STEPS, 1, 1))


@given(systems())
def test_the_filter_and_smoother_equal_filterpys(system):
    found = smooth(system, every_state(system), every_state(system))
    means, covariances, innovations, _ = by_filterpy(system)
    assert_allclose(found.means, means, atol=1e-8)
    assert_allclose(found.covariances, covariances, atol=1e-7)
    assert_allclose(found.innovations, innovations, atol=1e-8)


@given(systems(), st.integers(0, STEPS - 2))
def test_score_and_information_give_the_likelihood_of_a_push(system, step):
    found, forcing = smooth(system, every_state(system), every_state(system)), system.forcing.copy()
    forcing[step, 0] += 2
    gained = by_filterpy(replace(system, forcing=forcing))[3] - by_filterpy(system)[3]
    assert 2 * found.score[step, 0] - 2 * found.information[step, 0] == pytest.approx(gained, abs=1e-8)


@pytest.mark.parametrize("damping", [0.002, 0.3])
def test_the_density_correction_has_the_autocorrelation_of_a_damped_oscillator(damping):
    transition, shocks = gauss_markov_2(1e-3, damping, 30.0)
    angle, root = 1e-3 * 30.0 * np.arange(200), np.sqrt(1 - damping**2)
    expected = np.exp(-damping * angle) * (np.cos(root * angle) + damping / root * np.sin(root * angle))
    assert_allclose([np.linalg.matrix_power(transition, k)[1, 1] for k in range(200)], expected, atol=1e-12)
    # White noise of density 4ζω drives the rate alone, and the value only through it.
    assert_allclose(np.diag(shocks), 4 * damping * 0.03 * np.array([1, 0.03**2 / 3]), rtol=0.03)
