import io
import sqlite3
from contextlib import closing
from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from rhocast.assim import Run
from rhocast.assim.run.arcs import ArcTable
from rhocast.assim.run.database import Database, packed, unpacked
from rhocast.models import InputError
from rhocast.observations import Observations, Status

NAMES = st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1) | st.sampled_from(
    ["007", "1e3", "NULL", "x'); DROP TABLE arcs; --", '"a"/../b', "é ☄ 衛星"]
)
START = np.datetime64("2024-10-01T00:00:00.000000001")


def blank(name, count=1):
    edges = START + np.arange(count + 1) * np.timedelta64(90, "m")
    return Observations.blank(name, edges[:-1], edges[1:], Status.GAP, name)


@given(NAMES, st.lists(st.floats(-1e100, 1e100) | st.just(np.nan), min_size=1, max_size=5))
def test_arcs_come_back_as_they_went_in_and_are_written_once(name, values):
    arcs = replace(blank(name, len(values)), density_kg_m3=np.array(values), middle_state=np.tile(values, (6, 1)).T)
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as connection:
        table = ArcTable(Database(connection, "store"))
        for _ in range(2):
            table.replace_between("added", name, arcs)
        for stored, column in zip(astuple(table.load().arcs), astuple(arcs), strict=True):
            assert_array_equal(stored, column)
        assert table.turnover() == (len(values), 0)
    assert unpacked(packed({"names": arcs.satellite}))["names"][0] == name


def test_a_block_that_fails_keeps_nothing(tmp_path):
    with pytest.raises(KeyError), Run(tmp_path / "new/run") as run:
        run.add(blank("a"))
        raise KeyError
    assert not list(tmp_path.iterdir())


def test_a_second_writer_in_the_same_process_is_refused_too(tmp_path):
    with Run(tmp_path), pytest.raises(InputError, match="another rhocast is writing"), Run(tmp_path):
        pass
    with Run(tmp_path) as run:
        run.add(blank("a"))


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 99", "version 99 is unknown"),
        ("PRAGMA application_id = 0", "not rhocast's"),
        (None, "damaged.*delete it"),
    ],
)
def test_a_newer_foreign_or_damaged_store_is_named_and_left_alone(tmp_path, statement, message):
    with Run(tmp_path) as run:
        run.add(blank("a"))
    path = tmp_path / "store.sqlite"
    if statement:
        with closing(sqlite3.connect(path)) as connection:
            connection.execute(statement)
    else:
        path.write_bytes(path.read_bytes()[:5000])
    before = path.read_bytes()
    with pytest.raises(InputError, match=message), Run(tmp_path):
        pass
    assert path.read_bytes() == before


def test_a_pickle_in_the_store_is_not_loaded():
    np.savez(buffer := io.BytesIO(), state=np.array([{}], dtype=object))
    with pytest.raises(sqlite3.DatabaseError, match="cannot be read"):
        unpacked(buffer.getvalue())
