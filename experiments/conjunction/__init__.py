"""`rhocast conjunction`: probabilities of collision from conjunction messages."""

from .density import ThroughRun
from .job import ConjunctionSettings, conjunction_job
from .screening import Screened, conjunction_table, screen

__all__ = ["ConjunctionSettings", "Screened", "ThroughRun", "conjunction_job", "conjunction_table", "screen"]
