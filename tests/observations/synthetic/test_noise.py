import numpy as np
import pytest

from rhocast.models.orbit import Ephemeris
from rhocast.observations.synthetic.noise import with_noise


def test_noise_has_the_stated_variance_and_memory():
    tai = np.datetime64("2024-01-01", "ns") + np.arange(200_000) * np.timedelta64(30, "s")
    error = with_noise(Ephemeris("s", tai, np.zeros((len(tai), 3))), 0.3, 0.4, 600, np.random.default_rng(0)).position_m
    assert error.std() == pytest.approx(0.5, rel=0.02)
    assert np.mean(error[20:] * error[:-20]) == pytest.approx(0.4**2 / np.e, rel=0.05)
