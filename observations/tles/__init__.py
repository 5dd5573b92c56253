"""SGP4 element sets: their states, their decay, and which of them can be trusted."""

from .screening import ScreenedSets, screen
from .sets import ElementSets

__all__ = ["ElementSets", "ScreenedSets", "screen"]
