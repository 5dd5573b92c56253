"""Orbits whose drag was fitted in pieces, with one term for each half day or so.

Real density never holds still for hours and then jumps, by the clock. Such an orbit's does: as it is, or as a
multiple of its producer's model. It measures only the mean of each piece, so each piece becomes one arc.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from ....models.arrays import Array, Indices, Mask, Times
from ....models.earth.time import DAY, HOUR, duration, utc_to_tai
from ...densities import Observations, Status
from ..history import History
from ..remarks import Remark, during

_LENGTHS_H = np.r_[np.arange(5, 12, 0.25), np.arange(12, 24.5, 0.5), 30, 36, 48]
_PHASE_STEP_H = 0.5
_WINDOW_H = 72  # at most, judged together
_BROKEN = 12 * HOUR  # without a revolution
# Degrees of freedom within a window's pieces: the least, enough for one step to count, and those that the search uses.
_FREEDOM, _AMPLE_FREEDOM, _FITTED_FREEDOM = 6, 10, 4
_CONTRAST, _EVIDENCE = 3.0, 21.0  # over the same pieces at another phase: in scatter, and in log likelihood
_UNEVEN_CONTRAST = 7.0  # for pieces that are not quite flat, as a storm that comes in surges can seem
_LEAST_SCATTER = 1e-3
_CHANCE = 7.0
_FLATTER = 1.7  # by which the ratio to the background must beat the others
_DOUBTFUL = 3.0  # times the usual sigma
_STEP, _LEAST_STEP = 5.0, 0.02  # times the scatter within the pieces; and in log density
_ANY_STEP = 0.4  # in log density: one or two larger ones are more likely a thrust, or a change of attitude
_STILL = 0.0035  # less than any real scatter of revolutions
_STORM, _STORM_STILL = 0.1, 0.15  # the background's scatter within pieces, and the most of it that flat ones show
_FIT_SHARE = 0.04  # of a piece's mean, which the fit of an orbit does not weigh evenly
_CHANGE_SHARE = 0.3  # of the likely change within a piece


@dataclass(frozen=True)
class Piece:
    """It may reach beyond the orbit. `change` is how much the true density is likely to vary within it, as a share."""

    start_tai: np.datetime64
    end_tai: np.datetime64
    change: float


def find_pieces(history: History) -> list[Piece]:
    """In order of time. Empty for an orbit that follows the air."""
    history = history[history.density_kg_m3 > 3 * history.sigma_kg_m3]
    breaks = np.flatnonzero(history.start_tai[1:] - history.end_tai[:-1] > _BROKEN) + 1
    pieces: list[Piece] = []
    for rows in np.split(np.arange(len(history)), breaks) if len(history) else []:
        hours = (history.end_tai[rows[-1]] - history.start_tai[rows[0]]) / HOUR
        for window in np.array_split(rows, min(math.ceil(hours / _WINDOW_H), len(rows))):
            for piece in _pieces_of(history[window]):
                _append(pieces, piece)
    return pieces


def _append(pieces: list[Piece], piece: Piece) -> None:
    """Two windows may each hold a part of one piece."""
    if pieces and piece.start_tai < pieces[-1].end_tai:
        last = pieces.pop()
        if last.end_tai - piece.start_tai > (piece.end_tai - piece.start_tai) / 2:
            piece = Piece(last.start_tai, piece.end_tai, max(last.change, piece.change))
        else:
            pieces.append(Piece(last.start_tai, piece.start_tai, last.change))
    pieces.append(piece)


def _pieces_of(window: History) -> list[Piece]:
    relative = window.sigma_kg_m3 / window.density_kg_m3
    window = window[relative < _DOUBTFUL * np.median(relative) + _LEAST_SCATTER]
    if len(window) < _FREEDOM + 2:
        return []
    grids = _Grids(window)
    log_density = np.log(window.density_kg_m3)
    log_background = np.log(window.background_kg_m3)
    shapes = [0 * log_density, np.log(window.nominal_kg_m3), log_background][: 2 + np.isfinite(log_background).all()]
    scatter = np.array([grids.scatter(log_density - shape) for shape in shapes])
    # Of many grids, one with few degrees of freedom fits well by chance. So do halves of the true pieces.
    merit = np.log(scatter) + _CHANCE / np.sqrt(np.maximum(grids.freedom, 1))
    merit[2:] += np.log(_FLATTER)  # the background's own steps, at midnight and with each ap, are in any ratio to it
    shape, grid = divmod(int(np.where(grids.freedom < _FREEDOM, np.inf, merit).argmin()), len(grids.freedom))
    freedom = grids.freedom[grid]
    if freedom < _FREEDOM:
        return []
    steps = np.abs(np.diff(grids.means(log_density - shapes[shape], grid)))
    # Smooth changes fit a grid about as well at any phase.
    contrast = np.quantile(scatter[shape, grids.of_same_length(grid)], 0.75) / scatter[shape, grid]
    missed = grids.spreads(np.nan_to_num(log_background - shapes[shape]), grid)
    noise = float(np.median(window.sigma_kg_m3 / window.density_kg_m3))
    if not _are_pieces(steps, scatter[shape, grid], noise, freedom, contrast, missed.max()):
        return []
    # With no step between them, two pieces may be one.
    first = np.flatnonzero(np.r_[True, steps > max(_LEAST_STEP / 2, 2 * scatter[shape, grid])])
    spans_tai = grids.spans_tai(grid)
    # A piece of which no whole revolution is seen goes with its neighbour.
    start_tai = np.r_[min(spans_tai[0, 0], window.start_tai[0]), spans_tai[first[1:], 0]]
    end_tai = np.r_[start_tai[1:], max(spans_tai[-1, 1], window.end_tai[-1])]
    return _with_changes(window, start_tai, end_tai)


def _with_changes(window: History, start_tai: Times, end_tai: Times) -> list[Piece]:
    """The density may change within a piece as the background does, and as it does from piece to piece."""
    middle_tai = window.start_tai + (window.end_tai - window.start_tai) // 2
    own = [window[(middle_tai >= start) & (middle_tai <= end)] for start, end in zip(start_tai, end_tai, strict=True)]
    steps = np.pad(np.abs(np.diff([np.log(each.density_kg_m3).mean() for each in own])), 1)
    expected = np.nan_to_num([np.log(each.background_kg_m3).std() for each in own])
    change = np.maximum(np.maximum(steps[:-1], steps[1:]) / 2, expected)
    return [Piece(*each) for each in zip(start_tai, end_tai, change.tolist(), strict=True)]


def _are_pieces(steps: Array, scatter: float, noise: float, freedom: int, contrast: float, expected: float) -> bool:
    """`noise` is the scatter that the orbit's errors explain, and `expected` that of the background within a piece."""
    clear: Mask = steps > max(_STEP * scatter, _LEAST_STEP)
    modest = clear & (steps < _ANY_STEP)
    repeated = clear.sum() >= 3 or modest.sum() >= 2
    least_contrast = _CONTRAST if scatter < 1.5 * noise + 2 * _STILL else _UNEVEN_CONTRAST
    if repeated and contrast > least_contrast and (freedom - _FITTED_FREEDOM) * np.log(contrast) > _EVIDENCE:
        return True
    if freedom < _AMPLE_FREEDOM:
        return bool(clear.sum() >= 3 and scatter < _STILL)
    return bool((modest.any() and scatter < _STILL) or expected > max(_STORM, scatter / _STORM_STILL))


class _Grids:
    """Every way to cut a window into pieces of one length. A revolution that holds a cut belongs to no piece."""

    def __init__(self, window: History) -> None:
        self._origin_tai = window.start_tai[0].astype("datetime64[h]").astype(window.start_tai.dtype)
        start_h, end_h = ((each - self._origin_tai) / HOUR for each in (window.start_tai, window.end_tai))
        self._length_h, grid, from_h, to_h = _all_pieces()
        used = from_h < end_h[-1]
        first = np.searchsorted(start_h, from_h[used])
        stop = np.searchsorted(end_h, to_h[used], side="right")
        self._rows = first, np.maximum(stop, first)
        self._grid = grid[used]
        self._spans_h = np.column_stack([from_h[used], to_h[used]])
        self._count = np.maximum(stop - first, 0)
        self.freedom = np.bincount(self._grid, np.maximum(self._count - 1, 0)).astype(int)

    def scatter(self, values: Array) -> Array:
        """For each grid, about the means of its pieces."""
        values = values - values.mean()
        squares = self._sums(values**2) - self._sums(values) ** 2 / np.maximum(self._count, 1)
        return np.sqrt(np.bincount(self._grid, squares) / np.maximum(self.freedom, 1) + _LEAST_SCATTER**2)

    def means(self, values: Array, grid: int) -> Array:
        own = self._filled(grid)
        return self._sums(values)[own] / self._count[own]

    def spreads(self, values: Array, grid: int) -> Array:
        return np.sqrt(np.maximum(self.means(values**2, grid) - self.means(values, grid) ** 2, 0))

    def of_same_length(self, grid: int) -> Mask:
        return self._length_h == self._length_h[grid]

    def spans_tai(self, grid: int) -> Times:
        return self._origin_tai + duration(3600 * self._spans_h[self._filled(grid)])

    def _filled(self, grid: int) -> Mask:
        return (self._grid == grid) & (self._count > 0)

    def _sums(self, values: Array) -> Array:
        totals = np.r_[0, np.cumsum(values)]
        return totals[self._rows[1]] - totals[self._rows[0]]


@cache
def _all_pieces() -> tuple[Array, Indices, Array, Array]:
    """The length of each grid's pieces. And for each piece: its grid, and its ends in hours from the origin."""
    cuts_h = [
        np.arange(-phase_h, _WINDOW_H + _BROKEN / HOUR + length_h, length_h)
        for length_h in _LENGTHS_H
        for phase_h in np.arange(0, length_h, _PHASE_STEP_H)
    ]
    grid = np.repeat(np.arange(len(cuts_h)), [len(each) - 1 for each in cuts_h])
    from_h = np.concatenate([each[:-1] for each in cuts_h])
    to_h = np.concatenate([each[1:] for each in cuts_h])
    lengths_h = np.array([each[1] - each[0] for each in cuts_h])
    return lengths_h, grid, from_h, to_h


def merged(rows: Observations, pieces: list[Piece]) -> Observations:
    """The `ok` arcs of each piece become one, or one a day. Their middle states are left to be filled in."""
    if not pieces:
        return rows
    start_tai, end_tai = np.array([(piece.start_tai, piece.end_tai) for piece in pieces]).T
    middle_tai = utc_to_tai(rows.middle_utc)
    piece = np.searchsorted(start_tai, middle_tai, side="right") - 1
    piece[(piece < 0) | (middle_tai > end_tai[piece]) | (rows.status != Status.OK)] = -1
    apart = (np.diff(piece) != 0) | (piece[1:] < 0) | (rows.start_utc[1:] != rows.end_utc[:-1])
    parts = []
    for first, stop in pairwise([0, *np.flatnonzero(apart) + 1, len(rows)]):
        if piece[first] < 0:
            parts.append(rows[first:stop])
            continue
        run = rows[first:stop]
        days = 1
        while any(_span(run[own]) > DAY and len(own) > 1 for own in np.array_split(np.arange(len(run)), days)):
            days += 1
        parts += [_one_arc(run[own], pieces[piece[first]]) for own in np.array_split(np.arange(len(run)), days)]
    return Observations.concatenate(parts)


def _span(arcs: Observations) -> np.timedelta64:
    return arcs.end_utc[-1] - arcs.start_utc[0]


def _one_arc(arcs: Observations, piece: Piece) -> Observations:
    """The part of a piece that an arc leaves out may differ from the rest by as much as the piece changes."""
    arcs = arcs.unsmoothed()
    weight = (arcs.end_utc - arcs.start_utc) / _span(arcs)
    flags = dict.fromkeys(["pieces", *" ".join(arcs.flags).split()])
    arc = Observations.blank(arcs.satellite[0], arcs.start_utc[:1], arcs.end_utc[-1:], Status.OK, " ".join(flags))
    left_out = max(1 - _span(arcs) / (piece.end_tai - piece.start_tai), 0)
    share = np.hypot(_FIT_SHARE, _CHANGE_SHARE * piece.change) + left_out * max(piece.change, _FIT_SHARE)
    arc.density_kg_m3[:] = weight @ arcs.density_kg_m3
    arc.sigma_kg_m3[:] = np.hypot(share * arc.density_kg_m3, np.linalg.norm(weight * arcs.sigma_kg_m3))
    arc.ballistic_m2_kg[:] = arcs.ballistic_m2_kg[0]
    arc.ballistic_sigma[:] = arcs.ballistic_sigma[0]
    return arc


def pieces_remark(satellite: str, pieces: list[Piece]) -> list[Remark]:
    if not pieces:
        return []
    spans_tai = np.array([(piece.start_tai, piece.end_tai) for piece in pieces])
    hours = np.median(np.diff(spans_tai) / HOUR)
    message = (
        f"{during(spans_tai)} the drag holds still for about {hours:.0f} hours at a time and changes in steps, so the "
        "orbit seems to have been fitted with one drag term a piece. It shows nothing faster, and each piece is one "
        "arc, with the flag pieces. For more, give a reduced-dynamic or kinematic orbit, or the receiver's positions."
    )
    return [Remark(satellite, "drag that was fitted in pieces, each of which is one arc", message)]
