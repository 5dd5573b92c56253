"""The filter's march through time: add a slot, take in the arcs that end in it, and retire an old slot."""

from dataclasses import dataclass

import numpy as np

from ..models.arrays import Array, Indices, Mask
from ..models.atmosphere.corrected import SLOT, CorrectedMsis
from ..models.errors import check_choice, check_range
from ..models.progress import Progress
from ..models.weather import SpaceWeather
from ..models.weather.table import SLOT_HOURS
from ..observations.densities import Observations
from ..observations.operators import OrbitMean
from .filters import Enkf
from .states.ballistic import BallisticState
from .states.drivers import DriverState, MsisCorrections
from .update import Batch, update


@dataclass(frozen=True)
class Cycle:
    """How observations meet the model.

    An arc still corrects the `lag_hours` before its own slot. With `sliding_window`, as in Constant et al. (2025,
    §2.6.1), only those slots are free, every arc within them is assimilated anew at each step, the regression is
    on density and not its logarithm, and a slot's estimate is the mean of its analyses.

    The rest are relative 1-sigma errors. The model misses each arc by `arc_sigma` (more in a storm), and each
    satellite's orbit by `local_sigma` for about `local_memory_hours`. `fixed_sigma`, if set, replaces the sigma of
    every observation.
    """

    mode: str = "joint"
    lag_hours: int = 9
    sliding_window: bool = False
    estimate_ballistic: bool = True
    arc_sigma: float = 0.01
    local_sigma: float = 0.02
    local_memory_hours: float = 24.0
    fixed_sigma: float | None = None

    def __post_init__(self) -> None:
        check_choice("mode", self.mode, ["joint", "per_satellite"])
        check_choice("cycle.lag_hours", str(self.lag_hours), [str(hours) for hours in range(0, 25, SLOT_HOURS)])
        check_range("cycle.arc_sigma", self.arc_sigma, 0, 1)
        check_range("cycle.local_sigma", self.local_sigma, 0, 1)
        check_range("cycle.local_memory_hours", self.local_memory_hours, 1, 1e6)
        if self.fixed_sigma is not None:
            check_range("cycle.fixed_sigma", self.fixed_sigma, 1e-3, 10)


@dataclass(frozen=True)
class Span:
    """The indices, and the slots over which a run estimates."""

    weather: SpaceWeather
    start_utc: np.datetime64
    slots: int


@dataclass(frozen=True)
class Outcome:
    """`ballistic_log_ratio` and `ballistic_sigma` are [slot, satellite]; the rest have one row an arc."""

    atmosphere: CorrectedMsis
    ballistic_log_ratio: Array
    ballistic_sigma: Array
    used: Mask
    innovation_sigmas: Array


def run_cycle(
    arcs: Observations,
    satellite: Indices,
    operator: OrbitMean,
    span: Span,
    enkf: Enkf,
    model: MsisCorrections,
    cycle: Cycle,
    rng: np.random.Generator,
    progress: Progress,
) -> Outcome:
    """`satellite` numbers the satellites of `arcs` from zero. Every arc lies within `span`."""
    first = (arcs.start_utc - span.start_utc) // SLOT
    last = -((span.start_utc - arcs.end_utc) // SLOT) - 1
    lag = cycle.lag_hours // SLOT_HOURS
    window = lag + 1 if cycle.sliding_window else None
    reach = max(lag, int((last - first).max()))
    atmosphere = DriverState(model, span.weather, span.start_utc, (enkf.members, span.slots), reach, window)
    prior_sigma = arcs.ballistic_sigma[np.unique(satellite, return_index=True)[1]]
    ballistic = BallisticState(prior_sigma * cycle.estimate_ballistic, cycle.local_sigma, enkf.members)
    sigma = arcs.sigma_kg_m3 if cycle.fixed_sigma is None else cycle.fixed_sigma * np.abs(arcs.density_kg_m3)
    observations = Batch(satellite, arcs.density_kg_m3, sigma, (cycle.arc_sigma * atmosphere.storm_factor[last]) ** 2)

    used, innovation = np.zeros(len(arcs), dtype=bool), np.full(len(arcs), np.nan)
    history = np.empty((2, span.slots, len(prior_sigma)))
    surprise = 1.0
    for slot in progress(range(span.slots), "Assimilating"):
        atmosphere.advance(ballistic.members, np.sqrt(max(surprise, 1)), rng)
        ballistic.advance(np.exp(-SLOT_HOURS / cycle.local_memory_hours))
        if window:
            rows = np.flatnonzero((first >= slot - lag) & (last <= slot) & (slot >= min(lag, span.slots - 1)))
        else:
            rows = np.flatnonzero(last == slot)
        if len(rows):
            predicted = operator[rows].predict(atmosphere.atmosphere())
            taken, innovation[rows] = update(
                enkf, atmosphere, ballistic, observations[rows], predicted, not window, rng
            )
            used[rows] |= taken
            # When most arcs surprise the filter it is the model that is off. More noise lets the filter catch up,
            # where it would otherwise screen out the very observations that it needs.
            surprise = (surprise + np.median(np.minimum(innovation[rows] ** 2, enkf.outlier_sigma**2))) / 2
        else:
            surprise = (surprise + 1) / 2
        history[:, slot] = ballistic.log_ratio, ballistic.sigma
        if slot >= lag:
            atmosphere.retire(slot - lag)
    for slot in range(max(span.slots - lag, 0), span.slots):
        atmosphere.retire(slot)
    return Outcome(atmosphere.estimate, history[0], history[1], used, innovation)
