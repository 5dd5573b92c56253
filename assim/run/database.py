"""store.sqlite. Times are nanoseconds since 1970, and arrays are NumPy archives without pickles."""

import io
import json
import sqlite3
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.npyio import NpzFile

from ...models.errors import InputError
from .lock import STORE_FILE, locked

FORMAT_VERSION = 2
EARLIEST = -(2**62)
LATEST = 2**63 - 1

# Version 1 has two layouts: its earlier one lacks these columns of `arcs`. NULL reads as not smoothed.
_LATER_IN_VERSION_1 = "unsmoothed_ratio", "unsmoothed_sigma_ratio"
_APPLICATION = int.from_bytes(b"rhoc")
_WAIT_S = 30.0  # for somebody who is reading the store
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE notes (name TEXT PRIMARY KEY, value);
CREATE TABLE files (name TEXT PRIMARY KEY, state TEXT, frame TEXT, stamp TEXT);
CREATE INDEX files_by_state ON files (state);
CREATE TABLE orbits (file TEXT, satellite TEXT, first_tai_ns INTEGER, last_tai_ns INTEGER, arrays BLOB);
CREATE INDEX orbits_by_file ON orbits (file);
CREATE INDEX orbits_by_start ON orbits (satellite, first_tai_ns);
CREATE INDEX orbits_by_end ON orbits (satellite, last_tai_ns);
CREATE TABLE satellites (
    name TEXT PRIMARY KEY, settings TEXT, due_from_ns INTEGER, due_to_ns INTEGER, first_ns INTEGER, last_ns INTEGER
);
CREATE TABLE arcs (
    id INTEGER PRIMARY KEY AUTOINCREMENT, source TEXT, tracked INTEGER,
    satellite TEXT, start_ns INTEGER, end_ns INTEGER, status TEXT, flags TEXT,
    density_kg_m3 REAL, sigma_kg_m3 REAL, ballistic_m2_kg REAL, ballistic_sigma REAL, correlation REAL,
    unsmoothed_ratio REAL, unsmoothed_sigma_ratio REAL,
    x_m REAL, y_m REAL, z_m REAL, vx_m_s REAL, vy_m_s REAL, vz_m_s REAL,
    used INTEGER, innovation_sigmas REAL, background_kg_m3 REAL, analysis_kg_m3 REAL, analysis_sigma_kg_m3 REAL
);
CREATE INDEX arcs_by_satellite ON arcs (source, satellite, end_ns);
CREATE INDEX arcs_by_end ON arcs (end_ns);
CREATE INDEX arcs_by_start ON arcs (start_ns) WHERE tracked;
CREATE TABLE checkpoints (utc_ns INTEGER, filter INTEGER, arrays BLOB, PRIMARY KEY (utc_ns, filter));
CREATE TABLE days (utc_ns INTEGER, filter INTEGER, arrays BLOB, PRIMARY KEY (utc_ns, filter))
"""


class Database:
    """Always within a transaction, so nothing lasts until `commit`."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection = connection
        self._path = path
        connection.execute("PRAGMA cache_size = -16384")
        self._begin()

    def rows(self, statement: str, *values: Any) -> list[Any]:
        return self.cursor(statement, *values).fetchall()

    def cursor(self, statement: str, *values: Any) -> sqlite3.Cursor:
        return self._connection.execute(statement, values)

    def value(self, statement: str, *values: Any) -> Any:
        """The first of the first row, or None."""
        return next((row[0] for row in self.rows(statement, *values)), None)

    def many(self, statement: str, rows: Iterable[Sequence[Any]]) -> None:
        self._connection.executemany(statement, rows)

    def note(self, name: str) -> Any:
        value = self.value("SELECT value FROM notes WHERE name = ?", name)
        return json.loads(value) if isinstance(value, str) else value

    def set_note(self, name: str, value: Any) -> None:
        """Bytes, or what JSON can hold."""
        if value != self.note(name):
            self.rows(
                "REPLACE INTO notes VALUES (?, ?)", name, value if isinstance(value, bytes) else json.dumps(value)
            )

    def commit(self) -> None:
        """A new store comes into being only with its first row."""
        if self._is_new and self._connection.total_changes == self._changes_before:
            self._connection.rollback()
        else:
            self._connection.commit()
        self._begin()

    def rollback(self) -> None:
        self._connection.rollback()
        self._begin()

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """An error undoes the block."""
        self.rows("SAVEPOINT attempt")
        try:
            yield
        except BaseException:
            if self._connection.in_transaction:  # a failed write has ended it
                self.rows("ROLLBACK TO attempt")
                self.rows("RELEASE attempt")
            raise
        self.rows("RELEASE attempt")

    def _begin(self) -> None:
        self.rows("BEGIN")
        self._changes_before = self._connection.total_changes
        self._is_new = not self.value("SELECT count(*) FROM sqlite_master")
        if self._is_new:
            for statement in _SCHEMA.split(";"):
                self.rows(statement)
        if self.value("PRAGMA application_id") != _APPLICATION:
            raise InputError(f"{self._path}: this database is not rhocast's. Move it, or choose another out=.")
        if (version := self.value("PRAGMA user_version")) > FORMAT_VERSION:
            raise InputError(f"{self._path}: format version {version} is unknown to this rhocast. Upgrade rhocast.")
        if version < FORMAT_VERSION:
            self._migrate()

    def _migrate(self) -> None:
        """Within the transaction, so a cycle that fails leaves the store in its old version."""
        columns = {name for (name,) in self.rows("SELECT name FROM pragma_table_info('arcs')")}
        for name in _LATER_IN_VERSION_1:
            if name not in columns:
                self.rows(f"ALTER TABLE arcs ADD COLUMN {name} REAL")
        self.rows(f"PRAGMA user_version = {FORMAT_VERSION}")


@contextmanager
def opened(folder: Path) -> Iterator[Database]:
    """Locked. A store to which nothing was ever committed is removed again."""
    path = folder / STORE_FILE
    with explained(folder), locked(folder):
        try:
            with closing(sqlite3.connect(path, timeout=_WAIT_S, isolation_level=None)) as connection:
                yield Database(connection, path)
        finally:
            if path.is_file() and not path.stat().st_size:
                path.unlink()


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    path = folder / STORE_FILE
    try:
        yield
    except sqlite3.OperationalError as error:
        raise InputError(
            f"{path}: the store cannot be written ({error}). Make room, check the permissions, or end whatever is "
            "reading it, and run the command again."
        ) from error
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"{path}: the store is damaged ({error}). Restore it, or delete it to start again from the files."
        ) from error


def packed(arrays: Mapping[str, Any]) -> bytes:
    buffer = io.BytesIO()
    plain = {name: np.asarray(value) for name, value in arrays.items()}
    np.savez(buffer, **{name: each.astype(str) if each.dtype == object else each for name, each in plain.items()})  # type: ignore[arg-type]
    return buffer.getvalue()


def unpacked(blob: bytes) -> dict[str, np.ndarray]:
    try:
        with NpzFile(io.BytesIO(blob), allow_pickle=False) as arrays:
            return {name: each.astype(object) if each.dtype.kind == "U" else each for name, each in arrays.items()}
    except (ValueError, EOFError, zipfile.BadZipFile) as error:
        raise sqlite3.DatabaseError("its arrays cannot be read") from error


def nanoseconds(utc: np.datetime64) -> int:
    return int(utc.astype("datetime64[ns]").astype(np.int64))
