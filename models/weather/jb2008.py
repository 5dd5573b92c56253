"""The indices of JB2008, from Space Environment Technologies' files SOLFSMY and DTCFILE."""

import calendar
import codecs
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from ..arrays import Array, Mask, Times
from ..earth.time import DAY, iso
from ..errors import InputError
from ..orekit import orekit_data
from .table import coverage

MAX_BYTES = 16 * 2**20  # of one file: 300 years

# Of F10, S10, M10 and Y10, each followed by its centred 81-day mean, as the header of SOLFSMY states them.
_LAG_DAYS = 1, 1, 1, 1, 2, 2, 5, 5
_SOURCE = "https://sol.spacenvironment.net/JB2008/indices/"


@dataclass(frozen=True)
class Jb2008Indices:
    """One row for each of consecutive UTC days. NaN marks a gap.

    `flux_sfu` holds F10, S10, M10 and Y10, each followed by its mean. `dtc_k` holds the storm's rise in
    exospheric temperature at each of the 24 hours. From `held_from_utc` on, all stay as they were then.
    """

    first_day: np.datetime64
    flux_sfu: Array
    dtc_k: Array
    source: str
    held_from_utc: np.datetime64 | None = None

    def between(self, first_day: np.datetime64, last_day: np.datetime64) -> "Jb2008Indices":
        """The rows that those days need."""
        first = max(int((first_day - self.first_day) // DAY) - max(_LAG_DAYS) - 1, 0)
        rows = slice(first, max(int((last_day - self.first_day) // DAY) + 2, first))
        return replace(self, first_day=self.first_day + first, flux_sfu=self.flux_sfu[rows], dtc_k=self.dtc_k[rows])

    def at(self, utc: Times) -> Array:
        """[instant, 9]: the eight fluxes at their lags, and the rise in temperature."""
        values = self._interpolated(utc)
        if (unknown := np.isnan(values).any(axis=1)).any():
            raise self._not_covered(utc[unknown][0])
        return values

    def covers(self, utc: Times) -> Mask:
        return np.isfinite(self._interpolated(utc).sum(axis=1))

    def _interpolated(self, utc: Times) -> Array:
        """Linear between the hours, and between the noons at which the daily values stand, as in Orekit."""
        if self.held_from_utc is not None:
            utc = np.minimum(utc, self.held_from_utc)
        days = (utc - self.first_day) / DAY
        series = [(days - 0.5 - lag, flux) for lag, flux in zip(_LAG_DAYS, self.flux_sfu.T, strict=True)]
        series.append((days * 24, self.dtc_k.ravel()))
        return np.column_stack([np.interp(at, np.arange(len(rows)), rows, np.nan, np.nan) for at, rows in series])

    def _not_covered(self, utc: np.datetime64) -> InputError:
        hours = self.first_day + np.arange(self.dtc_k.size).astype("timedelta64[h]")
        span = coverage(hours[self.covers(hours)], np.timedelta64(0, "h"), utc, "six days")
        return InputError(
            f"no JB2008 indices for {iso(utc)}: the table ({self.source}) {span}. Choose other dates, or put "
            f"SOLFSMY.TXT and DTCFILE.TXT from {_SOURCE} in a folder, and name it with the key jb2008_indices."
        )


def read_jb2008_indices(solfsmy: str | Path, dtcfile: str | Path) -> Jb2008Indices:
    flux = _read(Path(solfsmy), "SOLFSMY", lambda words: words[:2] + words[3:11], 8)
    dtc = _read(Path(dtcfile), "DTCFILE", lambda words: words[1:] if words[0] == "DTC" else [], 24)
    days = np.arange(min(*flux, *dtc), max(*flux, *dtc) + 1)
    flux_sfu = np.array([flux.get(day, [np.nan] * 8) for day in days])
    dtc_k = np.array([dtc.get(day, [np.nan] * 24) for day in days])
    flux_sfu[flux_sfu <= 0] = np.nan
    return Jb2008Indices(days[0], flux_sfu, dtc_k, f"{Path(solfsmy).name} and {Path(dtcfile).name}")


@cache
def bundled_jb2008_indices() -> Jb2008Indices:
    """The copy that nstk-data installs, which begins in 1997."""
    return jb2008_indices_in(orekit_data() / "Space-Environment-Data")


def jb2008_indices_in(folder: str | Path) -> Jb2008Indices:
    return read_jb2008_indices(Path(folder, "SOLFSMY.TXT"), Path(folder, "DTCFILE.TXT"))


def _read(
    path: Path, kind: str, pick: Callable[[list[str]], list[str]], count: int
) -> dict[np.datetime64, list[float]]:
    """The `count` values of each day. `pick` takes the year, the day of the year and those values from a line."""
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the file {kind}.TXT from {_SOURCE}.") from error
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{path}: the file is over the limit of {MAX_BYTES >> 20} MiB. Give {kind}.TXT from {_SOURCE}."
        )
    encoding = "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    rows = {}
    for number, line in enumerate(content.decode(encoding, errors="replace").splitlines(), 1):
        if not (words := line.split()) or words[0].startswith("#"):
            continue
        try:
            year, day, *values = map(float, pick(words))
            dated = 1900 < year < 2100 and 1 <= day <= 365 + calendar.isleap(int(year)) and not year % 1 + day % 1
            if not dated or len(values) != count or not all(abs(value) < 1e5 for value in values):
                raise ValueError(line)
        except ValueError as error:
            raise InputError(
                f"{path}, line {number}: this is not a row of {kind}, with a year, a day of the year and {count} "
                f"values. Download {kind}.TXT again from {_SOURCE}."
            ) from error
        rows[np.datetime64(f"{year:.0f}-01-01") + int(day) - 1] = values
    if not rows:
        raise InputError(f"{path}: the file has no rows. Download {kind}.TXT again from {_SOURCE}.")
    return rows
