"""How observations meet the model."""

from dataclasses import dataclass

from ..models.errors import check_choice, check_range
from ..models.weather.table import SLOT_HOURS


@dataclass(frozen=True)
class Cycle:
    """An arc still corrects the `lag_hours` before its own slot. With `sliding_window`, as in Constant et al. (2025,
    §2.6.1), only those slots are free, every arc within them is assimilated anew at each step, the regression is
    on density and not its logarithm, and a slot's estimate is the mean of its analyses.

    The rest are relative 1-sigma errors. The model misses each arc by `arc_sigma` (more in a storm), and each
    satellite's orbit by `local_sigma` for about `local_memory_hours`. `fixed_sigma`, if set, replaces the sigma of
    every arc. With `correlated_arcs` the filter uses the correlation of neighbouring arcs, unless that or
    `sliding_window` is set.

    A satellite whose drag departs from its neighbours' by `departure_sigma` has its ballistic coefficient estimated
    anew if `departures` is `reestimate`, and is left out from then on if that is `set_aside`. Each coefficient
    of arcs walks at random, in a year by the share `ballistic_drift`, or by its prior sigma if that is less.

    `element_sets` is `decay` to assimilate how fast their orbits shrink, at a cost linear in the objects, or `orbits`
    to hold each orbit in the state, as Gondelach and Linares (2020) do. For `orbits`, `element_noise` is `paper` for
    their eqs. 36 and 37. `adaptive` adds what an object's element sets disagree by, and the errors of its radiation
    pressure and attitude.
    """

    mode: str = "joint"
    lag_hours: int = 9
    sliding_window: bool = False
    estimate_ballistic: bool = True
    arc_sigma: float = 0.01
    local_sigma: float = 0.02
    local_memory_hours: float = 24.0
    fixed_sigma: float | None = None
    element_noise: str = "adaptive"
    correlated_arcs: bool = True
    departures: str = "reestimate"
    departure_sigma: float = 5.0
    ballistic_drift: float = 0.04
    element_sets: str = "decay"

    def __post_init__(self) -> None:
        check_choice("mode", self.mode, ["joint", "per_satellite"])
        check_choice("cycle.lag_hours", str(self.lag_hours), [str(hours) for hours in range(0, 25, SLOT_HOURS)])
        check_range("cycle.arc_sigma", self.arc_sigma, 0, 1)
        check_range("cycle.local_sigma", self.local_sigma, 0, 1)
        check_range("cycle.local_memory_hours", self.local_memory_hours, 1, 1e6)
        check_choice("cycle.element_sets", self.element_sets, ["decay", "orbits"])
        check_choice("cycle.element_noise", self.element_noise, ["adaptive", "paper"])
        check_choice("cycle.departures", self.departures, ["reestimate", "set_aside", "ignore"])
        check_range("cycle.departure_sigma", self.departure_sigma, 1, 100)
        check_range("cycle.ballistic_drift", self.ballistic_drift, 0, 1)
        if self.fixed_sigma is not None:
            check_range("cycle.fixed_sigma", self.fixed_sigma, 1e-3, 10)
