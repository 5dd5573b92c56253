import contextlib
import gc
import io
import json
import os
import socket
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

from rhocast.experiments.cli import main
from rhocast.models.earth import GeodeticPoints, tai_to_utc, utc_to_tai
from rhocast.models.orbit import Ephemeris, ForceModel, Spacecraft
from rhocast.models.orbit.propagation import propagate
from rhocast.observations.retrieval import Retrieval, retrieve
from rhocast.observations.synthetic.constellation import circular_state
from rhocast.observations.synthetic.truth import PerturbedMsis

from .tiers import pytest_addoption, pytest_collection_modifyitems, pytest_configure  # noqa: F401

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# Hypothesis also draws on the literals of whatever modules are loaded, so its examples would depend on test order.
# It has no setting for that, so pyproject.toml pins the version whose insides this changes.
providers._get_local_constants = lambda: providers._local_constants

SECOND = np.timedelta64(1, "s")


def pytest_collection_finish():
    """Searching the libraries' objects for garbage again and again would take a twentieth of the time."""
    gc.freeze()
    gc.set_threshold(10_000)


@pytest.fixture(scope="session")
def data():
    """The folder of real data. Without it a test skips, or fails if RHOCAST_REQUIRE_DATA is set."""
    folder = Path(os.environ.get("RHOCAST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        (pytest.fail if os.environ.get("RHOCAST_REQUIRE_DATA") else pytest.skip)(f"no real data in {folder}")
    return folder


@dataclass(frozen=True)
class Flight:
    """Orbits through a known atmosphere, by an integrator that shares no discretisation with retrieval."""

    tai: np.ndarray
    states: dict
    spacecraft: Spacecraft
    atmosphere: PerturbedMsis

    def ephemeris(self, name, interval_s=30, velocity=False):
        states = self.states[name][:: interval_s // 10]
        return Ephemeris(name, self.tai[:: interval_s // 10], states[:, :3].copy(), states[:, 3:] if velocity else None)

    def retrieve(self, *ephemerides, **options):
        return retrieve(ephemerides, {e.satellite: self.spacecraft for e in ephemerides}, Retrieval(**options))

    def true_density(self, arcs, atmosphere=None):
        """Each arc's mean, weighted by speed cubed, from the density every ten seconds along the true orbit."""
        means = np.full(len(arcs), np.nan)
        for name in set(arcs.satellite):
            states, rows = self.states[name], arcs.satellite == name
            points = GeodeticPoints.from_itrf(tai_to_utc(self.tai), states[:, :3])
            weight = np.linalg.norm(states[:, 3:], axis=1) ** 3
            ends = (utc_to_tai(np.array([arcs.start_utc[rows], arcs.end_utc[rows]])) - self.tai[0]) / SECOND
            mass, total = (
                np.diff(np.interp(ends, (self.tai - self.tai[0]) / SECOND, np.cumsum(terms) - terms / 2), axis=0)[0]
                for terms in (weight * (atmosphere or self.atmosphere).density_kg_m3(points), weight)
            )
            means[rows] = mass / total
        return means

    def errors(self, arcs):
        """Of the `ok` arcs: relative, and in sigmas."""
        arcs = arcs[arcs.status == "ok"]
        truth = self.true_density(arcs)
        return arcs.density_kg_m3 / truth - 1, (arcs.density_kg_m3 - truth) / arcs.sigma_kg_m3


@pytest.fixture(scope="session")
def flight():
    """A day around the leap second of 2016-12-31, every ten seconds."""
    starts = {
        "polar": circular_state(380, 88, 10, 20),
        "inclined": circular_state(450, 53, 125, 40),
        "equatorial": circular_state(350, 0.05, 0, 100),
        "eccentric": circular_state(300, 30, 200, 70) * [1, 1, 1, 1.015, 1.015, 1.015],
    }
    tai = utc_to_tai(np.datetime64("2016-12-31T12:00", "ns")) + np.arange(8641) * 10 * SECOND
    spacecraft, atmosphere = Spacecraft(260, 3, 2.2, ballistic_sigma=0.05), PerturbedMsis()
    states = propagate(np.array([*starts.values()]), [spacecraft] * 4, tai, ForceModel(), atmosphere)
    return Flight(tai, dict(zip(starts, states, strict=True)), spacecraft, atmosphere)


@pytest.fixture(scope="session")
def arcs(flight):
    """Every arc of the flight, retrieved from clean positions."""
    return flight.retrieve(*map(flight.ephemeris, flight.states))


@pytest.fixture(scope="session")
def astropy_offline():
    from astropy.utils import iers

    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        yield


@pytest.fixture(scope="session")
def tudelft_means(data):
    """The plain mean of TU Delft's October 2024 densities over each span, read without rhocast."""

    def means(satellite, starts, ends):
        path = data / f"swarm-2024-10/measured/S{satellite[-1].upper()}_DNS_POD_2024_10_v02.txt"
        table = pd.read_csv(path, comment="#", sep=r"\s+", header=None)
        utc, density = (table[0] + "T" + table[1]).to_numpy("datetime64[ns]"), table[8].to_numpy()
        return np.array([density[(utc >= start) & (utc < end)].mean() for start, end in zip(starts, ends, strict=True)])

    return means


@dataclass(frozen=True)
class Result:
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def rhocast():
    """Runs the command line in a folder, with no network."""

    def no_network(*arguments):
        raise AssertionError(f"a connection was opened: {arguments}")

    def run(folder, *words):
        out, err = io.StringIO(), io.StringIO()
        with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            patch.chdir(folder)
            patch.setattr(socket.socket, "connect", no_network)
            status = main(list(words))
        return Result(status, out.getvalue(), err.getvalue())

    return run


@pytest.fixture
def study(rhocast, tmp_path):
    def run(name, *words):
        result = rhocast(tmp_path, "study", f"study={name}", *words)
        assert result.status == 0, result.err
        print(result.out)
        page = (tmp_path / "study/report.html").read_text("utf-8")
        assert page.count("<table>") == len(list(tmp_path.glob("study/*.csv"))) > 0
        assert page.count("<img") == len(list(tmp_path.glob("study/*.png"))) > 0
        return json.loads((tmp_path / "study/summary.json").read_text())

    return run
