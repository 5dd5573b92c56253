"""Reading every file that a path, a folder or a glob stands for."""

import glob
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from ....models.errors import InputError, warn
from .text import OtherFormatError

Source = str | Path | Sequence[str | Path]
T = TypeVar("T")

PACKED_SUFFIX = re.compile(r"\.(gz|bz2|xz|z|zip)$", re.IGNORECASE)

_DATE = re.compile(r"[-_ .]*(?<!\d)(19|20)\d\d([-_.]?\d{2,3}){1,2}(T[-_:\d]{2,8}Z?|[-_]?\d{6})?(?!\d)")
_NOTES = re.compile(r"(readme|licen[cs]e)(\..*)?|.*\.md", re.IGNORECASE)


def read_each(source: Source, read: Callable[[Path], T], kind: str) -> dict[Path, T]:
    """Files of another format are skipped with a warning, unless the user named them one by one."""
    entries = [source] if isinstance(source, str | Path) else source
    if not entries or not all(str(entry) for entry in entries):
        raise InputError(f"no {kind} files were named. Give a file, a folder or a glob.")
    results: dict[Path, T] = {}
    for entry in entries:
        name = os.path.expanduser(entry)  # noqa: PTH111, as Path.expanduser raises for an unknown user
        if os.path.isdir(name):  # noqa: PTH112
            results |= _read_matches(str(Path(glob.escape(name), "*")), entry, read, kind)
        elif glob.escape(name) != name and not os.path.lexists(name):
            results |= _read_matches(name, entry, read, kind)
        else:
            results[Path(name)] = read(Path(name))
    return results


def undated_name(path: str | Path) -> str:
    """A file's name without its suffixes and dates, so that daily files share it."""
    stem = Path(PACKED_SUFFIX.sub("", Path(path).name)).stem
    return _DATE.sub("", stem).strip("-_ .")


@contextmanager
def broken_if_named(path: Path, *suffixes: str) -> Iterator[None]:
    """A failed download with one of these suffixes is a broken file, not some other file that may be skipped."""
    try:
        yield
    except OtherFormatError as error:
        if PACKED_SUFFIX.sub("", path.name).lower().endswith(suffixes):
            raise InputError(str(error)) from None
        raise


def _read_matches(pattern: str, entry: str | Path, read: Callable[[Path], T], kind: str) -> dict[Path, T]:
    results: dict[Path, T] = {}
    others = []
    for name in sorted(glob.glob(pattern, recursive=True)):  # noqa: PTH207, as Path.glob matches hidden files
        try:
            # Notes may quote a header or a sample, and pass for a broken file.
            if _NOTES.fullmatch(Path(name).name):
                raise OtherFormatError(f"{name}: these are notes. Name the {kind} files.")
            results[Path(name)] = read(Path(name))
        except OtherFormatError as error:
            others.append((name, error))
    if not results:
        reason = f"For one, {others[-1][1]}" if others else "Check the path."
        raise InputError(f"{entry}: no {kind} files were found there. {reason}")
    for name, _ in others:
        warn(f"{name}: skipped, as it is not one of the {kind} formats.")
    return results
