"""Which way a spacecraft points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from ..arrays import Array, Mask, Times
from ..earth.frames import rotation_to_itrf
from ..earth.time import iso, seconds, tai_to_utc
from ..errors import InputError, warn

ORBIT_FRAME = "LVLH"
MAX_INTERVAL_S = 1200.0  # a quarter of a revolution; Spire reports every 900 s


@dataclass(frozen=True, eq=False)
class Attitude:
    """Hamilton quaternions [epoch, (w, x, y, z)] that turn a vector from the body's axes into those of `frame`.

    `frame` is one that orbits can have, or LVLH: z to the Earth's centre, y against the orbit's normal, and x ahead.
    A single quaternion holds at all times. Several are joined by SLERP, the shorter way round whatever their signs,
    but not across more than 20 minutes. Where they say nothing, the body's axes are those of LVLH.
    """

    tai: Times
    quaternions: Array
    frame: str = "GCRF"

    def __post_init__(self) -> None:
        if not len(self.tai) or self.quaternions.shape != (len(self.tai), 4) or (seconds(np.diff(self.tai)) <= 0).any():
            raise InputError(
                "an attitude needs rising epochs, and one quaternion for each. Sort them, and drop repeats."
            )

    def body_to_itrf(self, tai: Times, lvlh_to_itrf: Array, gcrf_to_itrf: Array) -> Array:
        known = self.covers(tai)
        result = lvlh_to_itrf.copy()
        if known.any():
            given = {ORBIT_FRAME: lvlh_to_itrf, "GCRF": gcrf_to_itrf}.get(self.frame)
            to_itrf = rotation_to_itrf(self.frame, tai[known]) if given is None else given[known]
            turn = self._rotations if len(self.tai) == 1 else self._slerp(seconds(tai[known] - self.tai[0]))
            result[known] = to_itrf @ turn.as_matrix()
        return result

    def covers(self, tai: Times) -> Mask:
        if len(self.tai) == 1:
            return np.ones(len(tai), dtype=bool)
        before = np.searchsorted(self.tai, tai, side="right") - 1
        after = np.searchsorted(self.tai, tai)
        interval_s = seconds(self.tai.take(after, mode="clip") - self.tai.take(before, mode="clip"))
        return (before >= 0) & (after < len(self.tai)) & (interval_s <= MAX_INTERVAL_S)

    def warn_of_gaps(self, satellite: str, tai: Times) -> None:
        if len(missing := tai_to_utc(tai[~self.covers(tai)])):
            warn(
                f"{satellite}: the attitude is unknown at {len(missing):,} of {len(tai):,} epochs, between "
                f"{iso(missing[0])} and {iso(missing[-1])}, so x is taken to point ahead and z down. "
                f"Give a quaternion at least every {MAX_INTERVAL_S / 60:g} minutes."
            )

    @cached_property
    def _rotations(self) -> Rotation:
        return Rotation.from_quat(np.roll(self.quaternions, -1, axis=1))

    @cached_property
    def _slerp(self) -> Slerp:
        return Slerp(seconds(self.tai - self.tai[0]), self._rotations)


def lvlh_axes(position_m: Array, inertial_velocity_m_s: Array) -> Array:
    """Matrices whose columns are the axes of LVLH."""
    down = -position_m / np.linalg.norm(position_m, axis=1, keepdims=True)
    ahead = inertial_velocity_m_s - np.vecdot(inertial_velocity_m_s, down)[:, None] * down
    ahead /= np.linalg.norm(ahead, axis=1, keepdims=True)
    return np.stack([ahead, np.cross(down, ahead), down], axis=2)
