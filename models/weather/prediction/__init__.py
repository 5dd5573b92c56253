"""rhocast's own forecast of F10.7 and ap, with its errors. docs/drivers.md has the method."""

from .expected import Expected, expected_indices
from .weights import Weights, shipped_weights

__all__ = ["Expected", "Weights", "expected_indices", "shipped_weights"]
