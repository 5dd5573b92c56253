"""What a run gives back: the field, the ballistic coefficients, and what became of every arc."""

from dataclasses import dataclass

from ..models.arrays import Array, Strings, Times
from ..observations.densities import Observations
from .field.density import DensityField


@dataclass(frozen=True)
class Ballistics:
    """Cd·A/m of each assimilated satellite. The estimate and its relative sigma are [time, satellite].

    `departed_utc` is when a satellite's drag left its neighbours', or NaT if it never did.
    """

    satellite: Strings
    utc: Times
    prior_m2_kg: Array
    prior_sigma: Array
    estimate_m2_kg: Array
    sigma: Array
    departed_utc: Times


@dataclass(frozen=True)
class Analysis:
    """The arrays hold one orbit mean for each row of `observations`, or NaN where there is none.

    `innovation_sigmas` is how far each arc lay from the filter's prediction of it; for an element set, the RMS of
    that. `element_innovation_sigmas` [measurement, 6] holds every hourly one, for p, f, g, h, k and L.
    """

    field: DensityField
    ballistics: Ballistics
    observations: Observations
    background_kg_m3: Array
    density_kg_m3: Array
    sigma_kg_m3: Array
    innovation_sigmas: Array
    element_innovation_sigmas: Array
