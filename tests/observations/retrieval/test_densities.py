"""Retrieval from sound orbits, against the density that they were flown through."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import make_interp_spline

from rhocast.models.orbit import Ephemeris
from rhocast.observations import Observations
from rhocast.observations.retrieval import retrieve
from rhocast.observations.synthetic.noise import with_noise

SECOND = np.timedelta64(1, "s")


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_auto_recovers_the_density_of_every_kind_of_orbit(flight, arcs):
    assert set(arcs.status) == {"ok"}
    assert len(arcs) >= 56
    error, _ = flight.errors(arcs)
    assert abs(error.mean()) < 0.001
    assert rms(error) < 0.005


@pytest.mark.parametrize("name", ["polar", "inclined", "equatorial", "eccentric"])
def test_edr_recovers_the_density_with_no_jump_at_the_leap_second(flight, name):
    arcs = flight.retrieve(flight.ephemeris(name, velocity=True), method="edr", arcs="perigee")
    assert set(arcs.status) == {"ok"}
    assert ((arcs.start_utc < np.datetime64("2017")) & (arcs.end_utc >= np.datetime64("2017"))).sum() == 1
    assert np.abs(flight.errors(arcs)[0]).max() < 0.003


@pytest.mark.parametrize("method", ["auto", "edr"])
@pytest.mark.parametrize("fit_span", [2, 5])
def test_longer_arcs_span_whole_revolutions(flight, method, fit_span):
    arcs = flight.retrieve(flight.ephemeris("inclined"), method=method, fit_span=fit_span)
    period_s = 2 * np.pi * np.sqrt(6_828_137.0**3 / 3.986e14)
    assert_allclose((arcs.end_utc - arcs.start_utc) / SECOND, fit_span * period_s, rtol=0.01)
    assert np.abs(flight.errors(arcs)[0]).max() < 0.005


@pytest.mark.parametrize("interval_s", [10, 60, 120, 240])
def test_the_sampling_interval_does_not_matter(flight, interval_s):
    arcs = flight.retrieve(flight.ephemeris("inclined", interval_s))
    assert set(arcs.status) == {"ok"}
    assert rms(flight.errors(arcs)[0]) < 0.01


@pytest.mark.parametrize(("interval_s", "jitter_s"), [(1, 0), (30, 4)])
def test_fast_and_uneven_epochs_serve_too(flight, interval_s, jitter_s):
    rng = np.random.default_rng(0)
    time_s = np.arange(10, 25_000, interval_s)
    time_ms = np.rint(1000 * (time_s + rng.uniform(-jitter_s, jitter_s, len(time_s)))).astype(int)
    position_m = make_interp_spline((flight.tai - flight.tai[0]) / SECOND, flight.states["polar"][:, :3], 7)(
        time_ms / 1000
    )
    noisy_m = position_m + 0.05 * rng.standard_normal(position_m.shape)
    arcs = flight.retrieve(Ephemeris("polar", flight.tai[0] + time_ms.astype("timedelta64[ms]"), noisy_m))
    assert list(arcs.status) == ["ok"] * 3
    assert np.abs(flight.errors(arcs)[0]).max() < 0.02


def test_one_whole_revolution_is_enough(flight):
    whole = flight.ephemeris("polar")
    arcs = flight.retrieve(Ephemeris("polar", whole.tai[150:380], whole.position_m[150:380]))
    assert list(arcs.status) == ["ok"]
    assert abs(flight.errors(arcs)[0][0]) < 0.01


@pytest.mark.parametrize(("method", "white_m", "coloured_m"), [("auto", 0.1, 0.5), ("auto", 0.5, 2), ("edr", 0.05, 0)])
def test_the_sigma_follows_the_noise_of_the_orbit(flight, method, white_m, coloured_m):
    """The noise outweighs what the sigma holds for winds and ocean tides, which the simulation lacks."""
    rng = np.random.default_rng(0)
    noisy = [with_noise(flight.ephemeris(name), white_m, coloured_m, 700, rng) for name in list(flight.states) * 3]
    arcs = Observations.concatenate([flight.retrieve(ephemeris, method=method) for ephemeris in noisy])
    assert np.mean(arcs.status == "ok") > 0.97
    assert 0.7 < rms(flight.errors(arcs)[1]) < 1.3
    assert 0.7 < rms(flight.errors(arcs.unsmoothed())[1]) < 1.3


def test_auto_is_far_better_than_two_points_on_noisy_positions(flight):
    noisy = with_noise(flight.ephemeris("polar"), 0.3, 0, 700, np.random.default_rng(0))
    auto, edr = (rms(flight.errors(flight.retrieve(noisy, method=method))[0]) for method in ("auto", "edr"))
    assert auto < 0.03
    assert auto < edr / 10


def test_negative_densities_are_kept_so_that_the_mean_has_no_bias(flight):
    rng = np.random.default_rng(0)
    noisy = [with_noise(flight.ephemeris("inclined"), 10, 50, 700, rng) for _ in range(8)]
    arcs = Observations.concatenate([flight.retrieve(ephemeris) for ephemeris in noisy])
    assert set(arcs.status) == {"ok"}
    assert np.mean(arcs.unsmoothed().density_kg_m3 < 0) > 0.2
    assert abs(flight.errors(arcs.unsmoothed())[0].mean()) < 0.3
    assert abs(flight.errors(arcs)[0].mean()) < 0.3


def test_density_scales_inversely_with_the_drag_coefficient(flight, arcs):
    doubled = retrieve([flight.ephemeris("polar")], {"polar": replace(flight.spacecraft, drag_coefficient=4.4)})
    assert_allclose(2 * doubled.density_kg_m3, arcs.density_kg_m3[arcs.satellite == "polar"], rtol=2e-3)
