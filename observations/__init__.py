"""What is measured."""

from .densities import Observations, Status

__all__ = ["Observations", "Status"]
