"""One writer at a time. The lock is the operating system's, by way of SQLite, so it dies with its process."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ...models.errors import InputError

STORE_FILE, LOCK_FILE = "store.sqlite", "store.lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes the folder, and removes it again if it is left without a store."""
    real = Path(os.path.realpath(folder))  # a link may lead to a folder that is yet to be made
    places = [real, *real.parents]
    path = folder / LOCK_FILE
    made = [place for place in places if not place.exists()]
    if not (existing := places[len(made)]).is_dir():
        raise InputError(f"{existing} is a file, so {folder} cannot be the output folder. Choose another out=.")
    real.mkdir(parents=True, exist_ok=True)
    busy = InputError(f"{folder}: another rhocast is writing this run. Wait for it to end, or choose another out=.")
    with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as connection:
        try:
            connection.execute("PRAGMA journal_mode = OFF")
            connection.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname.startswith("SQLITE_BUSY"):
                raise busy from None
            raise
        if not path.exists():  # its holder has just given up a new run
            raise busy
        try:
            yield
        finally:
            if not (folder / STORE_FILE).exists():
                with suppress(OSError):
                    path.unlink()
                    for place in made:
                        place.rmdir()
