"""The spatial modes of a reduced model (Gondelach and Linares 2020, section 2.1.1)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..earth.geodetic import GeodeticPoints
from .circles import orbit_means
from .grid import Grid
from .interpolation import Interpolant


@dataclass(frozen=True)
class Basis(Grid):
    """log10 of density in kg/m³ is `mean` + `modes` @ z.

    `mean` is [local time, lat, alt]. `modes` adds an axis, along which they are orthonormal over the grid.
    """

    mean: Array
    modes: Array

    @property
    def rank(self) -> int:
        return self.modes.shape[-1]

    def modes_at(self, points: GeodeticPoints) -> Array:
        """[point, mode], at any height: the modes level off above the grid and fade to zero below it."""
        return self._modes(points)

    def mean_at(self, points: GeodeticPoints) -> Array:
        """Only for points between the grid's bottom and top."""
        return self._mean(points)[:, 0]

    @cached_property
    def round_orbits(self) -> "Basis":
        """Its modes are the `orbit_means` of these."""
        return replace(self, modes=orbit_means(self, self.modes_at))

    def project(self, log10_field: Array) -> Array:
        """The coefficients z of fields [..., local time, lat, alt] (eq. 4)."""
        return np.tensordot(log10_field - self.mean, self.modes, 3)

    @cached_property
    def _modes(self) -> Interpolant:
        return Interpolant.through(self, self.modes)

    @cached_property
    def _mean(self) -> Interpolant:
        return Interpolant.through(self, self.mean[..., None])
