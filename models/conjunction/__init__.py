"""Orbit uncertainty, and the probability of collision."""

from .encounter import closest_approach
from .foster import foster_pc

__all__ = ["closest_approach", "foster_pc"]
