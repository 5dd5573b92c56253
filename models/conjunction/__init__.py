"""Orbit uncertainty, and the probability of collision."""

from .assessment import Assessment, assess
from .brute_force import MonteCarlo
from .encounter import closest_approach
from .foster import foster_pc
from .pair import Conjunction

__all__ = ["Assessment", "Conjunction", "MonteCarlo", "assess", "closest_approach", "foster_pc"]
