"""Spacecraft, the forces on them, and their trajectories."""

from .ephemeris import Ephemeris
from .forces import ForceModel
from .spacecraft import Spacecraft

__all__ = ["Ephemeris", "ForceModel", "Spacecraft"]
