"""How well orbit means agree with a reference that the estimate never saw."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..models.arrays import Array, Mask
from ..models.earth.time import seconds
from ..models.errors import warn
from ..observations import Observations, Status
from ..observations.formats import MeasuredDensity
from . import Analysis

_SAME_SATELLITE_M = 20e3  # Swarm A and C, the closest pair with such files, fly some 100 km apart
_MAX_HOLE_S = 120.0
_CLEAR_SIGNAL = 5.0


@dataclass(frozen=True)
class Score:
    """Fractions. `scatter` is the standard deviation of estimate/reference over its median."""

    rms: float
    bias: float
    scatter: float
    inside_1_sigma: float | None


@dataclass(frozen=True)
class WithheldScores:
    """`reference` is `measured`, or `retrieved` for the satellite's own arcs."""

    reference: str
    arcs: int
    analysis: Score
    background: Score
    scaled_background: Score


def on_track(observations: Observations, series: MeasuredDensity) -> Mask:
    """The arcs whose middle lies on the track of `series`."""
    origin = series.points.utc[0]
    time_s = seconds(series.points.utc - origin)
    middle_s = seconds(observations.middle_utc - origin)
    middle_m = [np.interp(middle_s, time_s, axis) for axis in series.points.to_itrf().T]
    return np.linalg.norm(np.transpose(middle_m) - observations.middle_state[:, :3], axis=1) < _SAME_SATELLITE_M


def measured_means(observations: Observations, measured: Sequence[MeasuredDensity]) -> Array:
    """The time mean over each arc that a file covers, else NaN. A file belongs to the satellite whose track it has."""
    means = np.full(len(observations), np.nan)
    for series in measured:
        origin = series.points.utc[0]
        time_s = seconds(series.points.utc - origin)
        known = np.isfinite(series.density_kg_m3)
        start_s = seconds(observations.start_utc - origin)
        end_s = seconds(observations.end_utc - origin)
        if not (rows := on_track(observations, series)).any():
            warn(f"{series.source}: its track is that of none of the satellites, so it scores nothing.")
        if known.sum() < 2:
            continue
        time_s = time_s[known]
        density = series.density_kg_m3[known]
        interval_s = np.diff(time_s)
        mass, holes = (
            np.diff(np.interp([start_s, end_s], time_s, np.r_[0, np.cumsum(parts)], np.nan, np.nan), axis=0)[0]
            for parts in (interval_s * (density[1:] + density[:-1]) / 2, interval_s > _MAX_HOLE_S)
        )
        rows &= (holes == 0) & (end_s > start_s)
        means[rows] = mass[rows] / (end_s - start_s)[rows]
    return means


def retrieval_scores(observations: Observations, measured_kg_m3: Array) -> dict[str, Score]:
    """For each satellite that has measured density. The sigma is judged on the scatter, apart from the bias."""
    scores = {}
    sound = np.isin(observations.status, [Status.OK, Status.WITHHELD]) & (measured_kg_m3 > 0)
    sound &= ~np.isin(observations.flags, ["measured", "elements"])
    for name, rows in observations.rows_by_satellite(sound).items():
        reference = measured_kg_m3[rows]
        ratio = observations.density_kg_m3[rows] / reference
        inside = np.abs(ratio - np.median(ratio)) < observations.sigma_kg_m3[rows] / reference
        scores[name] = score_of(ratio - 1, inside)
    return scores


def withheld_scores(analysis: Analysis, measured_kg_m3: Array) -> dict[str, WithheldScores]:
    observations = analysis.observations
    scaled = scaled_background(analysis)
    scores = {}
    # Between two close element sets, the decay is mostly noise.
    faint = (observations.sigma_kg_m3 * _CLEAR_SIGNAL > analysis.density_kg_m3) & (observations.flags == "elements")
    withheld = (observations.status == Status.WITHHELD) & np.isfinite(analysis.density_kg_m3)
    for name, rows in observations.rows_by_satellite(withheld).items():
        is_measured = (measured_kg_m3[rows] > 0).any()
        rows = rows[measured_kg_m3[rows] > 0 if is_measured else ~faint[rows]]
        if is_measured:
            reference = measured_kg_m3[rows]
            unit = measured_kg_m3[rows]
            noise = 0.0
        elif len(rows):
            # A noisy density cannot serve as its own unit, and it carries the error of its ballistic coefficient.
            reference = observations.density_kg_m3[rows]
            sigma = observations.sigma_kg_m3[rows]
            unit = np.where(reference > _CLEAR_SIGNAL * sigma, reference, analysis.density_kg_m3[rows])
            noise = np.hypot(sigma, observations.ballistic_sigma[rows] * unit)
        else:
            continue
        inside = np.abs(analysis.density_kg_m3[rows] - reference) < np.hypot(analysis.sigma_kg_m3[rows], noise)
        scores[name] = WithheldScores(
            reference="measured" if is_measured else "retrieved",
            arcs=len(rows),
            analysis=score_of((analysis.density_kg_m3[rows] - reference) / unit, inside),
            background=score_of((analysis.background_kg_m3[rows] - reference) / unit),
            scaled_background=score_of((scaled[rows] - reference) / unit),
        )
    return scores


def scaled_background(analysis: Analysis) -> Array:
    """The baseline to beat: NRLMSISE-00 times the assimilated satellites' mean ratio to it at their nearest arcs."""
    observations = analysis.observations
    time_s = seconds(observations.middle_utc - analysis.field.start_utc)
    ratio = observations.density_kg_m3 / analysis.background_kg_m3
    used = (observations.status == Status.OK) & np.isfinite(ratio)
    groups = [rows[np.argsort(time_s[rows])] for rows in observations.rows_by_satellite(used).values()]
    if not groups:
        return analysis.background_kg_m3
    # The mean steps halfway between each two arcs of a satellite.
    before, after = (np.concatenate([rows[part] for rows in groups]) for part in (slice(-1), slice(1, None)))
    order = np.argsort(halfway_s := (time_s[before] + time_s[after]) / 2)
    total = np.cumsum(np.r_[sum(ratio[rows[0]] for rows in groups), (ratio[after] - ratio[before])[order]])
    return analysis.background_kg_m3 * total[np.searchsorted(halfway_s[order], time_s)] / len(groups)


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def score_of(error: Array, inside: Mask | None = None) -> Score:
    return Score(
        rms=rms(error),
        bias=float(error.mean()),
        scatter=float(error.std() / abs(1 + np.median(error))),
        inside_1_sigma=None if inside is None else float(inside.mean()),
    )
