"""Which layout a file has, and where its grid lies in space and time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...arrays import Array, Times
from ...errors import InputError
from .netcdf import MAX_TIMES, TO_KG_M3, TO_KM, Fields, NotAGridError, attribute, cf_times, numbers, opened, unit_factor
from .tiegcm import tiegcm_columns, tiegcm_times
from .wam import wam_fixed_columns, wam_level_columns, wam_times

_DENSITY = "density", "air_density", "mass_density", "neutral_density", "rho", "den", "dens"
_HEIGHT = "altitude", "alt", "alt_km", "height", "height_above_reference_ellipsoid", "hlevs", "z"
_LATITUDE = "latitude", "lat", "lat_deg", "degrees_north"
_LONGITUDE = "longitude", "lon", "lon_deg", "degrees_east"
_LOCAL_TIME = "local_time", "local_solar_time", "solar_local_time", "lst", "slt", "lt"
_HOURS = {"h": 1.0, "hr": 1.0, "hrs": 1.0, "hour": 1.0, "hours": 1.0, "": 1.0}


@dataclass(frozen=True)
class Layout:
    """`columns` gives height (km) and density (kg/m³). `own_times` takes precedence over CF's."""

    name: str
    columns: Callable[[Fields], tuple[Array, Array]]
    own_times: Callable[[Fields], Times | None] | None = None


@dataclass(frozen=True)
class GridFile:
    """All but the data. With `local_time`, `lon_deg` is 15° for each hour of mean solar time."""

    path: Path
    layout: Layout
    dimensions: tuple[str | None, str, str]
    times_utc: Times
    lat_deg: Array
    lon_deg: Array
    local_time: bool
    levels: int
    fixed_km: Array | None

    def read(self, times: slice) -> tuple[Array, Array]:
        """Height (km) and density (kg/m³), which broadcast to [time, level, latitude, longitude]."""
        with opened(self.path) as dataset:
            return self.layout.columns(Fields(self.path, dataset, self.dimensions, times, slice(None)))


def inspect_grid(path: Path) -> GridFile:
    """Reads the coordinates, and checks the variables and their units."""
    with opened(path) as dataset:
        layout, main = _recognised(path, dataset)
        axes = [each for each in dataset.variables.values() if each.ndim == 1 and each.dimensions[0] in main.dimensions]
        lat, lon, local_time = (_named(axes, names) for names in (_LATITUDE, _LONGITUDE, _LOCAL_TIME))
        around = local_time if lon is None else lon
        if lat is None or around is None or lat.dimensions == around.dimensions:
            raise NotAGridError(
                f"{path}: {main.name} does not lie on a grid of latitude and longitude or local time. "
                "Give it the coordinates latitude, and longitude or local_time, each along a dimension of its own."
            )
        time = _time_variable(dataset, main)
        along = "time" if "time" in main.dimensions else None
        dimensions = (
            time.dimensions[0] if time is not None and time.ndim else along,
            *lat.dimensions,
            *around.dimensions,
        )
        header = Fields(path, dataset, dimensions, slice(0, 1), slice(0, 0))
        times_utc = _times(header, layout, time)
        height_km, density = _checked_columns(header, layout, main.name)
        fixed_km = height_km[0, :, 0, 0] if height_km.shape[2:] == (1, 1) else None
        lon_deg = 15 * header.read(around.name, _HOURS).ravel() if lon is None else numbers(path, lon)
        lat_deg = numbers(path, lat)
    return GridFile(path, layout, dimensions, times_utc, lat_deg, lon_deg, lon is None, density.shape[1], fixed_km)


def _recognised(path: Path, dataset: Any) -> tuple[Layout, Any]:
    """The layout, and a variable that spans the grid."""
    fields = {name: variable for name, variable in dataset.variables.items() if variable.ndim >= 3}
    if "ilev" in dataset.dimensions and (found := [name for name in ("DEN", "TN", "ZG", "Z") if name in fields]):
        return _TIEGCM, fields[found[0]]
    if "den" in fields and "hlevs" in dataset.variables:
        return _WAM_FIXED, fields["den"]
    if found := [name for name in ("O_Density", "O2_Density", "N2_Density") if name in fields]:
        return _WAM_LEVELS, fields[found[0]]
    return _CF, _cf_density(path, dataset)


def _cf_density(path: Path, dataset: Any) -> Any:
    fields = [variable for variable in dataset.variables.values() if variable.ndim >= 3]
    if (named := _named(fields, _DENSITY)) is not None:
        return named
    if len(weighed := [variable for variable in fields if unit_factor(variable, TO_KG_M3)]) == 1:
        return weighed[0]
    raise NotAGridError(
        f"{path}: no variable is recognised as mass density on a grid in height, latitude and longitude. "
        "Name it density, or give it the standard_name air_density."
    )


def _cf_columns(fields: Fields) -> tuple[Array, Array]:
    density = _cf_density(fields.path, fields.dataset)
    vertical = set(density.dimensions) - set(fields.dimensions)
    candidates = [each for each in fields.dataset.variables.values() if vertical & set(each.dimensions)]
    height = _named(candidates, _HEIGHT)
    if height is None:
        height = next((each for each in candidates if each.ndim == 1 and unit_factor(each, TO_KM)), None)
    if height is None:
        raise InputError(f"{fields.path}: {density.name} has no heights. Add the coordinate altitude, in km or m.")
    return fields.read(height.name, TO_KM), fields.read(density.name, TO_KG_M3)


def _checked_columns(header: Fields, layout: Layout, name: str) -> tuple[Array, Array]:
    try:
        height_km, density = layout.columns(header)
        if height_km.shape[1] == density.shape[1] > 1:
            return height_km, density
    except InputError:
        raise
    except ValueError:  # variables that do not broadcast
        pass
    raise InputError(f"{header.path}: {name} and its heights must share two or more levels. Export the file again.")


def _named(variables: Sequence[Any], names: Sequence[str]) -> Any:
    """The variable that has the first of `names` as its name, or failing that as its standard name or units."""
    for key in "name", "standard_name", "units":
        labelled = {attribute(variable, key).lower(): variable for variable in reversed(variables)}
        for name in names:
            if name in labelled:
                return labelled[name]
    return None


def _time_variable(dataset: Any, main: Any) -> Any:
    found = [each for each in dataset.variables.values() if each.ndim < 2 and {*each.dimensions} <= {*main.dimensions}]
    if (named := _named(found, ["time"])) is not None:
        return named
    dated = [each for each in found if " since " in attribute(each, "units")]
    return max(dated, key=lambda each: each.ndim, default=None)


def _times(header: Fields, layout: Layout, time: Any) -> Times:
    dimension = header.dimensions[0]
    count = len(header.dataset.dimensions[dimension]) if dimension else 1
    if not count:
        raise InputError(f"{header.path}: the file holds no times. Leave it out, or export it again.")
    if count > MAX_TIMES:
        raise InputError(f"{header.path}: the file holds more than the limit of {MAX_TIMES:,} times. Split it by date.")
    times = layout.own_times(header) if layout.own_times else None
    if (times is None or len(times) != count) and time is not None:
        times = cf_times(header.path, time)
    if times is None or len(times) != count:
        raise InputError(
            f"{header.path}: the file does not say when it is valid. "
            "Add the coordinate time, with units such as 'hours since 2000-01-01'."
        )
    return times


_CF = Layout("CF grid", _cf_columns)
_TIEGCM = Layout("TIE-GCM", tiegcm_columns, tiegcm_times)
_WAM_FIXED = Layout("WAM-IPE at fixed heights", wam_fixed_columns, wam_times)
_WAM_LEVELS = Layout("WAM-IPE on model levels", wam_level_columns, wam_times)
