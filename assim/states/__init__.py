"""What is estimated."""

from .driver_corrections.prior import MsisCorrections
from .reduced.prior import ReducedOrder

__all__ = ["MsisCorrections", "ReducedOrder"]
