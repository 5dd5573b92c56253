"""The static gravity field."""

from dataclasses import dataclass

from ..arrays import Array


@dataclass(frozen=True)
class GravityField:
    """Fully normalised, tide-free coefficients, indexed [degree, order]."""

    name: str
    gm_m3_s2: float
    radius_m: float
    c: Array
    s: Array
