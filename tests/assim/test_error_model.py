from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhocast.assim import Cycle, Enkf, Forecast, MsisCorrections, ReducedOrder, assimilate, load_field, save_field
from rhocast.assim.error_model import SCALE_SIGMA, ErrorModel, Term, read_errors
from rhocast.assim.timeline import Span
from rhocast.experiments.studies.fleets.large_fleet import observed_fleet, other_orbits, revolution_means
from rhocast.models import InputError
from rhocast.models.atmosphere import LearnedMsis, Msis
from rhocast.models.earth import GeodeticPoints
from rhocast.models.weather import bundled_weather
from rhocast.observations.formats.parsing.table import write_table
from rhocast.observations.operators import orbit_mean
from rhocast.observations.synthetic import mixed_shells, truth_of
from rhocast.observations.synthetic.constellation import starlink

HINDCAST = Forecast(0, "observed")
NOTHING = Term(0, 24)
ERRORS = ErrorModel(
    season=NOTHING,
    week=Term(0.1, 120),
    day=Term(0.05, 12, 1, 0),
    season_tilt=NOTHING,
    week_tilt=NOTHING,
    tides=NOTHING,
    plane=Term(0.01, 240),
    orbit=Term(0.02, 2),
    point=Term(0.15, 2),
)
MODELS = [ReducedOrder(), MsisCorrections()]


def along_the_background(arcs, factor, ballistic_sigma):
    arcs = arcs[arcs.satellite == "inclined"].unsmoothed()
    density = factor * orbit_mean(arcs).predict(LearnedMsis())
    sigmas = {"sigma_kg_m3": 0.005 * density, "ballistic_sigma": np.full(len(arcs), ballistic_sigma)}
    return replace(arcs, density_kg_m3=density, **sigmas)


@pytest.mark.parametrize("model", [ReducedOrder(errors=ERRORS), MsisCorrections(0, 0, errors=ERRORS)], ids=type)
def test_the_process_has_the_variance_and_the_memory_of_its_terms(model):
    """At a steady ap of 28 the day's term has twice its usual sigma."""
    weather = bundled_weather()
    weather = replace(weather, ap=np.full_like(weather.ap, 28))
    span = Span(weather, np.datetime64("2015-01-01", "ns"), 80, 0)
    process = model.process(span, 1, Msis(weather))
    root = process.prior_root
    rows = [root]
    for slot in range(span.slots):
        transition, noise_root = process.step(slot, 1)
        root = np.vstack([root @ transition, noise_root])
        rows.append(root)
    rows = np.stack([np.pad(each, [(0, len(root) - len(each)), (0, 0)]) for each in rows], axis=1)
    first = 60
    members = np.vstack([0 * rows[:1], rows])[:, first + 1 - process.depth.max() :]
    utc = span.start_utc + np.array([3 * first + 3, 3 * first + 27]) * np.timedelta64(1, "h")
    points = GeodeticPoints(utc, np.zeros(2), np.zeros(2), np.full(2, 450.0))
    density = process.atmosphere(members, first).density_kg_m3(points)
    departures = np.log(density[1:] / density[0])
    shared = SCALE_SIGMA**2 + 0.1**2 * np.exp(-24 / 120) + 0.1**2 * np.exp(-24 / 12)
    variance = SCALE_SIGMA**2 + 0.1**2 + 0.1**2
    assert_allclose(departures.T @ departures, [[variance, shared], [shared, variance]], rtol=0.005)


@pytest.mark.parametrize("model", MODELS, ids=type)
def test_a_small_misfit_is_shared_with_the_coefficient_as_their_priors_have_it(arcs, model):
    given = along_the_background(arcs, np.exp(0.1), 0.18)  # as uncertain as the level, by docs/methods.md
    analysis = assimilate(given, model=model, forecast=HINDCAST)
    assert_allclose(np.log(given.density_kg_m3 / analysis.density_kg_m3).mean(), 0.05, atol=0.006)


@pytest.mark.parametrize("options", [{}, {"model": MsisCorrections(), "filter": Enkf()}], ids=["rom", "msis"])
@pytest.mark.parametrize("factor", [0.7, 1.45])
def test_a_background_that_is_far_off_is_corrected(arcs, options, factor):
    """A Gaussian prior would leave about 2.6% of density in the coefficient."""
    given = along_the_background(arcs, factor, 0.05)
    analysis = assimilate(given, forecast=HINDCAST, **options)
    assert abs(np.mean(analysis.density_kg_m3 / given.density_kg_m3) - 1) < 0.015


def test_a_storm_that_the_background_misses_is_followed(arcs):
    given = along_the_background(arcs, 1, 0.02)
    storm = np.interp(np.arange(len(given)), [4, 8], [1, 1.6])  # in six hours
    given = replace(given, density_kg_m3=storm * given.density_kg_m3)
    analysis = assimilate(given, forecast=HINDCAST)
    assert_allclose(analysis.density_kg_m3[-4:], given.density_kg_m3[-4:], rtol=0.04)


def test_the_point_sigma_is_the_measured_one_and_is_stored(arcs, tmp_path):
    given = along_the_background(arcs, 1, 0.02)
    save_field(assimilate(given, model=ReducedOrder(errors=ERRORS), forecast=HINDCAST).field, tmp_path)
    sampled = load_field(tmp_path).sample(GeodeticPoints(given.middle_utc[:1], *np.array([[0.0], [0.0], [450.0]])))
    more = np.sqrt(sampled.point_sigma_kg_m3**2 - sampled.sigma_kg_m3**2) / sampled.density_kg_m3
    assert_allclose(more, 0.15, rtol=0.01)


def test_a_setting_overrides_what_was_measured_and_another_background_keeps_the_usual():
    model = ReducedOrder(errors=ERRORS)
    settled = model.settled(Cycle(arc_sigma=0.07), Msis())
    assert (settled.arc_sigma, settled.local_sigma, settled.local_memory_hours) == (0.07, 0.01, 240)
    usual = MsisCorrections().settled(Cycle(), Msis())
    assert (usual.arc_sigma, usual.local_sigma, usual.local_memory_hours) == (0.01, 0.02, 24)


def test_a_file_of_errors_reads_back_in_any_order(tmp_path):
    write_table(ERRORS.table().iloc[::-1], tmp_path / "errors.csv")
    assert read_errors(tmp_path / "errors.csv") == ERRORS


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda table: table.iloc[1:], "one row for each"),
        (lambda table: table.assign(sigma=100 * table["sigma"]), "line 3.*sigma must lie"),
        (lambda table: table.assign(format_version=2), "newer rhocast"),
    ],
)
def test_a_bad_file_of_errors_is_refused(tmp_path, damage, message):
    write_table(damage(ERRORS.table()), tmp_path / "errors.csv")
    with pytest.raises(InputError, match=message):
        read_errors(tmp_path / "errors.csv")


@pytest.mark.slow
def test_a_crowded_plane_tells_its_coefficients_apart_under_the_larger_measured_error():
    """Five arcs with 2% of noise each. Counting the plane's error twenty times over would leave 4%."""
    span = np.array(["2023-04-23T12", "2023-04-23T21"], dtype="datetime64[ns]")
    rng = np.random.default_rng(0)
    fleet = observed_fleet(starlink(400), span, truth_of("perturbed"), rng.normal(0, 0.1, 400), 0.1, 0, rng)
    assert np.log(assimilate(fleet.arcs, forecast=HINDCAST).ballistics.estimate_m2_kg[-1]).std() < 0.02


@pytest.mark.slow
def test_a_large_fleet_brings_the_learned_background_to_another_truth_along_other_orbits():
    span = np.array(["2023-04-23T12", "2023-04-23T21"], dtype="datetime64[ns]")
    rng = np.random.default_rng(0)
    truth = truth_of("perturbed")
    fleet = observed_fleet(mixed_shells(200), span, truth, rng.normal(0, 0.1, 200), 0.1, 0, rng)
    points = other_orbits(10, (400, 600), span)
    true = revolution_means(truth.density_kg_m3(points))
    sampled = assimilate(fleet.arcs, forecast=HINDCAST).field.sample(points)
    error = revolution_means(sampled.density_kg_m3) - true
    before = revolution_means(LearnedMsis().density_kg_m3(points)) - true
    assert np.linalg.norm(error / true) < np.linalg.norm(before / true) / 3
    assert np.mean(np.abs(error) < revolution_means(sampled.sigma_kg_m3)) > 0.55
