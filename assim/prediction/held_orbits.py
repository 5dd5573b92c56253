"""The density that orbits will meet if they keep their height: a quick look ahead that needs no flight."""

from dataclasses import replace

import numpy as np

from ...models.arrays import Array, Times
from ...models.earth import egm2008
from ...models.earth.frames import ROTATION_RATE_RAD_S
from ...models.earth.time import duration, seconds
from ...observations.densities import Observations
from ...observations.operators.orbit_mean import orbit_mean
from ...observations.operators.tracks import orbit_shapes
from ..field.density import HEIGHT_RANGE_KM, DensityField


def orbit_means_ahead(field: DensityField, arcs: Observations, utc: Times) -> Array:
    """[3, arc, time]: the means of NRLMSISE-00, of the field and of its sigma, over a revolution about each of `utc`.

    Each orbit is the one through an arc's middle, turned about the Earth's axis as J2 and the Earth's rotation turn it.
    """
    middle_utc = arcs.middle_utc
    half = duration(orbit_shapes(arcs.middle_state)[2] / 2)
    operator = orbit_mean(replace(arcs, start_utc=middle_utc - half, end_utc=middle_utc + half))
    arc = np.repeat(np.arange(len(arcs)), operator.counts)
    later = utc[:, None] - middle_utc[arc]
    turn_deg = np.degrees((_node_rate_rad_s(arcs.middle_state) - ROTATION_RATE_RAD_S)[arc] * seconds(later))
    points = operator.points[np.tile(np.arange(len(arc)), len(utc))]
    sampled = field.sample(
        replace(
            points,
            utc=np.clip(points.utc + later.ravel(), field.start_utc, field.end_utc),
            lon_deg=(points.lon_deg + turn_deg.ravel() + 180) % 360 - 180,
            alt_km=np.clip(points.alt_km, *HEIGHT_RANGE_KM),
        )
    )
    values = np.array([sampled.background_kg_m3, sampled.density_kg_m3, sampled.sigma_kg_m3])
    return operator.mean(values.reshape(3, len(utc), -1)).mT


def _node_rate_rad_s(itrf_state: Array) -> Array:
    gravity = egm2008()
    axis_m, eccentricity, period_s = orbit_shapes(itrf_state)
    position = itrf_state[:, :3]
    momentum = np.cross(position, itrf_state[:, 3:] + np.cross([0, 0, ROTATION_RATE_RAD_S], position))
    cosine = momentum[:, 2] / np.linalg.norm(momentum, axis=1)
    j2 = -np.sqrt(5) * gravity.c[2, 0]
    return -3 * np.pi / period_s * j2 * (gravity.radius_m / (axis_m * (1 - eccentricity**2))) ** 2 * cosine
