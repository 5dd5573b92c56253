"""A satellite's trajectory, as reported."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, Mask, Times

# What a file says of its own orbit, from `first_tai` on. NaT and NaN stand for what it does not say.
ORIGIN = np.dtype(
    [
        ("first_tai", "datetime64[ns]"),
        ("predicted_after_tai", "datetime64[ns]"),
        ("mass_kg", float),
        ("area_m2", float),
        ("drag_coefficient", float),
    ]
)
BODY = "mass_kg", "area_m2", "drag_coefficient"
NEVER = np.datetime64("NaT", "ns")


@dataclass(frozen=True)
class Ephemeris:
    """Earth-fixed (ITRF) states at strictly increasing TAI epochs. A missing epoch has no row.

    `joins_tai` holds the first epoch of each file or segment after the first: the orbit may jump there.
    A `predicted` orbit is, at least in part, an operator's forecast: its drag was assumed, not measured.
    `origins` has a row of `ORIGIN` for each file or segment, or none if there is no more to say.
    """

    satellite: str
    tai: Times
    position_m: Array
    velocity_m_s: Array | None = None
    joins_tai: Times = field(default_factory=lambda: np.array([], dtype="datetime64[ns]"))
    predicted: bool = False
    origins: np.ndarray = field(default_factory=lambda: np.empty(0, ORIGIN))

    def origins_at(self, tai: Times) -> np.ndarray:
        """A row of `ORIGIN` for each instant."""
        origins = self.origins
        if not len(origins):
            before_tai = self.tai[0] - np.timedelta64(1, "ns") if self.predicted else NEVER
            origins = np.array([(self.tai[0], before_tai, np.nan, np.nan, np.nan)], ORIGIN)
        return origins[np.maximum(np.searchsorted(origins["first_tai"], tai, side="right") - 1, 0)]

    def is_predicted(self, tai: Times) -> Mask:
        return self.predicted & (tai > self.origins_at(tai)["predicted_after_tai"])
