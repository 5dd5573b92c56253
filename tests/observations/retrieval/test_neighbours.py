"""Smoothing arcs whose density and errors are made up, and so known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.observations import Observations, Status
from rhocast.observations.retrieval.noise.neighbours import lean_on_neighbours

PERIOD_S = 5600


def arcs_of(density, sigma, correlation):
    edges = np.datetime64("2024-01-01", "ns") + np.arange(len(density) + 1) * np.timedelta64(PERIOD_S, "s")
    arcs = Observations.blank("a", edges[:-1], edges[1:], Status.OK, "")
    arcs.density_kg_m3[:], arcs.sigma_kg_m3[:], arcs.correlation[1:] = density, sigma, correlation
    return arcs


def smoothed(arcs, nominal=1.0, lasting=0.0):
    arcs = arcs[np.arange(len(arcs))]
    lean_on_neighbours(arcs, nominal * np.ones(len(arcs)), np.full(len(arcs), lasting), PERIOD_S)
    return arcs


def differenced(rng, count, order):
    """Errors of unit variance. Neighbours correlate by -order / (order + 1)."""
    return np.diff(rng.standard_normal(count + order), order) / np.sqrt([1, 2, 6][order])


@pytest.mark.parametrize(("order", "share"), [(0, 0.45), (1, 0.3), (2, 0.25)])
def test_a_wandering_density_comes_out_of_the_noise_with_an_honest_sigma(order, share):
    rng = np.random.default_rng(order)
    truth = np.exp(np.cumsum(0.03 * rng.standard_normal(2000)))
    arcs = smoothed(arcs_of(truth * (1 + 0.2 * differenced(rng, 2000, order)), 0.2 * truth, -order / (order + 1)))
    assert np.std(arcs.density_kg_m3 / truth) < share * 0.2
    assert 0.6 < np.mean(np.abs(arcs.density_kg_m3 - truth) < arcs.sigma_kg_m3) < 0.76


def test_a_storm_that_doubles_the_density_at_once_passes_through():
    truth = np.repeat([1.0, 2.0, 1.0], [30, 4, 30])
    arcs = smoothed(arcs_of(truth + 0.05 * differenced(np.random.default_rng(0), 64, 1), 0.05, -0.5))
    assert np.abs(arcs.density_kg_m3 - truth).max() < 0.15
    assert np.abs((arcs.density_kg_m3 - truth) / arcs.sigma_kg_m3).max() < 4


def test_what_the_nominal_density_does_is_not_smoothed():
    nominal = 1 + 0.5 * (np.arange(20) % 2)
    assert_allclose(smoothed(arcs_of(3 * nominal, 1.0, -0.5), nominal).density_kg_m3, 3 * nominal, rtol=1e-4)


def test_an_arc_that_is_set_aside_neither_changes_nor_counts():
    arcs = arcs_of(np.r_[np.ones(5), 50, np.ones(5)], 0.3, -0.5)
    arcs.status[5] = "manoeuvre"
    assert_allclose(smoothed(arcs).density_kg_m3, arcs.density_kg_m3, rtol=1e-4)


@given(st.integers(1, 30), st.floats(-3, 2), st.floats(0, 1), st.integers(0, 2**32))
def test_any_arcs_stay_finite_and_their_own_measurements_come_back(count, log_sigma, lasting, seed):
    rng = np.random.default_rng(seed)
    sigma = 10 ** (log_sigma + rng.uniform(-1, 1, count))
    arcs = arcs_of(1 + sigma * rng.standard_normal(count), sigma, rng.uniform(-1, 1, count - 1))
    arcs.status[rng.random(count) < 0.2] = "gap"
    found = smoothed(arcs, lasting=lasting * sigma.min())
    assert (found.sigma_kg_m3 <= sigma).all()
    assert (found.sigma_kg_m3 > 0.999 * lasting * sigma.min()).all()
    own = found.unsmoothed()
    assert_allclose([own.density_kg_m3, own.sigma_kg_m3], [arcs.density_kg_m3, sigma], rtol=1e-12, equal_nan=False)
    assert_array_equal(own.correlation, arcs.correlation)
