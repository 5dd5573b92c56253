"""Monte Carlo propagation against Orekit, under the forces of Paul et al. (2023, Table 6), through a storm."""

import resource
import statistics
import sys
import time
from collections.abc import Iterator

import numpy as np

from ...models.arrays import Array
from ...models.atmosphere import Msis
from ...models.conjunction.sampling import MeanDensity
from ...models.conjunction.trials import UncertainOrbit, propagate_nominal, propagate_trials
from ...models.earth import egm2008, utc_to_tai
from ...models.earth.frames import gcrf_to_itrf, rotate_back
from ...models.earth.time import DAY, HOUR, SECOND
from ...models.orbit import ForceModel, Spacecraft
from ...models.orbit.propagation import propagate
from ...observations.synthetic.constellation import circular_state
from .orekit_peer import orekit_msis, orekit_position_m
from .timing import Comparison

_TRIALS, _DAYS, _DEGREE = 1000, 3, 12
_START_UTC = np.datetime64("2002-09-05T01:00", "ns")
_PEER_TRIALS = 3
_TOLERANCE_M, _TIGHT_TOLERANCE_M = 1e-6, 1e-8  # the first gives Orekit about the error that rhocast has


def comparisons() -> Iterator[Comparison]:
    """Each side's own error is its distance from a finer run of itself. Orekit flies the first few trials."""
    forces = ForceModel(egm2008().truncated(_DEGREE), solid_tides=False, earth_radiation=False)
    craft = Spacecraft(185, 5, 2.2, ballistic_sigma=0)
    air = Msis()
    orbit = UncertainOrbit(circular_state(500, 43, 10, 20), np.diag([14.0] * 3 + [0.05] * 3) ** 2, craft)
    utc = _START_UTC + np.array([0, _DAYS]) * DAY

    propagate_nominal([orbit], _START_UTC, utc[:1] + HOUR, forces, air)  # compiles and loads
    began = time.process_time()
    (states,) = propagate_trials([orbit], _START_UTC, utc, forces, MeanDensity(air), _TRIALS, np.random.default_rng(0))
    ours_s = (time.process_time() - began) / _TRIALS
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    starts = states[:_PEER_TRIALS, 0]
    ours_m = states[:_PEER_TRIALS, 1, :3]
    tai = utc_to_tai(utc)
    finer_m = rotate_back(gcrf_to_itrf(tai), propagate(starts, [craft] * _PEER_TRIALS, tai, forces, air)[..., :3])[:, 1]

    their_air = orekit_msis()

    def flown(state: Array, tolerance_m: float) -> tuple[Array, float]:
        began = time.thread_time()  # without Java's compiler threads
        end_m = orekit_position_m(state, craft, _START_UTC, _DAYS * DAY / SECOND, forces, their_air, tolerance_m)
        return end_m, time.thread_time() - began

    tight_m = [flown(state, _TIGHT_TOLERANCE_M)[0] for state in starts]  # which also warms Java up
    theirs_m, times_s = zip(*(flown(state, _TOLERANCE_M) for state in starts), strict=True)
    theirs_s = statistics.median(times_s)

    def apart_m(some: object, others: object) -> float:
        return float(np.linalg.norm(np.array(some) - np.array(others), axis=1).max())

    yield Comparison(
        f"One of {_TRIALS} Monte Carlo trials over {_DAYS} days at {_DEGREE}×{_DEGREE}, with NRLMSISE-00",
        "Orekit",
        ours_s,
        theirs_s,
        f"It peaks at {peak_gb:.2f} GB and errs by {apart_m(ours_m, finer_m):.1f} m, Orekit by "
        f"{apart_m(theirs_m, tight_m):.1f} m. They end within {apart_m(ours_m, theirs_m):.0f} m.",
    )
