"""The state from which `coast` best retraces a few rounded positions."""

import numpy as np

from ..models.arrays import Array
from ..models.earth.frames import ROTATION_RATE_RAD_S
from ..models.earth.gravity import egm2008
from ..models.orbit.propagation import coast

_SPIN_RAD_S = np.array([0, 0, ROTATION_RATE_RAD_S])
_HEIGHT_WEIGHT = 10.0  # density depends on height, and files round it least
_STEPS = np.array([1.0, 1.0, 1.0, 1e-3, 1e-3, 1e-3])
_KEPLER_ROUNDS, _COAST_ROUNDS = 3, 2


def fit_tracks(offset_s: Array, position_m: Array) -> tuple[Array, Array]:
    """ITRF states [track, 6] at offset 0, and the RMS misfit in height, from positions [track, node, 3].

    The offsets are in order, with half on each side of 0. The fit is Gauss-Newton, with a Kepler orbit's derivatives.
    """
    wanted = _unspun(position_m, offset_s)
    up = wanted / np.linalg.norm(wanted, axis=-1, keepdims=True)
    weight = np.eye(3) + (_HEIGHT_WEIGHT - 1) * up[..., :, None] * up[..., None, :]
    start = state = _circular_guess(offset_s, wanted)
    misfit = wanted
    # A track that is no orbit sends the fit astray, which its misfit then shows.
    with np.errstate(all="ignore"):
        for turn in range(_KEPLER_ROUNDS + _COAST_ROUNDS):
            plain = _kepler(state, offset_s)
            slopes = np.stack([_kepler(state + step, offset_s) - plain for step in np.diag(_STEPS)], axis=-1)
            misfit = wanted - (plain if turn < _KEPLER_ROUNDS else _unspun(_coasted(state, offset_s), offset_s))
            design = np.nan_to_num(weight @ slopes).clip(-1e6, 1e6).reshape(len(state), -1, 6)
            step = np.linalg.pinv(design) @ (weight @ misfit[..., None]).reshape(len(state), -1, 1)
            state = state + step[..., 0] * _STEPS
            state = np.where(np.isfinite(state).all(axis=1, keepdims=True), state, start)
        return _earth_fixed(state), np.sqrt(np.mean(np.vecdot(misfit, up) ** 2, axis=1))


def _unspun(position_m: Array, offset_s: Array) -> Array:
    """In the inertial frame that coincides with the ITRF at offset 0."""
    plane = (position_m[..., 0] + 1j * position_m[..., 1]) * np.exp(1j * ROTATION_RATE_RAD_S * offset_s)
    return np.stack([plane.real, plane.imag, position_m[..., 2]], axis=-1)


def _earth_fixed(state: Array) -> Array:
    return np.hstack([state[:, :3], state[:, 3:] - np.cross(_SPIN_RAD_S, state[:, :3])])


def _circular_guess(offset_s: Array, position_m: Array) -> Array:
    near = slice(offset_s.shape[1] // 2 - 2, offset_s.shape[1] // 2 + 2)
    rate = np.sqrt(egm2008().gm_m3_s2 / np.linalg.norm(position_m[:, near], axis=-1) ** 3)
    angle = rate * offset_s[:, near]
    return (np.linalg.pinv(np.stack([np.cos(angle), np.sin(angle) / rate], axis=-1)) @ position_m[:, near]).reshape(
        -1, 6
    )


def _kepler(state: Array, offset_s: Array) -> Array:
    """Positions by Lagrange's f and g, from the change in eccentric anomaly."""
    gm = egm2008().gm_m3_s2
    position = state[:, None, :3]
    velocity = state[:, None, 3:]
    radius = np.linalg.norm(position, axis=-1)
    axis = 1 / (2 / radius - np.vecdot(velocity, velocity) / gm)
    rate = np.sqrt(gm / axis**3)
    e_cos = 1 - radius / axis
    e_sin = np.vecdot(position, velocity) / np.sqrt(gm * axis)
    change = rate * offset_s
    for _ in range(5):
        sin = np.sin(change)
        cos = np.cos(change)
        change -= (change - e_cos * sin + e_sin * (1 - cos) - rate * offset_s) / (1 - e_cos * cos + e_sin * sin)
    f = 1 - axis / radius * (1 - np.cos(change))
    g = offset_s - (change - np.sin(change)) / rate
    return f[..., None] * position + g[..., None] * velocity


def _coasted(state: Array, offset_s: Array) -> Array:
    half = offset_s.shape[1] // 2
    steps_s = np.diff(np.vstack([offset_s[:, half - 1 :: -1], offset_s[:, half:]]), prepend=0)
    current = np.tile(_earth_fixed(state), (2, 1))
    positions = []
    for step_s in steps_s.T:
        current = coast(current, step_s)
        positions.append(current[:, :3])
    before, after = np.split(np.stack(positions, axis=1), 2)
    return np.concatenate([before[:, ::-1], after], axis=1)
