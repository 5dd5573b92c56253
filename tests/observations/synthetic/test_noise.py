from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import welch

from rhocast.models import InputError
from rhocast.models.orbit import Ephemeris
from rhocast.observations.synthetic.gnss import nominal_gdop
from rhocast.observations.synthetic.noise import TIERS, OrbitNoise, with_noise, with_orbit_noise


def test_noise_has_the_stated_variance_and_memory():
    tai = np.datetime64("2024-01-01", "ns") + np.arange(200_000) * np.timedelta64(30, "s")
    error = with_noise(Ephemeris("s", tai, np.zeros((len(tai), 3))), 0.3, 0.4, 600, np.random.default_rng(0)).position_m
    assert error.std() == pytest.approx(0.5, rel=0.02)
    assert np.mean(error[20:] * error[:-20]) == pytest.approx(0.4**2 / np.e, rel=0.05)


def circle(count, interval_s=30):
    """An equatorial orbit, on which the radial, cross-track and along-track directions are plain to see."""
    time_s = interval_s * np.arange(count)
    out = np.column_stack([np.cos(1e-3 * time_s), np.sin(1e-3 * time_s), np.zeros(count)])
    ahead = np.cross([0, 0, 1], out)
    tai = np.datetime64("2023-04-01", "ns") + time_s * np.timedelta64(1, "s")
    return Ephemeris("s", tai, 6.93e6 * out, 6930 * ahead), np.stack([out, np.cross(out, ahead), ahead], axis=1)


def errors(noise, count, interval_s=30, seed=0):
    exact, axes = circle(count, interval_s)
    noisy = with_orbit_noise(exact, noise, np.random.default_rng(seed))
    return np.einsum("nij,nj->ni", axes, noisy.position_m - exact.position_m)


def test_the_tiers_have_the_rms_of_the_papers_table_3():
    assert [tier.rms_m for tier in TIERS.values()] == pytest.approx([0.300, 0.458, 1.83, 0.458], rel=0.002)


@pytest.mark.parametrize("interval_s", [10, 100])
def test_each_axis_has_its_sigma_bias_and_memory_at_any_interval(interval_s):
    noise = replace(TIERS["high"], gdop=False)
    error = np.array([errors(noise, 4000, interval_s, seed) for seed in range(600 // interval_s + 40)])
    assert error.mean(axis=(0, 1)) == pytest.approx([0, 0, -0.5], abs=0.04)
    assert error.std(axis=(0, 1)) == pytest.approx([0.8, 0.4, 1.6], rel=0.06)
    lag = 700 // interval_s
    assert np.mean(error[:, lag:, 0] * error[:, :-lag, 0]) == pytest.approx(0.8**2 / np.e, rel=0.12)


@pytest.mark.parametrize("memory_s", [0, 700])
def test_the_along_track_spectrum_is_pink_times_lorentzian(memory_s):
    error = errors(OrbitNoise(memory_s=memory_s, gdop=False), 2**17)[:, 2]
    frequency, power = welch(error, 1 / 30, nperseg=4096)
    shape = power[1:] * frequency[1:] * (1 + (2 * np.pi * frequency[1:] * memory_s) ** 2)
    bands = np.array([shape[first : 3 * first].mean() for first in (4, 12, 36, 108)])
    assert bands / bands.mean() == pytest.approx(1, rel=0.12)


def test_white_noise_is_isotropic_and_has_no_memory():
    error = errors(TIERS["white"], 50_000)
    assert np.cov(np.hstack([error[1:], error[:-1]]).T) == pytest.approx(0.265**2 * np.eye(6), abs=0.0015)


@pytest.mark.parametrize("clock", [False, True])
def test_gdop_scales_the_noise_but_not_the_bias(clock):
    exact, _ = circle(2000)
    dilution = nominal_gdop(exact.tai, exact.position_m, clock)
    plain, scaled = errors(OrbitNoise(gdop=False, bias_m=0), 2000), errors(OrbitNoise(gdop_clock=clock), 2000)
    assert dilution.std() > 0.02
    assert scaled == pytest.approx(plain * np.exp(dilution - np.median(dilution))[:, None] + [0, 0, -0.5], abs=1e-5)


def test_velocities_stay_exact_or_get_noise_or_are_dropped():
    exact, _ = circle(50_000, 700)
    kept, noisy, dropped = (
        with_orbit_noise(exact, OrbitNoise(gdop=False, **keys), np.random.default_rng(0))
        for keys in ({}, {"velocity_m_s": 1e-3}, {"velocities": False})
    )
    assert np.array_equal(kept.velocity_m_s, exact.velocity_m_s)
    assert (noisy.velocity_m_s - exact.velocity_m_s).std(axis=0) == pytest.approx([1e-3] * 3, rel=0.02)
    assert dropped.velocity_m_s is None
    assert np.array_equal(kept.position_m, noisy.position_m)


@pytest.mark.parametrize(
    "keys", [{"radial_m": -1}, {"along_m": np.nan}, {"memory_s": -1}, {"velocities": False, "velocity_m_s": 1e-3}]
)
def test_impossible_noise_is_refused_by_its_key(keys):
    with pytest.raises(InputError, match=f"noise.{next(iter(keys))}"):
        OrbitNoise(**keys)


def test_an_orbit_that_cannot_take_the_noise_is_refused():
    exact, _ = circle(10)
    for orbit, reason in (
        (replace(exact, velocity_m_s=None), "exact velocities"),
        (replace(exact, tai=exact.tai + np.arange(10) ** 2 * np.timedelta64(1, "s")), "evenly spaced"),
        (replace(exact, position_m=6 * exact.position_m), "too high"),
    ):
        with pytest.raises(InputError, match=reason):
            with_orbit_noise(orbit, OrbitNoise(), np.random.default_rng(0))
