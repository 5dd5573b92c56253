"""NRLMSISE-00 without its steps in time, and what its air is made of."""

from dataclasses import dataclass, replace

import numpy as np
import pymsis
from pymsis.msis import create_options

from ...arrays import Array
from ...earth.geodetic import GeodeticPoints
from ..msis import msis_density_kg_m3

_THREE_HOURLY_AP = create_options(geomagnetic_activity=-1)
_STABLE_ABOVE_KM = 130.0
# N2, O2, O, He, H, Ar, N and anomalous O, as pymsis orders them.
SPECIES_AMU = np.array([28, 32, 16, 4, 1, 40, 14, 16], dtype=float)
_SPECIES = slice(pymsis.Variable.N2, pymsis.Variable.ANOMALOUS_O + 1)


@dataclass(frozen=True)
class Air:
    """`mass_share` is [point, species]. Below 130 km it and the temperature are those at 130 km."""

    density_kg_m3: Array
    mass_share: Array
    temperature_k: Array


def smooth_air(points: GeodeticPoints, hour_of_day: Array, drivers: Array) -> Air:
    """The model takes the day of the year as a whole number. So in a day's last hour, the next day's air blends in."""
    output = _calculate(points, drivers)
    late = np.flatnonzero(hour_of_day > 23)
    if late.size:
        tomorrow = replace(points[late], utc=points.utc[late] + np.timedelta64(1, "D"))
        output[late] += (hour_of_day[late, None] - 23) * (_calculate(tomorrow, drivers[late]) - output[late])
    mass = output[:, _SPECIES] * SPECIES_AMU
    share = mass / (mass @ np.ones(len(SPECIES_AMU)))[:, None]
    return Air(output[:, pymsis.Variable.MASS_DENSITY], share, output[:, pymsis.Variable.TEMPERATURE])


def _calculate(points: GeodeticPoints, drivers: Array) -> Array:
    alt_km = np.maximum(points.alt_km, _STABLE_ABOVE_KM)
    indices = drivers[:, 0], drivers[:, 1], drivers[:, 2:]
    output = pymsis.calculate(
        points.utc, points.lon_deg, points.lat_deg, alt_km, *indices, options=_THREE_HOURLY_AP, version=0
    )
    output = np.fmax(output.reshape(len(points), -1), 0, dtype=float)  # a species that is absent comes as NaN
    low = np.flatnonzero(points.alt_km < _STABLE_ABOVE_KM)
    if low.size:
        output[low, pymsis.Variable.MASS_DENSITY] = msis_density_kg_m3(points[low], *(each[low] for each in indices))
    return output
