"""Retrieval against densities that TU Delft computed independently."""

import numpy as np
import pandas as pd
import pytest

from rhocast.models import InputError
from rhocast.observations.formats import read_orbits, read_satellites
from rhocast.observations.retrieval import Retrieval, retrieve
from rhocast.observations.synthetic.noise import with_noise


@pytest.fixture(scope="module")
def swarm(data):
    return read_orbits(data / "swarm-2024-10/orbits"), read_satellites(data / "swarm-2024-10/satellites.csv")


@pytest.fixture(scope="module")
def auto(swarm):
    return retrieve(*swarm)


def scatter(ratio):
    return np.std(ratio / np.median(ratio))


@pytest.mark.parametrize(("name", "limit"), [("swarm_a", 0.013), ("swarm_b", 0.020)])
def test_auto_meets_its_scatter_through_the_october_2024_storm(auto, tudelft_means, name, limit):
    arcs = auto[auto.satellite == name]
    sound = arcs[arcs.status == "ok"]
    ratio = sound.density_kg_m3 / tudelft_means(name, sound.start_utc, sound.end_utc)
    assert len(arcs) >= 227
    assert len(sound) >= 0.9 * len(arcs)
    assert scatter(ratio) <= limit
    assert np.median(ratio) == pytest.approx(1, abs=0.05)
    assert 0.55 < np.mean(np.abs(ratio / np.median(ratio) - 1) < sound.sigma_kg_m3 / sound.density_kg_m3) < 0.8


def test_with_a_cubesats_noise_auto_halves_the_error_of_single_arcs(swarm, tudelft_means):
    noisy = with_noise(swarm[0][1], 0, 0.5, 700, np.random.default_rng(0))
    arcs = retrieve([noisy], swarm[1])
    arcs = arcs[arcs.status == "ok"]
    measured = tudelft_means("swarm_b", arcs.start_utc, arcs.end_utc)
    ratio = arcs.density_kg_m3 / measured
    assert scatter(ratio) < min(0.02, 0.6 * scatter(arcs.unsmoothed().density_kg_m3 / measured))
    assert 0.55 < np.mean(np.abs(ratio - np.median(ratio)) < arcs.sigma_kg_m3 / measured) < 0.8


def test_swarm_as_event_of_15_october_is_the_only_manoeuvre(auto):
    flagged = auto[auto.status == "manoeuvre"]
    assert list(flagged.satellite) == ["swarm_a"] * 2
    assert (flagged.start_utc > np.datetime64("2024-10-15T18:00")).all()


@pytest.mark.parametrize("arcs", ["node", "perigee"])
@pytest.mark.parametrize(("index", "baseline"), [(0, 0.015), (1, 0.026)])
def test_edr_is_near_its_baseline_though_perigee_lies_in_the_polar_glitches(
    swarm, tudelft_means, index, baseline, arcs
):
    result = retrieve([swarm[0][index]], swarm[1], Retrieval("edr", arcs))
    sound = result[result.status == "ok"]
    assert len(sound) > 200
    assert (
        scatter(sound.density_kg_m3 / tudelft_means(sound.satellite[0], sound.start_utc, sound.end_utc))
        < 1.25 * baseline
    )


def test_auto_halves_the_two_point_scatter_at_solar_minimum(data):
    """Two-point EDR with solid tides has 7.5% on these orbits."""
    arcs = retrieve(read_orbits(data / "swarm-2018-10/orbits"))
    table = pd.concat(map(pd.read_csv, sorted((data / "swarm-2018-10/measured").iterdir()))).drop_duplicates(
        "Timestamp"
    )
    times, density = table["Timestamp"].to_numpy("datetime64[ns]"), table.iloc[:, 1].where(lambda value: value < 1)
    measured = np.interp(arcs.middle_utc.astype(float), times.astype(float), density)
    rows = (arcs.status == "ok") & np.isfinite(measured)
    assert rows.sum() > 100
    ratio = arcs.density_kg_m3[rows] / measured[rows]
    print(f"2018: scatter {scatter(ratio):.2%}, bias {ratio.mean() - 1:+.1%}, {rows.sum()} arcs")
    assert scatter(ratio) < 0.04


def test_three_grace_fo_files_give_one_series_without_a_satellites_file(data):
    arcs = retrieve(read_orbits(data / "gracefo-2024-02"))
    assert set(zip(arcs.satellite, arcs.status, strict=True)) == {("L65", "ok")}
    assert (arcs.start_utc[1:] == arcs.end_utc[:-1]).all()
    assert arcs.end_utc[-1] - arcs.start_utc[0] > np.timedelta64(35, "h")
    assert list(arcs.flags).count("step") == 2
    # Those days were quiet, so the density changes little from orbit to orbit, joins or not.
    assert np.abs(np.diff(np.log(arcs.density_kg_m3))).max() < 0.1


@pytest.mark.parametrize(
    ("name", "reason"),
    [("sp3/gbm18432.sp3.Z", "not a low Earth orbit"), ("oem/OEMExample5.txt", "1,800 s apart")],
)
def test_sample_files_that_hold_no_drag_are_refused_with_the_true_reason(data, name, reason):
    with pytest.raises(InputError, match=reason):
        retrieve(read_orbits(data / "formats" / name))
