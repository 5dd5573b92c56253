"""Density models behind one interface."""

from .interface import Atmosphere
from .msis import Msis

__all__ = ["Atmosphere", "Msis"]
