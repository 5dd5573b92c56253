"""Which files are read and which arcs retrieved as a folder changes, on Swarm A's orbit cut into days."""

import io
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from rhocast.assim import Run
from rhocast.models import InputError, InputWarning
from rhocast.models.orbit import Ephemeris, Spacecraft
from rhocast.observations.formats import read_orbits, write_orbit_csv
from rhocast.observations.retrieval import Retrieval, retrieve

NAME = 'a\'); DROP TABLE arcs; -- "é"/☄'
SATELLITES = {NAME: Spacecraft(430, 1.0, 3.2)}
A_DAY = 720  # epochs


@pytest.fixture(scope="module")
def orbit(data):
    (whole,) = read_orbits(data / "swarm-2024-10/orbits/swarm_a.csv")
    return replace(whole, satellite=NAME, tai=whole.tai[::4], position_m=whole.position_m[::4])


def orbits_in(value):
    if isinstance(value, Ephemeris):
        return [value]
    return [orbit for each in value for orbit in orbits_in(each)] if isinstance(value, tuple | list) else []


class Worker(ThreadPoolExecutor):
    """A user's executor, which notes how many days of orbit it is handed."""

    def __init__(self):
        super().__init__(1)
        self.days = []

    def submit(self, function, *arguments):
        self.days += [len(orbit.tai) / A_DAY for orbit in orbits_in(arguments)]
        return super().submit(function, *arguments)


class Folder:
    """After a cycle, `read` has the day of each orbit file that it opened, and `retrieved` the days given out."""

    def __init__(self, home, orbit):
        self.home = home
        self.orbit = orbit
        (home / "orbits").mkdir()

    def path(self, day, version=""):
        return self.home / "orbits" / f"{day}{version} 'é;\".csv"

    def write(self, day, days=1, version="", shift_m=0.0):
        rows = slice(day * A_DAY, round((day + days) * A_DAY))
        part = replace(self.orbit, tai=self.orbit.tai[rows], position_m=self.orbit.position_m[rows] + shift_m)
        write_orbit_csv(part, self.path(day, version))

    def cycle(self, source="orbits", satellites=SATELLITES, **retrieval):
        opened = []
        real_open = io.open

        def noting_open(file, *arguments, **keywords):
            opened.append(Path(str(file)))
            return real_open(file, *arguments, **keywords)

        with pytest.MonkeyPatch.context() as patch, Worker() as worker, Run(self.home / "run") as run:
            patch.setattr(io, "open", noting_open)
            run.retrieve(self.home / source, satellites, Retrieval(**retrieval), executor=worker)
        self.read = sorted({path.name[0] for path in opened if path.parent == self.home / "orbits"})
        self.retrieved = worker.days
        with closing(sqlite3.connect(self.home / "run/store.sqlite")) as store:
            return pd.read_sql("SELECT * FROM arcs ORDER BY start_ns", store)

    def assert_as_one_batch(self, arcs, /, **retrieval):
        batch = retrieve(read_orbits(self.home / "orbits"), SATELLITES, Retrieval(**retrieval))
        assert set(arcs.satellite) == {NAME}
        assert_array_equal(arcs[["start_ns", "end_ns"]].T, [batch.start_utc.astype(int), batch.end_utc.astype(int)])
        assert np.nanmax(np.abs(arcs.density_kg_m3 - batch.density_kg_m3) / batch.sigma_kg_m3) < 1


@pytest.fixture
def folder(tmp_path, orbit):
    return Folder(tmp_path, orbit)


def test_a_late_file_fills_its_gap_and_leaves_distant_arcs_alone(folder):
    for day in 0, 1, 3, 4:
        folder.write(day)
    before = folder.cycle()
    folder.write(2)
    after = folder.cycle()
    assert (folder.read, "gap" in set(before.status), "gap" in set(after.status)) == (["2"], True, False)
    assert 1 < sum(folder.retrieved) < 3.5
    assert {*before.id[:20], *before.id[-20:]} < set(after.id)
    folder.assert_as_one_batch(after)


@pytest.mark.parametrize("retrieval", [{}, {"fit_span": 3}, {"method": "edr", "arcs": "perigee"}, {"arcs": "common"}])
def test_a_file_that_grows_is_retrieved_only_near_its_end(folder, retrieval):
    folder.write(0, 2)
    folder.cycle(**retrieval)
    folder.write(0, 2.25)
    folder.assert_as_one_batch(folder.cycle(**retrieval), **retrieval)
    assert sum(folder.retrieved) == 2.25 if retrieval == {"arcs": "common"} else 0.25 < sum(folder.retrieved) < 1.7


def test_unchanged_rewritten_and_removed_files_cost_no_retrieval_and_lose_nothing(folder):
    folder.write(0, 0.5)
    first = folder.cycle()
    for change, read in (lambda: None, []), (lambda: folder.write(0, 0.5), ["0"]), (folder.path(0).unlink, []):
        change()
        assert folder.cycle().equals(first)
        assert (folder.read, folder.retrieved) == (read, [])

    heavier = folder.cycle(satellites={NAME: Spacecraft(860, 1.0, 3.2)})
    assert heavier.density_kg_m3.mean() / first.density_kg_m3.mean() == pytest.approx(2, rel=0.01)


def test_a_new_version_of_a_file_takes_over_once_the_old_one_is_removed(folder):
    folder.write(0, 0.5, "a")
    first = folder.cycle()
    folder.write(0, 0.5, "b", shift_m=0.5)
    with pytest.warns(InputWarning, match="not used"):
        assert folder.cycle().equals(first)
    folder.path(0, "a").unlink()
    assert set(folder.cycle().id).isdisjoint(first.id)


def test_files_that_are_no_longer_named_do_not_count_until_they_are_again(folder):
    folder.write(0, 0.25)
    first = folder.cycle()
    folder.write(1, 0.25)
    folder.path(0).unlink()
    with pytest.warns(InputWarning, match="no longer count"):
        assert folder.cycle("orbits/1*").start_ns.min() > first.end_ns.max()
    with pytest.raises(InputError, match="no such file"):
        folder.cycle("orbit")
    assert folder.cycle().start_ns.min() == first.start_ns.min()
