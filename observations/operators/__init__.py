"""From a model to the measurement it predicts."""

from .orbit_mean import OrbitMean, orbit_mean

__all__ = ["OrbitMean", "orbit_mean"]
