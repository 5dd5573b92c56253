"""Which satellites share an orbit plane, and so the model's error along it."""

import numpy as np

from ...models.arrays import Indices
from ...models.earth.time import DAY, MJD_ZERO
from ...observations.densities import Observations

CROWD = 20  # so many satellites in a plane, or more, make it crowded
_SAME_PLANE_DEG = 15.0


def plane_numbers(arcs: Observations) -> Indices:
    """For each satellite, in order of name, the number of its plane at its first arc."""
    arcs = arcs[np.argsort(arcs.start_utc)]
    arcs = arcs[np.unique(arcs.satellite, return_index=True)[1]]
    normal = np.cross(arcs.middle_state[:, :3], arcs.middle_state[:, 3:])
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    turned = (normal[:, 0] + 1j * normal[:, 1]) * np.exp(2j * np.pi * ((arcs.middle_utc - MJD_ZERO) / DAY))
    normal, plane = (
        np.column_stack([turned.real, turned.imag, normal[:, 2]]),
        np.full(len(arcs), -1),
    )  # fixed to the Sun
    while (open_ := plane < 0).any():
        near = np.abs(normal @ normal[open_.argmax()]) > np.cos(np.radians(_SAME_PLANE_DEG))
        plane[open_ & near] = plane.max() + 1
    return plane
