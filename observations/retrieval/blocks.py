"""What every method is given, and what it gives back."""

from dataclasses import dataclass, field

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ...models.arrays import Array, Indices, Mask, Times
from ...models.earth.geodetic import EQUATORIAL_RADIUS_M
from ...models.orbit.ephemeris import Ephemeris
from ...models.orbit.forces import ForceModel
from ...models.orbit.spacecraft import Spacecraft
from ..densities import Status
from .faults.screening import ScreenedFit
from .prepare.track import Track

SWING_CYCLES = np.array([1, 2, 3])  # a revolution

_SERIES_STEP_S = 30.0
_SWING_BY_HEIGHT_M = (450e3, 600e3, 800e3), (0.15, 0.3, 0.7)  # higher up, helium takes over when the Sun is quiet
_SCALE_HEIGHT_ERROR = 0.3


@dataclass(frozen=True)
class Block:
    """Consecutive arcs between the nodes `bounds` of `path`, which follows the `reported` epochs."""

    reported: Ephemeris
    path: Track
    bounds: Indices
    screened: ScreenedFit
    spacecraft: Spacecraft
    forces: ForceModel

    @property
    def radiation_error(self) -> float:
        """The relative sigma of the force of sunlight. A cannonball's one area stands for every side."""
        return 0.2 if self.spacecraft.panels else 1.0

    @property
    def swings(self) -> Array:
        """The RMS errors of the nominal shape at each of `SWING_CYCLES`. They grow with height, and with its range."""
        density = self.path.nominal_density_kg_m3
        height_m = np.average(np.linalg.norm(self.path.itrf_position_m, axis=1), weights=density) - EQUATORIAL_RADIUS_M
        return max(np.interp(height_m, *_SWING_BY_HEIGHT_M), _SCALE_HEIGHT_ERROR * np.log(density).std()) / SWING_CYCLES


@dataclass(frozen=True)
class Series:
    """Density from epoch to epoch."""

    tai: Times
    itrf_position_m: Array
    density_kg_m3: Array
    sigma_kg_m3: Array


@dataclass(frozen=True)
class Estimate:
    """For each arc between `bounds`, which a method may have moved. `correlation` is with the arc before.

    `sigma_kg_m3` is the part of the error that the correlation applies to, and `doubt_kg_m3` is new in each arc.
    `unusable` holds the arcs that this method cannot measure, besides those that screening sets aside for all.
    """

    bounds: Indices
    density_kg_m3: Array
    sigma_kg_m3: Array
    correlation: Array
    doubt_kg_m3: Array | float = 0.0
    unusable: dict[Status, Mask] = field(default_factory=dict)
    series: Series | None = None


def arc_means(path: Track, bounds: Indices, density_kg_m3: Array) -> Array:
    """Weighted by speed cubed."""
    weight = path.speed_cubed
    mass, total = np.diff(cumulative_trapezoid([weight * density_kg_m3, weight], initial=0)[:, bounds])
    return mass / total


def series_of(path: Track, bounds: Indices, density_kg_m3: Array, sigma_kg_m3: Array) -> Series:
    """The nodes of the arcs, about 30 s apart. The last bound is left to the next block."""
    nodes = np.arange(bounds[0], bounds[-1])
    nodes = nodes[nodes % max(round(_SERIES_STEP_S / path.step_s), 1) == 0]
    return Series(path.tai[nodes], path.itrf_position_m[nodes], density_kg_m3[nodes], sigma_kg_m3[nodes])
