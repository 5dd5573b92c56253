from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhocast.experiments.commands.inputs.training_sets import read_swarm_orbits, shipped_training_set
from rhocast.models.atmosphere import LearnedMsis, Msis
from rhocast.models.atmosphere.learned.scores import left_out_coverage, left_out_errors
from rhocast.models.earth import GeodeticPoints
from rhocast.observations import formats
from rhocast.observations.densities import Observations, Status
from rhocast.observations.formats import MeasuredDensity
from rhocast.observations.operators.orbit_mean import orbit_mean
from rhocast.observations.synthetic.constellation import circular_state

TRAIN = "train", "model=background"
OCTOBER_2024 = np.datetime64("2024-09-28"), np.datetime64("2024-10-19")


@pytest.fixture(scope="module")
def points():
    rng = np.random.default_rng(0)
    utc = np.datetime64("2023-01-01", "ns") + np.arange(600) * np.timedelta64(13, "h")
    return GeodeticPoints(utc, rng.uniform(-80, 80, 600), rng.uniform(-180, 180, 600), rng.uniform(380, 420, 600))


def write(folder, points, factor):
    density = factor * LearnedMsis().density_kg_m3(points)
    formats.write_densities(MeasuredDensity("own", points, density, satellite="own"), folder / "own.csv")


def test_a_users_densities_give_a_background_that_follows_them(rhocast, tmp_path, points):
    write(tmp_path, points, 1.25)
    result = rhocast(tmp_path, *TRAIN, "source=own.csv")
    assert result.status == 0, result.err
    assert "the shipped background 20.0%" in result.out
    assert "each of 4 parts" in result.out
    ratio = LearnedMsis(file=str(tmp_path / "model")).density_kg_m3(points) / LearnedMsis().density_kg_m3(points)
    assert ratio.mean() == pytest.approx(1.25, abs=0.04)


def test_retrieved_arcs_are_compared_with_the_models_mean_along_them(rhocast, tmp_path):
    start = np.datetime64("2023-04-23", "ns") + np.arange(30) * np.timedelta64(95, "m")
    arcs = Observations.blank("own", start, start + np.timedelta64(95, "m"), Status.OK, "")
    arcs.middle_state[:] = circular_state(300, 30, 200, 70) * [1, 1, 1, 1.015, 1.015, 1.015]
    arcs.sigma_kg_m3[:] = 1e-13
    arcs.ballistic_m2_kg[:] = 0.02
    arcs.ballistic_sigma[:] = 0.1
    arcs = replace(arcs, density_kg_m3=1.25 * orbit_mean(arcs).predict(LearnedMsis()))
    formats.write_observations(arcs, tmp_path / "observations.csv")
    result = rhocast(tmp_path, *TRAIN, "source=.", "out=own.nc")
    assert result.status == 0, result.err
    before = float(result.out.split("the shipped background ")[1].split("%")[0])
    assert before == pytest.approx(20, abs=0.3)


@pytest.mark.parametrize(
    ("factor", "words", "message"),
    [
        (1, [], "Give either source="),
        (1, ["source=own.csv", "training.data=."], "Give either source="),
        (1, ["training.data=."], "has no storms"),
        (1, ["source=own.csv", "start=2025-01-01"], "in the period asked for"),
        (1, ["source=own.csv", "training.leave_out=[2020-01-01/2025-01-01]"], "in the period asked for"),
        (1, ["source=own.csv", "training.leave_out=[2023-01-01]"], "is not a period"),
        (0.001, ["source=own.csv"], "0.001 times the background's"),
    ],
)
def test_a_mistake_is_explained_and_nothing_is_written(rhocast, tmp_path, points, factor, words, message):
    write(tmp_path, points[:20], factor)
    result = rhocast(tmp_path, *TRAIN, *words)
    assert result.status == 2
    assert message in result.err
    assert not (tmp_path / "model").exists()


def test_swarm_as_rebuilt_orbit_crosses_the_equator_at_its_local_time(data):
    orbits = read_swarm_orbits(data)[::4000]
    node = orbits.track(1)
    hour = (node.utc - node.utc.astype("datetime64[D]")) / np.timedelta64(1, "h")
    assert_allclose((hour + node.lon_deg / 15) % 24, orbits.node_local_time_h, atol=1e-6)
    assert_allclose(node.alt_km, orbits.radius_km + 1.6 - 6378.137, atol=1e-6)
    assert orbits.track(360).lat_deg.max() == pytest.approx(87.35, abs=0.1)


@pytest.mark.slow
def test_the_data_rebuild_the_shipped_model_whose_skill_holds_on_what_it_has_not_seen(data, points):
    training = shipped_training_set(data)
    model = training.fit()
    assert_allclose(model.density_kg_m3(points), LearnedMsis().density_kg_m3(points), rtol=2e-3)

    errors = left_out_errors(training)
    assert (errors["with Dst and solar wind"] < errors["learned"]).all()
    assert (errors["learned"] < errors["NRLMSISE-00"]).all()
    assert errors["learned"]["storms, 6 h ahead, RMS"] < 12
    assert errors["learned"]["storms, 24 h ahead, RMS"] < 15
    assert errors["learned"]["long record, 72 h ahead, RMS"] < 19
    assert errors["learned"]["single points, mean"] < errors["NRLMSISE-00"]["single points, mean"] / 2
    coverage = left_out_coverage(training, model.coefficients).to_numpy()
    assert ((coverage > 60) & (coverage < 76)).all()

    swarm = formats.read_densities(data / "swarm-2024-10/measured")
    assert between_satellites(training.fit([OCTOBER_2024]), *swarm) < 0.85 * between_satellites(Msis(), *swarm)


def between_satellites(atmosphere, first, second):
    """The RMS error of carrying one satellite's ratio of orbit means to the other."""
    ratios = []
    for series in first, second:
        rows = slice(0, 43_000, 10)
        columns = series.density_kg_m3[rows], atmosphere.density_kg_m3(series.points[rows])
        measured, modelled = (np.convolve(column, np.ones(19), "valid") for column in columns)
        ratios.append(measured / modelled)
    return np.sqrt(np.nanmean((ratios[0] / ratios[1] - 1) ** 2))
