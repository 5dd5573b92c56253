"""Reduced-order models of density: a few spatial modes and their linear dynamics (Gondelach and Linares 2020)."""

from .basis import Basis
from .dynamics import Dynamics
from .free import FreeRun, free_run
from .model import ReducedModel, Reduction
from .settings import Training
from .sources import GriddedSource
from .store import default_model, load_model, save_model
from .training import train, train_whole

__all__ = [
    "Basis",
    "Dynamics",
    "FreeRun",
    "GriddedSource",
    "ReducedModel",
    "Reduction",
    "Training",
    "default_model",
    "free_run",
    "load_model",
    "save_model",
    "train",
    "train_whole",
]
