"""What every method is given, and what it gives back."""

from dataclasses import dataclass, field

from ...models.arrays import Array, Indices, Mask
from ...models.orbit.spacecraft import Spacecraft
from ..densities import Status
from .arcs import touches
from .edr import sound_end_points, two_point_density
from .screening import ScreenedFit
from .settings import Retrieval
from .track import Track


@dataclass(frozen=True)
class Block:
    """Consecutive arcs between the nodes `bounds` of `path`."""

    path: Track
    bounds: Indices
    screened: ScreenedFit
    spacecraft: Spacecraft


@dataclass(frozen=True)
class Estimate:
    """For each arc between `bounds`, which a method may have moved. `correlation` is with the arc before.

    `sigma_kg_m3` is the part of the error that the correlation applies to, and `doubt_kg_m3` is new in each arc.
    `unusable` holds the arcs that this method cannot measure, besides those that screening sets aside for all.
    """

    bounds: Indices
    density_kg_m3: Array
    sigma_kg_m3: Array
    correlation: Array
    doubt_kg_m3: Array | float = 0.0
    unusable: dict[Status, Mask] = field(default_factory=dict)


def estimate(block: Block, retrieval: Retrieval) -> Estimate:
    return _two_points(block) if retrieval.method == "edr" else _orbit_fit(block)


def _orbit_fit(block: Block) -> Estimate:
    fit = block.screened.fit
    return Estimate(block.bounds, fit.density_kg_m3, fit.sigma_kg_m3, fit.correlation, block.screened.step_doubt_kg_m3)


def _two_points(block: Block) -> Estimate:
    disturbed = block.screened.disturbed
    bounds = sound_end_points(block.path, block.bounds, disturbed)
    unusable = {
        Status.GLITCH: disturbed[bounds[:-1]] | disturbed[bounds[1:]],
        Status.STEP: touches(block.screened.step, bounds),
    }
    return Estimate(bounds, *two_point_density(block.path, bounds, block.spacecraft.ballistic_m2_kg), unusable=unusable)
