"""Which gaps a fit crosses, and which arcs are fitted together."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import binary_opening

from ....models.arrays import Indices, Mask, Times
from ....models.earth.time import duration, seconds
from .sampling import BRIDGED_S, runs
from .track import Track

LONG_GAP_REVOLUTIONS = 1.25
_LONGEST_GAP_REVOLUTIONS = 9  # of a duty cycle
_CYCLE_GAPS, _CYCLE_SHARE = 3, 0.25  # so many long gaps, which take so much of the time, make a duty cycle
_BLOCK_REVOLUTIONS = 40  # fitted together: this bounds memory, and lets the noise change from block to block
_MARGIN_REVOLUTIONS = 2
_BROKEN_SHARE = 0.1
_MARGIN_EPOCHS = 12


def longest_crossed_s(tai: Times, period_s: float) -> float:
    """Anything may happen in missing hours, so they are crossed only where they are the rule."""
    first, last = _ends(tai)
    revolutions = seconds(first[1:] - last[:-1]) / period_s
    long = revolutions[(revolutions > LONG_GAP_REVOLUTIONS) & (revolutions <= _LONGEST_GAP_REVOLUTIONS)]
    total = seconds(last[-1] - first[0]) / period_s - revolutions[revolutions > _LONGEST_GAP_REVOLUTIONS].sum()
    cycled = len(long) >= _CYCLE_GAPS and long.sum() > _CYCLE_SHARE * total
    return period_s * (_LONGEST_GAP_REVOLUTIONS if cycled else LONG_GAP_REVOLUTIONS)


def outside_long_gaps(edges: Times, tai: Times, period_s: float, crossed_s: float) -> Times:
    """Arcs with no epoch at all become one row, however long the gap. One arc spans a long gap that is crossed."""
    first, last = _ends(tai)
    gap_s = seconds(first[1:] - last[:-1])
    # The kind of gap that follows each run, and so the kind that each edge lies in.
    run = np.maximum(np.searchsorted(first, edges, side="right") - 1, 0)
    crossed = np.r_[gap_s <= crossed_s, False][run] & (edges > last[run])
    spanned = crossed & np.r_[gap_s > LONG_GAP_REVOLUTIONS * period_s, False][run]
    bare = np.searchsorted(edges, first) == np.searchsorted(edges, last, side="right")
    middles_s = seconds(first[bare] - edges[0]) + seconds(last[bare] - first[bare]) / 2
    spanned[np.rint(np.interp(middles_s, seconds(edges - edges[0]), np.arange(len(edges)))).astype(int)] = False
    spanned[[0, -1]] = False

    place = np.searchsorted(tai, edges)
    inner = np.zeros(len(edges), dtype=bool)
    inner[1:-1] = place[:-2] == place[2:]
    return edges[~(spanned | (inner & ~crossed))]


def blocks(tai: Times, edges: Times, period_s: float, crossed_s: float) -> Iterator[tuple[slice, Indices]]:
    """Groups of arcs that no gap longer than `crossed_s` touches, each with the epochs to fit for it."""
    margin = duration(_MARGIN_REVOLUTIONS * period_s)
    parts = runs(tai)
    starts, ends = _ends(tai)
    for group in np.split(np.arange(len(parts)), np.flatnonzero(seconds(starts[1:] - ends[:-1]) > crossed_s) + 1):
        epochs = np.concatenate([np.arange(parts[k].start, parts[k].stop) for k in group])
        first = int(np.sum(edges < starts[group[0]]))
        last = int(np.sum(edges <= ends[group[-1]])) - 1
        if last <= first:
            continue
        count = math.ceil(round(float(seconds(edges[last] - edges[first])) / period_s, 1) / _BLOCK_REVOLUTIONS)
        spare = _MARGIN_EPOCHS * (len(group) > 1)  # the margin may end in a gap
        for arcs in np.array_split(np.arange(first, last), np.clip(count, 1, last - first)):
            start, stop = np.searchsorted(tai[epochs], [edges[arcs[0]] - margin, edges[arcs[-1] + 1] + margin])
            rows = epochs[max(start - spare, 0) : stop + spare]
            yield slice(arcs[0], arcs[-1] + 1), np.concatenate([rows[run] for run in runs(tai[rows])])


def in_gap(path: Track, longer_s: float = BRIDGED_S) -> Mask:
    """The nodes between two reported epochs that are more than `longer_s` apart."""
    missing = ~path.observed
    if not missing.any():
        return missing
    nodes = max(math.floor(longer_s / path.step_s + 1e-6), math.ceil(1.5 * path.stride))
    return binary_opening(missing, np.ones(nodes, dtype=bool)).astype(bool)


def is_broken(path: Track) -> bool:
    """Whether so many epochs are missing that the residuals between them say little of the noise."""
    return path.bridged.mean() > _BROKEN_SHARE


def _ends(tai: Times) -> tuple[Times, Times]:
    """The first and last epoch of each run."""
    parts = runs(tai)
    return tai[[run.start for run in parts]], tai[[run.stop - 1 for run in parts]]
