"""NRLMSISE-00 (Picone et al. 2002), through pymsis."""

from dataclasses import dataclass, field, replace

import numpy as np
import pymsis
from pymsis.msis import create_options
from scipy.constants import atomic_mass

from ..arrays import Array
from ..earth.geodetic import GeodeticPoints
from ..weather import SpaceWeather, bundled_weather
from ..weather.table import Drivers

_THREE_HOURLY_AP = create_options(geomagnetic_activity=-1)
_UNSTABLE_KM = 100.0, 130.0
_STABLE_AP = 70.0
_POINTS_A_CALL = 200_000  # pymsis holds about 100 bytes a point
_SPECIES_AMU = {"N2": 28, "O2": 32, "O": 16, "HE": 4, "H": 1, "AR": 40, "N": 14, "ANOMALOUS_O": 16}


@dataclass(frozen=True)
class Gas:
    """`mass_share` is [point, species], and `molecule_kg` has one value a species."""

    mass_share: Array
    molecule_kg: Array
    temperature_k: Array


@dataclass(frozen=True)
class Msis:
    """NRLMSISE-00 in its storm-time mode, driven by a table of indices."""

    weather: SpaceWeather = field(default_factory=bundled_weather)

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        drivers = self.weather.drivers(points.utc)
        return msis_density_kg_m3(points, drivers.f107_sfu, drivers.f107_mean_sfu, drivers.ap)


def msis_density_kg_m3(points: GeodeticPoints, f107_sfu: Array, f107_mean_sfu: Array, ap: Array) -> Array:
    """Mass density, anomalous oxygen included, with one row of drivers a point."""
    low, high = _UNSTABLE_KM
    layer = (points.alt_km > low) & (points.alt_km < high)
    if not layer.any():
        return _calculate(points, f107_sfu, f107_mean_sfu, ap)
    # In a severe storm the model's profile breaks down in this layer, as far as negative densities. There it runs
    # with a milder ap, and the rest of the storm's effect is interpolated from the layer's bottom and top.
    mild = np.where(layer[:, None], np.minimum(ap, _STABLE_AP), ap)
    density = _calculate(points, f107_sfu, f107_mean_sfu, mild)
    rows = np.flatnonzero((mild < ap).any(axis=1))
    for edge_km, other_km in (low, high), (high, low):
        edge = replace(points[rows], alt_km=np.full(len(rows), edge_km))
        full, part = (_calculate(edge, f107_sfu[rows], f107_mean_sfu[rows], values[rows]) for values in (ap, mild))
        density[rows] *= (full / part) ** ((points.alt_km[rows] - other_km) / (edge_km - other_km))
    return density


def daily_msis_density_kg_m3(points: GeodeticPoints, f107_sfu: Array, f107_mean_sfu: Array, daily_ap: Array) -> Array:
    """In the model's other mode, which knows only the day's Ap."""
    return _calculate(points, f107_sfu, f107_mean_sfu, np.tile(daily_ap[:, None], 7), create_options())


def msis_gas(points: GeodeticPoints, drivers: Drivers) -> Gas:
    """What the air is made of. Points below the thermosphere get the gas at its base."""
    output = pymsis.calculate(
        *(points.utc, points.lon_deg, points.lat_deg, np.maximum(points.alt_km, _UNSTABLE_KM[1])),
        *(drivers.f107_sfu, drivers.f107_mean_sfu, drivers.ap),
        options=_THREE_HOURLY_AP,
        version=0,
    ).reshape(len(points), -1)
    molecule_kg = atomic_mass * np.array([*_SPECIES_AMU.values()])
    mass = np.nan_to_num(output[:, [pymsis.Variable[name] for name in _SPECIES_AMU]]) * molecule_kg
    return Gas(mass / mass.sum(axis=1, keepdims=True), molecule_kg, output[:, pymsis.Variable.TEMPERATURE])


def _calculate(
    points: GeodeticPoints, f107_sfu: Array, f107_mean_sfu: Array, ap: Array, options: list[float] = _THREE_HOURLY_AP
) -> Array:
    density = np.empty(len(points))
    for first in range(0, len(points), _POINTS_A_CALL):
        rows = slice(first, first + _POINTS_A_CALL)
        part = points[rows]
        output = pymsis.calculate(
            *(part.utc, part.lon_deg, part.lat_deg, part.alt_km),
            *(f107_sfu[rows], f107_mean_sfu[rows], ap[rows]),
            options=options,
            version=0,
        )
        density[rows] = output[..., pymsis.Variable.MASS_DENSITY].ravel()
    return density
