"""The smoother's state, and how it moves and is measured near a reference orbit."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from ....models.arrays import Array, Indices
from ....models.earth.frames import rotate
from ..blocks import SWING_CYCLES
from ..noise.spectrum import POTENTIAL_DEGREE, POTENTIAL_MEMORY_S, RADIAL_SHARE
from ..prepare.velocities import VELOCITY_MEMORY_S
from .arc import ProcessingArc
from .kalman import LinearSystem

# The offset from the reference, in the GCRF.
POSITION = slice(0, 3)
_VELOCITY = slice(3, 6)
_ORBIT = slice(0, 6)
# The errors of the reported states, on the local axes: two coloured ones and a steady one, and that of the velocity.
_SHORT, _LONG, _STEADY, _DRIFT = (np.arange(first, first + 3) for first in (6, 9, 12, 15))
_SUNLIGHT = slice(18, 21)
_EARTHLIGHT = 21
_POTENTIAL = 22
# Cosines and sines of force: upwards once and twice a revolution, and across track once. Errors of the tides and of the
# zonal gravity field repeat so, and must not be put down to radiation.
_WAVES = slice(23, 29)
_WAVE_AXES = [0, 0, 2]
_WAVE_CYCLES = [1, 2, 1]
_WAVE_M_S2 = 3e-8
# The density is the nominal one times the level and five corrections, each a value after its rate. _TOTAL sums the
# density over an arc, and _BEFORE is the last arc's sum.
_CORRECTIONS = np.arange(30, 39, 2)
LEVEL = 39
_TOTAL = 40
_BEFORE = 41
_STATES = 42

# The first correction is the paper's. The next hold the lasting errors of the nominal shape, which would otherwise be
# put down to sunlight. The last is detail that few orbits show.
_CYCLES = (1, *SWING_CYCLES, 4.5)
_DAMPING = (0.3, *0.002 / SWING_CYCLES, 0.15)
_DETAIL = 0.25  # of the first swing
_LEVEL_SIGMA = 5.0
# Of the constants of eq. 3, and of the Earth's light. A body is pushed mostly away from the Sun.
_SCALES = {"three_constants": [1, 0.15, 0.15, 1], "one": [1, 0, 0, 1], "none": [0, 0, 0, 0]}
_STEADY_M = 1.0  # as between an antenna and the centre of mass
_INEXACT = 0.01  # the share of a jump's change of speed that is not known
_WHITE_FLOOR_M2 = 1e-7
_SLOPE_M_S = 2e-5  # what the slope of the reference misses of the shortest waves of gravity
_FORCE_FLOOR_M2_S3 = 1e-14

# The sigmas of the level's change in a revolution and of the first correction, both as shares of the level, and of the
# force error across track, where side winds and lift act, over that of the others.
USUAL_SIZES = np.array([0.08, 0.08, 3.0])


@dataclass(frozen=True)
class Tuning:
    level: Array  # the rough ratio of the density to the nominal one, at each node
    sizes: Array  # [node, 3], as USUAL_SIZES
    radiation_scales: str


@dataclass(frozen=True)
class Linearised:
    """`readings` are the density's ratio, its sum over the arc so far, and its sum over the arc before.

    `sources` are the shocks of one sigma that each of the tuned sizes stands for.
    """

    system: LinearSystem
    readings: Array
    sources: Array


def gauss_markov_2(frequency_rad_s: float, damping: float, step_s: float) -> tuple[Array, Array]:
    """The transition and the shocks of ẍ + 2ζωẋ + ω²x = white noise, for the state (ẋ/ω, x) with unit variances."""
    transition = expm(frequency_rad_s * step_s * np.array([[-2 * damping, -1], [1, 0]]))
    return transition, np.eye(2) - transition @ transition.T


def linearised(
    arc: ProcessingArc, reference_m: Array, tuning: Tuning, ends: Indices, with_velocity: bool
) -> Linearised:
    """`ends` are the nodes that bound the arcs whose density is wanted."""
    h = arc.step_s
    count = len(reference_m)
    velocity, axes, acceleration, drag = arc.motion(reference_m)
    speed = np.linalg.norm(velocity, axis=1, keepdims=True)
    forward = velocity / speed
    misfit = _misfit_m_s2(reference_m, acceleration, h)
    transition, shocks, prior = _parameters(arc, tuning)
    readings = np.zeros((count, 3, _STATES))
    readings[:, 0, _CORRECTIONS] = tuning.level[:, None]
    readings[:, [0, 1, 2], [LEVEL, _TOTAL, _BEFORE]] = 1
    transition[:, _TOTAL] += (arc.weight * arc.nominal_density_kg_m3)[:, None] * readings[:, 0]
    transition[ends, _TOTAL, _TOTAL] = 0
    transition[ends, _BEFORE, _TOTAL] = 1
    transition[ends, _BEFORE, _BEFORE] = 0
    # A steady error along track is a shift in time, which only velocities can show.
    prior[_STEADY[1], _STEADY[1]] *= with_velocity and arc.velocity_noise is not None

    partials = drag[:, :, None] * readings[:, :1]  # of the acceleration
    partials[..., POSITION] = arc.gradient_1_s2
    partials[..., _SUNLIGHT] = np.linalg.norm(arc.sunlight_m_s2, axis=1)[:, None, None] * arc.sun_axes.mT  # eq. 3
    partials[..., _EARTHLIGHT] = arc.earthlight_m_s2
    angle = np.outer(np.arange(count) * h * 2 * np.pi / arc.period_s, _WAVE_CYCLES)
    partials[..., _WAVES] = np.hstack([np.cos(angle), np.sin(angle)])[:, None] * axes[:, 2 * _WAVE_AXES].mT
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
    kick_m_s = np.sqrt((arc.noise.force_m2_s3 + _FORCE_FLOOR_M2_S3) * h)
    sources = np.zeros((count, 3, _STATES))
    for source, state in enumerate([LEVEL, _CORRECTIONS[0] - 1]):
        sources[:, source, state] = np.sqrt(shocks[:, state, state])
    sources[:, 2, _VELOCITY] = kick_m_s * tuning.sizes[:, 2:] * axes[after, 2]
    free = _orbit_loading(arc, axes[after], forward[after], (acceleration / speed)[after], kick_m_s, tuning.sizes[:, 2])
    shocks[:, _ORBIT, _ORBIT] += free @ free.mT
    system = LinearSystem(prior, transition, forcing, shocks, *_measurements(arc, reference_m, axes, with_velocity))
    return Linearised(system, readings, sources)


def _misfit_m_s2(position_m: Array, acceleration_m_s2: Array, step_s: float) -> Array:
    """What δ²r = h²(1 + δ²/12 − δ⁴/240) a leaves over."""
    second = np.diff(acceleration_m_s2, 2, axis=0)
    fourth = np.pad(np.diff(second, 2, axis=0), ((1, 1), (0, 0)), mode="edge")
    modelled = acceleration_m_s2[1:-1] + second / 12 - fourth / 240
    return np.pad(np.diff(position_m, 2, axis=0) / step_s**2 - modelled, ((1, 1), (0, 0)))


def _parameters(arc: ProcessingArc, tuning: Tuning) -> tuple[Array, Array, Array]:
    """The transition, shocks and prior of all but the orbit, which stands still."""
    h = arc.step_s
    count = len(arc.nodes)
    noise = arc.noise
    memory_s = np.full(_STATES, np.inf)
    prior = np.zeros((_STATES, _STATES))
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

    coloured = slice(_SHORT[0], _STEADY[0])
    shocks[:, coloured, coloured] *= arc.loudness[:, None, None]
    prior[coloured, coloured] *= arc.loudness[0]
    shocks[:, _STEADY[0], _STEADY[0]] = arc.drift_m**2

    sigma = np.zeros(_STATES)
    error_m = 10 * np.sqrt(noise.position_m2.sum() + _WHITE_FLOOR_M2)
    sigma[POSITION], sigma[_STEADY] = error_m + 3 * _STEADY_M, _STEADY_M
    sigma[_VELOCITY] = error_m / h + 10 * _STEADY_M * 2 * np.pi / arc.period_s
    sigma[_SUNLIGHT.start : _EARTHLIGHT + 1] = arc.radiation_error * np.array(_SCALES[tuning.radiation_scales])
    sigma[_WAVES], sigma[LEVEL] = _WAVE_M_S2, _LEVEL_SIGMA * tuning.level[0]
    shocks[:, LEVEL, LEVEL] = (tuning.sizes[:, 0] * tuning.level) ** 2 * h / arc.period_s
    sizes = np.broadcast_arrays(tuning.sizes[:, 1], *arc.swings, _DETAIL * arc.swings[0])
    for state, cycles, damping, size in zip(_CORRECTIONS, _CYCLES, _DAMPING, sizes, strict=True):
        pair = slice(state - 1, state + 1)
        transition[:, pair, pair], unit = gauss_markov_2(2 * np.pi * cycles / arc.period_s, damping, h)
        shocks[:, pair, pair], sigma[pair] = unit * size[:, None, None] ** 2, size[0]
    return transition, shocks, prior + np.diag(sigma**2)


def _orbit_loading(
    arc: ProcessingArc, axes: Array, forward: Array, bend_1_s: Array, kick_m_s: float, across: Array
) -> Array:
    """[node, 6, source]: the shocks from forces that do no work, from glitches and steps, and from burns."""
    free_m_s = np.hypot(arc.turn_m_s, arc.impulse_m_s)
    sigma_m_s = [
        np.hypot(np.sqrt(RADIAL_SHARE) * kick_m_s, free_m_s),
        np.hypot(arc.impulse_m_s, _INEXACT * arc.jump_m * 2 * np.pi / arc.period_s),
        np.hypot(across * kick_m_s, free_m_s),
    ]
    directions = np.stack([np.cross(forward, axes[:, 2]), forward, axes[:, 2]], axis=2)
    loading = np.zeros((len(axes), 6, 6))
    loading[:, _VELOCITY, 3:] = directions * np.transpose(sigma_m_s)[:, None]
    # A jump keeps the energy: the speed makes up for the change of height.
    loading[:, POSITION, :3] = arc.jump_m[:, None, None] * np.eye(3)
    loading[:, _VELOCITY, :3] = arc.jump_m[:, None, None] * forward[:, :, None] * bend_1_s[:, None]
    return loading


def _measurements(
    arc: ProcessingArc, reference_m: Array, axes: Array, with_velocity: bool
) -> tuple[Array, Array, Array]:
    """The design, the normal points and their variances, on the local axes."""
    misfit, count = arc.normal_points(reference_m)
    design = np.zeros((len(axes), 6, _STATES))
    local = np.arange(3)
    design[:, POSITION, POSITION] = design[:, _VELOCITY, _VELOCITY] = axes
    design[:, local, _SHORT] = design[:, local, _LONG] = design[:, local, _STEADY] = design[:, 3 + local, _DRIFT] = 1
    white = np.full((len(axes), 6), np.inf)
    white[:, :3] = np.outer(arc.loudness, [*arc.noise.white_m2, arc.noise.white_m2.max()]) + _WHITE_FLOOR_M2
    if with_velocity and arc.velocity_noise:
        white[:, 3:] = arc.velocity_noise.white_m2_s2 + _SLOPE_M_S**2
    with np.errstate(divide="ignore"):
        variance = white / np.minimum(count, max(arc.step_s / arc.interval_s, 1))[:, None]
    return design, np.hstack([rotate(axes, misfit[:, :3]), rotate(axes, misfit[:, 3:])]), variance
