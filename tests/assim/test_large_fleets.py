"""Fleets whose arcs come straight from the truth: crowded, full of outliers, or cut into parts of a revolution."""

import cProfile
import pstats
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rhocast.assim import Cycle, Enkf, Forecast, Srukf, assimilate
from rhocast.assim.field.calibration import absorbed_variance
from rhocast.assim.filters.roots import principal, spectrum
from rhocast.experiments.studies.fleets.large_fleet import observed_fleet, other_orbits, revolution_means
from rhocast.models import InputError
from rhocast.models.atmosphere import Msis
from rhocast.models.earth.time import seconds
from rhocast.observations.operators import orbit_mean
from rhocast.observations.operators.tracks import states_along
from rhocast.observations.synthetic import mixed_shells, truth_of
from rhocast.observations.synthetic.constellation import starlink

TRUTH = truth_of("perturbed")
# The truth is made from NRLMSISE-00, and has none of what the default background has learned.
HINDCAST = {"forecast": Forecast(0, "observed"), "background": Msis()}
SPAN = np.array(["2023-04-23T12", "2023-04-23T21"], dtype="datetime64[ns]")
pytestmark = pytest.mark.filterwarnings("ignore::rhocast.models.InputWarning")


def observed(constellation, outliers=0.0):
    rng = np.random.default_rng(0)
    return observed_fleet(constellation, SPAN, TRUTH, rng.normal(0, 0.1, len(constellation.names)), 0.1, outliers, rng)


def test_a_crowded_plane_still_tells_its_coefficients_apart():
    """Five arcs with 2% of noise each. Weighted as they are for the atmosphere, they would leave errors of 5%."""
    analysis = assimilate(observed(starlink(400)).arcs, **HINDCAST)
    error = np.log(analysis.ballistics.estimate_m2_kg[-1])
    assert error.std() < 0.02
    assert error.std() < np.median(analysis.ballistics.sigma[-1])


@pytest.mark.parametrize("filter", [Enkf(), Srukf()])
def test_hundreds_of_outliers_cost_little_more_than_none_and_take_no_sound_arc_along(filter):
    """The cost is the number of Python's steps, which no other load changes. A round for each would take far more."""
    steps = []
    for share in 0.2, 0:
        arcs, faulty = observed(mixed_shells(200), share)
        options = HINDCAST | {"filter": filter, "cycle": Cycle(departures="ignore")}
        assimilate(arcs[:20], **options)  # loads the models
        with cProfile.Profile() as profile:
            analysis = assimilate(arcs, **options)
        steps.append(pstats.Stats(profile).total_calls)
        assert list(analysis.observations.status == "outlier") == list(faulty)
    assert steps[0] < 3 * steps[1]


def in_parts(arcs, parts, rng):
    """The same revolutions, with as much noise in each."""
    row, part = np.divmod(np.arange(parts * len(arcs)), parts)
    whole, length = arcs[row], (arcs.end_utc - arcs.start_utc)[row] // parts
    cut = replace(whole, start_utc=whole.start_utc + part * length, end_utc=whole.start_utc + (part + 1) * length)
    cut = replace(cut, middle_state=states_along(arcs.middle_state, row, seconds(cut.middle_utc - whole.middle_utc)))
    sigma = whole.sigma_kg_m3 * np.sqrt(parts)
    density = orbit_mean(cut).predict(TRUTH) * 0.11 / whole.ballistic_m2_kg + sigma * rng.standard_normal(len(row))
    return replace(cut, density_kg_m3=density, sigma_kg_m3=sigma, correlation=np.zeros(len(row)))


def test_halves_and_quarters_give_the_field_and_the_band_of_whole_revolutions():
    arcs, points, rng = observed(mixed_shells(30)).arcs, other_orbits(10, (400, 600), SPAN), np.random.default_rng(0)
    truth, found = revolution_means(TRUTH.density_kg_m3(points)), []
    for parts in 1, 2, 4:
        analysis = assimilate(in_parts(arcs, parts, rng), **HINDCAST)
        sampled = analysis.field.sample(points)
        density, sigma = revolution_means(np.array([sampled.density_kg_m3, sampled.sigma_kg_m3])) / truth
        along = np.abs(analysis.density_kg_m3 - orbit_mean(analysis.observations).predict(TRUTH))
        found.append([np.sqrt(np.mean((density - 1) ** 2)), sigma.mean(), np.mean(along < analysis.sigma_kg_m3)])
        assert set(analysis.observations.status) == {"ok"}
    error, sigma, inside = np.transpose(found)
    assert (error < 1.15 * error[0]).all()
    assert_allclose(sigma, sigma[0], rtol=0.25)
    assert (inside > 0.55).all()


@pytest.mark.parametrize(("crowd", "shared", "expected"), [(400, 0.03, 0.03), (400, 0, 0), (10, 0.03, 0)])
def test_what_a_crowded_planes_coefficients_share_is_an_error_of_the_field(crowd, shared, expected):
    rng, plane = np.random.default_rng(0), np.repeat(np.arange(60), crowd)
    log_ratio = rng.normal(0, 0.1, len(plane)) + shared * rng.choice([-1, 1], 60)[plane]
    found = np.sqrt(absorbed_variance(log_ratio, np.full(len(plane), 0.1), plane, 0.01))
    assert found == pytest.approx(expected, abs=0.003)


@given(st.integers(0, 2**32), st.integers(1, 80), st.integers(1, 80), st.integers(1, 120))
def test_a_shortened_root_and_its_spectrum_keep_the_covariance_at_any_rank(seed, rows, rank, columns):
    rng = np.random.default_rng(seed)
    root = rng.standard_normal((rows, rank)) @ rng.standard_normal((rank, columns))
    short, (variance, axes) = principal(root, np.ones(columns), 1e-7), spectrum(root @ root.T)
    assert_allclose(short.T @ short, root.T @ root, atol=1e-6)
    assert len(short) <= (min(rows, rank) if rows < columns else columns)
    assert_allclose(axes * variance @ axes.T, root @ root.T, atol=1e-8)
    assert_allclose(axes.T @ axes, np.eye(len(variance)), atol=1e-12)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda: Enkf(2001), "filter.members=2001 is out of range"),
        (lambda: Srukf(rank=4001), "filter.rank=4001 is out of range"),
        (lambda: Srukf().sized(4001, 1), "Shorten cycle.lag_hours"),
        (lambda: Enkf(2000).certain(np.zeros(150_000)), "2,000 members of 150,000 states.*Lower filter.members"),
        (lambda: Srukf().sized(259, 57).certain(np.zeros(600_000)), "647 members of 600,000 states"),
    ],
)
def test_sizes_beyond_the_limits_are_refused_before_any_work(step, message):
    with pytest.raises(InputError, match=message):
        step()
