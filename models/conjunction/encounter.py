"""The geometry of a close approach. States are inertial, [..., 6], in m and m/s."""

import numpy as np

from ..arrays import Array
from ..earth.gravity import egm2008

_LONGEST_STEP_S = 20.0
_MOST_STEPS = 200
_SETTLED_S = 1e-7


def closest_approach(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """The seconds to each pair's nearest minimum of distance under central gravity, and both states then.

    The search reaches about an hour either way. A pair with a NaN gives NaN.
    """
    pair = np.array(np.broadcast_arrays(first, second), dtype=float)
    offset_s = np.zeros(pair.shape[1:-1])
    for _ in range(_MOST_STEPS):
        position = (pair[1] - pair[0])[..., :3]
        rates = np.diff(_rates(pair), axis=0)[0]
        speed2 = np.vecdot(rates[..., :3], rates[..., :3])
        # Newton's method on r·v, kept from climbing to a maximum.
        slope = np.maximum(speed2 + np.vecdot(position, rates[..., 3:]), speed2 / 100 + 1e-30)
        step_s = np.clip(-np.vecdot(position, rates[..., :3]) / slope, -_LONGEST_STEP_S, _LONGEST_STEP_S)
        pair = _advanced(pair, step_s[..., None])
        offset_s = offset_s + step_s
        if not (np.abs(step_s) > _SETTLED_S).any():
            break
    return offset_s, pair[0], pair[1]


def encounter_axes(relative_position_m: Array, relative_velocity_m_s: Array) -> Array:
    """Unit vectors [2, 3] across the relative velocity. The first points along the miss, if there is one."""
    along = relative_velocity_m_s / np.linalg.norm(relative_velocity_m_s)
    across = np.cross(along, relative_position_m)
    if np.linalg.norm(across) <= 1e-9 * np.linalg.norm(relative_position_m):
        across = np.cross(along, np.eye(3)[np.abs(along).argmin()])
    across = across / np.linalg.norm(across)
    return np.array([np.cross(across, along), across], dtype=float)


def rtn_axes(state: Array) -> Array:
    """The radial, transverse and normal unit vectors, as the rows of [..., 3, 3]."""
    radial = state[..., :3]
    normal = np.cross(state[..., :3], state[..., 3:])
    axes = np.stack([radial, np.cross(normal, radial), normal], axis=-2)
    return axes / np.linalg.norm(axes, axis=-1, keepdims=True)


def _rates(state: Array) -> Array:
    position = state[..., :3]
    gravity = -egm2008().gm_m3_s2 * position / np.linalg.norm(position, axis=-1, keepdims=True) ** 3
    return np.concatenate([state[..., 3:], gravity], axis=-1)


def _advanced(state: Array, step_s: Array) -> Array:
    """One Runge-Kutta step."""
    slopes = [_rates(state)]
    for ahead in 0.5, 0.5, 1.0:
        slopes.append(_rates(state + ahead * step_s * slopes[-1]))
    return state + step_s * (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3]) / 6
