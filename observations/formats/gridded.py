"""Gridded densities in NetCDF: plain CF, TIE-GCM and WAM-IPE."""

from pathlib import Path

from ...models.atmosphere.gridded import GriddedAtmosphere, GridFile, NotAGridError, inspect_grid
from .parsing.sources import Source, read_each
from .parsing.text import OtherFormatError


def read_gridded(source: Source) -> GriddedAtmosphere:
    return GriddedAtmosphere(list(read_each(source, _inspect, "gridded density").values()))


def _inspect(path: Path) -> GridFile:
    try:
        return inspect_grid(path)
    except NotAGridError as error:
        raise OtherFormatError(str(error)) from None
