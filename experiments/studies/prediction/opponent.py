"""What operators do today: NRLMSISE-00, with a Cd·A/m fitted to the last day."""

from dataclasses import dataclass

import numpy as np

from ....assim import DensityField
from ....assim.prediction.revolutions import Orbit, Revolutions
from ....models.arrays import Array
from ....models.atmosphere import Msis
from ....models.earth import GeodeticPoints
from ....models.earth.frames import ROTATION_RATE_RAD_S


@dataclass(frozen=True)
class BareModel:
    """NRLMSISE-00 over the span of a field, and under the same indices."""

    field: DensityField

    @property
    def start_utc(self) -> np.datetime64:
        return self.field.start_utc

    @property
    def end_utc(self) -> np.datetime64:
        return self.field.end_utc

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        return Msis(self.field.span.weather).density_kg_m3(self.field.within(points))


def drag_lead_m(orbit: Orbit, revolutions: Revolutions, ballistic_m2_kg: Array | float, elapsed_s: Array) -> Array:
    """How far drag with that Cd·A/m puts a satellite ahead of one with none."""
    return (orbit.responses(revolutions, elapsed_s)[:, 1, 2:] * ballistic_m2_kg).sum(axis=1)


def ahead_m(itrf_state: Array, true_itrf_m: Array) -> Array:
    """Along the track, as an arc: positive if the state runs ahead of the true position."""
    position = itrf_state[:, :3]
    normal = np.cross(position, itrf_state[:, 3:] + np.cross([0, 0, ROTATION_RATE_RAD_S], position))
    sine = np.vecdot(np.cross(true_itrf_m, position), normal) / np.linalg.norm(normal, axis=1)
    return np.linalg.norm(true_itrf_m, axis=1) * np.arctan2(sine, np.vecdot(true_itrf_m, position))
