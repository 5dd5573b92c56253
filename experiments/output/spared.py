"""The files that no output may replace: the inputs of the command, and those that make up a run."""

import glob
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from ...models.errors import InputError

RUN_FILES = "analysis.nc", "density.nc", "observations.csv", "ballistic.csv", "summary.json", "report.html"
RUN_FILES += "config.yaml", "store.sqlite", "store.sqlite-journal", "store.lock"

_MARKS_OF_A_RUN = "analysis.nc", "store.sqlite"
_inputs: ContextVar[tuple[tuple[str, str], ...]] = ContextVar("inputs", default=())


@contextmanager
def sparing_inputs(settings: Mapping[str, Any]) -> Iterator[None]:
    """Within the block, `input_at` knows every file that the settings of a command name."""
    inputs = [pair for key, value in settings.items() if key != "out" for pair in _texts(key, value)]
    token = _inputs.set(tuple(inputs))
    try:
        yield
    finally:
        _inputs.reset(token)


def input_at(path: Path, *, among_matches: bool) -> str | None:
    """The setting, as key=value, that names this file. With `among_matches`, so may a folder or a glob."""
    for key, text in _inputs.get() if path.is_file() else ():
        # A run's folder may hold the user's files beside its own.
        names = [text, *_matches(text)] if among_matches and key != "run" else [text]
        if any(os.path.isfile(name) and path.samefile(name) for name in names):  # noqa: PTH113 (text may be too long)
            return f"{key}={text}"
    return None


def check_not_input(target: Path, *, among_matches: bool) -> None:
    """A command that writes a folder goes without `among_matches`: beside its inputs, it finds its own files again."""
    if setting := input_at(target, among_matches=among_matches):
        raise InputError(f"{target} is the input {setting}, and would be overwritten. Choose another out=.")


def check_not_of_a_run(target: Path) -> None:
    for path in target, Path(os.path.realpath(target)):
        if path.name.lower() in RUN_FILES and any((path.parent / mark).is_file() for mark in _MARKS_OF_A_RUN):
            raise InputError(f"{target} is one of the files of the run in {path.parent}. Choose another out=.")


def _texts(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _texts(f"{key}.{name}", inner)
    elif isinstance(value, list | tuple):
        for inner in value:
            yield from _texts(key, inner)


def _matches(text: str) -> list[str]:
    pattern = str(Path(glob.escape(text), "*")) if os.path.isdir(text) else text  # noqa: PTH112
    return glob.glob(pattern, recursive=True)  # noqa: PTH207
