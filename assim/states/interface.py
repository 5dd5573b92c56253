"""What a filter leaves behind, for each model."""

from .driver_corrections.posterior import DriverEstimate
from .reduced.posterior import ReducedEstimate

Estimate = DriverEstimate | ReducedEstimate
