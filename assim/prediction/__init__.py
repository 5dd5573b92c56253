"""Orbits flown on through a run's forecast. docs/prediction.md has the equations."""

from .fleet import predict
from .results import Prediction, Unpredicted

__all__ = ["Prediction", "Unpredicted", "predict"]
