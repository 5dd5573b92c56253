"""Orbits to densities."""

from .fleet import retrieve
from .settings import Retrieval

__all__ = ["Retrieval", "retrieve"]
