"""A user's NetCDF grids as an atmosphere: plain CF, TIE-GCM and WAM-IPE."""

from .layouts import GridFile, inspect_grid
from .netcdf import NotAGridError
from .series import GriddedAtmosphere

__all__ = ["GridFile", "GriddedAtmosphere", "NotAGridError", "inspect_grid"]
