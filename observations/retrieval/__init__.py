"""Orbits to densities."""

from .fleet import retrieve
from .satellite import Retrieval

__all__ = ["Retrieval", "retrieve"]
