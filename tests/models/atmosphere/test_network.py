from dataclasses import replace

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from rhocast.models.atmosphere import Msis
from rhocast.models.atmosphere.network import (
    NetworkTraining,
    Samples,
    calibration_curve,
    load_network,
    save_network,
    train_network,
)
from rhocast.models.atmosphere.network.layers import activations, nlpd, nlpd_gradients
from rhocast.models.earth import GeodeticPoints
from rhocast.models.errors import InputError, InputWarning
from rhocast.models.reduced.store import DEFAULT_PATH

START, MINUTE = np.datetime64("2019-03-01", "ns"), np.timedelta64(1, "m")
QUICK = NetworkTraining(width=8, steps=200)


def polar_track(minutes, local_time_h=3.0, alt_km=450.0):
    """In a plane that keeps its local time."""
    angle = 2 * np.pi * minutes / 94
    lon_deg = 15 * local_time_h - minutes / 4 + 180 * (np.cos(angle) < 0)
    lat_deg = np.degrees(np.arcsin(np.sin(angle)))
    return GeodeticPoints(START + minutes * MINUTE, lat_deg, lon_deg % 360, np.full(len(minutes), alt_km))


def measured(scale=0.7, noise=0.05, minutes=6 * 1440):
    points = polar_track(np.arange(minutes))
    ratio = scale * np.random.default_rng(0).normal(1, noise, minutes)
    return Samples("track", points, ratio * Msis().density_kg_m3(points))


@pytest.fixture(scope="module")
def network():
    return train_network(measured(), QUICK)[0]


def test_the_loss_is_the_negative_log_density_of_a_normal_ratio():
    mean, share, ratio = np.array([0.7, 1.2, 2.0]), np.array([0.3, 0.1, 0.5]), np.array([-0.1, 1.3, 2.0])
    expected = -stats.norm.logpdf(ratio, mean, share * mean).mean()
    assert nlpd(np.log([mean, share]).T, ratio) == pytest.approx(expected, abs=1e-4)


def test_the_gradients_are_the_finite_differences():
    rng = np.random.default_rng(0)
    layers = [rng.normal(0, 0.4, (2, *shape)) for shape in ((4, 5), (6, 4), (5, 2))]
    inputs, ratio = rng.normal(size=(2, 7, 3)), rng.normal(1, 0.7, (2, 7))
    for layer, gradient in zip(layers, nlpd_gradients(layers, inputs, ratio), strict=True):
        for index in np.ndindex(layer.shape):
            losses = []
            for step in 1e-6, -2e-6, 1e-6:
                layer[index] += step
                losses.append(nlpd(activations(layers, inputs)[-1], ratio).sum())
            assert gradient[index] == pytest.approx((losses[0] - losses[1]) / 2e-6, rel=1e-5, abs=1e-7)


def test_the_curve_of_a_sigma_that_is_half_the_true_one_is_the_analytic_one():
    truth = stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000, 3, 2)
    curve = calibration_curve(truth, 3.0, 1.0)
    assert_allclose(curve.observed, 2 * stats.norm.cdf(stats.norm.ppf((1 + curve.expected) / 2) / 2) - 1, atol=1e-3)
    assert curve.worst_error == pytest.approx(0.3227, abs=2e-3)  # at 1.36 sigma


@pytest.mark.filterwarnings("error")
def test_on_its_track_a_network_gives_the_mean_and_the_sigma_without_a_warning(network):
    points = polar_track(np.arange(0, 5 * 1440, 7))
    msis = Msis().density_kg_m3(points)
    assert_allclose(network.density_kg_m3(points) / msis, 0.7, rtol=0.02)
    assert_allclose(network.sigma_kg_m3(points) / msis, 0.7 * 0.05, rtol=0.2)


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (polar_track(np.arange(0, 1440, 47), alt_km=700.0), "height"),
        (polar_track(np.arange(0, 1440, 47), local_time_h=9.0), "local time"),
        (polar_track(np.arange(0, 1440, 47) + 180 * 1440), "season"),
    ],
)
def test_outside_the_training_inputs_the_sigma_grows_with_a_warning(network, points, cause):
    with pytest.warns(InputWarning, match=f"outside its training inputs in {cause}"):
        mean, sigma = network.moments_kg_m3(points)
    assert (sigma / mean).min() > 0.15
    assert_allclose(mean / Msis().density_kg_m3(points), 0.7, rtol=0.05)


def test_the_held_out_day_shows_in_the_curve_and_never_reaches_the_network(network):
    samples = measured()
    samples.density_kg_m3[5 * 1440 :] *= 1.5
    other, curve = train_network(samples, QUICK)
    assert curve.worst_error > 0.8
    for ours, theirs in zip(network.layers, other.layers, strict=True):
        assert_array_equal(ours, theirs)


def test_an_error_that_lasts_a_day_goes_into_the_sigma():
    samples = measured(noise=0.01)
    samples.density_kg_m3[:] *= np.repeat([1.1, 0.9, 1.1, 0.9, 1.1, 0.9], 1440)
    mean, sigma = train_network(samples, replace(QUICK, steps=600))[0].moments_kg_m3(samples.points[:7200:11])
    assert np.median(sigma / mean) > 0.08


def test_noisy_densities_below_zero_do_not_bias_the_mean_and_wild_ones_are_left_out():
    samples = measured(noise=1.0)
    samples.density_kg_m3[[10, 20, 30]] = np.nan, 1e-8, -1e-8
    with pytest.warns(InputWarning, match="2 densities, the first at 2019-03-01T00:20:00Z, are left out"):
        noisy = train_network(samples, QUICK)[0]
    points = samples.points[:7200:11]
    # Without those below zero, the mean would be 29% higher.
    assert np.mean(noisy.density_kg_m3(points) / Msis().density_kg_m3(points)) == pytest.approx(0.7, rel=0.06)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"minutes": 900}, "900 usable densities are too few"),
        ({"minutes": 1200}, "too short"),
        ({"scale": 1e-3}, "kg/m³"),
    ],
)
def test_samples_that_cannot_train_a_network_are_refused(options, message):
    with pytest.raises(InputError, match=f"track: .*{message}"):
        train_network(measured(**options), QUICK)


def test_a_network_survives_its_file(network, tmp_path):
    save_network(network, tmp_path / "network.nc")
    loaded, points = load_network(tmp_path), polar_track(np.arange(50), alt_km=470.0)
    assert_array_equal(loaded.moments_kg_m3(points), network.moments_kg_m3(points))
    assert loaded.source == "track (2019-03-01T00:00:00Z to 2019-03-06T23:59:00Z)"


def test_a_file_that_is_no_network_of_this_version_is_named(network, tmp_path):
    with pytest.raises(InputError, match="no such file"):
        load_network(tmp_path)
    with pytest.raises(InputError, match="cannot write"):
        save_network(network, tmp_path / "absent" / "network.nc")
    with pytest.raises(InputError, match=r"reduced-order model, not a density network.*model=network"):
        load_network(DEFAULT_PATH)
    save_network(network, path := tmp_path / "network.nc")
    (tmp_path / "cut.nc").write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match=r"cut\.nc: the file is damaged"):
        load_network(tmp_path / "cut.nc")
    with netCDF4.Dataset(path, "a") as stored:
        stored.format_version = 2
    with pytest.raises(InputError, match=r"format version 2 is unknown.*Upgrade"):
        load_network(path)
