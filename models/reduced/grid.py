"""The grid of a reduced model, which turns with the mean Sun."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices, Times
from ..earth.geodetic import GeodeticPoints


def hour_of_day(utc: Times) -> Array:
    return utc.astype("datetime64[ns]", copy=False).view(np.int64) % 86_400_000_000_000 / 3.6e12


def local_time_h(points: GeodeticPoints) -> Array:
    """Mean solar time, not wrapped."""
    return hour_of_day(points.utc) + points.lon_deg / 15


@dataclass(frozen=True)
class Grid:
    """Rising axes. Local time stops short of a full turn."""

    local_time_h: Array
    lat_deg: Array
    alt_km: Array

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.local_time_h), len(self.lat_deg), len(self.alt_km)

    def points(self, utc: Times, nodes: Indices | None = None) -> GeodeticPoints:
        """Where the nodes, all by default, are at each instant in turn. Nodes are numbered with height fastest."""
        hour, lat, alt = np.unravel_index(np.arange(np.prod(self.shape)) if nodes is None else nodes, self.shape)
        lon_deg = (15 * (self.local_time_h[hour] - hour_of_day(utc)[:, None]) + 180) % 360 - 180
        lat_deg = np.tile(self.lat_deg[lat], len(utc))
        alt_km = np.tile(self.alt_km[alt], len(utc))
        return GeodeticPoints(np.repeat(utc, len(hour)), lat_deg, lon_deg.ravel(), alt_km)
