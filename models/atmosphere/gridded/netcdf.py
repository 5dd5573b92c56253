"""Variables of a NetCDF file, in known units and a known order of dimensions."""

import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ...arrays import Array, Times
from ...errors import InputError

Units = Mapping[str, float]

MAX_CELLS = 10_000_000
MAX_TIMES = 1_000_000
MAX_CHUNK_BYTES = 512 * 2**20
TO_KM: Units = {"km": 1.0, "m": 1e-3, "cm": 1e-5}
TO_KG_M3: Units = {"kg m-3": 1.0, "g cm-3": 1e3, "g m-3": 1e-3, "kg km-3": 1e-9}

_SIGNATURES = b"CDF", b"\x89HDF"
_FILL_FROM = 1e30  # TIE-GCM marks a missing value by 1e36, and does not always declare it
_YEARS = np.datetime64("1900"), np.datetime64("2100")
_WORDS = {"kilo": "k", "centi": "c", "met(er|re)s?": "m", "grams?": "g"}


class NotAGridError(InputError):
    """The file is not a broken grid of density, but something else."""


@contextmanager
def opened(path: Path) -> Iterator[netCDF4.Dataset]:
    if path.is_dir():
        raise NotAGridError(f"{path}: this is a folder. Name the NetCDF files in it.")
    try:
        with path.open("rb") as stream:
            start = stream.read(4)
    except OSError as error:
        raise InputError(f"{path}: the file cannot be read ({error.strerror}). Check the path.") from None
    if not start.startswith(_SIGNATURES):
        raise NotAGridError(f"{path}: this is not a NetCDF file. Unpack it if it is compressed, or download it again.")
    damaged = f"{path}: the file is truncated or damaged. Download or export it again."
    try:
        # Arithmetic on bad values is silent: each snapshot is checked for what it leaves.
        with netCDF4.Dataset(path.resolve()) as dataset, np.errstate(all="ignore"):
            # The library reads what is missing from a classic file as zeros.
            declared = (variable.size * variable.dtype.itemsize for variable in dataset.variables.values())
            if dataset.disk_format == "NETCDF3" and not 0 < sum(declared) < path.stat().st_size:
                raise InputError(damaged)
            yield dataset
    except (OSError, RuntimeError, UnicodeError) as error:
        raise InputError(damaged) from error


def attribute(owner: Any, name: str) -> str:
    return str(getattr(owner, name, "")).strip()


def unit_factor(variable: Any, units: Units) -> float | None:
    """What converts a variable's values, if `units` lists its own under any usual spelling."""
    return {_spelling(name): factor for name, factor in units.items()}.get(_spelling(attribute(variable, "units")))


def numbers(path: Path, variable: Any, index: Any = ...) -> Array:
    """Values as floats, with NaN for those that are missing."""
    if not isinstance(variable.dtype, np.dtype) or variable.dtype.kind not in "fiu":
        raise InputError(f"{path}: {variable.name} does not hold numbers. Export it as a numeric variable.")
    # The library unpacks a whole chunk to read any value in it.
    if isinstance(chunk := variable.chunking(), list) and math.prod(chunk) * variable.dtype.itemsize > MAX_CHUNK_BYTES:
        limit = f"the limit of {MAX_CHUNK_BYTES >> 20} MiB"
        raise InputError(f"{path}: a chunk of {variable.name} is over {limit}. Store it with one time in a chunk.")
    if index is ... and math.prod(variable.shape) > MAX_CELLS:
        raise InputError(f"{path}: {variable.name} has more than the limit of {MAX_CELLS:,} values. Split the file.")
    for name in "scale_factor", "add_offset":
        if not isinstance(getattr(variable, name, 0), Real):
            raise InputError(f"{path}: the {name} of {variable.name} is not one number. Correct that attribute.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "WARNING: .* not used since", UserWarning)
        values = np.ma.filled(np.ma.asarray(variable[index], dtype=float), np.nan)
    return np.where(np.abs(values) < _FILL_FROM, values, np.nan)


def cf_times(path: Path, variable: Any) -> Times:
    """To the nearest second, for days in floating point are not exact."""
    values = numbers(path, variable).ravel()
    units = attribute(variable, "units")
    if np.isnan(values).any():
        raise InputError(f"{path}: {variable.name} has missing values. Export the file again, with every time set.")
    try:
        dates: Any = netCDF4.num2date(values, units, attribute(variable, "calendar").lower() or "standard")  # type: ignore[arg-type]
        times = np.array([date.isoformat() for date in dates], dtype="datetime64[ms]")
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f"{path}: {variable.name}, in {units!r}, cannot be read as dates ({error}). "
            "Use the standard calendar, and units such as 'hours since 2000-01-01'."
        ) from None
    return plausible_times(path, (times + np.timedelta64(500, "ms")).astype("datetime64[s]"))


def plausible_times(path: Path, times: Times) -> Times:
    wrong = ~((times >= _YEARS[0]) & (times < _YEARS[1]))
    if wrong.any():
        raise InputError(f"{path}: the time {times[wrong][0]} is not from 1900 to 2099. Correct the file's times.")
    return times.astype("datetime64[ns]")


@dataclass(frozen=True)
class Fields:
    """Part of a file. `dimensions` name its time (if it has one), latitude and longitude."""

    path: Path
    dataset: netCDF4.Dataset
    dimensions: tuple[str | None, str, str]
    times: slice
    latitudes: slice

    def __contains__(self, name: str) -> bool:
        return name in self.dataset.variables

    def read(self, name: str, units: Units | None = None) -> Array:
        """[time, level, latitude, longitude], of length one along what the variable does not depend on."""
        if name not in self:
            raise InputError(f"{self.path}: the variable {name} is missing. Export the file again, with {name}.")
        variable = self.dataset[name]
        (time, lat, lon) = self.dimensions
        factor = 1.0 if units is None else unit_factor(variable, units)
        if factor is None:
            raise InputError(
                f"{self.path}: the units of {name}, {attribute(variable, 'units')!r}, are not known. "
                f"Set its units attribute to one of {', '.join(filter(None, units or ()))}."
            )
        sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
        levels = [each for each, size in sizes.items() if each not in self.dimensions and size != 1]
        if len(levels) > 1:
            raise InputError(
                f"{self.path}: {name} has the dimensions {', '.join(levels)} beside time, latitude and longitude. "
                "Keep only the vertical one."
            )
        if (cells := math.prod(size for each, size in sizes.items() if each != time)) > MAX_CELLS:
            raise InputError(
                f"{self.path}: a snapshot of {name} has {cells:,} cells, more than the limit of {MAX_CELLS:,}. "
                "Coarsen the grid."
            )
        wanted = {time: self.times, lat: self.latitudes}
        values = numbers(self.path, variable, tuple(wanted.get(each, slice(None)) for each in variable.dimensions))
        return factor * _arranged(values, variable.dimensions, (time, next(iter(levels), None), lat, lon))


def _arranged(values: Array, dimensions: Sequence[str], order: Sequence[str | None]) -> Array:
    axes = [dimensions.index(name) for name in order if name in dimensions]
    shape = [values.shape[dimensions.index(name)] if name in dimensions else 1 for name in order]
    return np.moveaxis(values, axes, range(len(axes))).reshape(shape)


def _spelling(units: str) -> str:
    """The same for kg/m^3, kg m**-3 and KG.M-3."""
    units = units.lower().translate(str.maketrans("³⁻", "3-"))
    for word, symbol in _WORDS.items():
        units = re.sub(word, symbol, units)
    return re.sub(r"^1?(.*)/([a-z]+)3$", r"\1\g<2>-3", re.sub(r"[\s.*^{}()]", "", units))
