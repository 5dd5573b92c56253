"""A file of space-weather indices, replaced by a newer edition only if that is whole and usable."""

import os
from pathlib import Path

import numpy as np

from ...models.earth.time import DAY, SECOND, iso
from ...models.errors import InputError, check_range, warn
from ...models.weather import SpaceWeather
from ...models.weather.outlook import observed_until
from ...observations.formats.indices import parse_space_weather, read_space_weather
from ...observations.formats.parsing.text import as_text
from ..output.staging import staged
from .fetch import download

_STALE_DAYS = 3  # CelesTrak and GFZ add each day by the next


def refresh_indices(url: str, path: str | Path, timeout_s: float = 60) -> SpaceWeather:
    """Download CelesTrak's or GFZ's indices to `path`, as they are. After any error, `path` is as it was."""
    check_range("timeout_s", timeout_s, 0.1, 3600)
    if (path := Path(path)).is_dir():
        raise InputError(f"{path} is a folder. For indices, out= names a file.")
    with staged(path.parent) as folder:
        content = download(url, timeout_s)
        weather = parse_space_weather(as_text(content, url), url)
        until_utc = observed_until(weather)
        try:
            weather.drivers(np.array([until_utc - SECOND]))
        except InputError:
            raise InputError(f"{url}: the file lacks F10.7 or ap for its last observed days. Check url=.") from None
        if path.exists():
            _check_not_older(url, until_utc, path)
        with (folder / path.name).open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
    if (age_days := (np.datetime64("now") - until_utc) // DAY) > _STALE_DAYS:
        warn(f"{url}: these indices are stale. Their observations ended {age_days} days ago. Try another url=.")
    return weather


def _check_not_older(url: str, until_utc: np.datetime64, path: Path) -> None:
    try:
        held_utc = observed_until(read_space_weather(path))
    except InputError:
        warn(f"{path} held no readable indices, and is replaced.")
        return
    if until_utc < held_utc:
        raise InputError(
            f"{url}: its observations end at {iso(until_utc)}, and those in {path} at {iso(held_utc)}. "
            "The newer file is kept. Try again later, or choose another out=."
        )
