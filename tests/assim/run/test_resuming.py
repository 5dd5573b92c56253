"""A run that goes on, against `assimilate` on all of its arcs at once."""

import sqlite3
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.assim import Cycle, Enkf, Forecast, MsisCorrections, ReducedOrder, Run, Srukf, assimilate
from rhocast.experiments.studies.operation.circles import CircularFleet
from rhocast.models import InputWarning
from rhocast.models.atmosphere import Msis
from rhocast.models.earth import GeodeticPoints
from rhocast.models.weather import bundled_weather
from rhocast.observations import Observations
from rhocast.observations.synthetic.truth import PerturbedMsis

START, HOUR = np.datetime64("2024-10-07", "ns"), np.timedelta64(1, "h")
DAY = 24 * HOUR
HINDCAST = Forecast(3, "observed")
QUICK = {"filter": Enkf(24), "model": ReducedOrder(), "forecast": HINDCAST}


@pytest.fixture(scope="module")
def fleet():
    fleet = CircularFleet(8, START, PerturbedMsis(), np.random.default_rng(0))
    arcs = fleet.observed(np.arange(8), START + 2 * HOUR, START + 7 * DAY + 6 * HOUR)
    return replace(arcs, correlation=np.full(len(arcs), -0.5))


def some(arcs, satellites, from_hours, to_hours):
    hours = (arcs.end_utc - START) / HOUR
    return arcs[np.isin(arcs.satellite, [f"s{k:04}" for k in satellites]) & (hours > from_hours) & (hours <= to_hours)]


def cycled(folder, arcs, **options):
    with Run(folder) as run:
        run.add(arcs)
        analysis = run.assimilate(**options)
    return analysis, None if run.resumed_utc is None else (run.resumed_utc - START) / DAY


def assert_same(resumed, batch, rtol=1e-9):
    field, rng = resumed.field, np.random.default_rng(0)
    utc = field.start_utc + rng.uniform(0, 1, 12) * (field.end_utc - field.start_utc)
    points = GeodeticPoints(utc, *rng.uniform([-90, -180, 400], [90, 180, 450], (12, 3)).T)
    assert field.end_utc == batch.field.end_utc
    assert_allclose(field.density_kg_m3(points), batch.field.density_kg_m3(points), rtol=rtol)
    rows = batch.observations[shown := batch.observations.end_utc > field.start_utc]
    order = np.lexsort((rows.end_utc, rows.satellite))
    assert_array_equal(resumed.observations.status, rows.status[order])
    assert_allclose(resumed.density_kg_m3, batch.density_kg_m3[shown][order], rtol=rtol)
    assert_allclose(resumed.innovation_sigmas, batch.innovation_sigmas[shown][order], atol=100 * rtol)
    assert_allclose(resumed.ballistics.sigma[-8:], batch.ballistics.sigma[-8:], rtol=rtol)
    slots = len(resumed.ballistics.utc)
    assert_allclose(resumed.ballistics.estimate_m2_kg, batch.ballistics.estimate_m2_kg[-slots:], rtol=rtol)
    assert_array_equal(resumed.ballistics.departed_utc, batch.ballistics.departed_utc)


@pytest.mark.parametrize(
    "options",
    [
        {"filter": Srukf(), "model": ReducedOrder()},
        {"filter": Enkf(24, "perturbed"), "model": MsisCorrections()},
        {"filter": Enkf(), "model": ReducedOrder("whole"), "cycle": Cycle(lag_hours=0)},
        {"filter": Srukf(), "model": MsisCorrections(), "cycle": Cycle(lag_hours=3, sliding_window=True)},
    ],
)
def test_day_by_day_equals_one_batch_as_satellites_join_and_leave(fleet, tmp_path, options):
    days = [some(fleet, [1, 2], 0, 27), some(fleet, [0, 1], 27, 51), some(fleet, [0, 1], 51, 57)]
    cycles = [cycled(tmp_path, arcs, forecast=HINDCAST, **options) for arcs in days]
    assert [resumed for _, resumed in cycles] == [None, 1, 2]
    # A satellite that is yet to join turns the sigma points, which a nonlinear model feels.
    rtol = 1e-3 if (options["filter"], options["model"]) == (Srukf(), MsisCorrections()) else 1e-9
    assert_same(cycles[-1][0], assimilate(Observations.concatenate(days), forecast=HINDCAST, **options), rtol)


def test_a_window_of_days_forgets_nothing_and_a_late_arc_rewinds_beyond_it(fleet, tmp_path):
    early, late = some(fleet, [0], 0, 171), some(fleet, [1], 50, 60)
    cycled(tmp_path, Observations.concatenate([early, gone := some(fleet, [2], 0, 20)]), output_days=1, **QUICK)
    parts = [early, gone]
    for arcs, checkpoint in (some(fleet, [0], 171, 174), 7), (late, 2):
        analysis, resumed = cycled(tmp_path, arcs, output_days=1, **QUICK)
        assert (resumed, analysis.field.start_utc) == (checkpoint, START + 6 * DAY)
        parts.append(arcs)
        assert_same(analysis, assimilate(Observations.concatenate(parts), **QUICK))


def test_a_departure_is_followed_across_a_checkpoint(fleet, tmp_path):
    arcs, options = some(fleet, range(8), 0, 36), QUICK | {"filter": Enkf()}
    arcs.density_kg_m3[(arcs.satellite == "s0005") & (arcs.start_utc > START + 20 * HOUR)] *= 2
    with pytest.warns(InputWarning, match="s0005"):
        batch = assimilate(arcs, **options)
        cycled(tmp_path, some(arcs, range(8), 0, 26), **options)
        analysis, resumed = cycled(tmp_path, some(arcs, range(8), 26, 36), **options)
    assert resumed == 1
    assert analysis.ballistics.departed_utc[5] < START + DAY
    assert_same(analysis, batch)


@pytest.mark.parametrize(
    ("before", "after", "joining"),
    [
        ({}, {"seed": 1}, [0]),
        ({}, {"background": Msis()}, [0]),
        ({}, {"withhold": ["s0001"]}, [0]),
        ({"background": Msis()}, {"background": Msis()}, range(8)),  # enough planes for the tides
        ({"cycle": Cycle("per_satellite")}, {"cycle": Cycle("per_satellite")}, [0, 2]),
    ],
)
def test_other_settings_or_another_state_start_again(fleet, tmp_path, before, after, joining):
    days = some(fleet, [0, 1], 0, 26), some(fleet, joining, 26, 30)
    cycled(tmp_path, days[0], **QUICK, **before)
    analysis, resumed = cycled(tmp_path, days[1], **QUICK, **after)
    assert resumed is None
    assert_same(analysis, assimilate(Observations.concatenate(days), **QUICK, **after))


def test_each_satellites_own_filter_resumes(fleet, tmp_path):
    arcs, options = some(fleet, [0, 1], 0, 30), QUICK | {"cycle": Cycle("per_satellite")}
    cycled(tmp_path, arcs, end_utc=START + 26 * HOUR, **options)
    analysis, resumed = cycled(tmp_path, arcs, **options)
    assert resumed == 1
    assert_same(analysis, assimilate(arcs, **options))


def test_a_revised_index_rewinds_to_its_day_but_a_revised_mean_of_the_flux_is_held(fleet, tmp_path):
    arcs, table = some(fleet, [0], 0, 52), bundled_weather()
    first, _ = cycled(tmp_path, arcs, **QUICK)
    held, resumed = cycled(tmp_path, arcs, weather=replace(table, f107_mean_sfu=table.f107_mean_sfu + 10), **QUICK)
    old = first.observations.end_utc < START + 36 * HOUR
    assert resumed == 2
    assert_allclose(*(each.field.sample(_above(arcs[old])).background_kg_m3 for each in (held, first)), rtol=1e-12)

    stormier = replace(table, ap=table.ap + 30 * (table.days == START + DAY)[:, None])
    analysis, resumed = cycled(tmp_path, arcs, weather=stormier, **QUICK)
    assert resumed == 1
    assert_same(analysis, assimilate(arcs, weather=stormier, **QUICK))


def _above(arcs):
    return GeodeticPoints.from_itrf(arcs.middle_utc, arcs.middle_state[:, :3])


def test_checkpoints_thin_out_with_age(fleet, tmp_path):
    options = {"filter": Enkf(8), "model": MsisCorrections(), "forecast": HINDCAST}
    for days in 20, 64:
        cycled(tmp_path, some(fleet, [0], 0, 6), end_utc=START + days * DAY, **options)
    with sqlite3.connect(tmp_path / "store.sqlite") as store:
        stored = np.ravel(store.execute("SELECT utc_ns FROM checkpoints ORDER BY utc_ns DESC").fetchall())
    age = (START + 64 * DAY - stored.astype("datetime64[ns]")) // DAY
    assert list(age[:8]) == list(range(8))
    assert len(age) <= 21
    assert (np.diff(age) <= np.maximum(age[1:] / 4, 1)).all()


def test_after_a_month_the_prior_draws_a_coefficient_back_a_little_each_day(fleet, tmp_path):
    """With no more arcs, its log shrinks daily by its variance over 30 times the prior's."""
    arcs, options = some(fleet, [0], 0, 12), QUICK | {"filter": Enkf(64), "cycle": Cycle(ballistic_drift=0)}
    cycled(tmp_path, arcs, end_utc=START + 33 * DAY, **options)
    analysis, resumed = cycled(tmp_path, arcs, end_utc=START + 36 * DAY, **options)
    log, sigma = np.log(analysis.ballistics.estimate_m2_kg[7::8, 0]), analysis.ballistics.sigma[-1, 0]
    assert resumed == 33
    assert_allclose(log[1:31] / log[:30], 1, rtol=1e-9)
    assert_allclose(log[31:] / log[30:-1], 1 - (sigma / 0.05) ** 2 / 30, rtol=1e-4)


@pytest.mark.parametrize("change", ["a longer arc", "a name that an instrument had"])
def test_arcs_that_a_checkpoint_has_no_room_for_start_the_filter_again(fleet, tmp_path, change):
    first, later = some(fleet, [0], 0, 26), some(fleet, [1], 40, 43)[:1]
    if change == "a longer arc":
        later.start_utc[:] -= 13 * HOUR
    else:
        first.flags[:], later.satellite[:] = "measured", "s0000"
    cycled(tmp_path, first, **QUICK)
    assert cycled(tmp_path, later, **QUICK)[1] is None
