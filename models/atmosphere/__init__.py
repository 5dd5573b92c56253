"""Density models behind one interface."""

from .interface import Atmosphere
from .jb2008 import Jb2008
from .msis import Msis

__all__ = ["Atmosphere", "Jb2008", "Msis"]
