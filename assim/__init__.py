"""Estimation."""

from .analysis import assimilate
from .field.density import DensityField
from .field.draws import FieldDraws
from .field.grid import Grid, gridded
from .field.lookup import density_function
from .field.netcdf import load_field, save_field
from .field.quantiles import density_quantiles
from .filters import Enkf, FilterpyUkf, Srukf
from .forecast import Forecast
from .results import Analysis
from .run.run import Run
from .settings import Cycle
from .states import MsisCorrections, ReducedOrder

__all__ = [
    "Analysis",
    "Cycle",
    "DensityField",
    "Enkf",
    "FieldDraws",
    "FilterpyUkf",
    "Forecast",
    "Grid",
    "MsisCorrections",
    "ReducedOrder",
    "Run",
    "Srukf",
    "assimilate",
    "density_function",
    "density_quantiles",
    "gridded",
    "load_field",
    "save_field",
]
