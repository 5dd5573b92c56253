"""What drag and radiation pressure need to know of a spacecraft."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Spacecraft:
    """A cannonball. `ballistic_sigma` is the relative 1-sigma of Cd·A/m."""

    mass_kg: float
    area_m2: float
    drag_coefficient: float
    reflectivity: float = 1.3
    ballistic_sigma: float = 0.2

    @property
    def ballistic_m2_kg(self) -> float:
        return self.drag_coefficient * self.area_m2 / self.mass_kg

    @property
    def radiation_m2_kg(self) -> float:
        return self.reflectivity * self.area_m2 / self.mass_kg
