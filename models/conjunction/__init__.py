"""Orbit uncertainty, and the probability of collision."""

from .assessment import Assessment, assess
from .brute_force import MonteCarlo
from .checks import mahalanobis_consistency, normality_p_values
from .debiasing import debiased
from .encounter import closest_approach
from .foster import foster_pc
from .pair import Conjunction
from .sampling import ConstantFactor, DensitySampling, GaussMarkovFactor, IndependentDraws, MeanDensity
from .trials import UncertainOrbit, propagate_nominal, propagate_trials

__all__ = [
    "Assessment",
    "Conjunction",
    "ConstantFactor",
    "DensitySampling",
    "GaussMarkovFactor",
    "IndependentDraws",
    "MeanDensity",
    "MonteCarlo",
    "UncertainOrbit",
    "assess",
    "closest_approach",
    "debiased",
    "foster_pc",
    "mahalanobis_consistency",
    "normality_p_values",
    "propagate_nominal",
    "propagate_trials",
]
