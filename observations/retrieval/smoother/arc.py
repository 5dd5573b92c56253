"""A processing arc of the smoother: its nodes in the GCRF, and the reported states as measurements at them."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from ....models.arrays import Array, Indices
from ....models.earth.frames import gcrf_to_itrf, rotate, rotate_back, spin_rad_s
from ....models.earth.gravity import GravityField
from ....models.earth.time import seconds
from ....models.orbit.forces import sky
from ....models.orbit.radiation import earth_pressure_pa, solar_pressure_pa
from ..blocks import Block
from ..noise.spectrum import Noise
from ..prepare.velocities import VelocityNoise, local_axes

_STEP_S = 30.0
_POINTS = 8  # of the polynomial that carries the reference to the reported epochs
_BURST_FREEDOM = 3.0
_ECLIPTIC_POLE = np.array([0.0, -0.397777, 0.917482])
_BASIS = np.linalg.inv(np.vander(np.arange(_POINTS) - (_POINTS - 1) / 2, increasing=True))


@dataclass(frozen=True)
class ProcessingArc:
    """One row a node, but for the reported epochs. Vectors are in the GCRF."""

    nodes: Indices  # of the block's path
    step_s: float
    period_s: float
    gravity: GravityField
    gcrf_to_itrf: Array
    first_reference_m: Array
    gradient_1_s2: Array  # [node, 3, 3]: of gravity to degree 2. What it misses, the next pass makes good.
    perturbation_m_s2: Array
    nominal_density_kg_m3: Array
    local_nominal_drag_m_s2: Array
    weight: Array  # in the mean density of an arc
    sun_axes: Array  # [node, 3, 3]: the rows are û, v̂ and ŵ of eq. 3
    sunlight_m_s2: Array
    earthlight_m_s2: Array
    radiation_error: float
    swings: Array
    first_level: Array  # the rough ratio of the density to the nominal one
    # The sigmas of what may happen in the step to the next node: two changes that keep the energy, and one of speed.
    jump_m: Array
    turn_m_s: Array
    impulse_m_s: Array
    drift_m: Array  # and of a change in the radial error of the positions
    loudness: Array  # the factor on the variances of their noise
    epoch_steps: Array  # the time of each sound reported epoch, in steps from the first node
    position_m: Array
    velocity_m_s: Array | None
    interval_s: float  # between the epochs that the noise is stated for
    noise: Noise
    velocity_noise: VelocityNoise | None

    def normal_points(self, reference_m: Array) -> tuple[Array, Array]:
        """The mean [node, 6] of the states less the reference, over the epochs nearest each node; their count."""
        first = np.floor(self.epoch_steps).astype(int) - (_POINTS // 2 - 1)
        nearest = np.rint(self.epoch_steps).astype(int)
        order = np.arange(_POINTS)
        powers = (self.epoch_steps - first - (_POINTS - 1) / 2)[:, None] ** order
        around_m = reference_m[first[:, None] + order] - reference_m[nearest, None]
        misfit = np.zeros((len(nearest), 6))
        misfit[:, :3] = self.position_m - reference_m[nearest] - np.einsum("ep,epa->ea", powers @ _BASIS, around_m)
        if self.velocity_m_s is not None:
            slopes = powers[:, :-1] * order[1:] @ _BASIS[1:] / self.step_s
            misfit[:, 3:] = self.velocity_m_s - np.einsum("ep,epa->ea", slopes, around_m)
        count = np.bincount(nearest, minlength=len(reference_m))
        sums = np.column_stack([np.bincount(nearest, each, len(reference_m)) for each in misfit.T])
        return sums / np.maximum(count, 1)[:, None], count * 1.0

    def motion(self, reference_m: Array) -> tuple[Array, Array, Array, Array]:
        """The reference's velocity, local axes, acceleration without drag, and drag at the nominal density."""
        velocity = np.gradient(reference_m, self.step_s, axis=0, edge_order=2)
        velocity *= 1 + (2 * np.pi * self.step_s / self.period_s) ** 2 / 6  # from the chord to the arc
        gravity = rotate_back(self.gcrf_to_itrf, self.gravity.evaluate(rotate(self.gcrf_to_itrf, reference_m))[1])
        axes = local_axes(reference_m, velocity)
        return velocity, axes, gravity + self.perturbation_m_s2, rotate_back(axes, self.local_nominal_drag_m_s2)


def processing_arc(block: Block, velocity_noise: VelocityNoise | None, part: slice) -> ProcessingArc:
    """That `part` of the block's path, at steps of 30 s or less."""
    path = block.path
    screened = block.screened
    reported = block.reported
    stride = max(int(_STEP_S / path.step_s + 1e-6), 1)
    nodes = np.arange(len(path))[part][::stride]
    step_s = stride * path.step_s
    tai = path.tai[nodes]
    position = path.itrf_position_m[nodes]
    above = sky(tai)

    def gathered(sigma: Array) -> Array:
        return np.sqrt(np.add.reduceat(sigma[: nodes[-1] + 1] ** 2, nodes))

    def inertial(vectors: Array) -> Array:
        return rotate_back(above.gcrf_to_itrf, vectors)

    freedoms = screened.freedoms
    burst_m = _BURST_FREEDOM * screened.freedoms.burst_m * screened.disturbed
    jump_m = np.hypot(freedoms.jump_m, burst_m)
    # The polynomial through a jump is wrong near it, and any is poor at its ends.
    sound = maximum_filter1d((jump_m > 0) | (freedoms.impulse_m_s > 0), _POINTS * stride + 1) == 0
    steps = seconds(reported.tai - tai[0]) / step_s
    centred = (steps >= _POINTS // 2 - 1) & (steps < len(nodes) - _POINTS // 2)
    rows = np.flatnonzero(centred & sound[path.node(reported.tai)])
    rotation = gcrf_to_itrf(reported.tai[rows])
    velocity = None
    if reported.velocity_m_s is not None:
        carried = np.cross(spin_rad_s(reported.tai[rows]), reported.position_m[rows])
        velocity = rotate_back(rotation, reported.velocity_m_s[rows] + carried)

    oblate = block.forces.gravity.truncated(2)
    sides = [oblate.evaluate(position + half)[1] - oblate.evaluate(position - half)[1] for half in np.eye(3) / 2]
    gradient = np.stack(sides, axis=-1)
    to_sun = inertial(above.sun_itrf_m) / np.linalg.norm(above.sun_itrf_m, axis=1, keepdims=True)
    pole = np.broadcast_to(_ECLIPTIC_POLE, to_sun.shape)
    lightness = block.spacecraft.radiation_m2_kg
    sunlight = lightness * block.forces.solar_radiation * solar_pressure_pa(position, above.sun_itrf_m)
    earthlight = lightness * block.forces.earth_radiation * earth_pressure_pa(position, above.sun_itrf_m)
    # The nodes place the edge of the Earth's shadow only to within a step.
    shadow_m_s = np.abs(np.diff(np.linalg.norm(sunlight, axis=1), append=np.linalg.norm(sunlight[-1]))) * step_s
    return ProcessingArc(
        nodes=nodes,
        step_s=step_s,
        period_s=path.period_s,
        gravity=block.forces.gravity,
        gcrf_to_itrf=above.gcrf_to_itrf,
        first_reference_m=inertial(position),
        gradient_1_s2=above.gcrf_to_itrf.mT @ gradient @ above.gcrf_to_itrf,
        perturbation_m_s2=inertial(path.itrf_perturbation_m_s2[nodes]),
        nominal_density_kg_m3=path.nominal_density_kg_m3[nodes],
        local_nominal_drag_m_s2=path.local_nominal_drag_m_s2[nodes],
        weight=(weight := path.speed_cubed[nodes]) / weight.mean(),
        sun_axes=np.stack([to_sun, np.cross(pole, to_sun), pole], axis=1),
        sunlight_m_s2=inertial(sunlight),
        earthlight_m_s2=inertial(earthlight),
        radiation_error=block.radiation_error,
        swings=block.swings,
        first_level=freedoms.level[nodes],
        jump_m=gathered(jump_m),
        turn_m_s=gathered(np.hypot(freedoms.jump_m * 2 * np.pi / path.period_s, burst_m / path.step_s)),
        impulse_m_s=np.hypot(gathered(freedoms.impulse_m_s), shadow_m_s),
        drift_m=gathered(np.maximum(freedoms.drift_m, freedoms.jump_m)),
        loudness=np.broadcast_to(screened.noise.loudness, len(path))[nodes],
        epoch_steps=steps[rows],
        position_m=rotate_back(rotation, reported.position_m[rows]),
        velocity_m_s=velocity,
        interval_s=path.interval_s,
        noise=screened.noise,
        velocity_noise=velocity_noise,
    )
