"""Retrieval under the orbit noise of Constant et al. (2025), on the paper's orbit."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhocast.models import InputError
from rhocast.observations.retrieval import Retrieval, retrieve
from rhocast.observations.retrieval.noise.allowances import usual_wind_error
from rhocast.observations.synthetic.constellation import starlink
from rhocast.observations.synthetic.flight import fly
from rhocast.observations.synthetic.noise import TIERS, OrbitNoise, with_orbit_noise
from rhocast.observations.synthetic.truth import PerturbedMsis

PERIOD = np.timedelta64(5735, "s")


@pytest.fixture(scope="module")
def pair():
    return fly(starlink(2), "2023-04-01", "2023-04-03", PerturbedMsis())


@pytest.fixture(scope="module")
def retrieved(pair):
    @cache
    def arcs(noise, seed=0, satellites=1, **options):
        rng = np.random.default_rng(seed)
        orbits = [with_orbit_noise(pair.ephemeris(index), noise, rng) for index in range(satellites)]
        return retrieve(orbits, dict.fromkeys(pair.names, starlink().spacecraft), Retrieval(**options))

    return arcs


@pytest.fixture(scope="module")
def draws(pair, retrieved):
    """Relative errors, relative sigmas and correlations, each as [draw, arc]."""

    def columns(noise, count, unsmoothed=False, **options):
        runs = [retrieved(noise, seed, **options) for seed in range(count)]
        runs = [arcs.unsmoothed() for arcs in runs] if unsmoothed else runs
        assert all(set(arcs.status) == {"ok"} for arcs in runs)
        truth = np.array([pair.true_means(arcs) for arcs in runs])
        density, sigma, correlation = np.stack([[a.density_kg_m3, a.sigma_kg_m3, a.correlation] for a in runs], axis=1)
        return (density - truth) / truth.mean(), sigma / truth.mean(), correlation

    return columns


def rms(values):
    return np.sqrt(np.mean(values**2))


def spans(arcs):
    return np.rint((arcs.end_utc - arcs.start_utc) / PERIOD).astype(int)


@pytest.mark.parametrize("unsmoothed", [False, True])
@pytest.mark.parametrize("tier", ["low", "medium", "high"])
def test_auto_has_a_third_of_the_error_of_edr_and_an_honest_sigma(draws, tier, unsmoothed):
    error, sigma, _ = draws(TIERS[tier], 16, unsmoothed)
    assert rms(error) < rms(draws(TIERS[tier], 3, method="edr")[0]) / 3
    assert 0.60 <= np.mean(np.abs(error) < sigma) <= 0.76


def test_the_error_of_edr_is_the_weight_of_the_radial_noise(pair, draws):
    """Gravity is 8.3 m/s² here, and drag takes ½·B·ρ·v³ for a revolution."""
    loss_j_kg = 0.11 / 2 * pair.density_kg_m3.mean() * 7290**3 * 5735
    assert rms(draws(TIERS["high"], 10, method="edr")[0]) == pytest.approx(2**0.5 * 8.3 * 0.8 / loss_j_kg, rel=0.15)


@pytest.mark.parametrize(("count", "options"), [(16, {}), (10, {"method": "edr"})])
def test_the_stated_correlation_is_that_of_the_errors(draws, count, options):
    error, _, stated = draws(TIERS["high"], count, unsmoothed=True, **options)
    assert np.isnan(stated[:, 0]).all()
    assert stated[:, 1:].mean() == pytest.approx(np.mean(error[:, 1:] * error[:, :-1]) / np.mean(error**2), abs=0.08)


@pytest.mark.parametrize("method", ["auto", "edr"])
def test_winds_widen_the_sigma_and_leave_the_covariance(retrieved, method):
    still, windy = (retrieved(TIERS["medium"], method=method, wind_error=share).unsmoothed() for share in (0, 0.02))
    assert_allclose(windy.sigma_kg_m3, np.hypot(still.sigma_kg_m3, 0.02 * still.density_kg_m3))
    assert_allclose(*(a.correlation[1:] * a.sigma_kg_m3[1:] * a.sigma_kg_m3[:-1] for a in (still, windy)))


def test_the_usual_winds_are_polar():
    cos, sin = np.cos(angle := np.linspace(0, 2 * np.pi, 1000)), np.sin(angle)
    assert usual_wind_error(np.column_stack([cos, 0 * sin, sin])) == pytest.approx(0.01, rel=0.02)
    assert usual_wind_error(np.column_stack([cos, 0.6 * sin, 0.8 * sin])) < 0.002


def test_an_arc_after_a_gap_has_no_correlation(pair):
    orbit, rows = pair.ephemeris(0), np.r_[:1000, 1400:2400]
    orbit = replace(orbit, tai=orbit.tai[rows], position_m=orbit.position_m[rows], velocity_m_s=None)
    arcs = retrieve([orbit], {orbit.satellite: starlink().spacecraft})
    sound = arcs.status == "ok"
    assert not sound.all()
    assert list(np.isfinite(arcs.correlation)) == [False, *(sound[1:] & sound[:-1])]


def test_the_jolts_of_a_changing_gdop_are_not_taken_for_faults(draws):
    """With the clock's column, the noise jumps by a fifth when a navigation satellite sets."""
    assert rms(draws(OrbitNoise(gdop_clock=True), 3)[0]) < 1.5 * rms(draws(TIERS["medium"], 16)[0])


@pytest.mark.parametrize("method", ["auto", "edr"])
def test_a_long_arc_is_the_mean_of_its_revolutions(retrieved, method):
    single, triple = (retrieved(TIERS["high"], method=method, fit_span=span).unsmoothed() for span in (1, 3))
    assert_allclose(
        triple.density_kg_m3, single.density_kg_m3[: 3 * len(triple)].reshape(-1, 3).mean(axis=1), rtol=2e-3
    )


@pytest.mark.parametrize(("method", "target"), [("auto", 0.017), ("edr", 0.12)])
def test_an_automatic_span_is_the_shortest_that_meets_the_target(pair, retrieved, draws, method, target):
    """Two revolutions halve the error, and three leave a third."""
    assert 2 < rms(draws(TIERS["high"], 3, unsmoothed=True, method=method)[0]) / target < 3
    arcs = retrieved(TIERS["high"], method=method, fit_span="auto", target_sigma=target)
    assert set(spans(arcs)) == {3}
    assert (arcs.start_utc[1:] == arcs.end_utc[:-1]).all()
    assert rms(arcs.density_kg_m3 / pair.true_means(arcs) - 1) < 1.5 * target


@pytest.mark.parametrize(("target", "span"), [(1, 1), (1e-4, 5)])
def test_an_automatic_span_stays_from_one_to_five(retrieved, target, span):
    assert set(spans(retrieved(TIERS["high"], fit_span="auto", target_sigma=target))) == {span}


def test_an_arcs_own_noise_does_not_set_its_span(retrieved):
    """Many arcs miss the target by their own density, but their stretch meets it."""
    single = retrieved(TIERS["high"], method="edr")
    assert np.sum(single.sigma_kg_m3 > 0.36 * single.density_kg_m3) >= 3
    assert set(spans(retrieved(TIERS["high"], method="edr", fit_span="auto", target_sigma=0.36))) == {1}


def test_satellites_with_one_automatic_span_share_their_common_arcs(pair):
    late = pair.ephemeris(1)
    late = replace(late, tai=late.tai[200:], position_m=late.position_m[200:], velocity_m_s=late.velocity_m_s[200:])
    retrieval = Retrieval("edr", "common", "auto", target_sigma=1e-4)
    arcs = retrieve([pair.ephemeris(0), late], dict.fromkeys(pair.names, starlink().spacecraft), retrieval)
    first, second = (arcs[arcs.satellite == name] for name in pair.names)
    assert set(spans(arcs)) == {5}
    assert list(second.end_utc) == list(first.end_utc[1:])


def test_an_orbit_shorter_than_the_span_that_it_needs_gives_one_arc(pair):
    orbit = pair.ephemeris(0)
    orbit = replace(orbit, tai=orbit.tai[:600], position_m=orbit.position_m[:600], velocity_m_s=None)
    arcs = retrieve([orbit], {orbit.satellite: starlink().spacecraft}, Retrieval(fit_span="auto", target_sigma=1e-4))
    assert list(spans(arcs)) == [2]


@pytest.mark.parametrize(
    "keys", [{"fit_span": span} for span in (0, 2.5, "long", True, None)] + [{"target_sigma": 0}, {"wind_error": -1}]
)
def test_an_impossible_setting_is_refused_by_its_key(keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        Retrieval(**keys)
