"""What the density models that run in Orekit share."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..earth.geodetic import GeodeticPoints
from ..earth.time import iso
from ..errors import InputError

_POINTS_A_CALL = 20_000  # their arguments are copied to Java's small heap


def hosted_density_kg_m3(
    name: str, lowest_km: float, points: GeodeticPoints, evaluate: Callable[[GeodeticPoints], Array]
) -> Array:
    if (low := points.alt_km < lowest_km).any():
        raise InputError(
            f"{name} starts at {lowest_km:g} km, but the point at {iso(points.utc[low][0])} is at "
            f"{points.alt_km[low][0]:g} km. Use NRLMSISE-00 there."
        )
    density = np.empty(len(points))
    for first in range(0, len(points), _POINTS_A_CALL):
        density[first : first + _POINTS_A_CALL] = evaluate(points[first : first + _POINTS_A_CALL])
    return density
