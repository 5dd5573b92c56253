"""The probability of collision in a short, straight encounter (Foster and Estes 1992; Paul et al. 2023, eq. 8)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from ..arrays import Array
from ..errors import InputError
from .encounter import encounter_axes

_NODES = 4096
_NEGLIGIBLE = 50.0  # the integrand is dropped where its logarithm is this far below its peak
_MOST_ZOOMS = 8


@dataclass(frozen=True)
class EncounterPlane:
    """The miss [2] and its covariance [2, 2], along `axes` [2, 3] that lie across the relative velocity."""

    axes: Array
    miss_m: Array
    covariance_m2: Array

    @classmethod
    def of(cls, relative_position_m: Array, relative_velocity_m_s: Array, covariance_m2: Array) -> "EncounterPlane":
        if not np.linalg.norm(relative_velocity_m_s) > 0:
            raise InputError("the objects have one velocity, so there is no encounter plane. Check both states.")
        axes = encounter_axes(np.asarray(relative_position_m, float), np.asarray(relative_velocity_m_s, float))
        return cls(axes, axes @ relative_position_m, axes @ covariance_m2 @ axes.T)

    def pc(self, radius_m: float) -> float:
        """The Gaussian's mass in the disc: exact along the major axis, and summed over chords along the minor."""
        if not 0 < radius_m < np.inf:
            raise InputError(f"a hard-body radius of {radius_m:g} m is out of range. Give a positive one.")
        variances, axes = np.linalg.eigh(np.nan_to_num(self.covariance_m2))
        if not variances[0] > 0:
            raise InputError("the covariance is not positive definite in the encounter plane. Check both covariances.")
        (minor, major) = np.sqrt(variances)
        (x, y) = np.abs(self.miss_m @ axes)
        edges = np.linspace(-np.pi / 2, np.pi / 2, _NODES + 1)
        terms = np.zeros(0)
        # The integrand has one peak, however narrow, so the nodes close in on it.
        for _ in range(_MOST_ZOOMS):
            angle = (edges[1:] + edges[:-1]) / 2
            half_chord = radius_m * np.cos(angle)
            near = log_ndtr((half_chord - y) / major)
            far = log_ndtr((-half_chord - y) / major)
            logs = near - ((radius_m * np.sin(angle) - x) / minor) ** 2 / 2
            terms = np.exp(logs) * -np.expm1(far - near) * half_chord * (edges[-1] - edges[0]) / _NODES
            kept = np.flatnonzero(logs >= logs.max() - _NEGLIGIBLE)
            if len(kept) > _NODES / 2:
                break
            edges = np.linspace(edges[max(kept[0] - 1, 0)], edges[min(kept[-1] + 2, _NODES)], _NODES + 1)
        return min(float(terms.sum() / (np.sqrt(2 * np.pi) * minor)), 1.0)


def foster_pc(relative_position_m: Array, relative_velocity_m_s: Array, covariance_m2: Array, radius_m: float) -> float:
    """`covariance_m2` [3, 3] is that of the relative position, which may lie anywhere on the line of approach."""
    return EncounterPlane.of(relative_position_m, relative_velocity_m_s, covariance_m2).pc(radius_m)
