"""What drag and radiation pressure need to know of a spacecraft."""

from dataclasses import dataclass

from .attitude import Attitude
from .panels import Panel


@dataclass(frozen=True)
class Spacecraft:
    """A cannonball, unless it has `panels`. `ballistic_sigma` is the relative 1-sigma of Cd·A/m.

    Panels take the place of `area_m2` and `reflectivity`, which then only give the two reference values below.
    Without an `attitude`, the body's x points ahead and its z down.
    """

    mass_kg: float
    area_m2: float
    drag_coefficient: float
    reflectivity: float = 1.3
    ballistic_sigma: float = 0.2
    panels: tuple[Panel, ...] = ()
    attitude: Attitude | None = None

    @property
    def ballistic_m2_kg(self) -> float:
        return self.drag_coefficient * self.area_m2 / self.mass_kg

    @property
    def radiation_m2_kg(self) -> float:
        return self.reflectivity * self.area_m2 / self.mass_kg
