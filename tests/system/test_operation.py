"""`rhocast assimilate` again on its own folder: what it says, and what survives kills, full disks and rivals."""

import contextlib
import io
import itertools
import json
import multiprocessing
import os
import resource
import shutil
import signal
import sqlite3
import sys
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import hydra
import numpy as np
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

from rhocast.assim import load_field
from rhocast.experiments.cli import main
from rhocast.experiments.cli.config import typed
from rhocast.experiments.cli.job import Job
from rhocast.experiments.commands import assimilate
from rhocast.experiments.commands.assimilate.settings import AssimilateSettings
from rhocast.models import InputError
from rhocast.observations.formats import write_orbit_csv, write_satellites

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")

TINY = (
    *("orbits=orbits", "satellites=satellites.csv", "filter=enkf", "filter.members=16", "forecast_hours=3"),
    *("grid.step_minutes=180", "grid.lowest_km=400", "grid.highest_km=400", "grid.latitude_step_deg=45"),
)
KILLS = int(os.environ.get("RHOCAST_KILLS", 20))
FORK = multiprocessing.get_context("fork")


def write_orbit(flight, name, hours, path):
    whole, rows = flight.ephemeris(name, 60), slice(60 * hours[0], 60 * hours[1] + 1)
    write_orbit_csv(replace(whole, tai=whole.tai[rows], position_m=whole.position_m[rows]), path)


def answer(run):
    """What a user gets, and what the next cycle starts from."""
    with contextlib.closing(sqlite3.connect(run / "store.sqlite")) as store:
        assert store.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        tables = [store.execute(f"SELECT * FROM {name}").fetchall() for name in ("arcs", "orbits")]
    fields = [xr.load_dataset(run / name).drop_attrs().to_dict() for name in ("density.nc", "analysis.nc")]
    texts = [(run / name).read_text() for name in ("observations.csv", "ballistic.csv")]
    return sorted(path.name for path in run.iterdir()), tables, fields, texts


def outputs(run):
    return {path.name: path.read_bytes() for path in run.iterdir() if not path.name.startswith((".", "store."))}


class Home:
    """A run over one satellite, and a second satellite's file that has arrived since."""

    def __init__(self, path, flight, rhocast):
        self.path, self.run = path, path / "run"
        (path / "orbits").mkdir()
        write_satellites(dict.fromkeys(flight.states, flight.spacecraft), path / "satellites.csv")
        write_orbit(flight, "polar", (0, 15), path / "orbits/a.csv")
        self.first = rhocast(path, "assimilate", *TINY)
        shutil.copytree(self.run, path / "before")
        write_orbit(flight, "inclined", (13, 18), path / "orbits/b.csv")
        self.second = rhocast(path, "assimilate", *TINY)
        assert (self.first.status, self.second.status, self.first.err + self.second.err) == (0, 0, "")
        shutil.copytree(self.run, path / "after")
        self.answer = answer(self.run)
        with hydra.initialize_config_module("rhocast.conf", version_base="1.3"):
            self._settings = typed(hydra.compose("assimilate", list(TINY)), AssimilateSettings)

    def restore(self, name):
        shutil.rmtree(self.run)
        shutil.copytree(self.path / name, self.run)

    def cycle(self, **changes):
        with contextlib.chdir(self.path):
            return assimilate.run(replace(self._settings, **changes), Job([], None))

    def child(self, prepare=lambda: None, **changes):
        def work():
            prepare()
            try:
                self.cycle(**changes)
            except (InputError, OSError):
                sys.exit(2)

        (process := FORK.Process(target=work)).start()
        return process


@pytest.fixture(scope="module")
def home(tmp_path_factory, flight, rhocast):
    return Home(tmp_path_factory.mktemp("operation"), flight, rhocast)


def test_the_second_cycle_says_what_was_new_and_where_it_resumed(home):
    update = json.loads((home.path / "after/summary.json").read_text())["update"]
    assert update["files"] == {"new": [str(Path("orbits/b.csv"))], "revised": [], "removed": [], "skipped": []}
    assert (update["resumed_from"], update["changed_from"]) == ("2017-01-01T00:00:00Z", "2016-12-31T15:00:00Z")
    assert update["grid_times_computed"] == len(xr.load_dataset(home.path / "after/density.nc")["time"]) - 1
    assert "Orbit files: 1 new. Arcs: 2 written, 0 removed. The filter resumed from 2017-01-01T00" in home.second.out


def test_with_nothing_new_nothing_is_written_unless_a_file_is_missing(home):
    home.restore("after")
    before = {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in home.run.iterdir()}
    assert "Nothing is new" in home.cycle()
    assert {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in home.run.iterdir()} == before
    (home.run / "density.nc").unlink()
    assert "resumed" in home.cycle()
    assert answer(home.run) == home.answer


def test_other_settings_give_what_they_give_in_a_folder_without_a_store(home):
    """As earlier versions left it."""
    home.restore("after")
    assert "the settings have changed" in home.cycle(withhold=["inclined"])
    again = answer(home.run)
    for name in "store.sqlite", "store.lock":
        (home.run / name).unlink()
    home.cycle(withhold=["inclined"])
    assert answer(home.run)[2:] == again[2:] != home.answer[2:]


def test_a_removed_file_counts_until_it_is_forgotten(home):
    home.restore("after")
    (home.path / "orbits/b.csv").rename(home.path / "b.csv")
    try:
        assert "1 removed. The run keeps" in home.cycle()
        assert answer(home.run) == home.answer
        assert "2 removed" in home.cycle(forget_removed=True)
        assert "inclined" not in (home.run / "observations.csv").read_text()
    finally:
        (home.path / "b.csv").rename(home.path / "orbits/b.csv")


def test_too_large_a_grid_is_refused_before_anything_is_retrieved(home, rhocast, monkeypatch):
    monkeypatch.setattr("rhocast.assim.run.incremental_retrieval.retrieve", None)
    result = rhocast(home.path, "assimilate", *TINY[:2], "grid.step_minutes=1", "grid.step_km=1", "out=huge")
    assert (result.status, "more than the limit" in result.err, (home.path / "huge").exists()) == (2, True, False)


def test_the_grid_passes_the_cf_checker(home, tmp_path):
    CheckSuite.load_all_available_checkers()
    path, report = str(home.path / "after/density.nc"), tmp_path / "report.txt"
    passed, crashed = ComplianceChecker.run_checker(path, ["cf:1.10"], 0, "strict", output_filename=str(report))
    assert passed and not crashed, report.read_text()


def assert_resumes(home):
    """Until then, a reader finds every file whole."""
    load_field(home.run)
    for name, content in outputs(home.run).items():
        assert content in [(home.path / side / name).read_bytes() for side in ("before", "after")], name
    home.cycle()
    found = answer(home.run)
    for row, expected in zip(found[1][0], home.answer[1][0], strict=True):
        assert row == expected  # arc by arc first, so that a failure names the number
    assert found == home.answer


def killed_after(home, seconds):
    (process := home.child()).join(seconds)
    process.kill()
    process.join()
    assert process.exitcode in (0, -signal.SIGKILL)
    return process.exitcode != 0


def kill_at_move(home, moved):
    """Once so many of the files are in place. After the last, the next step is to remove the scratch folder."""
    steps = itertools.count()

    def die(event, arguments):
        moving = event == "os.rename" and Path(arguments[1]).parent == Path("run")
        if (moving or event == "shutil.rmtree") and next(steps) == moved:
            os.kill(os.getpid(), signal.SIGKILL)

    (process := home.child(lambda: sys.addaudithook(die))).join()
    assert process.exitcode == -signal.SIGKILL


def test_after_a_kill_at_any_moment_the_run_resumes_to_the_same_answer(home):
    """Three kills in four come at a random time, and the others between the moves of the files, each in turn."""
    home.restore("before")
    begun = time.monotonic()
    home.child().join()
    length_s = time.monotonic() - begun
    old = outputs(home.path / "before")
    rng = np.random.default_rng(0)
    moves = itertools.cycle(rng.permutation(len(old) + 1))
    found = Counter()
    for number, share in enumerate(rng.uniform(0, 1, KILLS)):
        home.restore("before")
        if number % 4 == 0:
            kill_at_move(home, next(moves))
        else:
            while not killed_after(home, share * length_s):
                length_s *= 0.9  # a child that was quicker than the kill does not count
                home.restore("before")
            length_s *= 1.01  # so that the kills keep reaching the end, however busy the machine becomes
        replaced = sum(content != old[name] for name, content in outputs(home.run).items())
        found["within a transaction" if (home.run / "store.sqlite-journal").exists() else f"{replaced} new files"] += 1
        assert_resumes(home)
    print(f"{KILLS} kills left: {dict(sorted(found.items()))}")


@pytest.mark.parametrize("name", ["ballistic.csv", "density.nc", "analysis.nc", "store.sqlite"])
def test_a_failed_write_is_a_plain_error_that_loses_nothing(home, name):
    limit = (home.path / "after" / name).stat().st_size - 200
    home.restore("before")
    (process := home.child(lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))).join()
    assert process.exitcode == 2
    assert outputs(home.run) == outputs(home.path / "before")
    assert not list(home.run.glob(".*"))
    assert_resumes(home)


def test_of_two_writers_at_once_one_is_refused(home):
    home.restore("before")
    start = FORK.Barrier(2)
    writers = [home.child(start.wait) for _ in range(2)]
    for process in writers:
        process.join()
    assert sorted(process.exitcode for process in writers) == [0, 2]
    assert answer(home.run) == home.answer


def test_a_watch_that_is_stopped_within_a_cycle_undoes_it(home):
    def stop(event, arguments):
        if event == "open" and str(arguments[0]).endswith("b.csv"):
            os.kill(os.getpid(), signal.SIGTERM)

    home.restore("before")
    (process := home.child(lambda: sys.addaudithook(stop), watch=True, watch_seconds=0.01)).join(120)
    process.kill()
    assert process.exitcode == 0
    assert {path.name: path.read_bytes() for path in home.run.iterdir()} == {
        path.name: path.read_bytes() for path in (home.path / "before").iterdir()
    }


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_watching_survives_bad_and_half_written_files_and_stops_cleanly(home, rhocast, flight, tmp_path, stop):
    orbits, whole = tmp_path / "orbits", (home.path / "orbits/b.csv").read_text()
    orbits.mkdir()
    shutil.copy(home.path / "satellites.csv", tmp_path)
    reader, writer = FORK.Pipe(duplex=False)

    class Lines(io.StringIO):
        def write(self, text):
            writer.send(text)

    def work():
        sys.stdout = sys.stderr = Lines()
        os.chdir(tmp_path)
        sys.exit(main(["assimilate", *TINY, "watch=true", "watch_seconds=0.05"]))

    def until(words):
        seen = ""
        while words not in seen:
            assert reader.poll(120), seen
            seen += reader.recv()
        return seen

    (process := FORK.Process(target=work)).start()
    try:
        until("Waiting for the inputs")
        if stop == signal.SIGTERM:
            shutil.copytree(home.path / "orbits", arriving := tmp_path / "arriving")
            (arriving / "b.csv").write_text(whole[: whole.index("inclined", len(whole) // 2) + 12])
            (arriving / "c.csv").write_text(whole.replace("inclined", "unknown"))
            (arriving / "d.csv").write_text(whole.replace("2017-", "2037-"))
            arriving.replace(orbits)
            said = until("Wrote")
            assert "1 new, 3 skipped" in said
            assert all(reason in said for reason in ("b.csv, line", "'unknown' are not known", "limit of 1100 days"))
            (orbits / "b.csv").write_text(whole)
            assert "1 new, 2 skipped" in until("resumed from")
            assert "another rhocast is writing this run" in rhocast(tmp_path, "assimilate", *TINY).err
        os.kill(process.pid, stop)
        until("Stopped")
        process.join(120)
    finally:
        process.kill()
    assert process.exitcode == 0
    if stop == signal.SIGTERM:
        assert answer(tmp_path / "run")[2:] == home.answer[2:]
    else:
        assert not (tmp_path / "run").exists()
