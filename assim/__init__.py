"""Estimation."""

from .analysis import assimilate
from .draws import FieldDraws
from .field import DensityField
from .filters import Enkf, Srukf
from .forecast import Forecast
from .grid import Grid, gridded
from .lookup import density_function
from .results import Analysis
from .run.run import Run
from .settings import Cycle
from .states import MsisCorrections, ReducedOrder
from .store import load_field, save_field

__all__ = [
    "Analysis",
    "Cycle",
    "DensityField",
    "Enkf",
    "FieldDraws",
    "Forecast",
    "Grid",
    "MsisCorrections",
    "ReducedOrder",
    "Run",
    "Srukf",
    "assimilate",
    "density_function",
    "gridded",
    "load_field",
    "save_field",
]
