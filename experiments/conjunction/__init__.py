"""`rhocast conjunction`: probabilities of collision from conjunction messages."""

from .density import ThroughRun
from .screening import Screened, conjunction_table, screen

__all__ = ["Screened", "ThroughRun", "conjunction_table", "screen"]
