"""The density that thousands of trials meet, from few calls of an atmosphere.

Once an hour some trials of each object, evenly spaced along its orbit, are flown ahead as guides, and the atmosphere is
asked along those. A trial takes the density between the guides before and behind it, moved to its own height.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Array, Indices, Times
from ..atmosphere import Atmosphere
from ..earth.frames import gcrf_to_itrf, rotate
from ..earth.geodetic import GeodeticPoints
from ..earth.gravity import egm2008
from ..earth.time import iso, tai_to_utc
from ..errors import InputError
from ..orbit.air import CEILING_KM, RISE_KM, VACUUM_KG_M3
from ..orbit.integrators.stepping import Spheroid, fly
from ..orbit.propagation import REENTRY_KM, ReentryError, Steps
from .sampling import Draw, Track

_PIECE_STEPS = 120
_SPACING_RAD = 0.02  # 140 km in low orbit


class GuidedDensity:
    """A `StepDensity` for all trials of one object after another."""

    def __init__(self, atmosphere: Atmosphere, draw: Draw, objects: int, steps: Steps) -> None:
        self._atmosphere = atmosphere
        self._draw = draw
        self._objects = objects
        self._steps = steps
        self._first = -_PIECE_STEPS
        self._table = np.empty(0)

    def __call__(self, step: int, points: GeodeticPoints, gcrf_m: Array, gcrf_m_s: Array) -> Array:
        if step >= self._first + _PIECE_STEPS:
            self._first, tai = step, self._steps.tai(step, _PIECE_STEPS)
            clouds = np.hstack([gcrf_m, gcrf_m_s]).reshape(self._objects, -1, 6)
            utc = tai_to_utc(tai)
            rotation = gcrf_to_itrf(tai)
            self._table = np.concatenate([self._tabulated(*each, utc, rotation) for each in enumerate(clouds)], axis=-1)
        log_density, alt_km, decay_1_km = self._table[:, step - self._first]
        return np.exp(log_density + (alt_km - points.alt_km) * decay_1_km) * (points.alt_km < CEILING_KM)

    def _tabulated(self, number: int, cloud: Array, utc: Times, rotation: Array) -> Array:
        """[3, step, trial]: log density, the height at which it holds, and the inverse scale height."""
        normal = np.cross(cloud[0, :3], cloud[0, 3:])
        normal /= np.linalg.norm(normal)
        guides, place = _guides(cloud[:, :3], normal)
        paths = _ahead(cloud[guides], rotation[0, 2], self._steps.step_s, len(utc))
        if (lost := np.argwhere(np.isnan(paths[..., 0].T))).size:
            step, guide = map(int, lost[0])
            raise ReentryError(number * len(cloud) + int(guides[guide]), utc[step])
        points = GeodeticPoints.from_itrf(np.tile(utc, len(guides)), rotate(rotation, paths).reshape(-1, 3))
        points = replace(points, alt_km=np.clip(points.alt_km, REENTRY_KM, CEILING_KM - RISE_KM))
        here, above = self._densities(points).reshape(2, len(guides), -1)
        table = np.array([np.log(here), points.alt_km.reshape(here.shape), np.log(here / above) / RISE_KM])
        table = table.mT @ np.maximum(1 - np.abs(np.arange(len(guides))[:, None] - place), 0)
        table[0] += self._draw(Track(number, utc, points, here, np.rint(place).astype(int), normal)).T
        return table

    def _densities(self, points: GeodeticPoints) -> Array:
        """At the points, and then a little above them."""
        pairs = points[np.tile(np.arange(len(points)), 2)]
        pairs = replace(pairs, alt_km=pairs.alt_km + np.repeat([0.0, RISE_KM], len(points)))
        density = np.asarray(self._atmosphere.density_kg_m3(pairs), dtype=float)
        if (bad := ~(np.isfinite(density) & (density >= 0))).any():
            raise InputError(
                f"the atmosphere gives a density of {density[bad][0]:g} at {iso(pairs.utc[bad][0])} and "
                f"{pairs.alt_km[bad][0]:.0f} km. Check its model and indices."
            )
        return np.maximum(density, VACUUM_KG_M3)


def _guides(position_m: Array, normal: Array) -> tuple[Indices, Array]:
    """The trials that guide, in order along the orbit, and each trial's fractional place among them."""
    angle = np.arctan2(position_m @ np.cross(normal, position_m[0]), position_m @ position_m[0])
    order = np.argsort(angle)
    first = np.unique((angle[order] - angle.min()) // _SPACING_RAD, return_index=True)[1]
    guides = order[np.union1d(first, [len(order) - 1])]
    return guides, np.interp(angle, angle[guides], np.arange(len(guides)))


def _ahead(gcrf_state: Array, pole: Array, step_s: float, steps: int) -> Array:
    """GCRF positions [guide, step, 3] under central gravity and J2, or NaN after a re-entry."""
    rows = 2 * steps - 1
    nothing = np.zeros((rows, 6))
    no_drag = np.zeros((rows, len(gcrf_state)))
    return fly(gcrf_state, nothing, nothing, no_drag, Spheroid.of(egm2008(), pole), step_s, 1)[..., :3].swapaxes(0, 1)
