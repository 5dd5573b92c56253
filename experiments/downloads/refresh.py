"""The indices and the Earth's orientation, each replaced by a newer edition only if that is whole and usable."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from ...models.earth.time import DAY, SECOND, iso
from ...models.errors import InputError, warn
from ...models.weather import SpaceWeather
from ...models.weather.outlook import observed_until
from ...observations.formats.indices import parse_space_weather, read_space_weather
from ...observations.formats.orientation import parse_orientation, read_orientation
from ...observations.formats.parsing.text import as_text
from ..output.staging import is_standard_output, staged_file
from .polite import polite_download

_STALE_DAYS = 3  # CelesTrak and GFZ add each day by the next
_INDICES_UPDATE_HOURS = 3
_ORIENTATION_UPDATE_HOURS = 24


def refresh_indices(
    url: str, path: str | Path, timeout_s: float = 60, force: bool = False
) -> tuple[SpaceWeather, bool]:
    """Download CelesTrak's or GFZ's indices to `path`, as they are, unless that is current.

    Returns the table, and whether it was downloaded. After any error, `path` is as it was.
    """
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder. For indices, out= names a file.")
    target = stored_file(path)
    with polite_download(url, target, _INDICES_UPDATE_HOURS, timeout_s, force) as content:
        if content is None:
            weather = read_space_weather(path)
        else:
            weather = _usable_indices(content, url)
            if target is not None and target.exists():
                _check_not_older(url, observed_until(weather), _held_indices_until(target), target)
            store(content, path)
    if (age_days := (np.datetime64("now") - observed_until(weather)) // DAY) > _STALE_DAYS:
        warn(f"{url}: these indices are stale. Their observations ended {age_days} days ago. Try another url=.")
    return weather, content is not None


def refresh_orientation(url: str, path: Path, timeout_s: float, force: bool) -> bool:
    """Download the IERS table finals2000A to `path`, as it is, unless that is current. Returns whether it did."""
    with polite_download(url, path, _ORIENTATION_UPDATE_HOURS, timeout_s, force) as content:
        if content is not None:
            table = parse_orientation(as_text(content, url), url)
            held_utc = None
            with suppress(InputError):
                held_utc = read_orientation(path).measured_until_utc if path.is_file() else None
            _check_not_older(url, table.measured_until_utc, held_utc, path)
            store(content, path)
    return content is not None


def stored_file(path: str | Path) -> Path | None:
    """None for standard output, a pipe or a device, which keep nothing."""
    file = Path(path)
    return None if is_standard_output(path) or (file.exists() and not file.is_file()) else file


def store(content: bytes, path: str | Path) -> None:
    with staged_file(path) as draft:
        draft.write_bytes(content)


def _usable_indices(content: bytes, url: str) -> SpaceWeather:
    weather = parse_space_weather(as_text(content, url), url)
    try:
        weather.drivers(np.array([observed_until(weather) - SECOND]))
    except InputError:
        raise InputError(f"{url}: the file lacks F10.7 or ap for its last observed days. Check url=.") from None
    return weather


def _held_indices_until(path: Path) -> np.datetime64 | None:
    try:
        return observed_until(read_space_weather(path))
    except InputError:
        warn(f"{path} held no readable indices, and is replaced.")
        return None


def _check_not_older(url: str, until_utc: np.datetime64, held_utc: np.datetime64 | None, path: Path) -> None:
    if held_utc is not None and until_utc < held_utc:
        raise InputError(
            f"{url}: its observations end at {iso(until_utc)}, and those in {path} at {iso(held_utc)}. "
            "The newer file is kept. Try again later, or choose another out=."
        )
