"""Spacecraft, the forces on them, and their trajectories."""

from .attitude import Attitude
from .ephemeris import Ephemeris
from .forces import ForceModel
from .gas_surface import GasSurface
from .panels import Panel
from .spacecraft import Spacecraft

__all__ = ["Attitude", "Ephemeris", "ForceModel", "GasSurface", "Panel", "Spacecraft"]
