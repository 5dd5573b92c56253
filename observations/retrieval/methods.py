"""Each method's way from a block of arcs to their densities."""

from ..densities import Status
from .accelerometry.density import accelerometry
from .blocks import Block, Estimate, Series
from .edr import sound_end_points, two_point_density
from .prepare.arcs import touches
from .settings import Retrieval
from .smoother.iteration import smoother

__all__ = ["Block", "Estimate", "Series", "estimate"]


def estimate(block: Block, retrieval: Retrieval) -> Estimate:
    match retrieval.method:
        case "edr":
            return _two_points(block)
        case "accelerometry":
            return accelerometry(block, retrieval.window_minutes and 60 * retrieval.window_minutes)
        case "smoother":
            return smoother(block, retrieval.radiation_scales)
    return _orbit_fit(block)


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
