"""What is left of each mode in the mean over a circular orbit."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..atmosphere.corrected import factor_shapes
from ..earth.geodetic import GeodeticPoints
from .grid import Grid

HEADINGS = 3
_NODES = 12
_BULGE_HOUR = 14.0
_BULGE_LOG_AMPLITUDE = 0.45  # at 450 km, where the day side is some 2.5 times as dense as the night side


def orbit_means(grid: Grid, modes_at: Callable[[GeodeticPoints], Array]) -> Array:
    """At each node, the means of the modes round `HEADINGS` great circles through it, one heading after another.

    They are weighted by a typical diurnal bulge, as drag weights them.
    """
    hour, lat_deg = np.meshgrid(grid.local_time_h, grid.lat_deg, indexing="ij")
    up, east, north = (
        _direction(*place)[:, :, None, None] for place in [(hour, lat_deg), (hour + 6, 0 * hour), (hour, lat_deg + 90)]
    )
    heading = (np.pi * np.arange(HEADINGS) / HEADINGS)[:, None, None]
    angle = (2 * np.pi * np.arange(_NODES) / _NODES)[:, None]
    circles = np.cos(angle) * up + np.sin(angle) * (np.cos(heading) * north + np.sin(heading) * east)
    x, y, z = circles.reshape(-1, 3).T
    # At midnight UTC, longitude is local time.
    midnight = np.full(len(x), np.datetime64("2000-01-01", "ns"))
    lat_deg, lon_deg = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    towards_bulge = circles @ _direction(np.array(_BULGE_HOUR), np.array(0.0))
    levels = []
    for alt_km, growth in zip(grid.alt_km, factor_shapes(grid.alt_km)[0], strict=True):
        modes = modes_at(GeodeticPoints(midnight, lat_deg, lon_deg, np.full(len(x), alt_km)))
        weight = np.exp(_BULGE_LOG_AMPLITUDE * growth * towards_bulge)[..., None]
        means = (weight / weight.sum(axis=-2, keepdims=True)).mT @ modes.reshape(*towards_bulge.shape, -1)
        levels.append(means.reshape(*hour.shape, -1))
    return np.stack(levels, axis=2)


def _direction(local_time_h: Array, lat_deg: Array) -> Array:
    lon = np.radians(15 * local_time_h)
    lat = np.radians(lat_deg)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
