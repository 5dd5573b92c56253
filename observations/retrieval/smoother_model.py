"""The smoother's state, and how it moves and is measured near a reference orbit."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from ...models.arrays import Array, Indices
from ...models.earth.frames import rotate
from .kalman import LinearSystem
from .noise import POTENTIAL_DEGREE, POTENTIAL_MEMORY_S, RADIAL_SHARE
from .smoother_arc import ProcessingArc
from .velocities import VELOCITY_MEMORY_S

# The offset from the reference, in the GCRF.
POSITION, _VELOCITY, _ORBIT = slice(0, 3), slice(3, 6), slice(0, 6)
# The errors of the reported states, on the local axes: two coloured ones and a steady one, and that of the velocity.
_SHORT, _LONG, _STEADY, _DRIFT = (np.arange(first, first + 3) for first in (6, 9, 12, 15))
_SUNLIGHT, _EARTHLIGHT, _POTENTIAL = slice(18, 21), 21, 22
# The density is the nominal one times LEVEL + CORRECTION. TOTAL sums it over an arc, and BEFORE is the last arc's.
_RATE, CORRECTION, LEVEL, TOTAL, BEFORE = range(-5, 0)
KEPT, _STATES = 4, 28

_DAMPING = 0.3
_LEVEL_SIGMA = 30.0
_RADIATION_SIGMA = 0.3
_STEADY_M = 1.0  # as between an antenna and the centre of mass
_CROSS_FORCE = 10.0  # side winds and lift make the force error across track this many times larger in variance
_START_M = 100.0
_JUMP_M = 0.05
_JUMP_M_S = 1e-5
_FREED_M_S = 0.01
_WHITE_FLOOR_M2 = 1e-7
_FORCE_FLOOR_M2_S3 = 1e-15


@dataclass(frozen=True)
class Tuning:
    """At each node, as ratios to the nominal density: its rough size, and the sigmas of the level's change in a
    revolution and of the correction."""

    level: Array
    walk: Array
    correction: Array
    radiation_scales: str


def gauss_markov_2(frequency_rad_s: float, damping: float, step_s: float) -> tuple[Array, Array]:
    """The transition and the shocks of ẍ + 2ζωẋ + ω²x = white noise, for the state (ẋ/ω, x) with unit variances."""
    transition = expm(frequency_rad_s * step_s * np.array([[-2 * damping, -1], [1, 0]]))
    return transition, np.eye(2) - transition @ transition.T


def linearised(
    arc: ProcessingArc, reference_m: Array, tuning: Tuning, ends: Indices, with_velocity: bool
) -> LinearSystem:
    """`ends` are the nodes that bound the arcs whose density is wanted."""
    h, count = arc.step_s, len(reference_m)
    velocity, axes, acceleration, drag = arc.motion(reference_m)
    speed = np.linalg.norm(velocity, axis=1, keepdims=True)
    forward, misfit = velocity / speed, _misfit_m_s2(reference_m, acceleration, h)
    transition, shocks, prior = _parameters(arc, tuning, ends)
    # A steady error along track is a shift in time, which only velocities can show.
    prior[_STEADY[1], _STEADY[1]] *= with_velocity and arc.velocity_noise is not None

    partials = np.zeros((count, 3, _STATES))  # of the acceleration
    partials[..., POSITION] = arc.gradient_1_s2
    partials[..., LEVEL] = partials[..., CORRECTION] = drag
    partials[..., _SUNLIGHT] = np.linalg.norm(arc.sunlight_m_s2, axis=1)[:, None, None] * arc.sun_axes.mT  # eq. 3
    partials[..., _EARTHLIGHT] = arc.earthlight_m_s2
    partials[..., _POTENTIAL] = (
        -(POTENTIAL_DEGREE + 1) / np.linalg.norm(reference_m, axis=1, keepdims=True) * axes[:, 0]
    )

    # A kick, a drift and a kick: Cowell's formula, with the velocity at the nodes.
    after = np.minimum(np.arange(count) + 1, count - 1)
    transition[:, _VELOCITY] += h / 2 * partials
    transition[:, POSITION] += h * transition[:, _VELOCITY]
    transition[:, _VELOCITY] += h / 2 * partials[after] @ transition
    forcing = np.zeros((count, _STATES))
    forcing[:, POSITION] = -(h**2) / 2 * misfit
    forcing[:, _VELOCITY] = (
        h / 2 * (rotate(partials[after][..., POSITION], forcing[:, POSITION]) - misfit - misfit[after])
    )

    # The errors of the gravity field and the tides are a potential, whose changes the speed follows.
    gain = (forward + forward[after]) / 2 / speed
    gain = np.hstack([h / 2 * gain, gain])
    transition[:, _ORBIT, _POTENTIAL] += gain * (transition[:, _POTENTIAL, _POTENTIAL, None] - 1)
    shocks[:, _ORBIT, _POTENTIAL] = shocks[:, _POTENTIAL, _ORBIT] = gain * shocks[:, _POTENTIAL, _POTENTIAL, None]
    shocks[:, _ORBIT, _ORBIT] = shocks[:, _ORBIT, _POTENTIAL, None] * gain[:, None]
    shocks[:, _ORBIT, _ORBIT] += _orbit_shocks(arc, axes, forward, acceleration / speed, misfit)
    return LinearSystem(prior, transition, forcing, shocks, *_measurements(arc, reference_m, axes, with_velocity))


def _misfit_m_s2(position_m: Array, acceleration_m_s2: Array, step_s: float) -> Array:
    """What δ²r = h²(1 + δ²/12 − δ⁴/240) a leaves over."""
    second = np.diff(acceleration_m_s2, 2, axis=0)
    fourth = np.pad(np.diff(second, 2, axis=0), ((1, 1), (0, 0)), mode="edge")
    modelled = acceleration_m_s2[1:-1] + second / 12 - fourth / 240
    return np.pad(np.diff(position_m, 2, axis=0) / step_s**2 - modelled, ((1, 1), (0, 0)))


def _parameters(arc: ProcessingArc, tuning: Tuning, ends: Indices) -> tuple[Array, Array, Array]:
    """The transition, shocks and prior of all but the orbit, which stands still."""
    h, count, noise = arc.step_s, len(arc.nodes), arc.noise
    memory_s, prior = np.full(_STATES, np.inf), np.zeros((_STATES, _STATES))
    for axis, like in enumerate([0, 1, np.argmax(noise.position_m2[:2])]):
        pair = np.array([_SHORT[axis], _LONG[axis]])
        memory_s[pair], prior[pair[:, None], pair] = noise.memory_s[like], noise.coloured_m2[like]
    if arc.velocity_noise:
        memory_s[_DRIFT], prior[_DRIFT, _DRIFT] = VELOCITY_MEMORY_S, arc.velocity_noise.coloured_m2_s2
    speed2 = (2 * np.pi * np.linalg.norm(arc.first_reference_m, axis=1).mean() / arc.period_s) ** 2
    memory_s[_POTENTIAL] = POTENTIAL_MEMORY_S
    prior[_POTENTIAL, _POTENTIAL] = speed2 * (noise.force_m2_s3 + _FORCE_FLOOR_M2_S3) * POTENTIAL_MEMORY_S / 2
    decay = np.exp(-h / memory_s)
    transition, shocks = (
        np.tile(each, (count, 1, 1)) for each in (np.diag(decay), prior * (1 - np.outer(decay, decay)))
    )

    swing = slice(_RATE, LEVEL)
    transition[:, swing, swing], unit = gauss_markov_2(2 * np.pi / arc.period_s, _DAMPING, h)
    shocks[:, swing, swing] = unit * tuning.correction[:, None, None] ** 2
    shocks[:, LEVEL, LEVEL] = tuning.walk**2 * h / arc.period_s
    transition[:, TOTAL, LEVEL] = transition[:, TOTAL, CORRECTION] = arc.weight * arc.nominal_density_kg_m3
    transition[ends, TOTAL, TOTAL], transition[ends, BEFORE, TOTAL], transition[ends, BEFORE, BEFORE] = 0, 1, 0

    sigma = np.zeros(_STATES)
    sigma[POSITION], sigma[_VELOCITY], sigma[_STEADY] = _START_M, _START_M / h, _STEADY_M
    scales = {"three_constants": [1, 1, 1, 1], "one": [1, 0, 0, 1], "none": [0, 0, 0, 0]}[tuning.radiation_scales]
    sigma[_SUNLIGHT.start : _EARTHLIGHT + 1] = _RADIATION_SIGMA * np.array(scales)
    sigma[swing], sigma[LEVEL] = tuning.correction[0], _LEVEL_SIGMA * tuning.level[0]
    return transition, shocks, prior + np.diag(sigma**2)


def _orbit_shocks(arc: ProcessingArc, axes: Array, forward: Array, bend_1_s: Array, misfit_m_s2: Array) -> Array:
    """[node, 6, 6]: from forces that do no work, from the jump between two orbit fits, and from burns."""
    h, count = arc.step_s, len(axes)
    size_m = 3 * np.linalg.norm(misfit_m_s2, axis=1) * h**2
    jump_m = arc.step * np.maximum(size_m + np.roll(size_m, -1), max(_JUMP_M, np.sqrt(arc.noise.position_m2.sum())))
    jump_m[arc.step & arc.blind] = _START_M  # nothing shows the size of this one
    turn_m_s = jump_m * 2 * np.pi / arc.period_s
    force_m2_s2 = (arc.noise.force_m2_s3 + _FORCE_FLOOR_M2_S3) * h
    burn_m_s = arc.freed * (_FREED_M_S + size_m / h)
    after = np.minimum(np.arange(count) + 1, count - 1)
    directions = np.stack([np.cross(forward, axes[:, 2]), forward, axes[:, 2]], axis=2)[after]
    variance = np.column_stack(
        [RADIAL_SHARE * force_m2_s2 + turn_m_s**2, arc.step * _JUMP_M_S**2, _CROSS_FORCE * force_m2_s2 + turn_m_s**2]
    )
    kicks = directions * np.sqrt(variance + burn_m_s[:, None] ** 2)[:, None]
    loading = np.zeros((count, 6, 6))
    loading[:, _VELOCITY, 3:] = kicks
    # A jump keeps the energy: the speed makes up for the change of height.
    loading[:, POSITION, :3] = jump_m[:, None, None] * np.eye(3)
    loading[:, _VELOCITY, :3] = jump_m[:, None, None] * forward[after, :, None] * bend_1_s[after, None]
    return loading @ loading.mT


def _measurements(
    arc: ProcessingArc, reference_m: Array, axes: Array, with_velocity: bool
) -> tuple[Array, Array, Array]:
    """The design, the normal points and their variances, on the local axes."""
    misfit, count = arc.normal_points(reference_m)
    design, local = np.zeros((len(axes), 6, _STATES)), np.arange(3)
    design[:, POSITION, POSITION] = design[:, _VELOCITY, _VELOCITY] = axes
    design[:, local, _SHORT] = design[:, local, _LONG] = design[:, local, _STEADY] = design[:, 3 + local, _DRIFT] = 1
    white = np.r_[arc.noise.white_m2[:2], arc.noise.white_m2.max(), [np.inf] * 3] + _WHITE_FLOOR_M2
    if with_velocity and arc.velocity_noise:
        white[3:] = arc.velocity_noise.white_m2_s2
    with np.errstate(divide="ignore"):
        variance = white / np.minimum(count, max(arc.step_s * arc.epochs_a_second, 1))[:, None]
    return design, np.hstack([rotate(axes, misfit[:, :3]), rotate(axes, misfit[:, 3:])]), variance
