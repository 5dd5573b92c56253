"""The energy dissipation rate method, with two end points an arc (Constant et al. 2025, §2.2)."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import distance_transform_edt, median_filter, uniform_filter1d

from ...models.arrays import Array, Indices, Mask
from ...models.earth.frames import spin_rad_s
from ...models.robust import robust_sigma
from .prepare.track import Track

_EDGE_NODES = 4
_LOCAL_S = 120.0


def orbit_energy_j_kg(track: Track) -> Array:
    """Eq. 1, less the work done so far by the Sun, the Moon, tides and radiation."""
    velocity = track.itrf_velocity_m_s
    carried = np.cross(spin_rad_s(track.tai), track.itrf_position_m)
    work = cumulative_trapezoid(track.power_w_kg, dx=track.step_s, initial=0)
    return np.vecdot(velocity, velocity) / 2 - np.vecdot(carried, carried) / 2 - track.potential_j_kg - work


def effective_density(energy_loss_j_kg: Array, ballistic_m2_kg: Array | float, speed_cubed_integral: Array) -> Array:
    """Mean density over each arc, weighted by speed cubed (eq. 4)."""
    return 2 * energy_loss_j_kg / (ballistic_m2_kg * speed_cubed_integral)


def sound_end_points(track: Track, edges: Indices, disturbed: Mask) -> Indices:
    """An end point inside a glitch moves to the nearest sound node, if one lies within a quarter revolution.

    So does one among the first or last nodes, where a velocity derived from positions is poor.
    """
    disturbed = np.pad(disturbed[_EDGE_NODES:-_EDGE_NODES], _EDGE_NODES, constant_values=True)
    if disturbed.all():
        return edges
    distance, (nearest,) = distance_transform_edt(disturbed, return_indices=True)  # type: ignore[misc]
    return np.where(distance[edges] * track.step_s < track.period_s / 4, nearest[edges], edges)


def two_point_density(
    track: Track, edges: Indices, _reference_m2_kg: float | None = None
) -> tuple[Array, Array, Array]:
    """The density of each arc between `edges`, its sigma, and its correlation with the arc before."""
    energy = orbit_energy_j_kg(track)
    density = track.nominal_density_kg_m3
    weights = np.array([np.ones(len(track)), density, density * track.ballistic_m2_kg])
    sums = cumulative_trapezoid(weights * track.speed_cubed, dx=track.step_s, initial=0)
    integral, nominal, nominal_loss = np.diff(sums[:, edges])
    ballistic_m2_kg = nominal_loss / nominal  # a coefficient that varies counts most where the air is densest
    variance = _end_point_variance_j2_kg2(track, energy, edges)
    loss_sigma = np.sqrt(variance[:-1] + variance[1:])
    before_sigma = np.r_[loss_sigma[0], loss_sigma[:-1]]  # the first arc's neighbour is taken to be like it
    return (
        effective_density(-np.diff(energy[edges]), ballistic_m2_kg, integral),
        effective_density(loss_sigma, ballistic_m2_kg, integral),
        -variance[:-1] / (loss_sigma * before_sigma),
    )


def _end_point_variance_j2_kg2(track: Track, energy_j_kg: Array, edges: Indices) -> Array:
    """Slide an arc along the orbit: the true loss hardly changes, so its scatter is the noise of the end points."""
    revolution = round(track.period_s / track.step_s)
    white = np.sqrt(2 / 6) * robust_sigma(np.diff(energy_j_kg[track.observed], 2))
    if len(track) < 1.5 * revolution:
        return np.full(len(edges), white**2 / 2)
    loss = energy_j_kg[:-revolution] - energy_j_kg[revolution:]
    scatter = loss - median_filter(loss, 2 * revolution, mode="reflect")
    # The scatter at a node holds the noise of that node and of the one a revolution later, in equal parts.
    local = uniform_filter1d(scatter**2, round(_LOCAL_S / track.step_s) + 1)
    at_edges = np.minimum(*(local[np.clip(edges - back, 0, len(loss) - 1)] for back in (0, revolution)))
    usual = np.maximum(white, robust_sigma(scatter)) ** 2
    return np.where(at_edges > 4 * usual, at_edges, usual / 2)
