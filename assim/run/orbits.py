"""The orbit files that a run has read, and their orbits, which outlast them.

A file is `present`, or `removed` from where it was found, or `unnamed` because `orbits=` no longer stands for it.
"""

import glob
import os
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

import numpy as np

from ...models.arrays import Times
from ...models.earth.frames import frame_name
from ...models.earth.time import iso, tai_to_utc
from ...models.errors import warn
from ...models.orbit import Ephemeris
from ...models.orbit.ephemeris import BODY
from ...observations.formats import read_orbits
from ...observations.formats.orbits import joined_orbits, read_orbit_file
from ...observations.formats.parsing.sources import Source
from ...observations.formats.parsing.text import OtherFormatError
from .code import code_digest
from .database import EARLIEST, LATEST, Database, nanoseconds, packed, unpacked
from .digests import entries, stamps

_USED = "orbits CROSS JOIN files ON name = file WHERE state != 'unnamed' AND satellite = ?"


@dataclass(frozen=True)
class Unread:
    """A file that is new or has changed. `single`: the user named it by itself."""

    path: Path
    stamp: str
    frame: str
    single: bool


class OrbitFiles:
    """Whatever changes a satellite's orbit marks that span as due for retrieval."""

    def __init__(self, database: Database, folder: Path) -> None:
        self._database = database
        self._folder = folder.resolve()

    def renew(self, revised_ns: tuple[int, int] | None) -> None:
        """Files are to be read again by other code, and wherever Earth orientation has been revised.

        The store holds Earth-fixed states, and those from an inertial file depend on it.
        """
        database = self._database
        if database.note("reader") != code_digest():
            database.set_note("reader", code_digest())
            database.rows("UPDATE files SET stamp = ''")
        if revised_ns:
            touched = "SELECT file FROM orbits WHERE last_tai_ns >= ? AND first_tai_ns <= ?"
            database.rows(f"UPDATE files SET stamp = '' WHERE name IN ({touched})", *revised_ns)
            for satellite in self.satellites():
                self.make_due_within(satellite, [revised_ns])

    def survey(self, source: Source, frame: str, forget_removed: bool) -> tuple[list[Unread], list[Path], list[str]]:
        """The files to read; those removed since the last survey, which are kept; and those no longer named."""
        database = self._database
        frame = frame_name(frame)
        named = set(map(self._name, entries(source)))
        listed = {self._name(path): (path, stamp) for path, stamp in stamps(source).items()}
        present = database.rows("SELECT name, frame, stamp FROM files WHERE state = 'present'")
        absent = [(name, own, "present") for name, own, _ in present if name not in listed]
        if [sorted(named), frame] != database.note("orbits"):
            database.set_note("orbits", [sorted(named), frame])
            absent += database.rows("SELECT name, frame, state FROM files WHERE state != 'present'")
        removed = []
        dropped = []
        for name, own, state in absent:
            kept = own == frame and _among(name, named) and (name in listed or not (self._folder / name).exists())
            if self._mark(name, "removed" if kept else "unnamed") and state != "unnamed":
                (removed if kept else dropped).append(name)
        if lost := [name for name in dropped if not (self._folder / name).exists()]:
            warn(
                f"{self._path(lost[0])}: this and {len(lost) - 1} more removed files no longer count, for orbits= or "
                "frame= has changed. They will again if the keys go back. To keep history, let orbits= name a folder."
            )
        if forget_removed:
            for (name,) in database.rows("SELECT name FROM files WHERE state != 'present'"):
                if name not in listed:
                    self._mark(name, "unnamed")
                    database.rows("DELETE FROM orbits WHERE file = ?", name)
                    database.rows("DELETE FROM files WHERE name = ?", name)
        known = {(name, stamp) for name, own, stamp in present if own == frame}
        unread = [(name, *found) for name, found in listed.items() if (name, found[1]) not in known]
        files = [Unread(path, stamp, frame, name in named) for name, path, stamp in unread]
        return files, [] if forget_removed else list(map(self._path, removed)), sorted(set(dropped) - set(lost))

    def warn_of_lost_history(self, dropped: Sequence[str]) -> None:
        """Unless the files that are named hold the same spans."""
        lost = []
        for name in dropped:
            for satellite, first, last in self._database.rows(
                "SELECT satellite, first_tai_ns, last_tai_ns FROM orbits WHERE file = ?", name
            ):
                held = f"SELECT 1 FROM {_USED} AND +first_tai_ns <= ? AND last_tai_ns >= ? LIMIT 1"
                middle = (first + last) // 2
                if not self._database.value(held, satellite, middle, middle):
                    lost.append((name, first, last))
        if not lost:
            return
        names, firsts, lasts = zip(*lost, strict=True)
        start, end = map(iso, tai_to_utc(np.array([min(firsts), max(lasts)], dtype="datetime64[ns]")))
        more = f" and {len(set(names)) - 1} more" if len(set(names)) > 1 else ""
        warn(
            f"{self._path(names[0])}{more}: no longer named by orbits=, so the history from {start} to {end} leaves "
            "the run. To keep it, let orbits= name the folder, or a glob that matches the earlier files too. Nothing "
            "is read twice, and old files may then be deleted."
        )

    def read(self, file: Unread) -> str | None:
        """`new` or `revised`, or None if the file tells nothing new."""
        database = self._database
        name = self._name(file.path)
        state = self._state(name)
        try:
            pieces = read_orbit_file(file.path, file.frame)
        except OtherFormatError:
            if file.single:
                raise
            warn(f"{file.path}: skipped, as it is not one of the orbit formats.")
            if state == "present":
                self._mark(name, "removed")
            return None
        if state:
            self._mark(name, "present")
        database.rows("REPLACE INTO files VALUES (?, 'present', ?, ?)", name, file.frame, file.stamp)
        stored = database.rows("SELECT satellite, arrays FROM orbits WHERE file = ? ORDER BY rowid", name)
        versions: dict[str, tuple[list[Ephemeris], list[Ephemeris]]] = {}
        for side, those in enumerate([[_ephemeris(*row) for row in stored], pieces]):
            for piece in those:
                versions.setdefault(piece.satellite, ([], []))[side].append(piece)
        changes = [(satellite, tai) for satellite, both in versions.items() if len(tai := _differing(*both))]
        if not changes:
            return "new" if state == "unnamed" else None
        self.make_due((satellite, nanoseconds(tai.min()), nanoseconds(tai.max())) for satellite, tai in changes)
        database.rows("DELETE FROM orbits WHERE file = ?", name)
        database.many(
            "INSERT INTO orbits VALUES (?, ?, ?, ?, ?)",
            ((name, piece.satellite, *map(nanoseconds, piece.tai[[0, -1]]), _packed(piece)) for piece in pieces),
        )
        return "revised" if state in ("present", "removed") else "new"

    def require_some(self, source: Source, frame: str) -> None:
        """Raises the reader's own error for a part of `source` that has given no orbit, now or before."""
        database = self._database
        for entry in entries(source) or [""]:
            if any(self._state(self._name(path)) == "present" for path in stamps(entry)):
                continue
            removed = database.rows("SELECT name FROM files WHERE state = 'removed'")
            named = {self._name(entry)}
            if not (entry and any(_among(name, named) for (name,) in removed)):
                read_orbits(entry, frame)

    def make_due(self, spans: Iterable[tuple[str, int, int]]) -> None:
        self._database.many(
            "INSERT INTO satellites (name, due_from_ns, due_to_ns) VALUES (?1, ?2, ?3) ON CONFLICT (name) DO UPDATE "
            "SET due_from_ns = min(?2, coalesce(due_from_ns, ?2)), due_to_ns = max(?3, coalesce(due_to_ns, ?3))",
            spans,
        )

    def make_due_within(self, satellite: str, spans_ns: Collection[tuple[int, ...]]) -> None:
        """As much of the spans as the satellite's orbit covers."""
        if spans_ns and (extent := self.extent(satellite)):
            clipped = [(satellite, max(first, extent[0]), min(last, extent[1])) for first, last in spans_ns]
            self.make_due(span for span in clipped if span[1] <= span[2])

    def satellites(self) -> list[str]:
        return [name for (name,) in self._database.rows("SELECT name FROM satellites ORDER BY name")]

    def extent(self, satellite: str) -> tuple[int, int] | None:
        """The first and last epoch."""
        first, last = (
            self._database.value(f"SELECT {end} FROM {_USED} ORDER BY {end} {order} LIMIT 1", satellite)
            for end, order in [("first_tai_ns", "ASC"), ("last_tai_ns", "DESC")]
        )
        return None if first is None else (first, last)

    def ephemeris(self, satellite: str, from_ns: int = EARLIEST, to_ns: int = LATEST) -> Ephemeris | None:
        """A removed file gives way to a present one that covers its span, as a newer version of it does."""
        rows = self._database.rows(
            f"SELECT file, state = 'present', first_tai_ns, last_tai_ns, arrays FROM {_USED} "
            "AND last_tai_ns >= ? AND +first_tai_ns <= ? ORDER BY file, orbits.rowid",
            *(satellite, from_ns, to_ns),
        )
        spans = [(first, last) for _, present, first, last, _ in rows if present]
        files: dict[Path, list[Ephemeris]] = {}
        for name, present, first, last, arrays in rows:
            if present or not any(start <= first and last <= end for start, end in spans):
                files.setdefault(self._path(name), []).append(_ephemeris(satellite, arrays))
        if not files:
            return None
        (whole,) = joined_orbits(files)
        limits = np.array([from_ns, to_ns]).astype("datetime64[ns]")
        rows, joins = (slice(*np.searchsorted(tai, limits)) for tai in (whole.tai, whole.joins_tai))
        return replace(
            whole,
            tai=whole.tai[rows],
            position_m=whole.position_m[rows],
            velocity_m_s=None if whole.velocity_m_s is None else whole.velocity_m_s[rows],
            joins_tai=whole.joins_tai[joins],
        )

    def _state(self, name: str) -> str | None:
        return self._database.value("SELECT state FROM files WHERE name = ?", name)

    def _mark(self, name: str, state: str) -> bool:
        """Whether that is another state than it had."""
        database = self._database
        if (before := self._state(name)) == state:
            return False
        database.rows("UPDATE files SET state = ? WHERE name = ?", state, name)
        spans = database.rows("SELECT satellite, first_tai_ns, last_tai_ns FROM orbits WHERE file = ?", name)
        covering = f"SELECT 1 FROM {_USED} AND +first_tai_ns <= ? AND last_tai_ns >= ? AND file != ? LIMIT 1"
        self.make_due([span for span in spans if "unnamed" in (before, state) or database.value(covering, *span, name)])
        return True

    def _name(self, path: str | Path) -> str:
        """From the run's folder, so that the two can move together."""
        path = Path(os.path.abspath(os.path.expanduser(path)))  # noqa: PTH100, PTH111 (a glob must stay as it is)
        path = path.resolve() if path.is_dir() else path.parent.resolve() / path.name
        name = Path(os.path.relpath(path, self._folder)) if path.drive == self._folder.drive else path
        return name.as_posix().encode(errors="backslashreplace").decode()

    def _path(self, name: str) -> Path:
        path = Path(os.path.normpath(self._folder / name))
        return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _among(name: str, named: set[str]) -> bool:
    if name in named or str(PurePosixPath(name).parent) in named:
        return True
    return any(fnmatchcase(name, entry.replace("**/", "*")) for entry in named if glob.escape(entry) != entry)


def _differing(old: Sequence[Ephemeris], new: Sequence[Ephemeris]) -> Times:
    """The epochs of both, but for what they have in common at their start and at their end."""
    tai = [np.concatenate([np.empty(0, "datetime64[ns]"), *(piece.tai for piece in side)]) for side in (old, new)]
    if not (old and new):
        return np.concatenate(tai)
    values = [np.vstack([_values(piece) for piece in side]) for side in (old, new)]
    shorter = min(map(len, tai))

    def common(rows: slice) -> int:
        same = (tai[0][rows] == tai[1][rows]) & (values[0][rows] == values[1][rows]).all(axis=1)
        return int(np.logical_and.accumulate(same).sum())

    head = common(slice(shorter))
    tail = min(common(slice(-1, -shorter - 1, -1)), shorter - head)
    return np.concatenate([each[head : len(each) - tail] for each in tai])


def _values(piece: Ephemeris) -> np.ndarray:
    """A row an epoch, of all that a file says about it."""
    velocity = 0 * piece.position_m if piece.velocity_m_s is None else piece.velocity_m_s
    starts = np.isin(piece.tai, np.r_[piece.tai[:1], piece.joins_tai])
    origins = piece.origins_at(piece.tai)
    body = [np.nan_to_num(origins[name]) for name in BODY]
    return np.column_stack([piece.position_m, velocity, starts + 2 * piece.is_predicted(piece.tai), *body])


def _packed(piece: Ephemeris) -> bytes:
    values = {each.name: getattr(piece, each.name) for each in fields(piece) if each.name != "satellite"}
    return packed({name: value for name, value in values.items() if value is not None})


def _ephemeris(satellite: str, blob: bytes) -> Ephemeris:
    values = {name: value if value.ndim else value.item() for name, value in unpacked(blob).items()}
    return Ephemeris(satellite, **values)  # type: ignore[arg-type]
