"""Orbits to densities."""

from .fleet import retrieve, retrieve_along_track
from .settings import Retrieval

__all__ = ["Retrieval", "retrieve", "retrieve_along_track"]
