"""What is estimated."""

from .drivers import MsisCorrections
from .reduced import ReducedOrder

__all__ = ["MsisCorrections", "ReducedOrder"]
