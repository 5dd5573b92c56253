"""Many satellites at once. Their arcs are the true means along their orbits, with errors of a known kind."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhocast.assim import Cycle, Enkf, Forecast, MsisCorrections, ReducedOrder, Srukf, assimilate
from rhocast.models import InputWarning
from rhocast.models.atmosphere import Msis
from rhocast.models.earth import GeodeticPoints, tai_to_utc
from rhocast.observations import Observations, Status
from rhocast.observations.operators import orbit_mean
from rhocast.observations.synthetic import fly, mixed_shells, truth_of

HINDCAST = Forecast(0, "observed")
ONSET = np.datetime64("2023-04-02T09:36", "ns")
pytestmark = pytest.mark.filterwarnings("ignore::rhocast.models.InputWarning")


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.fixture(scope="module")
def fleet():
    """Twenty satellites for a day, in arcs of 96 minutes."""
    flight = fly(mixed_shells(20), "2023-04-02", "2023-04-03", truth_of("perturbed"), interval_s=240)
    edges = tai_to_utc(flight.tai[::24])
    arcs = Observations.concatenate([Observations.blank(n, edges[:-1], edges[1:], Status.OK, "") for n in flight.names])
    arcs.ballistic_m2_kg[:], arcs.ballistic_sigma[:] = 0.11, 0.1
    density = flight.true_means(arcs)
    middle = flight.states[:, 12::24].reshape(-1, 6)
    return replace(arcs, density_kg_m3=density, sigma_kg_m3=0.01 * density, middle_state=middle)


@pytest.fixture(scope="module")
def clean(fleet):
    return assimilate(fleet, forecast=HINDCAST)


def changed(fleet, factor, since=ONSET):
    rows = (fleet.satellite == "sim_005") & (fleet.start_utc >= since)
    return replace(fleet, density_kg_m3=fleet.density_kg_m3 * np.where(rows, factor, 1)), rows


def departed(analysis):
    return list(analysis.ballistics.satellite[~np.isnat(analysis.ballistics.departed_utc)])


def test_a_sound_fleet_has_no_departures(clean):
    assert departed(clean) == []
    assert set(clean.observations.status) == {"ok"}


@pytest.mark.parametrize("options", [{}, {"filter": Enkf(), "model": MsisCorrections()}], ids=["default", "enkf_msis"])
@pytest.mark.parametrize("factor", [0.7, 1.25, 3])
def test_a_new_attitude_is_found_and_its_coefficient_estimated_again(fleet, factor, options):
    with pytest.warns(InputWarning, match="sim_005: from 2023-04-02T.* departs from its neighbours"):
        analysis = assimilate(changed(fleet, factor)[0], forecast=HINDCAST, **options)
    ballistics = analysis.ballistics
    assert departed(analysis) == ["sim_005"]
    assert abs(ballistics.departed_utc[5] - ONSET) <= np.timedelta64(96, "m")
    assert ballistics.estimate_m2_kg[-1, 5] / ballistics.estimate_m2_kg[2, 5] == pytest.approx(factor, rel=0.05)
    assert analysis.observations.status[fleet.satellite == "sim_005"][-1] == "ok"
    assert_allclose(analysis.density_kg_m3, assimilate(fleet, forecast=HINDCAST, **options).density_kg_m3, rtol=0.02)


@pytest.mark.parametrize(("factor", "policy"), [(1.5, "set_aside"), (0, "reestimate"), (-2, "reestimate")])
def test_a_satellite_that_cannot_or_may_not_be_traced_is_set_aside(fleet, clean, factor, policy):
    spoiled, rows = changed(fleet, factor)
    analysis = assimilate(spoiled, forecast=HINDCAST, cycle=Cycle(departures=policy))
    assert set(analysis.observations.status[rows]) == {"departure"}
    assert set(analysis.observations.status[fleet.satellite != "sim_005"]) == {"ok"}
    assert_allclose(analysis.density_kg_m3, clean.density_kg_m3, rtol=0.02)


def test_a_tumble_does_not_move_the_field(fleet, clean):
    wander = 1.3 + 0.3 * np.sin(np.arange(len(fleet)))
    analysis = assimilate(changed(fleet, wander)[0], forecast=HINDCAST)
    assert departed(analysis) == ["sim_005"]
    assert_allclose(analysis.density_kg_m3, clean.density_kg_m3, rtol=0.02)


def test_a_coefficient_four_sigmas_off_from_the_start_does_not_pull_the_level(fleet, clean):
    """Taken at its word it would raise the level by 0.4 / 20."""
    spoiled = changed(fleet, np.exp(0.4), since=fleet.start_utc[0])[0]
    shifts = [
        np.log(
            assimilate(spoiled, forecast=HINDCAST, cycle=Cycle(departures=policy)).density_kg_m3 / clean.density_kg_m3
        )
        for policy in ("ignore", "reestimate")
    ]
    assert np.mean(shifts, axis=1) == pytest.approx([0.02, 0], abs=0.005)


def test_neither_one_wild_arc_nor_a_jump_of_the_whole_fleet_is_a_departure(fleet):
    wild = assimilate(changed(fleet, np.where(fleet.start_utc == ONSET, 5, 1))[0], forecast=HINDCAST)
    assert (departed(wild), wild.observations.status[5 * 15 + 6]) == ([], "outlier")
    jump = replace(fleet, density_kg_m3=fleet.density_kg_m3 * np.where(fleet.start_utc >= ONSET, 1.4, 1))
    assert departed(assimilate(jump, forecast=HINDCAST)) == []


def test_too_few_neighbours_judge_nobody(fleet):
    few = np.isin(fleet.satellite, ["sim_004", "sim_005", "sim_006", "sim_007"])
    assert departed(assimilate(changed(fleet, 1.5)[0][few], forecast=HINDCAST)) == []


def test_the_order_of_the_rows_does_not_matter(fleet):
    arcs, order = (
        replace(fleet, correlation=np.full(len(fleet), -0.4)),
        np.random.default_rng(0).permutation(len(fleet)),
    )
    straight, shuffled = (assimilate(each, forecast=HINDCAST).density_kg_m3 for each in (arcs, arcs[order]))
    assert_allclose(shuffled, straight[order], rtol=1e-9)


@pytest.mark.parametrize("filter", [Enkf(), Srukf()])
def test_errors_at_shared_end_points_cancel_over_many_arcs(fleet, filter):
    """Least squares on n such arcs leaves 6 / n(n + 1)(n + 2) of one arc's variance, and not 1 / n."""
    arcs = fleet[fleet.satellite == "sim_000"]
    truth = orbit_mean(arcs).predict(Msis())
    sigma = np.full(15, 0.3 * truth.mean())
    arcs = replace(
        arcs, density_kg_m3=truth, sigma_kg_m3=sigma, ballistic_sigma=np.zeros(15), correlation=np.full(15, -0.5)
    )
    level_only = MsisCorrections(0, 0, f107_sigma=0, scale_sigma=1, tilt_sigma=0, memory_hours=1e6)
    for correlated, share in (False, 1 / np.sqrt(15)), (True, np.sqrt(6 / (15 * 16 * 17))):
        cycle = Cycle(lag_hours=24, arc_sigma=0, local_sigma=0, correlated_arcs=correlated)
        analysis = assimilate(arcs, forecast=HINDCAST, filter=filter, model=level_only, cycle=cycle)
        assert np.mean(analysis.sigma_kg_m3 / analysis.density_kg_m3) == pytest.approx(0.3 * share, rel=0.15)


def test_many_planes_show_a_tide(fleet):
    class Tidal:
        def density_kg_m3(self, points):
            hour_angle = np.radians(points.lon_deg) + 2 * np.pi * (points.utc - ONSET) / np.timedelta64(1, "D")
            return Msis().density_kg_m3(points) * np.exp(
                0.1 * np.cos(np.radians(points.lat_deg)) ** 2 * np.cos(2 * hour_angle)
            )

    arcs = replace(fleet, density_kg_m3=orbit_mean(fleet).predict(Tidal()), ballistic_sigma=np.zeros(len(fleet)))
    equator = GeodeticPoints(np.full(24, ONSET), np.zeros(24), np.arange(24) * 15.0, np.full(24, 500.0))
    errors = [
        rms(
            assimilate(arcs, forecast=HINDCAST, model=model).field.density_kg_m3(equator)
            / Tidal().density_kg_m3(equator)
            - 1
        )
        for model in (ReducedOrder(), ReducedOrder(tide_sigma=0))
    ]
    assert errors[0] < errors[1] / 2
