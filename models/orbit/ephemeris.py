"""A satellite's trajectory, as reported."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, Times


@dataclass(frozen=True)
class Ephemeris:
    """Earth-fixed (ITRF) states at strictly increasing TAI epochs. A missing epoch has no row.

    `joins_tai` holds the first epoch of each file or segment after the first: the orbit may jump there.
    A `predicted` orbit is, at least in part, an operator's forecast: its drag was assumed, not measured.
    """

    satellite: str
    tai: Times
    position_m: Array
    velocity_m_s: Array | None = None
    joins_tai: Times = field(default_factory=lambda: np.array([], dtype="datetime64[ns]"))
    predicted: bool = False
