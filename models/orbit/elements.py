"""Orbital elements, one set along the last axis. States are inertial, in m and m/s, and angles in radians."""

import numpy as np

from ..arrays import Array
from ..earth.gravity import egm2008
from ..errors import InputError

_KEPLER_ITERATIONS = 30


def to_equinoctial(state: Array) -> Array:
    """Modified equinoctial elements p (m), f, g, h, k and L in [-π, π] (Gondelach and Linares 2020, eq. 34).

    They are singular only at an inclination of 180°.
    """
    gm = egm2008().gm_m3_s2
    position, velocity = state[..., :3], state[..., 3:]
    momentum = np.cross(position, velocity)
    size = np.sqrt(np.vecdot(momentum, momentum))
    h = -momentum[..., 1] / (size + momentum[..., 2])
    k = momentum[..., 0] / (size + momentum[..., 2])
    first, second = _axes(h, k)
    longitude = np.arctan2(np.vecdot(position, second), np.vecdot(position, first))
    f = size / gm * np.vecdot(velocity, second) - np.cos(longitude)
    g = -size / gm * np.vecdot(velocity, first) - np.sin(longitude)
    return np.stack([size**2 / gm, f, g, h, k, longitude], axis=-1)


def from_equinoctial(elements: Array) -> Array:
    p, f, g, longitude = (elements[..., column, None] for column in (0, 1, 2, 5))
    first, second = _axes(elements[..., 3], elements[..., 4])
    cosine = np.cos(longitude)
    sine = np.sin(longitude)
    position = p / (1 + f * cosine + g * sine) * (cosine * first + sine * second)
    velocity = np.sqrt(egm2008().gm_m3_s2 / p) * ((f + cosine) * second - (g + sine) * first)
    return np.concatenate([position, velocity], axis=-1)


def from_keplerian(
    a_m: Array | float,
    e: Array | float,
    i: Array | float,
    node: Array | float,
    perigee: Array | float,
    mean_anomaly: Array | float,
) -> Array:
    """States [..., 6] from osculating elements that broadcast against each other."""
    a_m, e, i, node, perigee, mean_anomaly = np.broadcast_arrays(a_m, e, i, node, perigee, mean_anomaly)
    if not np.all((a_m > 0) & (e >= 0) & (e < 1)):
        raise InputError("the elements are not those of an ellipse. Give a positive a_m, and e from 0 to below 1.")
    mean_anomaly = mean_anomaly % (2 * np.pi)
    anomaly = np.full(e.shape, np.pi)  # from here Newton's method converges at any eccentricity
    for _ in range(_KEPLER_ITERATIONS):
        anomaly = anomaly - (anomaly - e * np.sin(anomaly) - mean_anomaly) / (1 - e * np.cos(anomaly))
    true_anomaly = np.arctan2(np.sqrt(1 - e**2) * np.sin(anomaly), np.cos(anomaly) - e)
    apse = node + perigee
    tilt = np.tan(i / 2)
    shape = a_m * (1 - e**2), e * np.cos(apse), e * np.sin(apse)
    return from_equinoctial(np.stack([*shape, tilt * np.cos(node), tilt * np.sin(node), apse + true_anomaly], axis=-1))


def _axes(h: Array, k: Array) -> tuple[Array, Array]:
    """Unit vectors in the orbit's plane, towards L = 0 and L = 90°."""
    scale = 1 / (1 + h**2 + k**2)[..., None]
    first = np.stack([1 + h**2 - k**2, 2 * h * k, -2 * k], axis=-1)
    second = np.stack([2 * h * k, 1 - h**2 + k**2, 2 * h], axis=-1)
    return scale * first, scale * second
