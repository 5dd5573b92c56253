"""Bad sets and manoeuvres among the sets of one object. Span i runs from set i to set i + 1."""

import itertools

import numpy as np

from ...models.arrays import Indices, Mask
from .agreement import SIGMAS, Agreement

_BAD_RUNS = 1, 2, 3, 1  # one bad set may hide another
_SPIKE_SIGMAS = 3.0
_SMEAR_SIGMAS = 2.0
_WITNESSES = 3
_WITNESS_DAYS = 1.0
_STEADY_THRUST_DAYS = 3.0, 9.0


def sound_sets(normal: Agreement) -> Indices:
    """All but the runs of a few sets that leave the orbit on which the sets before and after them agree."""
    kept = np.arange(len(normal.decay))
    for length in _BAD_RUNS:
        if len(kept) < length + 2:
            continue
        rest = normal[kept]
        before = np.arange(len(kept) - length - 1)
        after = before + length + 1
        out = rest.surprise(before, before + 1)
        back = rest.surprise(after - 1, after)
        size = np.where(out * back < 0, np.minimum(np.abs(out), np.abs(back)), 0)
        across_m, allowed_m = rest.misses_m(before, after)
        # After a burn the set beyond the run misses by as much as those in it.
        misses = (rest.misses_m(before, before + 1 + k) for k in range(length))
        strays = [(miss_m > np.maximum(limit_m, 2 * across_m)).any(axis=0) for miss_m, limit_m in misses]
        size[np.all(strays, axis=0)] += _SPIKE_SIGMAS
        agree = (np.abs(rest.thrust(before, after)) < _SPIKE_SIGMAS) & (across_m < allowed_m).all(axis=0)
        suspects = np.flatnonzero(agree & (size >= _SPIKE_SIGMAS))
        bad = np.zeros(len(kept), dtype=bool)
        for first in suspects[np.argsort(-size[suspects])]:
            if not bad[first : first + length + 2].any():
                bad[first + 1 : first + length + 1] = True
        kept = kept[~bad]
    return kept


def manoeuvres(normal: Agreement, gaps: Mask) -> Mask:
    """The spans that hold thrust, or whose sets it smears."""
    spans = np.arange(len(normal.decay) - 1)
    thrust = (_burns(normal) | normal.displaced(spans, spans + 1)) & ~gaps
    smeared = (np.abs(normal.surprise(spans, spans + 1)) > _SMEAR_SIGMAS) & ~gaps
    for run in runs(thrust | smeared):
        thrust[run] = thrust[run].any()
    for coast in runs(~thrust & ~gaps):
        thrust[coast] = _steady_thrust(normal, coast)
    return thrust


def runs(chosen: Mask) -> list[Indices]:
    """Each unbroken stretch of `chosen`."""
    edges = np.flatnonzero(np.diff(np.r_[False, chosen, False]))
    return [np.arange(first, stop) for first, stop in edges.reshape(-1, 2)]


def _burns(normal: Agreement) -> Mask:
    """A burn lasts: the sets of the day before and of the day after show it too. A storm's overshoot does not."""
    days = normal.decay.days
    spans = np.arange(len(days) - 1)
    earliest = np.searchsorted(days, days[:-1] - _WITNESS_DAYS)
    latest = np.searchsorted(days, days[1:] + _WITNESS_DAYS)
    own = normal.thrust(spans, spans + 1)
    witnessed = [
        normal.thrust(np.maximum(spans - back, earliest), np.minimum(spans + 1 + ahead, latest - 1)) * np.sign(own) > 0
        for back, ahead in itertools.product(range(_WITNESSES), repeat=2)
    ]
    return (np.abs(own) > SIGMAS) & np.all(witnessed, axis=0) | (np.abs(own) > 3 * SIGMAS)


def _steady_thrust(normal: Agreement, coast: Indices) -> Mask:
    """The spans within any stretch of days over which the decay is not that of drag."""
    days = normal.decay.days
    found = np.zeros(len(coast), dtype=bool)
    for length in _STEADY_THRUST_DAYS:
        last = np.searchsorted(days, days[coast] + length)
        whole = last <= coast[-1] + 1
        first, last = coast[whole], last[whole]
        driven = np.abs(normal.thrust(first, last)) > _SMEAR_SIGMAS
        for start, stop in zip(first[driven] - coast[0], last[driven] - coast[0], strict=True):
            found[start:stop] = True
    return found
