"""What every density model offers."""

from typing import Protocol

from ..arrays import Array
from ..earth.geodetic import GeodeticPoints


class Atmosphere(Protocol):
    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        """One value a point along the last axis. An ensemble of atmospheres adds a leading axis."""
        ...
