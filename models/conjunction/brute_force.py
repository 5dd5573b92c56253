"""The probability of collision as the share of sampled orbits that collide (Paul et al. 2023, eqs. 4 and 5)."""

import math
from dataclasses import dataclass, replace

import numba
import numpy as np
from scipy.special import betaincinv, ndtri

from ..arrays import Array
from ..earth.gravity import egm2008
from ..errors import check_range
from .kepler import state_at, states_at
from .pair import PairElements

_BATCH = 2**13
_CELLS = 8  # on each side of the closest approach, to half a revolution
_PILOT_TRIALS = 512
_PILOT_SIGMAS = 8.0
_SLACK = 1.2  # on bounds that take the motion within a cell as straight


@dataclass(frozen=True)
class MonteCarlo:
    """Trials go on until there are `hits`, or `max_trials`. With `max_trials=0` there are none."""

    hits: int = 2000  # trials stop at this many collisions
    max_trials: int = 3_000_000  # or here; 0 leaves them out

    def __post_init__(self) -> None:
        check_range("monte_carlo.hits", self.hits, 1, 10**9)
        check_range("monte_carlo.max_trials", self.max_trials, 0, 10**11)


@dataclass(frozen=True)
class Count:
    hits: int
    trials: int

    @property
    def pc(self) -> float:
        return self.hits / self.trials

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's, at 95%."""
        misses = self.trials - self.hits
        low = betaincinv(self.hits, misses + 1, 0.025) if self.hits else 0.0
        return float(low), float(betaincinv(self.hits + 1, misses, 0.975) if misses else 1.0)


def brute_force(
    pair: PairElements, radius_m: float, across: Array, effort: MonteCarlo, rng: np.random.Generator
) -> Count:
    """Every trial is a draw from the whole distribution, flown through the encounter.

    The two combinations of normal numbers in `across` [2, 12] come from a scrambled Sobol sequence. Where they settle
    the miss, the count scatters less than its interval allows.
    """
    pair = replace(pair, factor=pair.factor @ np.linalg.svd(across)[2].T)
    from scipy.stats import qmc  # slow to load, and only trials need it

    cells, sobol = _cells(pair, radius_m, rng), qmc.Sobol(2, bits=52, seed=rng)  # type: ignore[call-arg]
    hits = trials = 0
    normals = np.empty((12, _BATCH))
    while hits < effort.hits and trials < effort.max_trials:
        normals[:2] = ndtri(sobol.random(_BATCH)).T
        rng.standard_normal(out=normals[2:])
        elements = pair.at(normals.T[: effort.max_trials - trials])
        hits = hits + _hits(elements, cells, radius_m, egm2008().gm_m3_s2)
        trials = trials + len(elements)
    return Count(hits, trials)


def _cells(pair: PairElements, radius_m: float, rng: np.random.Generator) -> Array:
    """The middles and half widths [cell, 2] of the spans of time in which any trial could collide.

    The encounter ends where the nominal orbits are farthest apart, if no trial can be near there. Otherwise the objects
    have not parted, and it lasts half a revolution.
    """
    half_s = pair.period_s / (4 * _CELLS + 2)
    pilot = pair.at(rng.standard_normal((_PILOT_TRIALS, 12)))
    ends = []

    def apart(middle_s: float, half_s: float) -> bool:
        distance, speed = np.linalg.norm(np.diff(states_at(pilot, middle_s), axis=1).reshape(-1, 2, 3), axis=2).T
        short = distance - _SLACK * (speed * half_s + radius_m)
        return short.mean() > _PILOT_SIGMAS * short.std()

    for side in -1, 1:
        times = side * np.linspace(0, pair.period_s / 2, 16 * _CELLS)
        farthest_s = times[np.argmax([np.linalg.norm(pair.relative(np.zeros(12), time)[:3]) for time in times])]
        ends.append(farthest_s if apart(farthest_s, 0) else times[-1])
    edges = np.unique(np.clip(half_s * np.arange(-2 * _CELLS - 1, 2 * _CELLS + 2, 2), *ends))
    cells = zip((edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2, strict=True)
    return np.reshape([cell for cell in cells if not apart(*cell)], (-1, 2))


@numba.njit(cache=True, error_model="numpy")
def _hits(elements: Array, cells: Array, radius_m: float, gm_m3_s2: float) -> int:
    hits = 0
    for trial in range(len(elements)):
        first = elements[trial, 0]
        second = elements[trial, 1]
        for cell in range(len(cells)):
            if _collides(first, second, cells[cell, 0], cells[cell, 1], radius_m, gm_m3_s2):
                hits += 1
                break
    return hits


@numba.njit(cache=True, error_model="numpy")
def _collides(first: Array, second: Array, middle_s: float, half_s: float, radius_m: float, gm_m3_s2: float) -> bool:
    """Follows the straight line to its closest point in the cell, for as long as its bend leaves room for a hit."""
    now_s = middle_s
    for _ in range(30):
        a = state_at(first, now_s, gm_m3_s2)
        b = state_at(second, now_s, gm_m3_s2)
        x = b[0] - a[0]
        y = b[1] - a[1]
        z = b[2] - a[2]
        u = b[3] - a[3]
        v = b[4] - a[4]
        w = b[5] - a[5]
        distance = math.sqrt(x * x + y * y + z * z)
        speed = math.sqrt(u * u + v * v + w * w)
        if distance <= radius_m:
            return True
        then_s = min(max(now_s - (x * u + y * v + z * w) / speed**2, middle_s - half_s), middle_s + half_s)
        step_s = then_s - now_s
        miss = math.sqrt((x + u * step_s) ** 2 + (y + v * step_s) ** 2 + (z + w * step_s) ** 2)
        # Gravity's gradient, 2 GM/r³ at most, bends the line in the time that it takes to cover the distance.
        reach_s = min(_SLACK * (distance + radius_m) / speed, half_s + abs(now_s - middle_s))
        bend = _SLACK * gm_m3_s2 / math.sqrt(a[0] ** 2 + a[1] ** 2 + a[2] ** 2) ** 3 * reach_s**2 * distance
        if not miss - bend <= radius_m or abs(step_s) * speed < 1e-4 * radius_m:
            return False
        now_s = then_s
    return False
