"""Both probabilities of a conjunction, and the reasons to doubt the two-dimensional one."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .brute_force import Count, MonteCarlo, brute_force
from .foster import EncounterPlane
from .likeliest import Likeliest, likeliest
from .pair import Conjunction, PairElements

_FARTHEST_S = 3600.0
_LONG = 0.02  # of a revolution
_WIDTH_SIGMAS = 5.0
_WIDE = 0.1  # of the relative speed
_CURVED_RATIO = 1.1
_NEGLIGIBLE_PC = 1e-15
_TELLING_HITS = 10


@dataclass(frozen=True)
class Assessment:
    """`pc` is Foster's at `tca_utc`, and `curved_pc` the same at the likeliest collision of the curved orbits.

    `curved_pc` is NaN if even that encounter is not short and straight. `doubts` says which
    assumptions of `pc` fail, or why they could not be tested.
    """

    tca_utc: np.datetime64
    miss_distance_m: float
    relative_speed_m_s: float
    plane: EncounterPlane
    pc: float
    curved_pc: float
    count: Count | None
    doubts: tuple[str, ...]


def assess(conjunction: Conjunction, effort: MonteCarlo, rng: np.random.Generator) -> Assessment:
    """The time of closest approach is refined along the straight line that Foster's method assumes."""
    position_m, velocity_m_s = np.split(conjunction.states[1] - conjunction.states[0], 2)
    plane = EncounterPlane.of(position_m, velocity_m_s, conjunction.relative_covariance_m2())
    speed_m_s = float(np.linalg.norm(velocity_m_s))
    radius_m = conjunction.radius_m
    offset_s = float(-position_m @ velocity_m_s) / speed_m_s**2
    if not abs(offset_s) < _FARTHEST_S:
        raise InputError(f"the states are {abs(offset_s):.3g} s from a closest approach. Check them and their frames.")
    pc = plane.pc(radius_m)
    curved_pc = np.nan
    count = None
    try:
        pair = PairElements.of(conjunction)
        collision = likeliest(pair, radius_m)
    except InputError as error:
        doubts = [f"{error}, so there is no Monte Carlo probability and the 2D one is untested. Check both orbits."]
    else:
        count = brute_force(pair, radius_m, collision.across, effort, rng) if effort.max_trials else None
        width_m = _WIDTH_SIGMAS * np.sqrt(np.linalg.norm(conjunction.relative_covariance_m2(), 2)) + radius_m
        failures = _slow(collision)
        curved_pc = np.nan if failures else collision.pc
        failures = failures or _curved(pc, curved_pc, count)
        if speed_m_s * pair.period_s / (2 * np.pi) < width_m:
            failures.append("the objects part so slowly that they may meet again")
        doubts = [f"the 2D assumptions fail: {'; '.join(failures)}. Go by the Monte Carlo interval."] * bool(failures)
    tca_utc = conjunction.utc_after(offset_s)
    miss_m = float(np.linalg.norm(plane.miss_m))
    return Assessment(tca_utc, miss_m, speed_m_s, plane, pc, curved_pc, count, tuple(doubts))


def _slow(collision: Likeliest) -> list[str]:
    tests = {
        f"the encounter is long ({collision.revolutions:.2g} of a revolution)": collision.revolutions > _LONG,
        f"the relative velocity is uncertain (by {collision.velocity_spread:.0%})": collision.velocity_spread > _WIDE,
    }
    return [failure for failure, failed in tests.items() if failed]


def _curved(pc: float, curved_pc: float, count: Count | None) -> list[str]:
    if np.isnan(curved_pc):
        return ["the orbits curve too much for a likeliest collision to be found"]
    if max(pc, curved_pc) > max(_CURVED_RATIO * min(pc, curved_pc), _NEGLIGIBLE_PC):
        return [f"the orbits curve within their uncertainty, which makes the probability about {curved_pc:.1e}"]
    if count and max(count.hits, pc * count.trials) >= _TELLING_HITS:
        low, high = count.interval
        if not low / _CURVED_RATIO <= pc <= high * _CURVED_RATIO:
            return [f"the trials give {count.pc:.1e}"]
    return []
