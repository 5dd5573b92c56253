from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhocast.models import InputError, InputWarning
from rhocast.models.atmosphere import Msis
from rhocast.models.atmosphere.jb2008 import Jb2008
from rhocast.models.progress import silent
from rhocast.models.reduced import Training, free_run, train, train_whole
from rhocast.models.reduced.grid import Grid
from rhocast.models.reduced.inputs import hourly_inputs
from rhocast.models.reduced.snapshots import Effort, take_snapshots
from rhocast.models.weather import bundled_weather
from rhocast.models.weather.jb2008 import bundled_jb2008_indices

HOUR = np.timedelta64(1, "h")
START = np.datetime64("2003-10-27", "ns")
SMALL = Training(modes=4, correction_modes=3, samples=30)


@dataclass(frozen=True)
class Files:
    """A gridded source: NRLMSISE-00 a fifth too dense, which refuses what it does not hold."""

    times_utc: np.ndarray
    alt_range_km: tuple = (370.0, 430.0)
    name: str = "run.nc"
    hole_utc: np.datetime64 | None = None

    def density_kg_m3(self, points):
        assert np.isin(np.unique(points.utc), self.times_utc).all()
        assert self.alt_range_km[0] <= points.alt_km.min() <= points.alt_km.max() <= self.alt_range_km[1]
        return np.where(points.utc == self.hole_utc, np.nan, 1.2 * Msis().density_kg_m3(points))


def fields(atmosphere, grid, utc):
    return np.log10(atmosphere.density_kg_m3(grid.points(utc))).reshape(len(utc), -1)


def rms_percent(log10_errors):
    return 100 * np.sqrt(np.mean((10**log10_errors - 1) ** 2, axis=-1))


@pytest.fixture(scope="module")
def gridded():
    """Four days of the Halloween storms, with seven hours missing."""
    source = Files(START + np.r_[:40, 47:96] * HOUR)
    model = train(source, settings=replace(SMALL, samples=100))
    return source, model, fields(source, model.whole.basis, source.times_utc)


def test_the_basis_equals_a_plain_svd(gridded):
    _, model, x = gridded
    basis, expected = model.whole.basis, np.linalg.svd(x - x.mean(axis=0), full_matrices=False)[2][:4]
    assert basis.alt_km.tolist() == [380, 400, 420]
    assert_allclose(basis.mean.ravel(), x.mean(axis=0), atol=1e-10)
    assert_allclose(np.abs(expected @ basis.modes.reshape(-1, 4)), np.eye(4), atol=1e-8)


def test_noise_and_score_equal_those_of_least_squares_on_the_unbroken_pairs(gridded):
    source, model, x = gridded
    basis, utc, pairs = model.whole.basis, source.times_utc, np.r_[:39, 40:88]
    z = basis.project(x.reshape(-1, *basis.shape))
    for kind in "linear", "nonlinear":
        known = np.hstack([z, hourly_inputs(f"tiegcm-{kind}", utc, bundled_weather(), utc[-1])])[pairs]
        operator = np.linalg.lstsq(known, z[pairs + 1], rcond=1e-6)[0]
        predicted = basis.mean.ravel() + known @ operator @ basis.modes.reshape(-1, 4).T
        expected = rms_percent(predicted - x[pairs + 1]).mean()
        assert model.provenance.one_hour_error_percent[kind] == pytest.approx(expected, rel=0.02)
    assert (model.provenance.hours, model.provenance.scored_fields) == (89, 87)
    dynamics = model.whole.dynamics
    residuals = z[pairs + 1] - known @ np.hstack([dynamics.transition, dynamics.control]).T
    assert_allclose(dynamics.noise, residuals.T @ residuals / 87, atol=1e-9)
    assert_allclose(dynamics.covariance, np.cov(z.T, bias=True), atol=1e-9)


def test_the_correction_learns_how_the_source_differs_from_nrlmsise(gridded):
    correction = gridded[1].correction
    size = np.sqrt(correction.dynamics.covariance[0, 0])
    assert_allclose(correction.basis.modes[..., 0] * size, np.log10(1.2), rtol=0.01)
    assert not correction.basis.mean.any()
    assert np.abs(np.linalg.eigvals(correction.dynamics.transition)).max() < 1


def test_a_model_of_a_few_days_warns_when_it_is_run_at_solar_minimum(gridded):
    start = np.datetime64("2008-06-01")
    with pytest.warns(InputWarning, match="far outside the states it was trained on"):
        free_run(gridded[1].whole, bundled_weather(), start, start + HOUR)


def test_streaming_equals_batch(gridded):
    source, batch, _ = gridded
    streamed, _ = train_whole(source, settings=replace(SMALL, samples=45))
    assert_allclose(streamed.basis.mean, batch.whole.basis.mean, atol=1e-4)
    overlap = np.tensordot(streamed.basis.modes, batch.whole.basis.modes, ([0, 1, 2], [0, 1, 2]))
    assert_allclose(np.abs(overlap), np.eye(4), atol=1e-4)
    assert_allclose(np.diag(streamed.dynamics.noise), np.diag(batch.whole.dynamics.noise), rtol=0.01)


def test_probes_give_the_leading_coefficients_within_a_tenth_of_a_percent_of_density():
    """Over a solar cycle, at hours whose whole fields training has not seen. The ten modes leave out about 3%."""
    grid = Grid(np.arange(0, 24.0, 2), np.linspace(-90, 90, 10), np.arange(100.0, 801, 70))
    utc = np.datetime64("1997-01-01", "ns") + np.arange(0, 105_000, 263) * HOUR
    ap, rng = bundled_weather().ap_slots(utc), np.random.default_rng(0)
    snapshots = take_snapshots(Msis(), "msis", grid, utc, ap, Effort(250, 200), rng, silent)
    pod, unseen = snapshots.history.leading(10, centred=True), np.setdiff1d(np.arange(len(utc)), snapshots.rows)
    exact = (fields(Msis(), grid, utc[unseen]) - pod.mean) @ pod.modes
    assert rms_percent((pod.coefficients[unseen] - exact) @ pod.modes.T).mean() < 0.1


def test_perturbed_errors_follow_the_seed_and_give_a_stable_correction():
    settings = replace(SMALL, top_km=140, samples=12, probes=12)
    first, again, other = (
        train("msis", START, START + 100 * HOUR, replace(settings, seed=seed)).correction.dynamics for seed in (0, 0, 1)
    )
    assert_allclose(first.transition, again.transition, atol=1e-9)
    assert not np.allclose(first.covariance, other.covariance, rtol=0.1)
    assert np.abs(np.linalg.eigvals(first.transition)).max() < 1


def test_a_model_of_jb2008_follows_it_and_reads_no_index_after_it_is_known():
    end = START + 120 * HOUR
    model = train("jb2008", START, end, replace(SMALL, top_km=140, samples=14, probes=12))
    assert model.whole.dynamics.input_set == "jb2008-nonlinear"
    assert model.provenance.one_hour_error_percent["nonlinear"] < 0.5
    utc = np.array([START + 60 * HOUR])
    difference = (fields(Jb2008(), model.whole.basis, utc) - fields(Msis(), model.whole.basis, utc))[0]
    captured = difference @ model.correction.basis.modes.reshape(-1, 3)
    assert np.linalg.norm(captured) > 0.9 * np.linalg.norm(difference)

    indices, known = bundled_jb2008_indices(), START + 47 * HOUR
    days = (known - indices.first_day) // (24 * HOUR) + 1
    short = replace(indices, flux_sfu=indices.flux_sfu[:days], dtc_k=indices.dtc_k[:days])
    run = partial(free_run, model.whole, bundled_weather(), START, end, initial=Jb2008())
    held = run(known_until_utc=known, jb2008_indices=short)
    full = run()
    assert rms_percent(fields(full, full.basis, utc) - fields(Jb2008(), full.basis, utc)) < 1
    before = held.times_utc <= known
    assert_allclose(held.coefficients[before], full.coefficients[before], atol=1e-9)
    assert not np.allclose(held.coefficients[-1], full.coefficients[-1], atol=0.01)


def test_finer_output_with_rounded_times_is_thinned_to_the_hour():
    jitter = np.random.default_rng(0).integers(-9, 9, 150).astype("timedelta64[s]")
    source = Files(START + np.timedelta64(10, "m") + np.arange(150) * np.timedelta64(20, "m") + jitter)
    provenance = train_whole(source, settings=replace(SMALL, samples=10))[1]
    assert provenance.hours == 50
    assert provenance.end_utc - provenance.start_utc == 49 * HOUR


DAYS = START + np.arange(72) * HOUR


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("msis", START, START + 24 * HOUR), "too short. It has 23 steps of an hour, and the fit needs at least 94"),
        (("msis", START + np.timedelta64(1, "m"), START + HOUR), "too short"),
        (("msis", START, START - HOUR), "not after its start"),
        (("msis", START, None), "Give a start and an end"),
        (("mssi", START, START + HOUR), "Did you mean msis"),
        (("jb2008", np.datetime64("1998-07-01"), np.datetime64("1998-08-01")), "no JB2008 indices for 1998-07-01"),
        ((Files(DAYS[:1]), None, None), "run.nc: the training set is too short"),
        ((Files(DAYS[::3]), None, None), "run.nc: no two fields are an hour apart .*180 minutes"),
        ((Files(DAYS), START + 100 * HOUR, None), "none is in the period"),
        ((Files(DAYS, (20.0, 125.0)), None, None), "its heights, 20 to 125 km"),
        ((Files(DAYS, hole_utc=DAYS[5]), None, None), "run.nc: the grid has a hole at 2003-10-27T05:00:00Z"),
    ],
)
def test_a_faulty_training_set_is_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        train(*arguments, SMALL)


def test_a_correction_needs_hours_that_the_jb2008_indices_cover():
    with pytest.raises(InputError, match="0 steps of an hour that the JB2008 indices cover"):
        train("msis", np.datetime64("1990-01-01"), np.datetime64("1991-01-01"), Training(errors="jb2008"))


@pytest.mark.parametrize("setting", [{"modes": 0}, {"inputs": "cubic"}, {"errors": "x"}, {"probes": 5}, {"samples": 3}])
def test_a_faulty_setting_is_named(setting):
    with pytest.raises(InputError, match=f"{next(iter(setting))}="):
        Training(**setting)
