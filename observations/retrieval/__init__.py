"""Orbits to densities."""

from .fleet import Retrieval, retrieve

__all__ = ["Retrieval", "retrieve"]
