"""`rhocast predict` and `rhocast export` in a storm, with their files read by Orekit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rhocast.assim import Forecast, assimilate, load_field, save_field
from rhocast.assim.prediction.scenario import with_scenario
from rhocast.experiments.benchmarks.orekit_peer import orekit, orekit_earth, orekit_position_m
from rhocast.models.atmosphere import Msis
from rhocast.models.earth import egm2008
from rhocast.models.orbit import Ephemeris, ForceModel, Spacecraft
from rhocast.models.orbit.batch import propagate_members
from rhocast.models.orekit import java_class
from rhocast.observations.formats import read_orbits, read_points, read_scenario, read_space_weather, write_orbit_csv
from rhocast.observations.retrieval import retrieve

ISSUE = np.datetime64("2017-01-01T00:00", "ns")
NAME = "=Sat <b>1</b>/é"
STORM = "time,ap\n2017-01-01T03:00,200\n2017-01-01T09:00,300\n2017-01-01T15:00,5\n"
SETS = """\
1 00001U 98067A   16366.90000000  .00000000  00000-0  10000-3 0  9990
2 00001  51.6400 100.0000 0005000  10.0000  20.0000 15.50000000 10000
1 00002U 98067A   16366.90000000  .00000000  00000-0  90000-3 0  9990
2 00002  51.6400 100.0000 0005000  10.0000  20.0000 15.90000000 10000
1 00003U 98067A   16366.90000000  .00000000  00000-0  00000-0 0  9990
2 00003   0.1000 100.0000 0005000  10.0000  20.0000  1.00270000 10000
"""


def checked(line):
    return line[:68] + str(sum(int(c) if c.isdigit() else c == "-" for c in line[:68]) % 10)


@pytest.fixture(scope="module")
def home(tmp_path_factory, flight, arcs, rhocast):
    """A run, and a day's prediction of one satellite with an awkward name through a storm that it did not forecast."""
    folder = tmp_path_factory.mktemp("predict")
    (folder / "run").mkdir()
    save_field(assimilate(arcs, end_utc=ISSUE, forecast=Forecast(24, "persistence")).field, folder / "run")
    polar = flight.ephemeris("polar")
    write_orbit_csv(Ephemeris(NAME, polar.tai[:1440], polar.position_m[:1440]), folder / "orbit.csv")
    (folder / "storm.csv").write_text(STORM)
    (folder / "sets.tle").write_text("\n".join(map(checked, SETS.splitlines())))
    result = rhocast(folder, "predict", "run=run", "orbits=orbit.csv", "scenario=storm.csv", "hours=24", "degree=40")
    assert result.status == 0, result.err
    return folder


def test_the_table_and_the_oem_hold_the_same_orbit_for_the_hours_asked(home):
    table = pd.read_csv(home / "prediction/prediction.csv")
    assert list(table.columns[:5]) == ["time", "satellite", "x_m", "y_m", "z_m"]
    assert list(table["time"].iloc[[0, -1]]) == ["2016-12-31T23:59:30Z", "2017-01-01T23:59:29Z"]
    assert table["along_track_sigma_m"].is_monotonic_increasing
    assert not table["satellite"][0].startswith("=")
    (from_table,) = read_orbits(home / "prediction/prediction.csv")
    (from_oem,) = read_orbits(home / "prediction/*.oem")
    assert from_table.satellite == NAME
    assert (from_table.tai == from_oem.tai).all()
    assert_allclose(from_oem.position_m, from_table.position_m, atol=1e-3, rtol=0)
    assert_allclose(from_oem.velocity_m_s, from_table.velocity_m_s, atol=1e-5, rtol=0)


def test_a_scenario_on_a_saved_run_gives_the_density_of_a_run_with_that_scenario(home, arcs):
    scenario = read_scenario(home / "storm.csv")
    points = read_points(home / "prediction/prediction.csv")[0][::20]
    saved = load_field(home / "run")
    expected = assimilate(arcs, end_utc=ISSUE, forecast=Forecast(24, "persistence", scenario)).field
    stormy = with_scenario(saved, scenario).density_kg_m3(points)
    assert_allclose(stormy, expected.density_kg_m3(points), rtol=0.01)
    assert stormy.mean() > 1.5 * saved.density_kg_m3(points).mean()


def test_a_fleet_is_ranked_by_how_far_a_storm_moves_it(home, rhocast):
    result = rhocast(home, "predict", "run=run", "tles=sets.tle", "scenario=storm.csv", "oems=1", "out=fleet")
    ranking = pd.read_csv(home / "fleet/ranking.csv")
    assert list(ranking["satellite"]) == [2, 1, 3]
    assert list(ranking["status"]) == ["unfitted", "unfitted", "not_leo"]
    assert ranking["along_track_shift_m"][0] > 5 * ranking["along_track_shift_m"][1] > 0
    assert [path.name for path in (home / "fleet").glob("*.oem")] == ["2.oem"]
    assert "3: status not_leo" in result.err
    again = rhocast(home, "predict", "run=run", "tles=sets.tle", "hours=1", "oems=0", "out=fleet")
    assert "2.oem did not come from this prediction" in again.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("predict run=run", "nothing was given to predict"),
        ("predict run=run orbits=orbit.csv hours=48", "goes past the run's end"),
        ("predict run=run orbits=orbit.csv hours=-1", "out of range"),
        ("predict run=run orbits=orbit.csv start=2016-01-01", "no orbit or element set begins before"),
        ("predict run=run orbits=orbit.csv start=2016-12-31T12:02", "too few positions"),
        ("predict run=run orbits=orbit.csv out=run", "one of the files of the run"),
        ("export run=run points=late.csv", "late.csv: every point is outside the run"),
        ("export run=run points=orbit.csv out=orbit.csv", "would be overwritten"),
    ],
)
def test_a_mistake_gets_one_message_and_leaves_earlier_output_whole(home, rhocast, words, message):
    (home / "late.csv").write_text("time,lat_deg,lon_deg,alt_km\n2020-01-01,10,20,400\n")
    before = (home / "prediction/prediction.csv").read_bytes()
    result = rhocast(home, *words.split())
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert message in result.err
    assert (home / "prediction/prediction.csv").read_bytes() == before


@pytest.fixture(scope="module")
def exported(home, rhocast):
    result = rhocast(home, "export", "run=run", "points=prediction/prediction.csv", "scenario=storm.csv", "out=sw.txt")
    assert result.status == 0, result.err
    return result, with_scenario(load_field(home / "run"), read_scenario(home / "storm.csv"))


def left_over(field, weather, points):
    """The RMS error of NRLMSISE-00's means from node to node."""
    orbit = np.cumsum(np.diff(np.sign(points.lat_deg), prepend=0) > 0)
    ours, plain = (np.bincount(orbit, each.density_kg_m3(points))[2:-1] for each in (field, Msis(weather)))
    return np.sqrt(np.mean((plain / ours - 1) ** 2))


def test_export_prints_what_is_left_over_and_warns_of_a_storm_too_sudden_to_follow(home, exported):
    result, field = exported
    points = read_points(home / "prediction/prediction.csv")[0]
    left = left_over(field, read_space_weather(home / "sw.txt"), points)
    assert float(result.out.split("% RMS")[0].split()[-1]) == pytest.approx(100 * left, rel=0.3)
    assert 0.03 < left < left_over(field, field.span.weather, points) / 3
    assert "cannot follow the onset" in result.err


@pytest.mark.slow
def test_over_a_week_with_a_great_storm_the_exported_file_leaves_under_three_percent(data, rhocast, tmp_path):
    swarm_a, swarm_b = read_orbits(data / "swarm-2024-10/orbits")
    week = slice(6 * 2880, 13 * 2880)
    field = assimilate(retrieve([Ephemeris("swarm_a", swarm_a.tai[week], swarm_a.position_m[week])])).field
    save_field(field, tmp_path)
    write_orbit_csv(Ephemeris("swarm_b", swarm_b.tai[week], swarm_b.position_m[week]), tmp_path / "b.csv")
    assert rhocast(tmp_path, "export", "run=.", "points=b.csv", "out=sw.txt").status == 0
    assert left_over(field, read_space_weather(tmp_path / "sw.txt"), read_points(tmp_path / "b.csv")[0]) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize(("three_hourly", "share"), [(True, 0.01), (False, 0.25)], ids=["three-hourly ap", "daily Ap"])
def test_orekit_with_the_exported_file_flies_as_rhocast_does_through_the_field(home, exported, three_hourly, share):
    """The share is of what drag moves the satellite. Daily Ap spreads the storm evenly over its day."""
    pytest.importorskip("orekit_jpype")
    source = orekit("data.DataSource")(java_class("java.io.File")(str(home / "sw.txt")))
    weather = orekit("models.earth.atmosphere.data.CssiSpaceWeatherData")(source)
    sun = orekit("bodies.CelestialBodyFactory").getSun()
    theirs = orekit("models.earth.atmosphere.NRLMSISE00")(weather, sun, orekit_earth())
    theirs = theirs.withSwitch(9, -1) if three_hourly else theirs

    (oem,) = (home / "prediction").glob("*.oem")
    epoch, *numbers = next(line for line in oem.read_text().splitlines() if line.startswith("2017")).split()
    state, start_utc, span_s = 1000 * np.array(numbers, float), np.datetime64(epoch, "ns"), 23 * 3600.0
    forces = ForceModel(egm2008().truncated(4), False, False, False, False)
    members = np.tile(state, (1, 2, 1)), np.array([[0.025, 0.0]]), np.zeros(1)
    ((ours, free),) = propagate_members(*members, start_utc, span_s, forces, exported[1])[..., :3]
    orekit_m = orekit_position_m(state, Spacecraft(1, 0.025, 1), start_utc, span_s, forces, theirs, 1e-4)
    print(
        f"{np.linalg.norm(orekit_m - ours):.0f} m from Orekit, where drag moves it {np.linalg.norm(ours - free):.0f} m"
    )
    assert np.linalg.norm(orekit_m - ours) < share * np.linalg.norm(ours - free)


@pytest.mark.slow
def test_orekit_reads_the_oem_with_its_covariance(home):
    pytest.importorskip("orekit_jpype")
    (path,) = (home / "prediction").glob("*.oem")
    source = orekit("data.DataSource")(java_class("java.io.File")(str(path)))
    (segment,) = orekit("files.ccsds.ndm.ParserBuilder")().buildOemParser().parseMessage(source).getSegments()
    last = pd.read_csv(home / "prediction/prediction.csv").iloc[-1]
    state = segment.getPropagator().propagate(segment.getStop())
    itrf_m = state.getPosition(orekit_earth().getBodyFrame()).toArray()
    assert_allclose(np.array(itrf_m), last[["x_m", "y_m", "z_m"]].to_numpy(float), atol=0.2, rtol=0)

    stored = segment.getCovarianceMatrices().get(segment.getCovarianceMatrices().size() - 1)
    assert stored.getEpoch().durationFrom(segment.getStop()) == 0
    cartesian, mean = orekit("orbits.OrbitType").CARTESIAN, orekit("orbits.PositionAngleType").MEAN
    covariance = orekit("propagation.StateCovariance")(
        stored.getCovarianceMatrix(), stored.getEpoch(), segment.getFrame(), cartesian, mean
    )
    local = covariance.changeCovarianceFrame(state.getOrbit(), orekit("frames.LOFType").QSW_INERTIAL).getMatrix()
    sigmas_m = np.sqrt([local.getEntry(axis, axis) for axis in range(3)])
    assert_allclose(sigmas_m[1:], last[["along_track_sigma_m", "cross_track_sigma_m"]].to_numpy(float), rtol=0.01)
    assert sigmas_m[0] == pytest.approx(last["radial_sigma_m"], rel=0.3)


def test_help_lists_the_commands_and_the_keys_of_one(rhocast, tmp_path):
    assert "  predict " in rhocast(tmp_path, "help").out
    assert rhocast(tmp_path, "help", "predict").out == rhocast(tmp_path, "predict", "--help").out
    assert "Did you mean predict?" in rhocast(tmp_path, "help", "perdict").err
