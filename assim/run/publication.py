"""What a run remembers of the files that were written from its last analysis.

It knows them by size and time, which a move leaves as they are. The store is committed before they move into place,
so after a kill between the two steps they do not match, and the next cycle writes them again.
"""

from pathlib import Path

from .database import Database

_NOTE = "published"


class Publication:
    """`inputs` and `grid` are digests of all that the files came of, and of the grid's settings."""

    def __init__(self, database: Database, folder: Path) -> None:
        self._database = database
        self._folder = folder

    def is_current(self, inputs: str) -> bool:
        note = self._database.note(_NOTE)
        return bool(note) and note["inputs"] == inputs and all(map(self._is_intact, note["files"]))

    def holds_grid(self, name: str, grid: str) -> bool:
        note = self._database.note(_NOTE)
        return bool(note) and note["grid"] == grid and self._is_intact(name)

    def record(self, scratch: Path, inputs: str, grid: str) -> None:
        """The files in `scratch` are about to move into the run's folder."""
        files = {path.name: _stamp(path) for path in sorted(scratch.iterdir())}
        self._database.set_note(_NOTE, {"inputs": inputs, "grid": grid, "files": files})

    def forget(self) -> None:
        self._database.set_note(_NOTE, None)

    def _is_intact(self, name: str) -> bool:
        stamp = _stamp(self._folder / name)
        return stamp is not None and stamp == self._database.note(_NOTE)["files"].get(name)


def _stamp(path: Path) -> list[int] | None:
    return [path.stat().st_size, path.stat().st_mtime_ns] if path.is_file() else None
