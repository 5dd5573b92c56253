from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.assim import (
    Cycle,
    Enkf,
    FieldDraws,
    Forecast,
    MsisCorrections,
    ReducedOrder,
    assimilate,
    load_field,
    save_field,
)
from rhocast.assim.forecast import Outlook
from rhocast.models import InputError, InputWarning
from rhocast.models.atmosphere import Msis
from rhocast.models.conjunction.sampling import Track
from rhocast.models.conjunction.trials import UncertainOrbit, propagate_trials
from rhocast.models.earth import egm2008
from rhocast.models.orbit import ForceModel, Spacecraft
from rhocast.observations.operators import orbit_mean
from rhocast.observations.synthetic.constellation import circular_state

HOUR, TRIALS = np.timedelta64(1, "h"), 4000
HOURS = [4, 10, 22, 30, 48, 90]  # observations end at 24


@pytest.fixture(scope="module")
def polar(arcs):
    return arcs[(arcs.satellite == "polar") & (arcs.status == "ok")]


@pytest.fixture(scope="module")
def fields(polar):
    return {"rom": assimilate(polar).field, "msis": assimilate(polar, model=MsisCorrections()).field}


def revolutions(field, arcs, hours):
    """The first arc's track in local time and latitude, flown again from each of those hours."""
    operator = orbit_mean(arcs[:1])
    for hour in hours:
        points = operator.points
        shift = field.start_utc + hour * HOUR - points.utc[0]
        yield replace(
            operator, points=replace(points, utc=points.utc + shift, lon_deg=points.lon_deg - 15 * shift / HOUR)
        )


def factors(field, operators, normals=None):
    """For each revolution: the field's density, and each trial's factor on it [trial, point]."""
    draw = FieldDraws(field).draw(TRIALS, field.start_utc, field.end_utc, np.random.default_rng(0))
    for number, operator in enumerate(operators):
        points, normal = operator.points, np.eye(3)[0] if normals is None else normals[number]
        density = field.density_kg_m3(points)
        yield density, np.exp(draw(Track(number, points.utc, points, density[None], np.zeros(TRIALS, int), normal)))


def drawn(field, operators, normals=None):
    """[revolution, trial]: the log of each mean density."""
    operators = list(operators)
    pairs = zip(operators, factors(field, operators, normals), strict=True)
    return np.log([each.mean(density * factor)[:, 0] / each.mean(density) for each, (density, factor) in pairs])


def assert_the_spread_at_each_point_is_the_sigma(field, operators):
    for operator, (density, factor) in zip(operators, factors(field, operators), strict=True):
        assert_allclose(np.log(factor).std(axis=0), field.sample(operator.points).sigma_kg_m3 / density, rtol=0.12)


def state_alone(field):
    return replace(field, local_sigma=0 * field.local_sigma, outlook=Outlook())


def test_with_msis_the_spread_at_each_point_is_the_fields_sigma(fields, polar):
    assert_the_spread_at_each_point_is_the_sigma(fields["msis"], list(revolutions(fields["msis"], polar, HOURS)))


def test_with_a_reduced_state_the_spread_round_an_orbit_is_the_fields_sigma(fields, polar):
    field = fields["rom"]
    operators = list(revolutions(field, polar, HOURS))
    samples = [(each, field.sample(each.points)) for each in operators]
    sigma = np.ravel([each.mean(found.sigma_kg_m3) / each.mean(found.density_kg_m3) for each, found in samples])
    means = drawn(field, operators)
    assert_allclose(means.std(axis=1), sigma, rtol=0.12)
    assert np.abs(np.median(means, axis=1) / sigma).max() < 0.1
    assert (drawn(state_alone(field), operators[-1:]).std() < 0.95 * means[-1].std()).all()


def test_the_reduced_state_correlates_in_time_as_in_one_least_squares_fit_of_the_whole_run(polar):
    """The fit knows the process and the arcs, and nothing of the filter. Its unknowns are all the noise, and log B."""
    field = assimilate(
        polar, cycle=Cycle(local_sigma=0, arc_sigma=0, fixed_sigma=0.02, departures="ignore"), background=Msis()
    ).field
    process, slots = ReducedOrder().process(field.span), field.span.slots
    row, rows = process.prior_root, []
    for slot in range(slots):
        rows.append(row)
        transition, noise = process.step(slot, 1)
        row = np.vstack([row @ transition, noise])
    rows = np.stack([np.pad(each, [(0, len(row) - len(each)), (0, 0)]) for each in [*rows, row]], axis=1)
    nudged = process.atmosphere(1e-4 * np.vstack([0 * rows[:1], rows]), 0)
    nudged = replace(nudged, coefficients=nudged.coefficients + field.estimates[0].median.coefficients)

    def slopes(operator):
        means = np.log(operator.predict(nudged))
        return (means[1:] - means[0]) / 1e-4

    operators = list(revolutions(field, polar, HOURS))
    seen, wanted = slopes(orbit_mean(polar)), np.hstack([slopes(each) for each in operators])
    errors = 0.02**2 * np.eye(len(polar)) + polar.ballistic_sigma[0] ** 2
    expected = wanted.T @ wanted - wanted.T @ seen @ np.linalg.solve(seen.T @ seen + errors, seen.T @ wanted)
    means, sigma = drawn(state_alone(field), operators), np.sqrt(np.diag(expected))
    assert_allclose(means.std(axis=1), sigma, rtol=0.1)
    assert_allclose(np.corrcoef(means), expected / np.outer(sigma, sigma), atol=0.1)


def test_corrections_to_msis_correlate_in_time_as_the_members_of_a_large_ensemble_do(polar):
    field = assimilate(polar, model=MsisCorrections(), filter=Enkf(600), forecast=Forecast(27)).field
    operators = list(revolutions(field, polar, HOURS[:-1]))
    members = np.log([each.predict(field.estimates[0].ensemble)[:, 0] for each in operators])
    means = drawn(state_alone(field), operators)
    assert_allclose(means.std(axis=1), members.std(axis=1), rtol=0.1)
    assert_allclose(np.corrcoef(means), np.corrcoef(members), atol=0.15)


@pytest.mark.parametrize("model", [ReducedOrder(), MsisCorrections()], ids=["rom", "msis"])
def test_the_error_of_the_ballistic_coefficient_lasts_through_a_long_run(polar, model):
    """The day's arcs six times over. The part that lasts is the ballistic sigma that the filter itself reports."""
    days = [
        replace(polar, start_utc=polar.start_utc + 24 * day * HOUR, end_utc=polar.end_utc + 24 * day * HOUR)
        for day in range(6)
    ]
    analysis = assimilate(type(polar).concatenate(days), model=model, forecast=Forecast(0))
    means = drawn(state_alone(analysis.field), revolutions(analysis.field, polar, [6, 136]))
    assert np.sqrt(np.cov(means)[0, 1]) == pytest.approx(analysis.ballistics.sigma[-1, 0], rel=0.15)


def test_the_local_error_is_shared_within_a_plane_and_fades_in_its_memory(fields, polar):
    field = replace(fields["rom"], local_sigma=np.full(fields["rom"].span.slots, 0.1), local_memory_hours=24.0)
    operators = list(revolutions(field, polar, [0, 0, 0, 0, 24]))
    normals = np.array([[1, 0, 0], [-1, 0, 0], [0.6, 0.8, 0], [0, 0, 1], [1, 0, 0]])
    plain = replace(field, local_sigma=0 * field.local_sigma)
    local = drawn(field, operators, normals) - drawn(plain, operators, normals)
    assert_allclose(np.corrcoef(local)[0], [1, 1, 0.36, 0, np.exp(-1)], atol=0.05)


def test_errors_of_the_flux_grow_as_a_fractional_random_walk(fields, polar):
    """Their sigma grows as days^0.68, so the first two days correlate by 2^0.68 / 2."""
    plain = state_alone(fields["rom"])
    operators = list(revolutions(plain, polar, [38, 44, 62]))
    flux = drawn(replace(plain, outlook=Outlook("persistence", True, False)), operators) - drawn(plain, operators)
    assert_allclose(np.corrcoef(flux)[0], [1, 1, 2**0.68 / 2], atol=0.03)


def flown(field, hours=3, count=200):
    orbit = UncertainOrbit(
        circular_state(380, 88, 10, 20), np.zeros((6, 6)), Spacecraft(260, 3, 2.2, ballistic_sigma=0)
    )
    start, forces = field.end_utc - 3 * HOUR, ForceModel(egm2008().truncated(4))
    return propagate_trials(
        [orbit, orbit], start, start + hours * HOUR, forces, FieldDraws(field), count, np.random.default_rng(0)
    )[:, :, 0, :3]


@pytest.mark.parametrize("model", ["rom", "msis"])
def test_two_objects_meet_the_same_atmosphere_and_a_stored_field_gives_the_same_trials(fields, model, tmp_path):
    field = replace(fields[model], local_memory_hours=5.0)
    save_field(field, tmp_path)
    first, second = flown(field)
    assert_allclose(first, second, rtol=0, atol=1e-3)
    assert np.linalg.norm(first.std(axis=0)) > 10
    assert_allclose(flown(load_field(tmp_path))[0], first, rtol=0, atol=1e-3)


def test_a_filter_for_each_satellite_gives_draws_of_the_fields_sigma(arcs, polar):
    field = assimilate(arcs, model=MsisCorrections(), cycle=Cycle("per_satellite"), forecast=Forecast(0)).field
    assert_the_spread_at_each_point_is_the_sigma(field, list(revolutions(field, polar, [12])))


def test_a_store_of_format_2_is_sampled_as_before_and_drawn_from_with_a_warning(polar, tmp_path):
    """That format knows no other background."""
    whole = assimilate(polar, background=Msis(), forecast=Forecast(indices="observed")).field
    save_field(whole, tmp_path)
    stored = xr.load_dataset(tmp_path / "analysis.nc").drop_vars(["links", "local_memory_hours"])
    stored.assign_attrs(format_version=2).to_netcdf(tmp_path / "analysis.nc")
    field = load_field(tmp_path)
    (operator,) = revolutions(field, polar, [48])
    early, now = (each.sample(operator.points) for each in (field, whole))
    assert_array_equal(early.density_kg_m3, now.density_kg_m3)
    assert (early.sigma_kg_m3 >= now.sigma_kg_m3).all()  # its errors are taken to last through a revolution
    assert early.sigma_kg_m3 == pytest.approx(now.sigma_kg_m3, rel=0.005, abs=0)
    with pytest.warns(InputWarning, match="assimilate again"):
        assert drawn(field, [operator]).std() == pytest.approx(drawn(whole, [operator]).std(), rel=0.08)


def test_a_flight_beyond_the_forecast_is_refused_before_it_starts(fields):
    with pytest.raises(InputError, match="outside the run"):
        flown(fields["rom"], hours=4)
