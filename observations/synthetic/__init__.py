"""Simulated constellations, their true flights, and orbit noise."""

from .constellation import Constellation, Shell, mixed_shells, starlink
from .flight import PERIODS, Flight, Upset, fly
from .noise import TIERS, OrbitNoise, with_orbit_noise
from .products import Product
from .truth import truth_of

__all__ = [
    "PERIODS",
    "TIERS",
    "Constellation",
    "Flight",
    "OrbitNoise",
    "Product",
    "Shell",
    "Upset",
    "fly",
    "mixed_shells",
    "starlink",
    "truth_of",
    "with_orbit_noise",
]
