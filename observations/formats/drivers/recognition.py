"""Files of drivers, each read by what it holds, and added to a table of indices."""

import re
from dataclasses import replace
from pathlib import Path

from ....models.errors import warn
from ....models.weather import SpaceWeather, bundled_weather
from ....models.weather.bulletin import Bulletin
from ..parsing.sources import Source, broken_if_named, read_each
from ..parsing.text import OtherFormatError, read_text
from .archives import KYOTO_ROW, OMNI_ROW, parse_kyoto, parse_omni
from .bulletins import ISSUED, parse_bulletins, parse_edition
from .hourly import Hourly, joined
from .live import parse_live
from .tables import parse_own_series, parse_past_forecasts

_HEAD_CHARACTERS = 4000
_CURE = "Give OMNI2's hourly files, Kyoto's Dst, SWPC's forecasts, or a table of time,dst_nt,merging_field_mv_m."


def read_drivers(source: Source, weather: SpaceWeather | None = None) -> SpaceWeather:
    """`weather`, by default the bundled table, with the series and the bulletins of a file, a folder or a glob."""
    weather = weather or bundled_weather()
    found = [part for parts in read_each(source, _read, "driver").values() for part in parts]
    hourly = [part for part in found if isinstance(part, Hourly)]
    names = sorted({part.name for part in hourly})
    series = {name: joined([part for part in hourly if part.name == name]) for name in names}
    bulletins = [*weather.bulletins, *(part for part in found if isinstance(part, Bulletin))]
    bulletins.sort(key=lambda bulletin: bulletin.issued_utc)
    return replace(weather, series={**weather.series, **series}, bulletins=tuple(bulletins))


def parse_drivers(text: str, path: str | Path) -> list[Hourly | Bulletin]:
    """Empty if the file has only fill values."""
    return [part for part in _parts(text, path) if isinstance(part, Bulletin) or len(part.hours)]


def _read(path: Path) -> list[Hourly | Bulletin]:
    with broken_if_named(path, ".wdc"):
        parts = parse_drivers(read_text(path), path)
    if not parts:
        warn(f"{path}: every value in the file is marked as missing.")
    return parts


def _parts(text: str, path: str | Path) -> list[Hourly] | list[Bulletin]:
    head = text.lstrip()[:_HEAD_CHARACTERS]
    if OMNI_ROW.match(head):
        return parse_omni(text, path)
    if KYOTO_ROW.match(head):
        return parse_kyoto(text, path)
    if head.startswith("["):
        return parse_live(text, path)
    if head.startswith("<"):
        raise OtherFormatError(f"{path}: this is a web page or XML, not a file of drivers. {_CURE}")
    if ISSUED.search(head):
        return parse_bulletins(text, path)
    if table := re.search(r"(?i)\b(?:1d ?Ap|3hr ?(Kp))\b", head):
        return parse_past_forecasts(text, path, of_kp=bool(table[1]))
    if "CssiSpaceWeather" in head or "F10.7_OBS" in head:
        return parse_edition(text, path)
    try:
        return parse_own_series(text, path)
    except OtherFormatError:
        raise OtherFormatError(f"{path}: this is not a file of drivers. {_CURE}") from None
