import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import make_smoothing_spline
from scipy.ndimage import uniform_filter1d

from rhocast.observations.retrieval.accelerometry.rolling import RollingMean, response

NODES = np.arange(1500.0)
WHOLE = RollingMean(np.ones(len(NODES) - 1), NODES >= 0, NODES[1:] < 0)
MIDDLE = slice(500, -500)


def test_the_mean_is_the_slope_of_scipys_smoothing_spline():
    totals = np.random.default_rng(0).standard_normal(len(NODES)).cumsum()
    slope = np.diff(make_smoothing_spline(NODES, totals, lam=40**4 / 144)(NODES))
    assert_allclose(WHOLE.of(totals[:, None], 40)[MIDDLE, 0], slope[MIDDLE], atol=0.01 * slope.std())


def test_it_halves_the_power_of_the_wave_whose_power_a_plain_mean_of_its_width_halves():
    width, frequency_rad = 91, 2.783 / 91
    totals = np.sin(frequency_rad * NODES)
    plain = uniform_filter1d(np.diff(totals), width)[MIDDLE]
    assert_allclose(WHOLE.of(totals[:, None], width)[MIDDLE, 0], plain, atol=0.02 * frequency_rad)
    assert response(width, np.array(frequency_rad)) == pytest.approx(0.5**0.5, abs=0.005)


@given(st.integers(0, 2**32), st.floats(4, 600), st.floats(0, 0.9))
def test_a_steady_rate_survives_any_holes_and_jumps(seed, width, missing):
    rng = np.random.default_rng(seed)
    unit, broken = 10 ** rng.uniform(-3, 0, len(NODES) - 1), rng.random(len(NODES) - 1) < 0.003
    sound = np.repeat(np.r_[True, rng.random(29) > missing], 50)
    totals = np.r_[0, np.cumsum(2.5 * unit + broken * rng.uniform(-20, 20, len(unit)))]
    totals[~sound] += rng.uniform(-100, 100, np.sum(~sound))
    assert_allclose(RollingMean(unit, sound, broken).of(totals[:, None], width), 2.5, rtol=1e-3)
