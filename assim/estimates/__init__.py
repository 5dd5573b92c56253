"""What a filter leaves behind, for each model."""

from .drivers import DriverEstimate
from .reduced import ReducedEstimate

Estimate = DriverEstimate | ReducedEstimate
