"""NRLMSISE-00 with a correction that was learned from measured density. docs/background.md has the equations."""

from .coefficients import Coefficients, load_coefficients, save_coefficients
from .measurements import Measurements
from .model import LearnedMsis
from .training import Period, TrainingSet

__all__ = [
    "Coefficients",
    "LearnedMsis",
    "Measurements",
    "Period",
    "TrainingSet",
    "load_coefficients",
    "save_coefficients",
]
