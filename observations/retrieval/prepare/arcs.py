"""Where one revolution ends and the next begins."""

from dataclasses import dataclass

import numpy as np

from ....models.arrays import Array, Indices, Mask, Times
from ....models.earth.frames import ROTATION_RATE_RAD_S
from ....models.earth.time import duration, seconds
from ....models.orbit.ephemeris import Ephemeris
from .sampling import runs

_TURN = 2 * np.pi
_EQUATORIAL_SINE = 0.02  # below about 1° of inclination, angles count from a fixed direction and not from the node
_PERIGEE_DRIFT_RAD = np.radians(2.0)  # a revolution; oblateness moves a real perigee by 1.3° at most


@dataclass(frozen=True)
class Revolutions:
    """The argument of latitude, counted on through every turn and across gaps."""

    tai: Times
    angle_rad: Array
    radius_m: Array

    @property
    def period_s(self) -> float:
        return _TURN * float(seconds(self.tai[-1] - self.tai[0])) / (self.angle_rad[-1] - self.angle_rad[0])

    def nodes(self) -> Times:
        return self._times(_TURN * self._turns())

    def perigees(self) -> Times:
        """The low point of each revolution's once-per-turn change in radius.

        Oblateness gives a near-circular orbit two low points a turn, and noise many more, so the search for local
        minima in Constant et al. (2025, §2.2) is replaced by a harmonic fit whose result may only drift slowly.
        """
        turns = self._turns()
        waves = np.exp(1j * self.angle_rad)[:, None] ** np.array([1, 2])
        terms = np.column_stack([waves.view(float), np.ones(len(waves)), self.angle_rad, 1 / self.radius_m])
        fits = np.array([self._perigee_rad(terms, _TURN * turn) for turn in turns])
        known = fits[np.isfinite(fits)]
        perigee = known[0] if len(known) else 0.0
        angles = []
        for turn, fit in zip(turns, fits, strict=True):
            if np.isfinite(fit):
                perigee += np.clip(_wrapped(fit - perigee), -_PERIGEE_DRIFT_RAD, _PERIGEE_DRIFT_RAD)
            angles.append(_TURN * turn + perigee)
        before, after = (_TURN * np.arange(1, 2 + len(turns) // 100) * sign for sign in (-1, 1))
        return self._times(np.r_[angles[0] + before[::-1], angles, angles[-1] + after])

    def _turns(self) -> Array:
        return np.arange(np.floor(self.angle_rad[0] / _TURN), np.ceil(self.angle_rad[-1] / _TURN) + 1)

    def _perigee_rad(self, terms: Array, centre_rad: float) -> float:
        """Fits the last of the `terms` by the others: two harmonics and a line."""
        rows = slice(*np.searchsorted(self.angle_rad, [centre_rad - _TURN, centre_rad + _TURN]))
        u = self.angle_rad[rows] - centre_rad
        if len(u) < 12 or np.ptp(u) - np.diff(u).max() < 0.8 * _TURN:
            return np.nan
        centred = terms[rows] - terms[rows.start] * [0, 0, 0, 0, 0, 1, 1]
        sums = centred.T @ centred
        cosine, sine = np.linalg.lstsq(sums[:-1, :-1], sums[:-1, -1])[0][:2]
        return float(np.arctan2(sine, cosine))

    def _times(self, angle_rad: Array) -> Times:
        angle_rad = angle_rad[(angle_rad >= self.angle_rad[0]) & (angle_rad <= self.angle_rad[-1])]
        elapsed_s = np.interp(angle_rad, self.angle_rad, seconds(self.tai - self.tai[0]))
        return (self.tai[0] + duration(elapsed_s + 0.5)).astype("datetime64[s]").astype("datetime64[ns]")


def revolutions(ephemeris: Ephemeris) -> Revolutions:
    """Needs an ephemeris with at least one run."""
    parts = runs(ephemeris.tai)
    rows = np.concatenate([np.arange(run.start, run.stop) for run in parts])
    time_s = seconds(ephemeris.tai - ephemeris.tai[0])
    x, y, z = ephemeris.position_m.T
    turned = (x + 1j * y) * np.exp(1j * ROTATION_RATE_RAD_S * time_s)
    position = np.column_stack([turned.real, turned.imag, z])
    normal = np.concatenate([np.cross(position[run], np.gradient(position[run], axis=0)) for run in parts])
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    origin = np.cross([0.0, 0.0, 1.0], normal)
    if np.median(np.linalg.norm(origin, axis=1)) < _EQUATORIAL_SINE:
        origin = np.array([1.0, 0.0, 0.0]) - normal[:, :1] * normal
    position, time_s = position[rows], time_s[rows]
    angle = np.arctan2(np.vecdot(position, np.cross(normal, origin)), np.vecdot(position, origin))

    interval_s = np.diff(time_s)
    advance = np.diff(angle) % _TURN
    steady = interval_s <= np.median(interval_s) * 1.5
    expected = interval_s * advance[steady].sum() / interval_s[steady].sum()
    angle = angle[0] + np.r_[0, np.cumsum(expected + _wrapped(advance - expected))]
    return Revolutions(ephemeris.tai[rows], np.maximum.accumulate(angle), np.linalg.norm(position, axis=1))


def _wrapped(angle_rad: Array) -> Array:
    return (angle_rad + np.pi) % _TURN - np.pi


def touches(nodes: Mask, bounds: Indices) -> Mask:
    """The arcs between `bounds` that hold any of the `nodes`, their ends included."""
    count = np.r_[0, np.cumsum(nodes)]
    return count[bounds[1:] + 1] > count[bounds[:-1]]
