import numpy as np
from numpy.testing import assert_allclose

from rhocast.assim.field.calibration import local_sigma


def test_the_error_along_orbits_is_told_from_their_noise_and_follows_a_storm():
    rng, slot = np.random.default_rng(0), np.repeat(np.arange(80), 200)
    true_sigma = np.where(np.arange(80) < 40, 0.01, 0.08)
    noise = rng.uniform(0.01, 0.1, len(slot))
    misfit = np.hypot(true_sigma[slot], noise) * rng.standard_normal(len(slot))
    estimate = local_sigma(slot, misfit, noise, satellites=100, slots=80, floor=0.02)
    assert_allclose(estimate[:25], 0.02)
    assert_allclose(estimate[55:], 0.08, rtol=0.1)
