"""Downloads that spare the server, by CelesTrak's usage policy: once for each update, and no more after an error."""

import hashlib
import json
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from http import HTTPStatus
from pathlib import Path

import numpy as np

from ...models.earth.time import iso
from ...models.errors import InputError, check_range, warn
from ...models.files import drafted
from .fetch import ServerError, download

_REFUSALS = HTTPStatus.FORBIDDEN, HTTPStatus.TOO_MANY_REQUESTS
_PAUSE_S = 2 * 3600
_LONGEST_PAUSE_S = 7 * 86_400


@dataclass(frozen=True)
class _Visit:
    """The last download, as the `stamp` of what it left, and the errors since. Times are those of `time.time`."""

    downloaded_s: float = 0.0
    stamp: str = ""
    conditions: Mapping[str, str] = field(default_factory=dict)
    errors: int = 0
    said: str = ""
    paused_until_s: float = 0.0


@contextmanager
def polite_download(
    url: str, target: Path | None, update_hours: float, timeout_s: float, force: bool = False
) -> Iterator[bytes | None]:
    """The content at `url`, which the block checks and stores in `target`, a file or a folder. None if that is current.

    It is current for `update_hours` after a download, and later if the server says so. After a refusal, or two errors
    in a row, the server is left alone for two hours, or as long as it asks. `force` downloads all the same. With no
    `target`, as for a pipe, nothing is ever current.
    """
    check_range("timeout_s", timeout_s, 0.1, 3600)
    places = _places(url, target)
    visit = _recalled(places)
    now_s = time.time()
    held = not force and bool(visit.stamp) and visit.stamp == _stamp(target)
    if held and 0 <= now_s - visit.downloaded_s < 3600 * update_hours:
        yield None
        return
    if not force and 0 < visit.paused_until_s - now_s <= _LONGEST_PAUSE_S:
        until = iso(np.datetime64(int(visit.paused_until_s), "s"))
        raise InputError(
            f"{url}: the server last answered with {visit.said}, so it is not asked again before {until}. "
            "Wait, or add force=true once the cause is mended."
        )
    try:
        answer = download(url, timeout_s, visit.conditions if held else None)
    except ServerError as error:
        _remember(_after_error(visit, error, now_s), places)
        raise
    if answer.moved_to:
        warn(f"{url} has moved for good to {answer.moved_to}. Give that address.")
    yield answer.content
    _remember(_Visit(now_s, _stamp(target), answer.conditions), places)


def _after_error(visit: _Visit, error: ServerError, now_s: float) -> _Visit:
    own_pause_s = _PAUSE_S if error.status in _REFUSALS or visit.errors else 0
    pause_s = min(max(error.wait_s, own_pause_s), _LONGEST_PAUSE_S)
    return replace(visit, errors=visit.errors + 1, said=error.said, paused_until_s=now_s + pause_s)


def _stamp(target: Path | None) -> str:
    """Empty if nothing is there."""
    if target is not None and target.is_file():
        status = target.stat()
        return f"{status.st_size} {status.st_mtime_ns}"
    return "folder" if target is not None and target.is_dir() and any(target.glob("[!.]*")) else ""


def _places(url: str, target: Path | None) -> list[Path]:
    """Where the visit is noted: in the user's cache, or beside the target if that cannot be written."""
    key = hashlib.sha256(os.fsencode(f"{url} {target and os.path.realpath(target)}")).hexdigest()[:24]
    places = []
    with suppress(RuntimeError):  # there may be no home
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        places.append(cache / "rhocast" / "downloads" / f"{key}.json")
    if target is not None:
        places.append(target.absolute().parent / f".rhocast-download-{key}.json")
    return places


def _recalled(places: list[Path]) -> _Visit:
    for place in places:
        with suppress(OSError, ValueError, TypeError):
            return _Visit(**json.loads(place.read_bytes()))
    return _Visit()


def _remember(visit: _Visit, places: list[Path]) -> None:
    for place in places:
        with suppress(OSError, InputError):
            place.parent.mkdir(parents=True, exist_ok=True)
            with drafted(place) as draft:
                draft.write_text(json.dumps(asdict(visit)), "utf-8")
            return
