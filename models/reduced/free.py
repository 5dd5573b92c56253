"""A whole reduction left to itself, as an atmosphere."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Times
from ..atmosphere import Atmosphere, Msis
from ..earth.geodetic import GeodeticPoints
from ..earth.time import HOUR, iso
from ..errors import InputError, warn
from ..weather import SpaceWeather
from ..weather.jb2008 import Jb2008Indices
from .basis import Basis
from .dynamics import STEP_S
from .inputs import hourly_inputs
from .interpolation import LEVELLING_KM, faded_km
from .model import Reduction

_ROWS_AN_HOUR = 12
_SLOPE_KM = 0.25
_FAR_FROM_TRAINING = 5.0  # times the state's RMS size


@dataclass(frozen=True)
class FreeRun:
    """`coefficients` [time, mode] at evenly spaced `times_utc`: linear between them, and held beyond them.

    Above and below the grid the density is NRLMSISE-00's, times a factor that joins the two in value and slope.
    That factor levels off above and fades to one below.
    """

    basis: Basis
    weather: SpaceWeather
    times_utc: Times
    coefficients: Array

    def coefficients_at(self, utc: Times) -> Array:
        last = len(self.times_utc) - 1
        place = np.clip((utc - self.times_utc[0]) / (self.times_utc[1] - self.times_utc[0]), 0, last)
        row = np.minimum(place.astype(int), last - 1)
        before = self.coefficients[row]
        after = self.coefficients[row + 1]
        return before + (place - row)[:, None] * (after - before)

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        bottom_km, top_km = self.basis.alt_km[[0, -1]]
        log10_density = self._reduced(points)
        if (above := points.alt_km > top_km).any():
            offset, slope = self._offset(points[above], top_km, -_SLOPE_KM)
            rise_km = np.minimum(points.alt_km[above] - top_km, LEVELLING_KM)
            offset += slope * rise_km * (1 - rise_km / (2 * LEVELLING_KM))
            log10_density[above] = self._msis(points[above]) + offset
        if (below := points.alt_km < bottom_km).any():
            offset, slope = self._offset(points[below], bottom_km, _SLOPE_KM)
            drop_km = bottom_km - points.alt_km[below]
            gone = np.minimum(drop_km / (bottom_km - faded_km(bottom_km)), 1)
            # The grid is too coarse for a good slope at its bottom, so the slope's share dies away sooner.
            offset = offset * (1 + 2 * gone) * (1 - gone) ** 2 - slope * drop_km * (1 - gone) ** 5
            log10_density[below] = self._msis(points[below]) + offset
        return 10**log10_density

    def _reduced(self, points: GeodeticPoints) -> Array:
        return self.basis.mean_at(points) + np.vecdot(self.basis.modes_at(points), self.coefficients_at(points.utc))

    def _msis(self, points: GeodeticPoints) -> Array:
        return np.log10(Msis(self.weather).density_kg_m3(points))

    def _offset(self, points: GeodeticPoints, edge_km: float, inward_km: float) -> tuple[Array, Array]:
        """How far log10 density exceeds NRLMSISE-00's at an edge of the grid, and the slope of that per km."""
        levels = (replace(points, alt_km=np.full(len(points), edge_km + shift)) for shift in (0, inward_km))
        edge, inner = (self._reduced(level) - self._msis(level) for level in levels)
        return edge, (inner - edge) / inward_km


def free_run(
    reduction: Reduction,
    weather: SpaceWeather,
    start_utc: np.datetime64,
    end_utc: np.datetime64,
    *,
    initial: Atmosphere | None = None,
    known_until_utc: np.datetime64 | None = None,
    jb2008_indices: Jb2008Indices | None = None,
) -> FreeRun:
    """Start from `initial`, by default NRLMSISE-00, at the whole hour at or before `start_utc`.

    No index from `end_utc` on is needed. Those of JB2008 are held from the hour of `known_until_utc` on.
    """
    if end_utc < start_utc:
        raise InputError(f"the run ends at {iso(end_utc)}, before its start at {iso(start_utc)}. Swap the two.")
    basis = reduction.basis
    dynamics = reduction.dynamics
    first = _whole_hour(start_utc)
    last = _whole_hour(max(start_utc, end_utc - np.timedelta64(1, "ns")))
    hours = np.arange(first, last + HOUR, HOUR)
    if known_until_utc is not None and dynamics.input_set.startswith("jb2008"):
        last = min(last, _whole_hour(known_until_utc))
    inputs = hourly_inputs(dynamics.input_set, hours, weather, last, jb2008_indices)

    field = np.log10((initial or Msis(weather)).density_kg_m3(basis.points(hours[:1]))).reshape(basis.shape)
    transition, control = dynamics.over(STEP_S / _ROWS_AN_HOUR)
    states = [basis.project(field)]
    for push in np.repeat(inputs @ control.T, _ROWS_AN_HOUR, axis=0):
        states.append(transition @ states[-1] + push)
    if np.linalg.norm(states, axis=1).max() > _FAR_FROM_TRAINING * np.sqrt(np.trace(dynamics.covariance)):
        warn(
            f"from {iso(start_utc)} to {iso(end_utc)} the reduced model goes far outside the states it was trained "
            "on, so its densities are unreliable. Train it on a period with this season and this solar activity."
        )
    return FreeRun(basis, weather, first + np.arange(len(states)) * (HOUR // _ROWS_AN_HOUR), np.array(states))


def _whole_hour(utc: np.datetime64) -> np.datetime64:
    return utc.astype("datetime64[h]").astype("datetime64[ns]")
