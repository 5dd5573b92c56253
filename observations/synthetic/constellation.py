"""Where simulated satellites start."""

import numpy as np

from ...models.arrays import Array
from ...models.earth.geodetic import EQUATORIAL_RADIUS_M
from ...models.earth.gravity import egm2008


def circular_state(height_km: float, inclination_deg: float, node_deg: float, latitude_argument_deg: float) -> Array:
    """The GCRF position and velocity of an osculating circular orbit."""
    inclination, node, angle = np.radians([inclination_deg, node_deg, latitude_argument_deg])
    to_node = np.array([np.cos(node), np.sin(node), 0])
    ahead = np.array([-np.sin(node) * np.cos(inclination), np.cos(node) * np.cos(inclination), np.sin(inclination)])
    radius_m = EQUATORIAL_RADIUS_M + 1000 * height_km
    speed_m_s = np.sqrt(egm2008().gm_m3_s2 / radius_m)
    return np.r_[
        radius_m * (np.cos(angle) * to_node + np.sin(angle) * ahead),
        speed_m_s * (np.cos(angle) * ahead - np.sin(angle) * to_node),
    ]
