"""A kind of observation that is no density, but any function of the atmosphere."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..models.arrays import Array, Indices, Times
from ..models.atmosphere import Atmosphere
from ..models.errors import InputError


@dataclass(frozen=True)
class Measurements:
    """One row a measurement, in any unit. Each feels the atmosphere from `start_utc` to `end_utc`, which may be equal.

    Their errors are independent, and `sigma` includes what the model cannot represent.
    """

    name: str
    start_utc: Times
    end_utc: Times
    value: Array
    sigma: Array

    def __post_init__(self) -> None:
        shapes = {np.shape(column) for column in (self.start_utc, self.end_utc, self.value, self.sigma)}
        if len(shapes) > 1 or np.ndim(self.value) != 1:
            raise InputError(f"{self.name}: its times, values and sigmas differ in shape. Give one of each a row.")


class Instrument(Protocol):
    def measurements(self) -> Measurements: ...

    def predict(self, atmosphere: Atmosphere, rows: Indices) -> Array:
        """[member, row]: what those rows would measure, in an atmosphere that gives densities [member, point]."""
        ...
