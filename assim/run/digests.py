"""How a run tells that a file or a setting has changed."""

import hashlib
import stat
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...models.atmosphere import Atmosphere
from ...models.atmosphere.background import background_to_dataset
from ...models.errors import InputError
from ...models.weather import SpaceWeather
from ...observations.formats.parsing.sources import Source, read_each
from .lock import LOCK_FILE, STORE_FILE

_OWN_FILES = LOCK_FILE, STORE_FILE, f"{STORE_FILE}-journal"


def entries(source: Source) -> list[str]:
    return [str(entry) for entry in ([source] if isinstance(source, str | Path) else source)]


def stamps(source: Source) -> dict[Path, str]:
    """For each file that `source` stands for, a text that changes whenever it does. No file is opened."""
    found = {}
    for entry in entries(source):
        with suppress(InputError):
            found |= read_each(entry, _stamp, "orbit")
    return {path: stamp for path, stamp in found.items() if stamp and path.name not in _OWN_FILES}


def _stamp(path: Path) -> str:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return ""
    return "folder" if stat.S_ISDIR(status.st_mode) else f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def digest(*values: Any) -> str:
    """Of dataclasses, arrays and plain values. Indices are data, not settings, and do not count."""
    return hashlib.sha256(repr(_plain(values)).encode()).hexdigest()


def background_digest(background: Atmosphere) -> str:
    """Of all that is stored of it, and so of what its own files hold."""
    stored = background_to_dataset(background)
    return digest(stored.attrs, {name: variable.values for name, variable in stored.variables.items()})


def _plain(value: Any) -> Any:
    if isinstance(value, SpaceWeather):
        return None
    if is_dataclass(value):
        return type(value).__name__, [_plain(getattr(value, each.name)) for each in fields(value) if each.compare]
    if isinstance(value, np.ndarray):
        return value.tolist() if value.dtype == object else hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, Mapping):
        return [(key, _plain(each)) for key, each in value.items()]
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else value
