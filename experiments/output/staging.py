"""Output that appears whole or not at all, wherever `out=` leads."""

import errno
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...models.errors import InputError
from .spared import RUN_FILES, check_not_input, check_not_of_a_run

_STANDARD_OUTPUT = "-"
_SCRATCH = ".rhocast-"
_ALONE = ".rhocast-cycle-"


@contextmanager
def staged(out: Path, alone: bool = False) -> Iterator[Path]:
    """A scratch folder whose files move into the folder `out` if the block ends well. Other files there stay.

    A writer that is `alone` holds the lock of a run. Only it may replace that run's files, and it clears what a
    killed one left.
    """
    if out.parts[:1] == (_STANDARD_OUTPUT,):
        raise InputError("out=- is standard output, and this command writes several files. Name a folder.")
    existing = _nearest_folder(out)
    if alone:
        for name in RUN_FILES:
            check_not_input(out / name, among_matches=False)
        for left in existing.glob(f"{_ALONE}*"):
            shutil.rmtree(left, ignore_errors=True)
    with _scratch(existing, _ALONE if alone else _SCRATCH) as scratch:
        yield scratch
        moves = {path: out / path.relative_to(scratch) for path in sorted(scratch.rglob("*")) if path.is_file()}
        for target in moves.values():
            if target.is_dir():
                raise InputError(f"{target} is a folder, and a file must go there. Choose another out=.")
            check_not_input(target, among_matches=False)
            if not alone:
                check_not_of_a_run(target)
        for path, target in moves.items():
            _followed(target).parent.mkdir(parents=True, exist_ok=True)
            if alone:
                _wait_for_disk(path)
        for path, target in moves.items():
            _deliver(path, target)


@contextmanager
def staged_file(out: str | Path) -> Iterator[Path]:
    """A scratch file that becomes `out` if the block ends well. `-` is standard output."""
    target = Path(out)
    printed = is_standard_output(out)
    if not printed and (target.is_dir() or str(out).endswith(("/", os.sep))):
        raise InputError(f"{out} is a folder, and this command writes one file. Let out= name a file.")
    if str(out) != _STANDARD_OUTPUT:
        check_not_input(target, among_matches=True)
        check_not_of_a_run(target)
    streamed = printed or _is_stream(target)
    beside = None if streamed else _nearest_folder(_followed(target).parent)
    with _scratch(beside, _SCRATCH) as scratch:
        path = scratch / target.name
        yield path
        if printed:
            _print(path)
            return
        if not streamed:
            _followed(target).parent.mkdir(parents=True, exist_ok=True)
            _wait_for_disk(path)
        _deliver(path, target)


def is_standard_output(out: str | Path) -> bool:
    """By the name `-`, or by any path that leads there."""
    try:
        return str(out) == _STANDARD_OUTPUT or os.path.samestat(Path(out).stat(), os.fstat(sys.stdout.fileno()))
    except (OSError, ValueError):
        return False


def _followed(path: Path) -> Path:
    """Where the links in `path` lead, whether or not anything is there yet."""
    real = Path(os.path.realpath(path))
    if real.is_symlink():
        raise InputError(f"{path} is a link that leads back to itself. Remove it, or choose another out=.")
    return path if real == path.absolute() else real


def _is_stream(path: Path) -> bool:
    """A pipe or a device, which is written into and never replaced."""
    return path.exists() and not path.is_file()


def _nearest_folder(out: Path) -> Path:
    real = _followed(out)
    existing = next(folder for folder in (real, *real.absolute().parents) if folder.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, so {out} cannot be the output folder. Choose another out=.")
    return existing


@contextmanager
def _scratch(within: Path | None, prefix: str) -> Iterator[Path]:
    try:
        folder = tempfile.TemporaryDirectory(prefix=prefix, dir=within)
    except OSError as error:
        place = within or "the temporary folder"
        raise InputError(f"{place}: nothing can be written there ({error.strerror}). Choose another out=.") from None
    with folder as name:
        yield Path(name)


def _wait_for_disk(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _deliver(path: Path, target: Path) -> None:
    if _is_stream(target):
        with suppress(BrokenPipeError):  # the reader has all that it wants
            _write_into(path, target)
        return
    target = _followed(target)
    try:
        _replace(path, target)
    except OSError as error:
        if error.errno not in (errno.EXDEV, errno.EBUSY):
            raise
        _replace_on_another_disk(path, target)


def _replace(path: Path, target: Path) -> None:
    """The new file keeps the mode of the old one, and its owner where that is allowed."""
    if target.exists():
        old = target.stat()
        with suppress(OSError, AttributeError):  # Windows has no owners of this kind
            os.chown(path, -1, old.st_gid)
            os.chown(path, old.st_uid, -1)
        path.chmod(stat.S_IMODE(old.st_mode))
    path.replace(target)


def _replace_on_another_disk(path: Path, target: Path) -> None:
    with _scratch(target.parent, _SCRATCH) as scratch:
        copy = Path(shutil.copy2(path, scratch))
        try:
            _replace(copy, target)
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
            _write_into(path, target)  # a file that is mounted by itself, as in a container, cannot be replaced


def _write_into(path: Path, target: Path) -> None:
    with path.open("rb") as source, target.open("wb") as stream:
        shutil.copyfileobj(source, stream)


def _print(path: Path) -> None:
    """Byte for byte, unless standard output takes only text."""
    stream = getattr(sys.stdout, "buffer", None)
    try:
        sys.stdout.flush()
        with path.open("rb") if stream else path.open(encoding="utf-8", newline="") as source:
            shutil.copyfileobj(source, stream or sys.stdout)  # type: ignore[misc]
        sys.stdout.flush()
    except BrokenPipeError:
        with suppress(BrokenPipeError):
            sys.stdout.close()  # or Python would try again at its exit, and complain
