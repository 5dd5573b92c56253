"""A scheduler and workers as real processes, started as the manual says, on the loopback address."""

import http.client
import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from rhocast.experiments.cli import main
from rhocast.experiments.cli.cluster import LocalCluster, RemoteCluster
from rhocast.experiments.studies.harness.lab import Lab
from rhocast.models.errors import InputError, InputWarning, warn
from rhocast.models.parallel import in_order
from rhocast.observations.formats import write_orbit_csv
from rhocast.observations.retrieval import retrieve

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
GRID = "grid.step_km=350", "grid.latitude_step_deg=45", "grid.longitude_step_deg=90", "forecast_hours=6"


@dataclass
class Cluster:
    folder: Path
    processes: list
    address: str = ""

    def start(self, *words):
        with (self.folder / f"{len(self.processes)}.log").open("w") as log:
            command = [sys.executable, "-m", "dask", *words, *LOOPBACK]
            self.processes.append(subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log))

    def workers(self, count):
        from distributed import Client

        for _ in range(count - sum(process.poll() is None for process in self.processes[1:])):
            self.start("worker", self.address, "--nthreads", "1", "--no-nanny", "--local-directory", str(self.folder))
        with Client(self.address) as client:
            client.wait_for_workers(count, 120)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"), [])
    cluster.start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
    try:
        while not cluster.address:
            assert cluster.processes[0].poll() is None, (cluster.folder / "0.log").read_text()
            try:
                cluster.address = json.loads((cluster.folder / "scheduler.json").read_text())["address"]
            except (OSError, ValueError):
                time.sleep(0.1)
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def inputs(flight, tmp_path_factory):
    folder, craft = tmp_path_factory.mktemp("inputs"), flight.spacecraft
    names = ["polar", "inclined"]
    for name in names:
        write_orbit_csv(flight.ephemeris(name), folder / f"orbit_{name}.csv")
    rows = "".join(f"{name},{craft.mass_kg},{craft.area_m2},{craft.drag_coefficient}\n" for name in names)
    (folder / "satellites.csv").write_text(f"satellite,mass_kg,area_m2,drag_coefficient\n{rows}")
    return [f"orbits={folder}/orbit_*.csv", f"satellites={folder}/satellites.csv"]


def refused(capsys, *words):
    assert main(list(words)) == 2
    (message,) = capsys.readouterr().err.splitlines()
    return message


def test_a_scheduler_without_workers_is_named(cluster, inputs, capsys):
    words = "cluster=remote", f"cluster.address={cluster.address}", "cluster.timeout_s=2"
    assert "has no worker. Start some with dask worker" in refused(capsys, "retrieve", *inputs, *words)


def test_a_missing_scheduler_or_address_is_named(inputs, capsys):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        words = "cluster=remote", f"cluster.address=tcp://127.0.0.1:{deaf.getsockname()[1]}", "cluster.timeout_s=0.3"
        assert "no Dask scheduler answers there" in refused(capsys, "retrieve", *inputs, *words)
    assert "needs cluster.address=" in refused(capsys, "retrieve", *inputs, "cluster=remote")


def test_without_dask_a_cluster_says_how_to_install_it(inputs, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install '.[dask]'" in refused(capsys, "retrieve", *inputs, "cluster=local")


def test_a_cluster_gives_the_run_that_one_process_gives(cluster, inputs, tmp_path):
    cluster.workers(2)
    remote = "cluster=remote", f"cluster.address={cluster.address}"
    for name, words in {"here": (), "there": remote}.items():
        assert main(["assimilate", *inputs, *GRID, *words, f"out={tmp_path / name}"]) == 0
    for table in "observations.csv", "ballistic.csv":
        assert (tmp_path / "there" / table).read_text() == (tmp_path / "here" / table).read_text()
    xr.testing.assert_equal(*(xr.load_dataset(tmp_path / name / "density.nc") for name in ("here", "there")))


def test_a_local_cluster_starts_its_own_workers_and_is_silent(inputs, tmp_path, capfd):
    assert main(["retrieve", *inputs, f"out={tmp_path / 'here'}"]) == 0
    assert main(["retrieve", *inputs, "cluster=local", "cluster.workers=1", f"out={tmp_path / 'there'}"]) == 0
    assert not capfd.readouterr().err
    assert (tmp_path / "there/observations.csv").read_text() == (tmp_path / "here/observations.csv").read_text()


def test_a_local_cluster_serves_only_the_command_that_started_it():
    from distributed import Client, Security

    with LocalCluster(1).executor() as executor:
        assert executor.submit(abs, -1).result() == 1
        scheduler = executor._client.cluster.scheduler
        (worker,) = scheduler.workers.values()
        assert all(address.startswith("tls://127.0.0.1:") for address in (worker.address, worker.nanny))
        for protocol, key in ("tcp", None), ("tls", Security.temporary()):
            if key:  # a stranger who trusts the scheduler, and has a key of their own
                key.tls_ca_file = scheduler.security.tls_ca_file
            with pytest.raises(OSError):
                Client(f"{protocol}://127.0.0.1:{scheduler.port}", security=key, timeout=0.5, set_as_default=False)
        for port, page in (
            (scheduler.http_server.port, "/json/identity.json"),
            (worker.services["dashboard"], "/health"),
        ):
            connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
            connection.request("GET", page)
            assert connection.getresponse().status == 404
            connection.close()
        assert executor.submit(abs, -2).result() == 2


def test_trials_run_on_the_workers_and_their_warnings_and_errors_come_back(cluster, tmp_path):
    def trial(number):
        warn(f"trial {number}")
        return {"square": number**2, "process": os.getpid()}

    def mistake():
        raise InputError("a mistake")

    cluster.workers(2)
    with RemoteCluster(cluster.address).executor() as executor:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            results = Lab(tmp_path, tmp_path, executor=executor).map(trial, [1, 2, 3], "Squaring")
            list(in_order(trial, [(4,)], executor))
        with pytest.raises(InputError, match="a mistake"):
            list(in_order(mistake, [()], executor))
    assert [result["square"] for result in results] == [1, 4, 9]
    assert {int(result["process"]) for result in results} <= {process.pid for process in cluster.processes}
    assert [str(w.message) for w in caught if w.category is InputWarning] == [f"trial {n}" for n in (1, 2, 3, 4)]


def test_a_worker_with_other_code_is_refused(cluster):
    from distributed import Client

    def alter(changed):
        from rhocast.assim.run import code as fingerprint

        fingerprint.code_digest.cache_clear()
        original, fingerprint.__file__ = fingerprint.__file__, "/no/such/file.py" if changed else fingerprint.__file__
        fingerprint.code_digest()
        fingerprint.__file__ = original

    cluster.workers(2)
    with Client(cluster.address) as client:
        worker = next(iter(client.nthreads()))
        client.run(alter, True, workers=[worker])
        with pytest.raises(InputError, match=f"{re.escape(worker)} lacks this version"):
            RemoteCluster(cluster.address).executor().__enter__()
        client.run(alter, False, workers=[worker])


def test_losing_a_worker_in_the_middle_of_a_task_changes_no_result(cluster, flight, tmp_path):
    cluster.workers(2)
    fleet = [replace(flight.ephemeris(name), satellite=f"{name}{n}") for name in ("polar", "inclined") for n in "abc"]
    satellites = {each.satellite: flight.spacecraft for each in fleet}

    def fatal(function, *arguments):
        result = function(*arguments)
        if not (tmp_path / "died").exists():
            (tmp_path / "died").write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return result

    class Sabotaged:
        """The worker that takes the third task dies with its result in hand."""

        submitted = 0

        def submit(self, *call):
            self.submitted += 1
            return executor.submit(fatal, *call) if self.submitted == 3 else executor.submit(*call)

    with RemoteCluster(cluster.address).executor() as executor:
        found = retrieve(fleet, satellites, executor=Sabotaged())
    (dead,) = (process for process in cluster.processes if process.pid == int((tmp_path / "died").read_text()))
    assert dead.wait() == -signal.SIGKILL
    expected = retrieve(fleet, satellites)
    for column in "satellite", "status", "density_kg_m3", "sigma_kg_m3":
        np.testing.assert_array_equal(getattr(found, column), getattr(expected, column))


def test_losing_the_scheduler_gives_a_plain_message(cluster):
    cluster.workers(1)
    scheduler = cluster.processes[0].pid
    with (
        pytest.raises(InputError, match="the scheduler was lost"),
        RemoteCluster(cluster.address, 2).executor() as executor,
    ):
        list(in_order(os.kill, [(scheduler, signal.SIGKILL)], executor))
