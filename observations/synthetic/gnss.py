"""How well a receiver in low orbit sees GPS and Galileo."""

import numba
import numpy as np

from ...models.arrays import Array, Times
from ...models.earth.frames import ROTATION_RATE_RAD_S
from ...models.earth.gravity import egm2008
from ...models.earth.time import MJD_ZERO, seconds
from ...models.errors import InputError

_MASK_DEG = 5.0
# Radius (m), inclination (deg), planes and satellites a plane of two Walker patterns: GPS, and Galileo.
_SYSTEMS = (26_560e3, 55.0, 6, 4), (29_600e3, 56.0, 3, 8)


def nominal_gdop(tai: Times, itrf_position_m: Array, clock: bool) -> Array:
    """Under 24 GPS and 24 Galileo satellites on circular orbits, whose phases are not those of the real ones."""
    time_s = seconds(tai - MJD_ZERO)
    x, y, z = itrf_position_m.T
    turned = (x + 1j * y) * np.exp(1j * ROTATION_RATE_RAD_S * time_s)
    transmitters_m = np.concatenate([_walker_m(time_s, *system) for system in _SYSTEMS], axis=1)
    return gdop(np.column_stack([turned.real, turned.imag, z]), transmitters_m, clock)


def gdop(receiver_m: Array, transmitters_m: Array, clock: bool) -> Array:
    """√tr[(AᵀA)⁻¹] for a zenith antenna [epoch, 3] and the transmitters [epoch, transmitter, 3] above its mask.

    A row of A is a line of sight, followed by a one if the receiver's `clock` is an unknown too.
    """
    normal = _normal_matrices(receiver_m, transmitters_m)
    size = 4 if clock else 3
    if normal[:, 3, 3].min() < 4:
        raise InputError("the orbit is too high to see four navigation satellites overhead. Set noise.gdop=false.")
    return np.sqrt(np.trace(np.linalg.inv(normal[:, :size, :size]), axis1=1, axis2=2))


def _walker_m(time_s: Array, radius_m: float, inclination_deg: float, planes: int, slots: int) -> Array:
    plane, slot = np.divmod(np.arange(planes * slots), slots)
    node = 2 * np.pi * plane / planes
    tilt = np.radians(inclination_deg)
    to_node = np.column_stack([np.cos(node), np.sin(node), 0 * node])
    ahead = np.column_stack([-np.sin(node) * np.cos(tilt), np.cos(node) * np.cos(tilt), np.sin(tilt) + 0 * node])
    start = radius_m * np.exp(2j * np.pi * (slot + plane / planes) / slots)[:, None] * (to_node - 1j * ahead)
    angle = np.sqrt(egm2008().gm_m3_s2 / radius_m**3) * time_s
    waves = np.column_stack([np.cos(angle), -np.sin(angle)])
    return (waves @ np.array([start.real.ravel(), start.imag.ravel()])).reshape(len(time_s), -1, 3)


@numba.njit(cache=True)
def _normal_matrices(receiver_m: Array, transmitters_m: Array) -> Array:
    normal = np.zeros((len(receiver_m), 4, 4))
    row = np.ones(4)
    for k in range(len(receiver_m)):
        x, y, z = receiver_m[k]
        lowest_m = np.sqrt(x * x + y * y + z * z) * np.sin(np.radians(_MASK_DEG))
        for s in range(transmitters_m.shape[1]):
            dx = transmitters_m[k, s, 0] - x
            dy = transmitters_m[k, s, 1] - y
            dz = transmitters_m[k, s, 2] - z
            range_m = np.sqrt(dx * dx + dy * dy + dz * dz)
            if dx * x + dy * y + dz * z > lowest_m * range_m:
                row[0], row[1], row[2] = dx / range_m, dy / range_m, dz / range_m
                for i in range(4):
                    for j in range(4):
                        normal[k, i, j] += row[i] * row[j]
    return normal
