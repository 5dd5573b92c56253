"""Time scales, frames, gravity, the Sun and the Moon."""

from .geodetic import GeodeticPoints
from .gravity import GravityField, egm2008
from .time import tai_to_utc, utc_to_tai

__all__ = ["GeodeticPoints", "GravityField", "egm2008", "tai_to_utc", "utc_to_tai"]
