"""Taking noise out of a satellite's arcs, by what its density does before and after each.

The ratio to the nominal density is a level that walks at random, and tends to go on as it has. Its steps take their
most likely size over a few arcs, as the noise does in `tuning`, so a storm passes through and a calm is averaged.
An arc's error is partly its own, and partly the difference of two errors at its ends. That difference changes sign
from arc to arc, as the density does not, so most of it can be told apart.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ....models.arrays import Array
from ....models.earth.time import seconds
from ...densities import Observations, Status
from ..smoother.kalman import LinearSystem, Smoothed, smooth

_USUAL_STEP = 0.03  # of the density, in a revolution
_USUAL_WEIGHT = 2.0  # degrees of freedom
_WIDTH_ARCS = 4.0
_TREND_SHARE, _TREND_KEPT = 0.5, 0.7  # of a step's variance; and of the trend, a revolution later
_LEAST_OWN_SHARE = 0.002  # of an error's variance
_STRONGEST_CORRELATION = -0.85
_FIRST_FACTOR, _TUNING_STEPS = 9.0, 2  # on the variance of the usual step
_LEVEL, _TREND, _START, _END = range(4)


def lean_on_neighbours(rows: Observations, nominal_kg_m3: Array, lasting_kg_m3: Array, period_s: float) -> None:
    """Smooths the `ok` rows in place. No sigma falls below `lasting_kg_m3`, which neighbours may share."""
    sound = np.flatnonzero((rows.status == Status.OK) & (rows.sigma_kg_m3 > 0) & np.isfinite(rows.density_kg_m3))
    if len(sound) < 3:
        return
    arcs = rows[sound]
    nominal = nominal_kg_m3[sound]
    ratio = arcs.density_kg_m3 / nominal
    sigma = arcs.sigma_kg_m3 / nominal
    joined = np.r_[False, arcs.start_utc[1:] == arcs.end_utc[:-1]]
    apart = np.r_[seconds(np.diff(arcs.middle_utc)) / period_s, 1]
    level, variance = _smoothed(ratio, sigma, np.where(joined, arcs.correlation, np.nan), apart)

    left = np.clip(np.sqrt(np.abs(variance)) / sigma, lasting_kg_m3[sound] / arcs.sigma_kg_m3, 1)
    rows.density_kg_m3[sound], rows.unsmoothed_ratio[sound] = level * nominal, ratio / level
    rows.sigma_kg_m3[sound], rows.unsmoothed_sigma_ratio[sound] = left * arcs.sigma_kg_m3, 1 / left


def _smoothed(ratio: Array, sigma: Array, correlation: Array, apart: Array) -> tuple[Array, Array]:
    """The level and its variance. Each arc is so many revolutions `apart` from the next."""
    rough = np.hypot(gaussian_filter1d(ratio, 2), gaussian_filter1d(sigma, 2) / 4)
    system = _with_errors(ratio, sigma, correlation)
    unit = np.broadcast_to(np.eye(4), (len(ratio), 4, 4))
    kept = _TREND_KEPT**apart
    usual = (_USUAL_STEP * rough) ** 2
    system.transition[:, _LEVEL, _TREND] = (1 - kept) / (1 - _TREND_KEPT)
    system.transition[:, _TREND, _TREND] = kept
    system.prior[_LEVEL, _LEVEL], system.prior[_TREND, _TREND] = 1e4 * usual[0] / _USUAL_STEP**2, usual[0]
    # Over a long gap the trend's own changes add up, as steps of the level.
    walk = (1 - _TREND_SHARE) * apart + _TREND_SHARE * np.maximum(apart - 1, 0) / (1 - _TREND_KEPT)
    shocks = usual[:, None] * np.column_stack([walk, _TREND_SHARE * (1 - kept**2)])

    def fitted(factor: Array) -> Smoothed:
        system.shocks[:, [_LEVEL, _TREND], [_LEVEL, _TREND]] = factor[:, None] * shocks
        return smooth(system, unit[:, :1], unit[:, :2])

    found = fitted(factor := np.full(len(ratio), _FIRST_FACTOR))
    for _ in range(_TUNING_STEPS):
        sums = factor * np.vecdot(shocks, [found.score**2, found.information])
        seen, expected = np.sqrt(2 * np.pi) * _WIDTH_ARCS * gaussian_filter1d(sums, _WIDTH_ARCS)
        found = fitted(factor := (factor * seen + _USUAL_WEIGHT) / (expected + _USUAL_WEIGHT))
    return found.means[:, _LEVEL], found.covariances[:, 0, 0]


def _with_errors(ratio: Array, sigma: Array, correlation: Array) -> LinearSystem:
    """The level stands still in it. The errors at the ends have unit variance.

    A `correlation` of -0.5 with the arc before means that they are all of the error. It is lower still if they
    alternate, as they do where the orbit's noise is along track.
    """
    count = len(ratio)
    joined = np.isfinite(correlation)
    both = np.clip([np.nan_to_num(correlation), np.nan_to_num(np.roll(correlation, -1))], _STRONGEST_CORRELATION, 0)
    strength = -2 * both.sum(axis=0) / np.maximum(joined * 1 + np.roll(joined, -1), 1)
    shared = np.minimum(strength, 1 - _LEAST_OWN_SHARE)
    alternation = np.maximum(strength - 1, 0)

    design = np.zeros((count, 1, 4))
    design[:, 0, _LEVEL], design[:, 0, _END] = 1, sigma * np.sqrt(shared / (2 + 2 * alternation))
    design[:, 0, _START] = -design[:, 0, _END]
    ends = np.eye(2) - alternation[:, None, None] * np.eye(2)[::-1]  # their covariance, in each arc
    carried = np.roll(joined[:, None] * np.column_stack([np.ones(count), -alternation]), -1, axis=0)
    transition = np.zeros((count, 4, 4))
    shocks = np.zeros((count, 4, 4))
    prior = np.zeros((4, 4))
    transition[:, _LEVEL, _LEVEL], transition[:, _START:, _END] = 1, carried
    shocks[:, _START:, _START:] = np.roll(ends, -1, axis=0) - carried[:, :, None] * carried[:, None]
    prior[_START:, _START:] = ends[0]
    own = (1 - shared) * sigma**2
    return LinearSystem(prior, transition, np.zeros((count, 4)), shocks, design, ratio[:, None], own[:, None])
