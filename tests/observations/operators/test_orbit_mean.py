from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhocast.observations.operators import orbit_mean

EXPONENTIAL = SimpleNamespace(density_kg_m3=lambda points: 1e-12 * np.exp((400 - points.alt_km) / 50))


@pytest.mark.parametrize("atmosphere", [None, EXPONENTIAL], ids=["perturbed_msis", "exponential"])
@pytest.mark.parametrize("fit_span", [1, 5])
def test_a_few_nodes_on_a_rebuilt_track_equal_the_mean_along_the_true_orbit(flight, atmosphere, fit_span):
    arcs = flight.retrieve(*map(flight.ephemeris, flight.states), fit_span=fit_span)
    predicted = orbit_mean(arcs).predict(atmosphere or flight.atmosphere)
    error = predicted / flight.true_density(arcs, atmosphere) - 1
    assert np.sqrt(np.mean(error**2)) < 0.0015
    assert np.abs(error).max() < 0.005


def test_an_ensemble_gives_one_row_a_member(arcs):
    ensemble = SimpleNamespace(density_kg_m3=lambda points: np.outer([1.0, 2.0], np.ones(len(points))))
    assert_allclose(orbit_mean(arcs).predict(ensemble), np.outer([1, 2], np.ones(len(arcs))))


def test_a_selection_predicts_its_own_arcs(flight, arcs):
    rows = np.array([40, 2, 17])
    assert_allclose(
        orbit_mean(arcs)[rows].predict(EXPONENTIAL), flight.true_density(arcs[rows], EXPONENTIAL), rtol=0.005
    )
