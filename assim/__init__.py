"""Estimation."""

from .analysis import Analysis, assimilate
from .cycle import Cycle
from .field import DensityField
from .filters import Enkf
from .grid import Grid, gridded
from .states import MsisCorrections
from .store import load_field, save_field

__all__ = [
    "Analysis",
    "Cycle",
    "DensityField",
    "Enkf",
    "Grid",
    "MsisCorrections",
    "assimilate",
    "gridded",
    "load_field",
    "save_field",
]
