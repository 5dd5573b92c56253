"""The error of the Earth's pole, from the Coriolis force that it leaves in an Earth-fixed orbit.

A pole that is off by 0.06" leaves 3e-7 m/s², ten times Swarm's drag at solar minimum. Radially it changes sign twice
a day, and across track once a revolution with a phase that turns daily. No other force does both.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ....models.arrays import Array
from ....models.earth.frames import ROTATION_RATE_RAD_S, rotate
from ....models.earth.orientation import ARCSECOND_RAD, OrientationTable, orientation_table
from ....models.robust import MAD_TO_SIGMA
from .track import Track

NOTICEABLE_RAD = 0.005 * ARCSECOND_RAD  # a smaller error is lost among the ocean's tides

_ANY_POLE_RAD = 0.3 * ARCSECOND_RAD  # as if the orbit's producer had left polar motion out
_CLEAR_RAD, _CLEAR_SIGMAS = 0.02 * ARCSECOND_RAD, 8.0  # an error that overrules even a measured pole
_CALM_M_S2 = 4e-8  # across track: less than such an error leaves
_LEAST_MEANS = 4
_FLOOR_M_S2 = 1e-8  # of the scatter of a revolution's mean
_RADIAL_BIAS_M_S2, _CROSS_SWING_M_S2 = 1e-4, 1e-7  # lasting: an offset of the orbit, and forces fixed to the Sun
_DEPENDENCE = 2.0  # on the sigma, as the errors of neighbouring means are alike
_ROUNDS = 4


@dataclass(frozen=True)
class PoleError:
    """What to add to the table's x and y, and the sigma that is left."""

    offset_rad: Array = field(default_factory=lambda: np.zeros(2))
    sigma_rad: float = 0.0

    def table(self) -> OrientationTable | None:
        """The table in use, corrected. None if it stands."""
        if not self.offset_rad.any():
            return None
        table = orientation_table()
        return replace(table, values=table.values + np.r_[self.offset_rad, 0, 0, 0][:, None])

    def false_drag_m_s2(self, track: Track) -> float:
        """The radial force that is left passes for a change of height, which comes and goes in a day."""
        speed_m_s = float(np.linalg.norm(track.itrf_velocity_m_s[0]))
        return self.sigma_rad * speed_m_s * ROTATION_RATE_RAD_S**2 * track.period_s / (6 * np.pi)


def with_fitted_pole(track: Track) -> tuple[Track, PoleError]:
    """The track as it would be under the corrected table."""
    prior_rad = float(orientation_table().pole_sigma_at_rad(track.tai[-1:])[0])
    seen = _means(track, track.local_residual_m_s2[None])
    if seen.shape[-1] < _LEAST_MEANS or not np.isfinite(seen).all():
        return track, PoleError(sigma_rad=prior_rad * (prior_rad > NOTICEABLE_RAD))
    if prior_rad < NOTICEABLE_RAD and np.median(np.abs(seen[0, 1:])) < _CALM_M_S2:
        return track, PoleError()
    coriolis = _coriolis_m_s2_rad(track)
    means = np.concatenate([_means(track, coriolis), seen])
    swing_m_s2 = np.hypot(_CROSS_SWING_M_S2, np.abs(track.local_sunlight_sigma_m_s2).mean())
    error = _fitted(means, _ANY_POLE_RAD, swing_m_s2)
    if np.linalg.norm(error.offset_rad) < max(_CLEAR_RAD, _CLEAR_SIGMAS * error.sigma_rad):
        if prior_rad < NOTICEABLE_RAD:
            return track, PoleError()
        error = _fitted(means, prior_rad, swing_m_s2)
    residual_m_s2 = track.local_residual_m_s2.copy()
    residual_m_s2[1:-1] += np.tensordot(error.offset_rad, coriolis, 1)[1:-1]
    return replace(track, local_residual_m_s2=residual_m_s2), error


def _coriolis_m_s2_rad(track: Track) -> Array:
    """[x or y, node, local axis]: what a shift of the pole adds to the residual, with the centrifugal force's part."""
    position_m = track.itrf_position_m
    spin = np.array([0, 0, ROTATION_RATE_RAD_S])
    patterns = []
    for tilt in ROTATION_RATE_RAD_S * np.array([[1, 0, 0], [0, -1, 0]]):
        centrifugal = np.outer(position_m @ tilt, spin) + np.outer(position_m @ spin, tilt)
        turned = track.itrf_velocity_m_s @ np.cross(tilt, np.eye(3))
        patterns.append(rotate(track.itrf_to_local, 2 * turned + centrifugal))
    return np.array(patterns)


def _means(track: Track, local_m_s2: Array) -> Array:
    """[series, kind, revolution]: the radial mean, and the cosine and sine across track."""
    angle = np.cumsum(track.turn_rad)
    radial = local_m_s2[..., 0]
    across = local_m_s2[..., 2]
    return track.turn_means(np.stack([radial, 2 * np.cos(angle) * across, 2 * np.sin(angle) * across], axis=1))


def _fitted(means: Array, prior_rad: float, swing_m_s2: float) -> PoleError:
    """By reweighted least squares, so that a step or a burn does not count. Each kind of mean has a constant too."""
    count = means.shape[-1]
    observed = means[-1].ravel()
    prior = np.array([prior_rad, prior_rad, _RADIAL_BIAS_M_S2, swing_m_s2, swing_m_s2])
    design = np.column_stack([-means[0].ravel(), -means[1].ravel(), np.repeat(np.eye(3), count, axis=0)]) * prior
    misfit = means[-1] - np.median(means[-1], axis=1, keepdims=True)
    found = np.zeros(len(prior))
    covariance = np.eye(len(prior))
    for _ in range(_ROUNDS):
        scatter = MAD_TO_SIGMA * np.median(np.abs(misfit), axis=1, keepdims=True) * count / (count - 2)
        variance = _DEPENDENCE**2 * (scatter**2 + _FLOOR_M_S2**2 + (misfit / 3) ** 2)
        weighted = design.T / variance.ravel()
        covariance = np.linalg.inv(weighted @ design + np.eye(len(prior)))
        found = covariance @ weighted @ observed
        misfit = (observed - design @ found).reshape(3, count)
    return PoleError(prior_rad * found[:2], prior_rad * float(np.sqrt(np.diag(covariance)[:2].max())))
