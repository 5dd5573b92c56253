"""What a network sees of a point, and how far that lies from all that it was trained on."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...arrays import Array
from ...earth.geodetic import GeodeticPoints
from ...earth.time import DAY, MJD_ZERO
from ...weather import Drivers

NAMES = (
    "height",
    "latitude",
    *["local time"] * 2,
    *["longitude"] * 2,
    *["season"] * 2,
    *["F10.7"] * 2,
    *["ap"] * 6,
)


def network_inputs(points: GeodeticPoints, drivers: Drivers) -> Array:
    """[point, input], in units over which the error of an empirical model changes.

    The units are fixed. Scaled by their spread over a few days, the season and the mean flux would serve as a clock,
    by which a network learns its samples by heart.
    """
    days = (points.utc - MJD_ZERO) / DAY
    lat = np.radians(points.lat_deg)
    lon = np.radians(points.lon_deg)
    turns = np.cos(lat) * np.exp(1j * (lon + 2 * np.pi * days)), np.cos(lat) * np.exp(1j * lon)
    harmonics = [
        part for turn in (*turns, np.exp(2j * np.pi * days / 365.2422)) for part in (np.real(turn), np.imag(turn))
    ]
    flux = 2 * np.log([drivers.f107_sfu, drivers.f107_mean_sfu])
    return np.column_stack([points.alt_km / 200, np.sin(lat), *harmonics, *flux, np.log(drivers.ap[:, 1:] + 5) / 1.5])


@dataclass(frozen=True)
class Domain:
    """The range of the training inputs about their `centre`, along each of the `axes` [2, input, axis].

    The first set of axes is the inputs themselves. The second is their principal axes, which see that one orbit plane
    is not the whole globe, though it may span the range of every input.
    """

    centre: Array
    axes: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, inputs: Array) -> Self:
        centre = inputs.mean(axis=0)
        axes = np.array([np.eye(len(centre)), np.linalg.eigh(np.cov(inputs.T))[1]])
        along = (inputs - centre) @ axes
        return cls(centre, axes, along.min(axis=1), along.max(axis=1))

    def confined(self, inputs: Array) -> tuple[Array, Array]:
        """Inputs about the centre, moved into the domain, and the step that leads from there to the given ones."""
        inside = given = inputs - self.centre
        for axes, low, high in zip(self.axes, self.low, self.high, strict=True):
            inside = np.clip(inside @ axes, low, high) @ axes.T
        return inside, given - inside
