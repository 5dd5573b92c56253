"""Densities that an instrument measured, as observations to assimilate."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from ..models.arrays import Array, Indices, Mask, Times
from ..models.earth.geodetic import GeodeticPoints
from ..models.earth.gravity import egm2008
from ..models.earth.time import SECOND, iso, seconds
from ..models.errors import InputError
from ..models.orbit.catalogue import canonical_name
from .densities import Observations, Status
from .track_fit import fit_tracks

MAX_DENSITY_KG_M3 = 1e-3  # anything denser is a fill value

_SCALE_SIGMA = 0.05
_MEAN_SIGMA = 0.02
_STRUCTURE_SIGMA = 0.1
_INDEPENDENT_S = 600.0
_MAX_STEP_S = 300.5
_MAX_HOLE_S = 120.0
_SPEED_M_S = 4000.0, 11_000.0
_SAME_PLACE_M = 20e3
_NEGATIVE_FILL = 5.0  # times the usual density
_NODES = 12
_MAX_MISFIT_M = 1000.0


@dataclass(frozen=True)
class MeasuredDensity:
    """Density at one satellite's points in one file. It is NaN where the file has a fill value or flags an anomaly.

    Without `satellite`, the series goes by the stem of `source`.
    """

    source: str
    points: GeodeticPoints
    density_kg_m3: Array
    sigma_kg_m3: Array | None = None
    satellite: str | None = None


@dataclass(frozen=True)
class _Samples:
    """All of one satellite's series, in order of time. An unusable density is NaN, and an unknown sigma zero."""

    satellite: str
    utc: Times
    position_m: Array
    density_kg_m3: Array
    sigma_kg_m3: Array

    @property
    def time_s(self) -> Array:
        return seconds(self.utc - self.utc[0])


def as_observations(series: Sequence[MeasuredDensity]) -> Observations:
    """One arc for each revolution of a sampled track, and one of a second for each isolated point.

    `ballistic_m2_kg` is 1, and stands for the instrument's scale factor.
    """
    found: dict[str, list[MeasuredDensity]] = {}
    for one in series:
        if len(one.points):
            found.setdefault(canonical_name(_name(one)), []).append(one)
    if not found:
        raise InputError("no measured density has a position. Give a file with at least one whole row.")
    return Observations.concatenate([_arcs(_joined(found[key])) for key in sorted(found)])


def _name(series: MeasuredDensity) -> str:
    return series.satellite or PurePath(series.source).stem


def _joined(series: list[MeasuredDensity]) -> _Samples:
    """Where series overlap, the first usable value stands."""
    name = _name(series[0])
    utc = np.concatenate([one.points.utc for one in series]).astype("datetime64[ns]")
    position_m = np.concatenate([one.points.to_itrf() for one in series])
    density = np.concatenate([one.density_kg_m3 for one in series])
    sigma = np.concatenate([np.zeros(len(s.points)) if s.sigma_kg_m3 is None else s.sigma_kg_m3 for s in series])
    usable = (np.abs(density) < MAX_DENSITY_KG_M3) & (density != 0) & ~(sigma < 0) & ~(sigma > MAX_DENSITY_KG_M3)
    # Noise makes some samples negative, and leaving those out would bias the means.
    if (usable & (density > 0)).any():
        usable &= density > -_NEGATIVE_FILL * np.median(density[usable & (density > 0)])
    order = np.lexsort((~usable, utc))
    repeated = np.diff(utc[order]) == 0 * SECOND
    apart = repeated & (np.linalg.norm(np.diff(position_m[order], axis=0), axis=1) > _SAME_PLACE_M)
    if apart.any():
        raise InputError(
            f"{series[0].source}: {name} is in two places at {iso(utc[order][1:][apart][0])}. "
            "Give each instrument its own name in a satellite column."
        )
    rows = order[np.r_[True, ~repeated]]
    return _Samples(
        name, utc[rows], position_m[rows], np.where(usable, density, np.nan)[rows], np.nan_to_num(sigma[rows])
    )


def _arcs(samples: _Samples) -> Observations:
    step_s = np.diff(samples.time_s)
    chord_m = np.linalg.norm(np.diff(samples.position_m, axis=0), axis=1)
    linked = (step_s < _MAX_STEP_S) & (chord_m > _SPEED_M_S[0] * step_s) & (chord_m < _SPEED_M_S[1] * step_s)
    on_track = np.r_[linked, False] | np.r_[False, linked]
    first, last, whole = _cuts(samples, linked, on_track)
    # The odd ends of a track add little, unless they are all that it has.
    used = whole if whole.any() else last - first >= 2
    means, follows = _means(samples, first[used], last[used], whole[used])
    # What no orbit follows is still a row of points.
    strays = np.linspace(first[used][~follows], last[used][~follows], 4, endpoint=False).astype(int).ravel()
    if not whole.any():
        strays = np.r_[strays, first[~used], last[~used]]
    short = ~used & whole.any() & (last > first)
    parts = [
        means[follows],
        _points(samples, np.union1d(np.flatnonzero(~on_track), strays)),
        _rows(samples, samples.utc[first[short]], samples.utc[last[short]], Status.SHORT),
        _gaps(samples, first, last, on_track),
    ]
    arcs = Observations.concatenate(parts)
    arcs.status[(arcs.status == Status.OK) & ~(arcs.density_kg_m3 > 0)] = Status.INVALID.value
    return arcs[np.argsort(arcs.start_utc, kind="stable")]


def _cuts(samples: _Samples, linked: Mask, on_track: Mask) -> tuple[Indices, Indices, Mask]:
    """The first and last sample of each revolution and odd end of the unbroken tracks, and which are revolutions."""
    rows = np.flatnonzero(on_track & np.isfinite(samples.density_kg_m3))
    time_s = samples.time_s
    if not rows.size:
        return rows, rows, np.zeros(0, dtype=bool)
    hole_s = max(_MAX_HOLE_S, 1.5 * np.median(np.diff(time_s)[linked]))
    breaks = (np.diff(time_s[rows]) > hole_s) | (np.diff(np.r_[0, np.cumsum(~linked)][rows]) > 0)
    cuts: list[tuple[int, int, bool]] = []
    for run in np.split(rows, np.flatnonzero(breaks) + 1):
        radius_m = np.linalg.norm(samples.position_m[run], axis=1).mean()
        turns = (time_s[run] - time_s[run[0]]) / (2 * np.pi * np.sqrt(radius_m**3 / egm2008().gm_m3_s2))
        edges = run[np.rint(np.interp(np.arange(int(turns[-1]) + 1), turns, np.arange(len(run)))).astype(int)]
        cuts += [(first, last, True) for first, last in itertools.pairwise(edges)]
        cuts.append((edges[-1], run[-1], False))
    first, last, whole = np.transpose(cuts)
    return first, last, whole.astype(bool)


def _means(samples: _Samples, first: Indices, last: Indices, whole: Mask) -> tuple[Observations, Mask]:
    """The arcs, and whether an orbit follows the samples of each."""
    arcs = _rows(samples, samples.utc[first], samples.utc[last], Status.OK)
    time_s = samples.time_s
    if not len(arcs):
        return arcs, whole
    step_s = np.diff(time_s)
    known = np.isfinite(samples.density_kg_m3)
    weight = (np.linalg.norm(np.diff(samples.position_m, axis=0), axis=1) / step_s).clip(*_SPEED_M_S) ** 3 * step_s
    bounds = np.column_stack([first, last]).ravel()

    def mean(values: Array) -> Array:
        values = np.interp(time_s, time_s[known], values[known])
        terms = np.pad([weight * (values[1:] + values[:-1]) / 2, weight], [(0, 0), (0, 1)])
        return np.divide(*np.add.reduceat(terms, bounds, axis=1)[:, ::2])

    density = mean(samples.density_kg_m3)
    independent = np.maximum((time_s[last] - time_s[first]) / _INDEPENDENT_S, 1)
    sigma = np.hypot(
        mean(samples.sigma_kg_m3) / np.sqrt(independent), np.where(whole, _MEAN_SIGMA, _STRUCTURE_SIGMA) * density
    )
    nodes = np.rint(np.linspace(first, last, _NODES, axis=1)).astype(int)
    state, misfit_m = fit_tracks(seconds(samples.utc[nodes] - arcs.middle_utc[:, None]), samples.position_m[nodes])
    return replace(arcs, density_kg_m3=density, sigma_kg_m3=sigma, middle_state=state), misfit_m < _MAX_MISFIT_M


def _points(samples: _Samples, rows: Indices) -> Observations:
    """A second's level flight through each. It starts at the point's time, as indices step on the hour."""
    position_m = samples.position_m[rows]
    density = samples.density_kg_m3[rows]
    lon_rad = np.arctan2(position_m[:, 1], position_m[:, 0])
    east = np.column_stack([-np.sin(lon_rad), np.cos(lon_rad), np.zeros(len(rows))])
    return replace(
        _rows(samples, samples.utc[rows], samples.utc[rows] + SECOND, Status.OK),
        density_kg_m3=density,
        sigma_kg_m3=np.hypot(samples.sigma_kg_m3[rows], _STRUCTURE_SIGMA * density),
        middle_state=np.hstack([position_m, np.mean(_SPEED_M_S) * east]),
    )


def _gaps(samples: _Samples, first: Indices, last: Indices, on_track: Mask) -> Observations:
    """What lies between the cuts, from the first sample of a track to the last."""
    track = np.flatnonzero(on_track)
    start = np.r_[track[:1], last]
    end = np.r_[first, track[-1:]]
    return _rows(samples, samples.utc[start[end > start]], samples.utc[end[end > start]], Status.GAP)


def _rows(samples: _Samples, start_utc: Times, end_utc: Times, status: Status) -> Observations:
    rows = Observations.blank(samples.satellite, start_utc, end_utc, status, "measured")
    rows.ballistic_m2_kg[:], rows.ballistic_sigma[:] = 1.0, _SCALE_SIGMA
    return rows
