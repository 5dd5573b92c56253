"""How observations meet the model."""

from dataclasses import dataclass, fields

import numpy as np

from ..models.arrays import Array
from ..models.errors import check_choice, check_range
from ..models.weather import Drivers
from ..models.weather.table import SLOT_HOURS
from .error_model import ErrorModel, given_or
from .timeline import storm_factor

# For a background whose errors are not known.
ARC_SIGMA = 0.01
LOCAL_SIGMA = 0.02
LOCAL_MEMORY_HOURS = 24.0
SMALL_SCALE_SIGMA = 0.1  # in quiet times: structure within an orbit, which orbit means cannot see

_A_PREDICTION_HOURS = 24.0


@dataclass(frozen=True)
class Cycle:
    """An arc still corrects the `lag_hours` before its own slot. With `sliding_window`, as in Constant et al. (2025,
    §2.6.1), only those slots are free, every arc within them is assimilated anew at each step, the regression is
    on density and not its logarithm, and a slot's estimate is the mean of its analyses.

    The rest are relative 1-sigma errors. The model misses each arc by `arc_sigma` (more in a storm), and each
    satellite's orbit by `local_sigma` for about `local_memory_hours`. Left at None, those three suit the background.
    `fixed_sigma`, if set, replaces the sigma of every arc. With `correlated_arcs` the filter uses the correlation of
    neighbouring arcs, unless that or `sliding_window` is set.

    A satellite whose drag departs from its neighbours' by `departure_sigma` has its ballistic coefficient estimated
    anew if `departures` is `reestimate`, and is left out from then on if that is `set_aside`. Each coefficient
    of arcs walks at random, in a year by the share `ballistic_drift`, or by its prior sigma if that is less.

    `element_sets` is `decay` to assimilate how fast their orbits shrink, at a cost linear in the objects, or `orbits`
    to hold each orbit in the state, as Gondelach and Linares (2020) do. For `orbits`, `element_noise` is `paper` for
    their eqs. 36 and 37. `adaptive` adds what an object's element sets disagree by, and the errors of its radiation
    pressure and attitude.
    """

    mode: str = "joint"
    lag_hours: int = 9  # how far back an arc still corrects the field
    sliding_window: bool = False  # assimilate the whole lag again at each step
    estimate_ballistic: bool = True  # or hold each Cd·A/m as given
    arc_sigma: float | None = None  # the model's error in one revolution; as measured for the background, else 0.01
    local_sigma: float | None = None  # its lasting error in one orbit plane; as measured, else 0.02
    local_memory_hours: float | None = None  # how long that lasts; as measured, else 24
    fixed_sigma: float | None = None  # relative, in place of every arc's own
    element_noise: str = "adaptive"  # or paper
    correlated_arcs: bool = True  # allow for noise that neighbouring arcs share
    departures: str = "reestimate"  # or set_aside, or ignore
    departure_sigma: float = 5.0  # how far drag must leave its neighbours' to count
    ballistic_drift: float = 0.04  # a year's random walk of each Cd·A/m; at most its ballistic_sigma
    element_sets: str = "decay"  # or orbits, with each orbit in the state: at most 100 objects
    raise_published: bool = True  # put the calibration objects' published Cd·A/m on TU Delft's scale

    def __post_init__(self) -> None:
        check_choice("mode", self.mode, ["joint", "per_satellite"])
        check_choice("cycle.lag_hours", str(self.lag_hours), [str(hours) for hours in range(0, 25, SLOT_HOURS)])
        check_range("cycle.arc_sigma", self.arc_sigma or 0, 0, 1)
        check_range("cycle.local_sigma", self.local_sigma or 0, 0, 1)
        check_range("cycle.local_memory_hours", given_or(self.local_memory_hours, 1), 1, 1e6)
        check_choice("cycle.element_sets", self.element_sets, ["decay", "orbits"])
        check_choice("cycle.element_noise", self.element_noise, ["adaptive", "paper"])
        check_choice("cycle.departures", self.departures, ["reestimate", "set_aside", "ignore"])
        check_range("cycle.departure_sigma", self.departure_sigma, 1, 100)
        check_range("cycle.ballistic_drift", self.ballistic_drift, 0, 1)
        if self.fixed_sigma is not None:
            check_range("cycle.fixed_sigma", self.fixed_sigma, 1e-3, 10)

    def settled(self, errors: ErrorModel | None, holds_tides: bool) -> "SettledCycle":
        """For a background with those `errors`. A model that `holds_tides` has a part of each plane's error already."""
        share = 0.5 if holds_tides else 1.0
        if errors is None:
            usual = {
                "arc_sigma": ARC_SIGMA,
                "local_sigma": share * LOCAL_SIGMA,
                "local_memory_hours": LOCAL_MEMORY_HOURS,
            }
        else:
            usual = {
                "arc_sigma": errors.orbit.sigma,
                "local_sigma": errors.plane.sigma if holds_tides else errors.whole_plane.sigma,
                "local_memory_hours": errors.plane.memory_hours,
            }
        values = {each.name: getattr(self, each.name) for each in fields(Cycle)}
        if self.local_sigma is not None:
            values["local_sigma"] = share * self.local_sigma
        values |= {name: given_or(values[name], value) for name, value in usual.items()}
        return SettledCycle(**values, errors=errors)


@dataclass(frozen=True)
class SettledCycle(Cycle):
    """With nothing left open. Its `local_sigma` is what the model's own states cannot hold.

    The methods give a value for each instant of `drivers`.
    """

    arc_sigma: float = ARC_SIGMA
    local_sigma: float = LOCAL_SIGMA
    local_memory_hours: float = LOCAL_MEMORY_HOURS
    errors: ErrorModel | None = None

    def revolution_sigma(self, drivers: Drivers) -> Array:
        """Of the model's passing error in the mean over one revolution."""
        return self.arc_sigma * (self.errors.orbit.unrest(drivers) if self.errors else storm_factor(drivers))

    def point_over_revolution(self, drivers: Drivers) -> Array:
        """How many times larger that error is at a point."""
        if self.errors is None:
            return np.full(len(drivers.ap), SMALL_SCALE_SIGMA / ARC_SIGMA)
        point, orbit = (term.sigma * term.unrest(drivers) for term in (self.errors.point, self.errors.orbit))
        return np.maximum(point / np.maximum(orbit, 1e-4), 1)

    def plane_sigma(self, drivers: Drivers) -> Array:
        """Of the error that the field leaves along any one orbit, at the least."""
        if self.errors is None:
            return np.full(len(drivers.ap), self.local_sigma)
        return np.hypot(self.local_sigma, self.revolution_sigma(drivers))

    @property
    def plane_memory_hours(self) -> float:
        """Of that error: one memory for its lasting and its passing part, with about their effect over a day."""
        if self.errors is None or not self.arc_sigma:
            return self.local_memory_hours
        memories = [min(self.local_memory_hours, _A_PREDICTION_HOURS), self.errors.orbit.memory_hours]
        return float(np.average(memories, weights=[self.local_sigma**2, self.arc_sigma**2]))

    def small_scale_sigma(self, drivers: Drivers) -> Array | None:
        """Of the structure within an orbit at 450 km, if it was measured."""
        return self.errors.point.sigma * self.errors.point.unrest(drivers) if self.errors else None
