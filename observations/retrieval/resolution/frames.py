"""Refusing positions that follow no orbit in their stated frame, and naming the frame in which they do."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ....models.arrays import Array
from ....models.earth.frames import gcrf_to_itrf, rotate_back
from ....models.earth.gravity import egm2008
from ....models.earth.time import iso, tai_to_utc
from ....models.errors import InputError
from ..prepare.track import Track

_WRONG_FRAME_M_S2 = 0.05  # the Coriolis force of a mistaken frame is about 1 m/s²
_SMOOTHING_S = 200.0


def check_frame(satellite: str, track: Track) -> None:
    if np.abs(track.local_residual_m_s2).max() < _WRONG_FRAME_M_S2 / 2:
        return
    if (unexplained := _steady_m_s2(track, track.local_residual_m_s2)) > _WRONG_FRAME_M_S2:
        raise InputError(
            f"{satellite}: the positions from {iso(tai_to_utc(track.tai[:1])[0])} on follow no orbit in the stated "
            f"frame ({unexplained:.2g} m/s² is unexplained). {_cure(track)}"
        )


def _cure(track: Track) -> str:
    rotation = gcrf_to_itrf(track.tai)
    if _fits(track, track.itrf_position_m):
        return "They fit an inertial frame. Name it, as in frame=GCRF, or correct the frame that the file states."
    if _fits(track, rotate_back(rotation, rotate_back(rotation, track.itrf_position_m))):
        return "They fit an Earth-fixed frame. Say frame=ITRF, or correct the frame that the file states."
    return "They fit neither an inertial nor an Earth-fixed frame. Check the times, the units and the order of x, y, z."


def _fits(track: Track, inertial_m: Array) -> bool:
    """Under a point mass, which misses 0.01 m/s²."""
    gravity_m_s2 = -egm2008().gm_m3_s2 * inertial_m / np.linalg.norm(inertial_m, axis=1, keepdims=True) ** 3
    residual_m_s2 = np.diff(inertial_m, 2, axis=0) / track.step_s**2 - gravity_m_s2[1:-1]
    return _steady_m_s2(track, residual_m_s2) < _WRONG_FRAME_M_S2


def _steady_m_s2(track: Track, residual_m_s2: Array) -> float:
    steady_m_s2 = gaussian_filter1d(residual_m_s2, _SMOOTHING_S / track.step_s, axis=0)
    return float(np.median(np.linalg.norm(steady_m_s2, axis=1)))
