"""What is estimated. Each model is a package that holds its prior, its process, its posterior and its storage."""

from .driver_corrections.posterior import DriverEstimate
from .driver_corrections.prior import MsisCorrections
from .reduced.posterior import ReducedEstimate
from .reduced.prior import ReducedOrder

POSTERIORS = {"msis": DriverEstimate, "rom": ReducedEstimate}  # by their names in analysis.nc

__all__ = ["MsisCorrections", "ReducedOrder"]
