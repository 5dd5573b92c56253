"""Density models behind one interface."""

from .dtm2000 import Dtm2000
from .interface import Atmosphere
from .jb2008 import Jb2008, Jb2008Background
from .learned import LearnedMsis
from .msis import Msis

__all__ = ["Atmosphere", "Dtm2000", "Jb2008", "Jb2008Background", "LearnedMsis", "Msis"]
