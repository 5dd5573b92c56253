"""Two-body motion in the equinoctial elements n (rad/s), f, g, h, k and mean longitude.

Errors that are Gaussian in these stay so, and bend with the orbit.
"""

import math

import numba
import numpy as np

from ..arrays import Array
from ..earth.gravity import egm2008
from ..orbit.elements import to_equinoctial

State = tuple[float, float, float, float, float, float]

_DIFFERENCE = 1e-6


def to_elements(state: Array) -> Array:
    """Of elliptic orbits, [..., 6]."""
    p, f, g, h, k, longitude = np.moveaxis(to_equinoctial(state), -1, 0)
    cosine = np.cos(longitude)
    sine = np.sin(longitude)
    root = np.sqrt(1 - f**2 - g**2)
    e_cosine = f * cosine + g * sine
    e_sine = f * sine - g * cosine
    eccentric = longitude - 2 * np.arctan2(e_sine, 1 + root + e_cosine)
    motion = np.sqrt(egm2008().gm_m3_s2 / p**3) * root**3
    return np.stack([motion, f, g, h, k, eccentric - root * e_sine / (1 + e_cosine)], axis=-1)


def states_at(elements: Array, elapsed_s: float) -> Array:
    rows = np.ascontiguousarray(elements).reshape(-1, 6)
    return _states_at(rows, float(elapsed_s), egm2008().gm_m3_s2).reshape(elements.shape)


def jacobian(elements: Array, elapsed_s: float) -> Array:
    """[..., state, element]"""
    sizes = _DIFFERENCE * np.where(np.arange(6) == 0, elements, 1.0)
    steps = sizes[..., None] * np.eye(6)
    ahead, behind = (states_at(elements[..., None, :] + sign * steps, elapsed_s) for sign in (1, -1))
    return ((ahead - behind) / (2 * sizes[..., None])).mT


@numba.njit(cache=True, error_model="numpy")
def _states_at(elements: Array, elapsed_s: float, gm_m3_s2: float) -> Array:
    states = np.empty_like(elements)
    for row in range(len(elements)):
        states[row] = state_at(elements[row], elapsed_s, gm_m3_s2)
    return states


@numba.njit(cache=True, error_model="numpy")
def state_at(elements: Array, elapsed_s: float, gm_m3_s2: float) -> State:
    """NaN unless the elements are those of an ellipse."""
    n, f, g, h, k = elements[0], elements[1], elements[2], elements[3], elements[4]
    mean = eccentric = elements[5] + n * elapsed_s
    sine = math.sin(mean)
    cosine = math.cos(mean)
    for _ in range(50):
        step = min(max((mean - eccentric + f * sine - g * cosine) / (1 - f * cosine - g * sine), -0.5), 0.5)
        eccentric += step
        if abs(step) < 0.02:  # a short series turns the sine and cosine for less than it costs to call them
            square = step * step
            turn = step * (1 - square / 6 * (1 - square / 20))
            stay = 1 - square / 2 * (1 - square / 12)
            sine, cosine = sine * stay + cosine * turn, cosine * stay - sine * turn
        else:
            sine = math.sin(eccentric)
            cosine = math.cos(eccentric)
        if abs(step) < 1e-6:
            break
    a = np.cbrt(gm_m3_s2 / (n * n))
    b = 1 / (1 + np.sqrt(1 - f * f - g * g))
    rate = a * n / (1 - f * cosine - g * sine)
    ff = 1 - f * f * b
    fg = f * g * b
    gg = 1 - g * g * b
    x = a * (gg * cosine + fg * sine - f)
    y = a * (ff * sine + fg * cosine - g)
    u = rate * (fg * cosine - gg * sine)
    v = rate * (ff * cosine - fg * sine)
    scale = 1 / (1 + h * h + k * k)
    xx = scale * (1 + h * h - k * k)
    xy = scale * 2 * h * k
    yy = scale * (1 - h * h + k * k)
    xz = -2 * k * scale
    yz = 2 * h * scale
    return x * xx + y * xy, x * xy + y * yy, x * xz + y * yz, u * xx + v * xy, u * xy + v * yy, u * xz + v * yz
