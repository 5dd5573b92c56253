"""What is measured."""

from .densities import Observations, Status
from .instrument import Measurements
from .measured import MeasuredDensity, as_observations

__all__ = ["MeasuredDensity", "Measurements", "Observations", "Status", "as_observations"]
