"""What is measured."""

from .densities import Observations, Status
from .measured import MeasuredDensity, as_observations

__all__ = ["MeasuredDensity", "Observations", "Status", "as_observations"]
