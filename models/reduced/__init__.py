"""Reduced-order models of density: a few spatial modes and their linear dynamics (Gondelach and Linares 2020)."""

from .basis import Basis
from .dynamics import Dynamics
from .free import FreeRun, free_run
from .model import ReducedModel, Reduction
from .store import default_model, load_model, save_model

__all__ = [
    "Basis",
    "Dynamics",
    "FreeRun",
    "ReducedModel",
    "Reduction",
    "default_model",
    "free_run",
    "load_model",
    "save_model",
]
