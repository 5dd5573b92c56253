import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rhocast.experiments.studies.constant2025.fleet_size import error_of_means, power_law
from rhocast.experiments.studies.harness.schemes import matched_offset_sfu
from rhocast.models.atmosphere import Msis
from rhocast.models.earth import egm2008
from rhocast.models.orbit import ForceModel
from rhocast.models.weather import bundled_weather
from rhocast.observations.retrieval import Retrieval, retrieve
from rhocast.observations.synthetic import TIERS, with_orbit_noise
from rhocast.observations.synthetic.constellation import starlink
from rhocast.observations.synthetic.flight import fly

SMALL = "study=fleet_size", "study.satellites=[1,2,4]", "study.tiers=[high]", "study.days=0.5", "study.seeds=2"


@pytest.fixture(scope="module")
def string():
    """Eight satellites for two quiet days, and their forces. Noise, not the force model, is under test."""
    forces = ForceModel(
        egm2008().truncated(4), sun_and_moon=False, solid_tides=False, solar_radiation=False, earth_radiation=False
    )
    return fly(starlink(8), "2023-04-11", "2023-04-13", Msis(), interval_s=60, forces=forces), forces


def test_equally_spaced_sets_cancel_an_error_that_goes_round_the_orbit():
    truth = np.full((18, 5), 2.0)
    estimate = truth * (1.01 + 0.1 * np.cos(np.radians(20 * np.arange(18)))[:, None])
    assert error_of_means(estimate, truth, 1) == pytest.approx((np.hypot(0.01, 0.1 / np.sqrt(2)), 0.01))
    for count in 2, 3, 6, 9, 18:
        assert error_of_means(estimate, truth, count) == pytest.approx((0.01, 0.01))


def test_the_fit_finds_known_exponents_with_students_interval():
    counts = np.array([1, 2, 3, 6, 9, 18])
    law = power_law(counts, 0.3 / counts ** np.array([[0.5], [0.6], [0.7]]))
    half = 4.3027 * 0.1 / np.sqrt(3)  # the tabulated t for two degrees of freedom
    assert law == pytest.approx({"one_satellite": 0.3, "exponent": 0.6, "low": 0.6 - half, "high": 0.6 + half}, 1e-4)


def test_the_matched_offset_is_the_one_that_made_the_truth():
    real = bundled_weather()
    dimmer = replace(real, f107_sfu=real.f107_sfu - 23, f107_mean_sfu=real.f107_mean_sfu - 23)
    assert matched_offset_sfu(fly(starlink(1), "2023-04-23", "2023-04-23T03", Msis(dimmer))) == -23


@pytest.mark.parametrize("velocities", ["exact", "derived"])
def test_the_mean_of_n_satellites_errs_as_one_over_root_n_and_not_by_either_of_the_papers_laws(string, velocities):
    """The paper's exponents are 0.25 and 0.6. So many draws fix ours within 0.02, and the bound is four times that."""
    flight, forces = string
    satellites = dict.fromkeys(flight.names, starlink().spacecraft)
    rng = np.random.default_rng(0)
    errors = []
    for _ in range(12):
        orbits = [with_orbit_noise(flight.ephemeris(index), TIERS["high"], rng) for index in range(8)]
        if velocities == "derived":
            orbits = [replace(orbit, velocity_m_s=None) for orbit in orbits]
        arcs = retrieve(orbits, satellites, Retrieval("edr", "common"), forces)
        errors.append((arcs.density_kg_m3 - flight.true_means(arcs)).reshape(8, -1))
    alone = np.sqrt(np.mean(np.square(errors)))
    together = np.sqrt(np.mean(np.mean(errors, axis=1) ** 2))
    assert np.log(alone / together) / np.log(8) == pytest.approx(0.5, abs=0.08)


def test_averaging_removes_the_noise_but_not_what_the_filters_share(rhocast, tmp_path):
    result = rhocast(tmp_path, "study", *SMALL, "workers=1")
    assert result.status == 0, result.err
    summary, errors = (
        json.loads((tmp_path / "study/summary.json").read_text()),
        pd.read_csv(tmp_path / "study/errors.csv"),
    )
    for velocities, means in errors[errors.method == "mean"].groupby("velocities"):
        slope = np.polyfit(np.log(means.satellites), np.log(means.rms), 1)[0]
        assert summary[velocities]["mean"]["all"]["exponent"] == pytest.approx(-slope, abs=0.08)
    assert summary["exact"]["enkf_printed_offset"]["all"]["exponent"] < 0.1
    assert summary["derived"]["mean"]["all"]["one_satellite"] > summary["exact"]["mean"]["all"]["one_satellite"]
    bias = errors[errors.velocities == "exact"].groupby("method").bias.mean()
    assert bias["enkf_printed_offset"] < bias["enkf"] - 0.1
    assert "not HASDM" in (tmp_path / "study/report.html").read_text("utf-8")
    assert (tmp_path / "study/errors.png").is_file()


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("study.satellites=[]", "leaves nothing to run"),
        ("study.tiers=[]", "leaves nothing to run"),
        ("study.satellites=[6]", "two or more counts"),
        ("study.satellites=[0,6]", "from 1 to"),
        ("study.satellites=[19,20]", "divide one fleet"),
        ("study.tiers=[hihg]", "Did you mean high"),
        ("study.seeds=1", "from 2 to"),
        ("study.truth=hasdm", "the path of gridded files"),
    ],
)
def test_a_sweep_that_cannot_run_is_refused_before_any_work(rhocast, tmp_path, word, message):
    result = rhocast(tmp_path, "study", "study=fleet_size", word)
    assert result.status == 2
    assert message in result.err
    assert not list(tmp_path.iterdir())
