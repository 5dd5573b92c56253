"""Places and times on the WGS 84 ellipsoid."""

from dataclasses import dataclass
from typing import Self

import erfa
import numpy as np

from ..arrays import Array, Indices, Mask, Times

EQUATORIAL_RADIUS_M = 6_378_137.0


@dataclass(frozen=True)
class GeodeticPoints:
    """One-dimensional arrays of equal length."""

    utc: Times
    lat_deg: Array
    lon_deg: Array
    alt_km: Array

    @classmethod
    def from_itrf(cls, utc: Times, position_m: Array) -> Self:
        lon_rad, lat_rad, height_m = erfa.gc2gd(erfa.WGS84, position_m)
        return cls(utc, np.degrees(lat_rad), np.degrees(lon_rad), height_m / 1000)

    def to_itrf(self) -> Array:
        return erfa.gd2gc(erfa.WGS84, np.radians(self.lon_deg), np.radians(self.lat_deg), self.alt_km * 1000)

    def __len__(self) -> int:
        return len(self.utc)

    def __getitem__(self, rows: Indices | Mask | slice) -> "GeodeticPoints":
        return GeodeticPoints(self.utc[rows], self.lat_deg[rows], self.lon_deg[rows], self.alt_km[rows])
